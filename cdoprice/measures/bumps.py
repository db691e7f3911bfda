"""Sensitivities by pricing again: for copulas with steps, and whatever one pass does not give."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cdoprice.copulas.base_correlation import BaseCorrelation
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.hazards import Hazards
from cdoprice.market.market import Market
from cdoprice.measures.moves import BASIS_POINT, PERCENT, MarketMoves, derivative
from cdoprice.pricing.curves import mixed
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation
from cdoprice.products.basket import BasketContract, members

_TIGHTER = 30
_CERTAIN = 1e12


class Repricer:
    """Each method gives the change in both legs, as ``[leg, contract]``; by name adds an axis."""

    def __init__(self, found: Valuation, moves: MarketMoves) -> None:
        self.found, self.moves, self.market = found, moves, found.market
        parts = [part for term in found.curves.terms for part in term.write_down.parts]
        # A lattice's error cancels between two prices, and a much finer one is slow.
        on_lattice = any(estimate.engine and estimate.engine.on_lattice for _, estimate in parts)
        error = found.effort.allowed_error / (1 if on_lattice else _TIGHTER)
        self._effort = found.effort._replace(allowed_error=error, by_name=False)

    def legs(self, market: Market | None = None, model: Model | None = None) -> Floats:
        moved = self.found.again(market, model, self._effort)
        return np.array([moved.default_leg, moved.premium_leg])

    def _at_rates(self, rates: Floats) -> Market:
        return self.market.with_hazards(Hazards(self.market.hazards.knots, rates))

    def _by_name(self, function: Callable[[list[int]], Floats]) -> Floats:
        """Calls the function once for each set of identical names. Names are the last axis."""
        pool, per_name_parameters = self.market.pool, self.found.model.copula.per_name_parameters
        sets: dict[object, list[int]] = {}
        for name, rates in enumerate(self.market.hazards.rates):
            own = (
                pool.laws and pool.laws[name],
                None if per_name_parameters is None else per_name_parameters[name],
            )
            key = rates.tobytes(), pool.nominal[name], pool.lgd[name], own
            sets.setdefault(key, []).append(name)
        columns = {
            name: found for names in sets.values() for found in [function(names)] for name in names
        }
        return np.stack([columns[name] for name in range(len(columns))], axis=-1)

    def total_delta(self, move: Floats) -> Floats:
        """The derivative as all names move together."""
        rates = self.market.hazards.rates
        if not (moving := move.any(axis=1)).any():
            return np.zeros((2, len(self.found.contracts)))

        def at(step: float) -> Floats:
            if (moved := rates + step * move).min() < 0:
                raise DealError("an intensity cannot fall below 0")
            return self.legs(self._at_rates(moved))

        return derivative(
            at, 1e-3 * max(rates[moving].mean(axis=1).min(), 1e-3) / np.abs(move).max()
        )

    def deltas(self, move: Floats) -> Floats:
        """Identical names move together and share the change, so that a tie is no kink."""

        def shared(names: list[int]) -> Floats:
            own = np.zeros_like(move)
            own[names] = move[names]
            return self.total_delta(own) / len(names)

        return self._by_name(shared)

    def jumps(self) -> Floats:
        """The change in both curves if a name surely defaults: ``[2, date, contract, name]``."""

        def curves(market: Market) -> Floats:
            return np.array(self.found.again(market, effort=self._effort).curves[:2])

        def certain(names: list[int]) -> Floats:
            if self.found.model.recovery:
                return self._at_mean_recovery(names[0])
            rates = self.market.hazards.rates.copy()
            rates[names[0]] = _CERTAIN
            return curves(self._at_rates(rates))

        return self._by_name(certain) - curves(self.market)[..., None]

    def _at_mean_recovery(self, name: int) -> Floats:
        """Both curves, from today's notional, if the name defaults now with its mean recovery."""
        market, before = self.market, self.found.curves
        defaulted = {name: 1 - market.pool.lgd[name], **market.quotes.defaulted}
        market = market.with_hazards(market.hazards, defaulted=defaulted)
        after = self.found.again(market, effort=self._effort).curves
        lost = after.lost + after.past_loss - before.past_loss
        return np.array([lost, after.written_down + before.outstanding - after.outstanding])

    def jump_to_default(self) -> Floats:
        """The default leg includes what the default pays at once."""
        curves, pool = self.found.curves, self.market.pool
        at_once = np.zeros((2, len(self.found.contracts), len(pool.loss)))
        for term in curves.terms:
            if isinstance(term.in_lost, float):
                layers = term.write_down.layers
                taken = layers.payoffs @ np.minimum(layers.strikes[:, None], layers.pool.loss)
                at_once += [mixed(term.in_lost, taken), term.in_written_down * taken]
        later = np.array(curves[:2])[..., None] + self.jumps() - at_once[:, None]
        paid = at_once[0]
        if isinstance(self.found.contracts[0], BasketContract):
            later, paid = later * (1 - at_once[1]), at_once[1] * pool.loss * members(self.market)
        outstanding = (np.zeros(len(paid)) + curves.outstanding)[:, None] - at_once[1]
        lost, written_down = later.reshape(2, len(curves.lost), -1)
        legs = np.reshape(
            self.found.dates.legs.values(lost, written_down, outstanding.ravel()), at_once.shape
        )
        legs -= np.array([self.found.default_leg, self.found.premium_leg])[:, :, None]
        legs[0] += paid
        return np.where(pool.nominal > 0, legs, 0.0)

    def recovery_delta(self) -> Floats:
        return PERCENT * derivative(lambda h: self.legs(self.moves.with_recoveries(h)), 1e-3)

    def rate_delta(self) -> Floats:
        return BASIS_POINT * derivative(lambda h: self.legs(self.moves.with_rates(h)), 1e-4)

    def correlation_by_quoted_strike(self) -> dict[float, Floats] | None:
        """For each point of a base correlation skew; None under any other copula."""
        model, skew = self.found.model, self.found.model.copula
        if not isinstance(skew, BaseCorrelation):
            return None

        def at(strike: float, step: float) -> Floats:
            return self.legs(model=replace(model, copula=skew.stronger_at(strike, step)))

        return {
            strike: PERCENT * derivative(partial(at, strike), _step_under(correlation))
            for strike, correlation in sorted(skew.values["correlations"].items())
        }

    def correlation_delta(self) -> Floats | None:
        """None where the copula has no such parameter, or where it can move neither way."""
        model = self.found.model
        if model.copula.correlation_parameter is None:
            return None

        def at(step: float) -> Floats:
            return self.legs(model=replace(model, copula=model.copula.bump_correlation(step)))

        values = model.copula.values
        top = np.max(values.get("correlation", np.square(values.get("loading", 0))))
        with suppress(DealError):
            return PERCENT * derivative(at, _step_under(top))
        return None


def _step_under(correlation: float) -> float:
    """The value turns ever faster as a correlation nears 1."""
    return float(np.clip((1 - correlation) / 50, 1e-5, 1e-3))

"""Derivatives of the legs by pricing again: for copulas with steps, and what one pass lacks."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cdoprice.copulas.base_correlation import BaseCorrelation, correlations_at
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.hazards import Hazards
from cdoprice.market.market import Market
from cdoprice.measures.moves import MarketMoves, derivative, per_basis_point
from cdoprice.pricing.contract import Jump
from cdoprice.pricing.curves import mixed
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation

_TIGHTER = 30
_CERTAIN_INTENSITY = 1e12


class Repricer:
    """Differentiates one valuation by finite differences. Subclasses have quicker ways.

    Each method returns a change in both legs, as ``[leg, contract]``. One that goes by name has
    the names as a last axis. A ``move`` is a change in the intensities, as in ``MarketMoves``, and
    ``shifted`` gives the market with some spreads moved by its argument.
    """

    recovery_step, rate_step = 1e-3, 1e-4

    def __init__(self, valuation: Valuation, moves: MarketMoves) -> None:
        self.valuation, self.moves, self.market = valuation, moves, valuation.market
        parts = [part for term in valuation.curves.terms for part in term.write_down.parts]
        # A lattice's error cancels between two prices, and a much finer one is slow.
        on_lattice = any(estimate.engine and estimate.engine.on_lattice for _, estimate in parts)
        error = valuation.effort.allowed_error / (1 if on_lattice else _TIGHTER)
        self._effort = valuation.effort._replace(allowed_error=error, by_name=False)

    def legs(self, market: Market | None = None, model: Model | None = None) -> Floats:
        """Return the legs themselves, on another market or under another model."""
        return self.valuation.again(market, model, self._effort).legs

    def _with_intensities(self, rates: Floats) -> Market:
        return self.market.with_hazards(Hazards(self.market.hazards.knots, rates))

    def _with_default(self, name: int) -> Market:
        """Return the market after the name has defaulted with its mean recovery."""
        defaulted = dict(self.market.quotes.defaulted)
        defaulted.setdefault(name, 1 - self.market.pool.lgd[name])
        return self.market.with_hazards(self.market.hazards, defaulted=defaulted)

    def _by_name(self, function: Callable[[list[int]], Floats]) -> Floats:
        """Call the function once for each set of identical names, and stack the results by name."""
        pool, parameters = self.market.pool, self.valuation.model.copula.per_name_parameters
        identical: dict[object, list[int]] = {}
        for name, rates in enumerate(self.market.hazards.rates):
            law = pool.laws and pool.laws[name]
            parameter = None if parameters is None else parameters[name]
            key = rates.tobytes(), pool.nominal[name], pool.lgd[name], law, parameter
            identical.setdefault(key, []).append(name)
        columns: dict[int, Floats] = {}
        for names in identical.values():
            columns |= dict.fromkeys(names, function(names))
        return np.stack([columns[name] for name in range(len(columns))], axis=-1)

    def total_delta(self, move: Floats) -> Floats:
        """Return the first-order change as all names make the move together."""
        rates, is_moving = self.market.hazards.rates, move.any(axis=1)
        if not is_moving.any():
            return np.zeros((2, len(self.valuation.contracts)))

        def legs(step: float) -> Floats:
            if (moved := rates + step * move).min() < 0:
                raise DealError("an intensity cannot fall below 0")
            return self.legs(self._with_intensities(moved))

        lowest_intensity = max(rates[is_moving].mean(axis=1).min(), 1e-3)
        return derivative(legs, 1e-3 * lowest_intensity / np.abs(move).max())

    def deltas(self, move: Floats) -> Floats:
        """Return the first-order change as each name makes the move alone.

        Identical names move together and share the change, so that a tie is no kink.
        """

        def shared_delta(names: list[int]) -> Floats:
            their_move = np.zeros_like(move)
            their_move[names] = move[names]
            return self.total_delta(their_move) / len(names)

        return self._by_name(shared_delta)

    def total_quote_delta(self, shifted: Callable[[float], Market]) -> Floats:
        """Return the first-order change for 1 bp of the shift."""
        return self.total_delta(per_basis_point(shifted))

    def quote_deltas(self, shifted: Callable[[float], Market]) -> Floats:
        """Return each name's part in the first-order change for 1 bp of the shift."""
        return self.deltas(per_basis_point(shifted))

    def curve_jumps(self) -> Floats:
        """Return both curves' change if a name surely defaults: ``[2, date, contract, name]``."""

        def curves_on(market: Market) -> Floats:
            return np.array(self.valuation.again(market, effort=self._effort).curves[:2])

        def curves_after_default(names: list[int]) -> Floats:
            if self.valuation.model.recovery:
                return self._curves_at_mean_recovery(names[0])
            rates = self.market.hazards.rates.copy()
            rates[names[0]] = _CERTAIN_INTENSITY
            return curves_on(self._with_intensities(rates))

        return self._by_name(curves_after_default) - curves_on(self.market)[..., None]

    def _curves_at_mean_recovery(self, name: int) -> Floats:
        """Return both curves, from today's notional, if the name defaults at its mean recovery."""
        before = self.valuation.curves
        after = self.valuation.again(self._with_default(name), effort=self._effort).curves
        lost = after.lost + after.past_loss - before.past_loss
        return np.array([lost, after.written_down + before.outstanding - after.outstanding])

    def jump_to_default(self) -> Floats:
        """Return the change if each name defaults today. The default leg includes the payment."""
        valuation, curves, pool = self.valuation, self.valuation.curves, self.market.pool
        if not curves.terms:
            return np.stack([self._repriced_jump(name) for name in range(len(pool.loss))], axis=-1)
        at_once = np.zeros((2, len(valuation.contracts), len(pool.loss)))
        for term in curves.terms:
            if isinstance(term.in_lost, float):
                layers = term.write_down.layers
                taken = layers.payoffs @ np.minimum(layers.strikes[:, None], layers.pool.loss)
                at_once += [mixed(term.in_lost, taken), term.in_written_down * taken]
        later = np.array(curves[:2])[..., None] + self.curve_jumps() - at_once[:, None]
        product, jump = valuation.contracts[0], Jump(at_once[0], at_once[1], later)
        jump = product.settle_default(product.payout_market(self.market), jump)
        outstanding = np.reshape(curves.outstanding, (-1, 1)) - jump.written_down
        lost, written_down = jump.later_curves.reshape(2, len(curves.lost), -1)
        legs_after = valuation.dates.legs.values(lost, written_down, outstanding.ravel())
        change = np.reshape(legs_after, at_once.shape) - valuation.legs[:, :, None]
        change[0] += jump.paid
        return np.where(pool.nominal > 0, change, 0.0)

    def _repriced_jump(self, name: int) -> Floats:
        """Return one name's jump to default, for curves that are not sums of write-downs."""
        after = self.valuation.again(self._with_default(name))
        change = after.legs - self.valuation.legs
        change[0] += after.curves.past_loss - self.valuation.curves.past_loss
        return change

    def recovery_slope(self) -> Floats:
        """Return the derivative in every live name's recovery."""
        return derivative(lambda h: self.legs(self.moves.with_recoveries(h)), self.recovery_step)

    def rate_slope(self) -> Floats:
        """Return the derivative in every interest rate."""
        return derivative(lambda h: self.legs(self.moves.with_rates(h)), self.rate_step)

    def skew_slopes(self) -> dict[float, Floats]:
        """Return the derivative in each point of a base correlation skew, if the copula is one."""
        model, skew = self.valuation.model, self.valuation.model.copula
        if not isinstance(skew, BaseCorrelation):
            return {}

        def legs(strike: float, step: float) -> Floats:
            return self.legs(model=replace(model, copula=skew.bump_correlation_at(strike, step)))

        return {
            strike: derivative(partial(legs, strike), _correlation_step(correlation))
            for strike, correlation in sorted(skew.values["correlations"].items())
        }

    def point_slopes(self) -> dict[float, Floats]:
        """Return the derivative in the base correlation at each of the contracts' own points."""
        model, skew = self.valuation.model, self.valuation.model.copula
        if not isinstance(skew, BaseCorrelation):
            return {}
        points = sorted({point for each in self.valuation.contracts for point in each.span or ()})
        correlations = correlations_at(skew.values["correlations"], points).tolist()
        by_point = dict(zip(points, correlations, strict=True))
        on_points = BaseCorrelation({"correlations": by_point}, skew.companies)

        def legs(point: float, step: float) -> Floats:
            return self.legs(
                model=replace(model, copula=on_points.bump_correlation_at(point, step))
            )

        return {
            point: derivative(partial(legs, point), _correlation_step(correlation))
            for point, correlation in by_point.items()
        }

    def correlation_slope(self) -> Floats | None:
        """Return the derivative in the correlation, or None if there is none that can move."""
        model = self.valuation.model
        if model.copula.correlation_parameter is None:
            return None

        def legs(step: float) -> Floats:
            return self.legs(model=replace(model, copula=model.copula.bump_correlation(step)))

        values = model.copula.values
        highest = np.max(values.get("correlation", np.square(values.get("loading", 0))))
        with suppress(DealError):
            return derivative(legs, _correlation_step(highest))
        return None


def _correlation_step(correlation: float) -> float:
    """Return a step that shrinks as the correlation nears 1, where the value turns ever faster."""
    return float(np.clip((1 - correlation) / 50, 1e-5, 1e-3))

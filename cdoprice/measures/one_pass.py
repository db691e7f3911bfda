"""A valuation's sensitivities from one pass over its factor nodes, by the chain rule."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cdoprice import limits
from cdoprice.copulas.base_correlation import BaseCorrelation
from cdoprice.engines import BENCHMARK
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.effects import Effects, effects_of
from cdoprice.measures.moves import MARKET_STEP, MarketMoves, derivative
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.pricing.curves import Term
from cdoprice.pricing.loss_dates import loss_dates
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation
from cdoprice.pricing.write_downs import WriteDown
from cdoprice.recoveries.levels import Levels


def one_pass_model(model: Model) -> tuple[Model, list[str]]:
    """Return the model with a method that gives sensitivities, and a warning if it changed."""
    if model.method.one_pass:
        return model, []
    method = model.settings.method
    warning = f"the method {method} gives no sensitivities, so {BENCHMARK} was used"
    return model.with_settings(method=BENCHMARK), [warning]


class OnePass(Repricer):
    """Differentiates a valuation by the chain rule, from each name's effect at each factor node.

    ``sound`` is false where steps in the copula hid some of the derivative from the nodes.

    For each of the curves' terms, ``weights[leg, row, contract]`` is the legs' derivative in its
    values, and ``slopes[row, contract, name]`` is their derivative in the default probabilities.
    """

    def __init__(self, valuation: Valuation, moves: MarketMoves) -> None:
        super().__init__(valuation, moves)
        curves = valuation.curves
        size = curves.lost.size * len(self.market.pool.loss)
        limits.within(size, limits.NAME_DATES, "names times loss dates times tranches", "tranches")
        leg_slopes = valuation.dates.legs.slopes(
            curves.lost, curves.written_down, curves.outstanding
        )
        self.weights = [_weights(term, leg_slopes) for term in curves.terms]
        self.effects = [
            [effects_of(*part) for part in term.write_down.parts] for term in curves.terms
        ]
        self.sound = all(effects.sound for by_part in self.effects for effects in by_part)
        by_term = zip(curves.terms, self.effects, strict=True)
        self.slopes, self._jumps = zip(
            *(_by_name(t.write_down, e) for t, e in by_term), strict=True
        )

    @cached_property
    def _gradient(self) -> Floats:
        """The legs' derivative in the intensities: ``[leg, contract, piece, name]``."""
        knots, total = self.market.hazards.knots, np.zeros(())
        for term, weights, slopes in zip(
            self.valuation.curves.terms, self.weights, self.slopes, strict=True
        ):
            by_hazard = (slopes * (1 - term.write_down.default_probability[:, None])).swapaxes(0, 1)
            by_row = weights.swapaxes(1, 2)[:, :, None]
            total = total + (by_row * time_in_pieces(knots, term.rows.times).T) @ by_hazard
            if term.rows.nudge is not None:
                total += (by_row * term.rows.nudged_time(knots).T) @ by_hazard * term.rows.direction
        return total

    def deltas(self, move: Floats) -> Floats:
        return np.asarray(np.einsum("lcpn,np->lcn", self._gradient, move))

    def total_delta(self, move: Floats) -> Floats:
        return np.asarray(self.deltas(move).sum(axis=2))

    def curve_jumps(self) -> Floats:
        """Return the change in the loss curves if each name defaults, without repricing."""
        out = np.zeros((2, *self.valuation.curves.lost.shape, len(self.market.pool.loss)))
        for term, jumps in zip(self.valuation.curves.terms, self._jumps, strict=True):
            if isinstance(term.in_lost, float):
                out += [term.in_lost * jumps, term.in_written_down * jumps]
            else:
                out[0] += np.tensordot(term.in_lost, jumps, 1)
        return out

    def _requoted(self, moved: Callable[[float], Market]) -> Floats | float:
        """Return the legs' derivative through the intensities, as the quotes are solved again."""
        if not self.moves.quoted:
            return 0.0
        return self.total_delta(derivative(lambda step: moved(step).hazards.rates, MARKET_STEP))

    def recovery_slope(self) -> Floats:
        """Return the legs' derivative in all recoveries together, by bumping if need be."""
        if self.valuation.contracts[0].fixed_recovery is not None:
            return np.zeros_like(self.valuation.legs) + self._requoted(self.moves.with_recoveries)
        if self.valuation.model.recovery or not self.valuation.contracts[0].slices_pool_loss:
            return super().recovery_slope()
        total = self._requoted(self.moves.with_recoveries)
        for term, weights, sign in zip(
            self.valuation.curves.terms, self.weights, (-1, 1), strict=False
        ):
            write_down, pool = term.write_down, term.write_down.layers.pool
            # A name that takes nothing from this side is not in its engine, but soon would be.
            if (pool.nominal * (pool.lgd == 0)).any() and (write_down.parts or sign < 0):
                return super().recovery_slope()
            change = np.outer(write_down.default_probability @ pool.nominal, write_down.linear)
            for query, estimate in write_down.parts:
                assert estimate.engine and estimate.integral
                change += estimate.engine.lgd_slope(estimate.integral) @ query.payoffs.T
            total = total + sign * (weights * change).sum(axis=1)
        return np.asarray(total)

    def correlation_slope(self) -> Floats | None:
        """Return the legs' derivative in the correlation."""
        by_strike = self._correlation_by_point
        return (
            super().correlation_slope()
            if by_strike is None
            else sum(by_strike.values(), np.zeros((2, len(self.valuation.contracts))))
        )

    def skew_slopes(self) -> dict[float, Floats]:
        """Return the legs' derivative in each base correlation."""
        skew, by_point = self.valuation.model.copula, self._correlation_by_point
        if by_point is None or not isinstance(skew, BaseCorrelation):
            return super().skew_slopes()
        return skew.by_quoted_strike(
            {0.0: np.zeros((2, len(self.valuation.contracts))), **by_point}
        )

    def point_slopes(self) -> dict[float, Floats]:
        """Return the legs' derivative in the base correlation at each of the contracts' points."""
        by_point = self._correlation_by_point
        if by_point is None or not isinstance(self.valuation.model.copula, BaseCorrelation):
            return super().point_slopes()
        return by_point

    @cached_property
    def _correlation_by_point(self) -> dict[float, Floats] | None:
        """The part of the correlation delta that comes from each of the contracts' points."""
        by_point: dict[float, Floats] = {}
        for term, weights, effects in zip(
            self.valuation.curves.terms, self.weights, self.effects, strict=True
        ):
            layers = term.write_down.layers
            for (query, _), part_effects in zip(term.write_down.parts, effects, strict=True):
                if part_effects.correlation_parameter is None:
                    return None
                changes = (
                    weights.swapaxes(1, 2) @ part_effects.correlation_parameter
                ) * query.payoffs
                for at, strike in enumerate(query.strikes):
                    point = float(layers.points[layers.strikes == strike][0])
                    by_point[point] = by_point.get(point, 0) + changes[:, :, at]
        return by_point if self.valuation.model.copula.correlation_parameter else None

    def rate_slope(self) -> Floats:
        """Return the legs' derivative in the interest rates, with the quotes held."""
        dates, curves = self.valuation.dates, self.valuation.curves

        def legs_at(step: float) -> Floats:
            legs = loss_dates(dates.schedule, self.moves.with_rates(step), dates.panels).legs
            return np.array(legs.values(curves.lost, curves.written_down, curves.outstanding))

        return derivative(legs_at, MARKET_STEP) + self._requoted(self.moves.with_rates)


def _by_name(write_down: WriteDown, effects: list[Effects]) -> Floats:
    """Return the slope in each default probability, and the jump: ``[2, row, contract, name]``."""
    default = write_down.default_probability
    out = np.empty((2, len(default), len(write_down.linear), default.shape[1]))
    out[0] = np.outer(write_down.linear, write_down.layers.pool.loss)
    out[1] = out[0] * (1 - default[:, None])
    for (query, _), part_effects in zip(write_down.parts, effects, strict=True):
        names, by_name = query.names, part_effects.by_name
        if isinstance(query.pool, Levels):
            names, by_name = names[:: query.pool.levels.shape[1]], query.pool.by_name(by_name)
        out[..., slice(None) if query.pool is write_down.layers.pool else names] += (
            query.payoffs @ by_name
        )
    return out


def _weights(term: Term, leg_slopes: Floats) -> Floats:
    """Return the legs' derivative in a term's values, as ``[leg, row, contract]``."""
    if isinstance(term.in_lost, float):
        return np.array([term.in_lost * leg_slopes[0], term.in_written_down * leg_slopes[1]])
    default = term.in_lost.T @ leg_slopes[0]
    return np.array([default, 0 * default])

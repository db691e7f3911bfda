"""Every name's sensitivities from one pass over the factor nodes.

Given the factor, a tranche's expected loss is linear in each name's default probability, with the
name's *effect* as its slope: El Karoui, Jiao and Kurtz (2008), equation (10). The effect times
``dp/dF`` is the name's delta, and times ``1 - p`` its jump to default.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cdoprice import limits
from cdoprice.analytics.risk.bumps import Repricer
from cdoprice.analytics.risk.moves import BASIS_POINT, PERCENT, MarketMoves, derivative
from cdoprice.contracts.contract import TrancheContract
from cdoprice.engines import BENCHMARK, method_class
from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.kernels.arrays import Floats
from cdoprice.kernels.threads import in_order
from cdoprice.market.market import Market
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.numerics.quadrature.rule import Rule, within_work_limit
from cdoprice.pricing.curves import Term
from cdoprice.pricing.loss_dates import loss_dates
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation
from cdoprice.pricing.write_downs import WriteDown

_MARKET_STEP = 1e-5


def one_pass_model(model: Model) -> tuple[Model, list[str]]:
    """The model, and a warning if its method had to change."""
    if method_class(method := model.settings.method).one_pass:
        return model, []
    warning = f"the method {method} gives no sensitivities, so {BENCHMARK} was used"
    return model.with_settings(method=BENCHMARK), [warning]


def sensitivities(found: Valuation, moves: MarketMoves) -> Repricer:
    """Of a valuation that was made by name."""
    quick = OnePass(found, moves)
    return (
        quick
        if quick.sound
        else Repricer(found.again(effort=found.effort._replace(by_name=False)), moves)
    )


class OnePass(Repricer):
    """``sound`` is false where steps in the copula hid some of the derivative from the nodes.

    For each of the curves' terms, ``weights[leg, row, contract]`` is the legs' derivative in its
    values, and ``slopes[row, contract, name]`` is their derivative in the default probabilities.
    """

    def __init__(self, found: Valuation, moves: MarketMoves) -> None:
        super().__init__(found, moves)
        self.sound, curves = True, found.curves
        size = curves.lost.size * len(self.market.pool.loss)
        limits.within(size, limits.NAME_DATES, "names times loss dates times tranches", "tranches")
        leg_slopes = found.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
        self.weights = [_weights(term, leg_slopes) for term in curves.terms]
        self.slopes, self._jumps = zip(
            *(self._pass(term.write_down) for term in curves.terms), strict=True
        )

    def _pass(self, found: WriteDown) -> Floats:
        """The derivative in F, and the jump on default: ``[2, row, contract, name]``."""
        default = found.default
        out = np.empty((2, len(default), len(found.linear), default.shape[1]))
        out[0] = np.outer(found.linear, found.layers.pool.loss)
        out[1] = out[0] * (1 - default[:, None])
        for query, estimate in found.parts:
            effects = query.payoffs @ self._effects(query, estimate).swapaxes(0, 1)
            out[..., slice(None) if query.pool is found.layers.pool else query.names] += effects
        return out

    def _effects(self, query: LossQuery, estimate: Estimate) -> Floats:
        engine, integral = estimate.engine, estimate.integral
        assert engine and integral
        # Lattice errors that cancel across the pool do not cancel for one name.
        engine = (engine.on_lattice and engine.finer()) or engine
        within_work_limit(integral.nodes * engine.cost * (2 + len(query.strikes)))
        steps = any(rule.factor.has_steps for rule in integral.rules)
        shape = 2, len(query.strikes), len(query.names)

        def of_block(block: Rule) -> tuple[int, Floats, Floats]:
            dates, p = block.factor.dates[block.rows], block.probabilities()
            first = int(dates.min())
            mixes = np.empty((2, *p.shape))
            weights = block.weights.repeat(p.shape[1], axis=0).reshape(p.shape)
            np.multiply(block.factor.slopes(block.rows, block.z), weights, out=mixes[0])
            np.multiply(np.subtract(1, p, out=mixes[1]), weights, out=mixes[1])
            found = np.zeros((dates.max() - first + 1, *shape))
            engine.add_effects(p, mixes, dates - first, found)
            seen = np.zeros((len(found), shape[2]))
            if steps:
                np.add.at(seen, dates - first, mixes[0].sum(axis=2))
            return first, found, seen

        out, mass = np.zeros((len(query.default), *shape)), np.zeros(query.default.shape)
        blocks = integral.blocks(4 * shape[2])
        for first, found, seen in in_order(of_block, blocks, query.settings.threads):
            out[first : first + len(found)] += found
            mass[first : first + len(found)] += seen
        # dp/dF averages to 1 over the factor, unless the nodes miss a step.
        self.sound &= not steps or bool(np.abs(mass - 1).max() < 1e-4)
        return out

    @cached_property
    def _gradient(self) -> Floats:
        """The legs' derivative in the intensities: ``[leg, contract, piece, name]``."""
        knots, total = self.market.hazards.knots, np.zeros(())
        for term, weights, slopes in zip(
            self.found.curves.terms, self.weights, self.slopes, strict=True
        ):
            by_hazard = (slopes * (1 - term.write_down.default[:, None])).swapaxes(0, 1)
            by_row = weights.swapaxes(1, 2)[:, :, None]
            total = total + (by_row * time_in_pieces(knots, term.rows.times).T) @ by_hazard
            if term.rows.nudge is not None:
                total += (by_row * term.rows.nudged_time(knots).T) @ by_hazard * term.rows.direction
        return total

    def deltas(self, move: Floats) -> Floats:
        return np.asarray(np.einsum("lcpn,np->lcn", self._gradient, move))

    def total_delta(self, move: Floats) -> Floats:
        return np.asarray(self.deltas(move).sum(axis=2))

    def jumps(self) -> Floats:
        out = np.zeros((2, *self.found.curves.lost.shape, len(self.market.pool.loss)))
        for term, jumps in zip(self.found.curves.terms, self._jumps, strict=True):
            if isinstance(term.in_lost, float):
                out += [term.in_lost * jumps, term.in_written_down * jumps]
            else:
                out[0] += np.tensordot(term.in_lost, jumps, 1)
        return out

    def _requoted(self, moved: Callable[[float], Market]) -> Floats | float:
        """The legs' derivative through the intensities, where quotes tie those to what moves."""
        if not self.moves.quoted:
            return 0.0
        return self.total_delta(derivative(lambda step: moved(step).hazards.rates, _MARKET_STEP))

    def recovery_delta(self) -> Floats:
        if not isinstance(self.found.contracts[0], TrancheContract):
            return super().recovery_delta()
        total = self._requoted(self.moves.with_recoveries)
        for term, weights, sign in zip(
            self.found.curves.terms, self.weights, (-1, 1), strict=False
        ):
            found, pool = term.write_down, term.write_down.layers.pool
            # A name that takes nothing from this side is not in its engine, but soon would be.
            if (pool.nominal * (pool.share == 0)).any() and (found.parts or sign < 0):
                return super().recovery_delta()
            change = np.outer(found.default @ pool.nominal, found.linear)
            for query, estimate in found.parts:
                assert estimate.engine and estimate.integral
                change += estimate.engine.share_slope(estimate.integral) @ query.payoffs.T
            total = total + sign * (weights * change).sum(axis=1)
        return np.asarray(PERCENT * total)

    def rate_delta(self) -> Floats:
        dates, curves = self.found.dates, self.found.curves

        def at(step: float) -> Floats:
            legs = loss_dates(dates.schedule, self.moves.with_rates(step), dates.panels).legs
            return np.array(legs.values(curves.lost, curves.written_down, curves.outstanding))

        return BASIS_POINT * (derivative(at, _MARKET_STEP) + self._requoted(self.moves.with_rates))


def _weights(term: Term, leg_slopes: Floats) -> Floats:
    if isinstance(term.in_lost, float):
        return np.array([term.in_lost * leg_slopes[0], term.in_written_down * leg_slopes[1]])
    default = term.in_lost.T @ leg_slopes[0]
    return np.array([default, 0 * default])

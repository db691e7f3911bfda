"""Every name's sensitivities from one pass over the factor nodes.

Given the factor, a tranche's expected loss is linear in each name's default probability, with the
name's *effect* as its slope: El Karoui, Jiao and Kurtz (2008), equation (10). The effect times
``dp/dF`` is the name's delta, and times ``1 - p`` its jump to default.
"""

from functools import reduce

import numpy as np

from cdoprice.analytics.risk.bumps import BASIS_POINT, PERCENT, Repricer, derivative
from cdoprice.copulas.quadrature.rule import Rule, within_work_limit
from cdoprice.engines import BENCHMARK, method_class
from cdoprice.engines.base import Estimate, Problem, Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.kernels.threads import in_order
from cdoprice.market.hazards import Hazards
from cdoprice.model import limits
from cdoprice.model.deal import Deal
from cdoprice.pricing.layers import Erosion
from cdoprice.pricing.setup import Setup, settings_for
from cdoprice.pricing.valuation import Valuation


def one_pass_settings(deal: Deal, method: str | None, threads: int) -> tuple[Settings, list[str]]:
    """The settings, and a warning if the method had to change."""
    settings = settings_for(deal, method, threads)
    if method_class(settings.method).one_pass:
        return settings, []
    note = f"the method {settings.method} gives no sensitivities, so {BENCHMARK} was used"
    return settings._replace(method=BENCHMARK), [note]


class OnePass(Repricer):
    """``gradient[date, tranche, name]`` is the value's derivative in the default probabilities.

    ``sound`` is false where steps in the copula hid some of that derivative from the nodes.
    """

    def __init__(self, setup: Setup, settings: Settings, found: Valuation, running: Floats) -> None:
        super().__init__(setup, settings, found, running)
        self.sound = True
        size = setup.default.size * len(running)
        limits.within(size, limits.NAME_DATES, "names times loss dates times tranches", "tranches")
        flows = found.flows
        default, premium = setup.legs.slopes(flows.lost, flows.gone, flows.start)
        self.side_weights = [default - running * premium, -running * premium][: len(flows.sides)]
        passes = [self._pass(side) for side in flows.sides]
        self._jumps = [jumps for _, jumps in passes]
        by_side = zip(self.side_weights, passes, strict=True)
        self.gradient: Floats = reduce(
            np.add, [w[:, :, None] * slopes for w, (slopes, _) in by_side]
        )

    def _pass(self, erosion: Erosion) -> Floats:
        """The erosion's derivative in F, and its jump on default: ``[2, date, tranche, name]``."""
        default = self.setup.default
        out = np.empty((2, len(default), len(self.running), default.shape[1]))
        out[0] = np.outer(erosion.linear, erosion.side.pool.loss)
        out[1] = out[0] * (1 - default[:, None])
        for problem, estimate in erosion.parts:
            effects = problem.payoffs @ self._effects(problem, estimate).swapaxes(0, 1)
            out[..., slice(None) if problem.pool is erosion.side.pool else problem.names] += effects
        return out

    def _effects(self, problem: Problem, estimate: Estimate) -> Floats:
        engine, integral = estimate.engine, estimate.integral
        assert engine and integral
        # Lattice errors that cancel across the pool do not cancel for one name.
        engine = (engine.on_lattice and engine.finer()) or engine
        within_work_limit(integral.nodes * engine.cost * (2 + len(problem.strikes)))
        steps = any(rule.factor.has_steps for rule in integral.rules)
        shape = 2, len(problem.strikes), len(problem.names)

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

        out, mass = np.zeros((len(problem.default), *shape)), np.zeros(problem.default.shape)
        for first, found, seen in in_order(
            of_block, integral.blocks(4 * shape[2]), self.settings.threads
        ):
            out[first : first + len(found)] += found
            mass[first : first + len(found)] += seen
        # dp/dF averages to 1 over the factor, unless the nodes miss a step.
        self.sound &= not steps or bool(np.abs(mass - 1).max() < 1e-4)
        return out

    def _through(self, change: Floats) -> Floats:
        """The value's change by name, for a change ``[date, name]`` in F."""
        return np.asarray(np.einsum("dtn,dn->tn", self.gradient, change))

    def deltas(self, move: Floats) -> Floats:
        setup = self.setup
        change = Hazards(setup.hazards.knots, move).integrated(setup.legs.times)
        return self._through(change * (1 - setup.default))

    def total_delta(self, move: Floats) -> Floats:
        return np.asarray(self.deltas(move).sum(axis=1))

    def jumps(self) -> Floats:
        return np.array(self._jumps)

    def _requoted(self, key: str) -> Floats:
        """The value's derivative through the intensities, where quotes tie those to ``key``."""
        pool = self.setup.deal.portfolio
        if pool.spread_bp is None and pool.index_spread_bp is None:
            return 0 * self.running
        change = derivative(lambda step: self.setup.shifted(**{key: step}).default, 1e-5)
        return np.asarray(self._through(change).sum(axis=1))

    def recovery_delta(self) -> Floats:
        setup, total = self.setup, self._requoted("recovery")
        defaulted = setup.default @ setup.pool.nominal
        sides = zip(self.found.flows.sides, self.side_weights, (-1, 1), strict=False)
        for erosion, weights, sign in sides:
            pool = erosion.side.pool
            # A name that takes nothing from this side is not in its engine, but soon would be.
            if (pool.nominal * (pool.share == 0)).any() and (erosion.parts or sign < 0):
                return super().recovery_delta()
            change = np.outer(defaulted, erosion.linear)
            for problem, estimate in erosion.parts:
                assert estimate.engine and estimate.integral
                change += estimate.engine.share_slope(estimate.integral) @ problem.payoffs.T
            total = total + sign * (weights * change).sum(axis=0)
        return PERCENT * total

    def rate_delta(self) -> Floats:
        flows = self.found.flows

        def at(step: float) -> Floats:
            default, premium = self.setup.legs_at(step).values(flows.lost, flows.gone, flows.start)
            return default - self.running * premium

        return BASIS_POINT * (derivative(at, 1e-5) + self._requoted("rate"))

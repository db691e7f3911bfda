"""What a method provides: ``E min(L, K)`` at each date and strike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import ClassVar, NamedTuple, Self

import numpy as np

from cdoprice.copulas.base import CopulaModel
from cdoprice.engines.shared.ripple import find_ripples
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.even import probe_dates
from cdoprice.numerics.quadrature.rule import Integral, IntegralQuery, within_work_limit
from cdoprice.recoveries.base import RecoveryModel
from cdoprice.recoveries.levels import Levels

_SHARE_STEP = 1e-5
_MOST_REFINED_WORK = 1e11
_MOST_DRIFT = 1.5
"""An even grid and its staggered check share one error where two bunches pass in each step."""
_RIPPLE_LOST = 1.6
"""At this many times a ripple's own unit, too little of it is left for two lattices to differ."""


class Settings(NamedTuple):
    """How to compute.

    ``adaptive`` forces the slower, independent factor rule. ``thorough`` checks every date.
    ``passes`` is how many prices the whole job costs, so that the work limit is met at the start.
    """

    method: str
    tolerance_bp: float
    stein_threshold: float
    paths: int
    seed: int
    threads: int = 1
    adaptive: bool = False
    thorough: bool = False
    progress: Callable[[int, int], None] | None = None
    passes: float = 1.0


class LossQuery(NamedTuple):
    """``default`` is ``[date, name]``, and ``names`` are those names' places in the deal's pool.

    The strikes ascend, and lie between 0 and the largest loss. ``allowed_error`` applies in
    ``payoffs[tranche, strike]`` times the result. With ``recovered``, the sum is of recoveries.
    """

    copula: CopulaModel
    default_probability: Floats
    names: Ints
    pool: Exposures
    strikes: Floats
    payoffs: Floats
    allowed_error: float
    settings: Settings
    recovery: RecoveryModel | None = None
    recovered: bool = False

    def at_strikes(self, start: int, stop: int) -> "LossQuery":
        if stop - start == len(self.strikes):
            return self
        return self._replace(strikes=self.strikes[start:stop], payoffs=self.payoffs[:, start:stop])

    def on_levels(self) -> "LossQuery":
        """With a column for each level of the recovery model."""
        assert self.recovery
        pool = Levels(self.pool, self.recovery, self.recovered)
        default = (self.default_probability[:, :, None] * pool.levels).reshape(
            len(self.default_probability), -1
        )
        return self._replace(
            default_probability=default, names=self.names.repeat(pool.levels.shape[1]), pool=pool
        )

    def one_by_one(self) -> "LossQuery":
        """With each of a group of identical names listed on its own."""
        each = np.repeat(np.arange(len(self.names)), self.pool.count)
        default = self.default_probability.take(each, axis=1)
        return self._replace(
            default_probability=default, names=self.names[each], pool=self.pool.take(each)
        )


class Estimate(NamedTuple):
    """``values`` is ``[date, strike]``; a sampling method adds ``batches`` of them.

    ``error_estimate`` is 0, or the error where the target was out of reach.
    """

    values: Floats
    error_estimate: float = 0.0
    warnings: Sequence[str] = ()
    batches: Floats | None = None
    engine: "Engine | None" = None
    integral: Integral | None = None


class Method(ABC):
    one_pass: ClassVar[bool] = False
    """Whether it gives every name's sensitivity through ``Engine.add_effects``."""
    bounded: ClassVar[bool] = False
    """Whether it bounds its own error through ``Engine.error_bound``."""
    orders_defaults: ClassVar[bool] = False
    """Whether it prices baskets through ``nth_defaults``, and not from the count of defaults."""
    approximate: ClassVar[bool] = False
    """Whether it has an error of its own, beyond the tolerance."""
    smooth_in_time: ClassVar[bool] = False
    """Whether fixed steps may take their expected losses from a curve through fewer dates."""

    @classmethod
    @abstractmethod
    def estimate(cls, query: LossQuery) -> Estimate: ...

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        """A method may split the strikes into ascending runs, and take each in its own way."""
        return [(query, cls.estimate(query))]

    @classmethod
    def nth_defaults(
        cls, query: LossQuery, times: Floats, hazard: Callable[[Floats], Floats]
    ) -> Floats:
        """For each rank in ``strikes``, the chance of that many defaults; then the loss paid.

        The result is ``[batch, date, 2 * rank]``. ``hazard`` gives the integrated intensities,
        ``[time, name]``, at any times.
        """
        raise NotImplementedError


class Engine(Method):
    """A method that works node by node: ``p[panel, name, lane]`` -> ``[panel, strike, lane]``.

    ``Integrand`` explains the attributes. ``on_lattice`` marks values with a discretisation
    error, which ``finer`` reduces by shrinking the lattice's ``unit``.
    """

    smooth, error_multiple, width, on_lattice = True, 1.0, 1, False
    unit = 0.0

    def __init__(self, pool: Exposures, strikes: Floats, settings: Settings) -> None:
        self.pool, self.strikes, self.settings = pool, strikes, settings
        self.cost = 40.0 * len(pool.loss)
        self.warnings: set[str] = set()
        self.prepare()

    def prepare(self) -> None:
        """Whatever does not depend on the node. Raises if the method does not apply."""

    @abstractmethod
    def __call__(self, p: Floats) -> Floats: ...

    def finer(self) -> Self | None:
        return None

    def refuse(self, reason: str, instead: str) -> PricingError:
        return PricingError(f"the method {self.settings.method} {reason}; use {instead}")

    @classmethod
    def estimate(cls, query: LossQuery) -> Estimate:
        engine, error_estimate = cls(query.pool, query.strikes, query.settings), 0.0
        settings = query.settings
        wanted = IntegralQuery(
            engine,
            query.payoffs,
            query.allowed_error,
            settings.threads,
            settings.adaptive,
            settings.thorough,
            settings.passes,
            paths=settings.paths,
            seed=settings.seed,
        )
        if engine.on_lattice:
            engine, error_estimate = engine._fine_enough(query, wanted)
            wanted = wanted._replace(integrand=engine)
        integral = query.copula.factor(query.default_probability, query.names).integrate(wanted)
        error_estimate += integral.error_estimate / engine.error_multiple
        return Estimate(
            integral.values,
            error_estimate,
            sorted(engine.warnings),
            integral.batches,
            engine,
            integral,
        )

    def _fine_enough(self, query: LossQuery, wanted: IntegralQuery) -> tuple[Self, float]:
        """Refines on the probe dates until three lattices agree, and returns the middle one.

        The finest of the three must keep every ripple that matters. If refinement stops short of
        that, the result is the finest lattice and an estimate of its error.
        """
        default = query.default_probability[probe_dates(len(query.default_probability), wanted)]
        rough = wanted._replace(
            allowed_error=max(wanted.allowed_error, 1e-4),
            checked=False,
            adaptive=False,
            passes=wanted.passes * len(query.default_probability) / len(default),
        )
        factor = query.copula.factor(default, query.names)
        sketch = factor.integrate(rough)
        ripples = find_ripples(self.pool, wanted, sketch)
        # A ripple that drifts quickly can fool an even grid in the factor, and its check too.
        self.smooth &= all(ripple.drift < _MOST_DRIFT for ripple in ripples)
        engine, seen, errors = self, [sketch.values], [1.0]
        coarser: list[Self] = []
        while (finer := engine.finer()) is not None:
            if not finer.on_lattice:
                return finer, 0.0
            whole_run = sketch.nodes * finer.cost * len(query.default_probability) / len(default)
            if len(seen) > 2 and whole_run > _MOST_REFINED_WORK:
                break
            within_work_limit(sketch.nodes * finer.cost)
            seen.append(sketch.again(finer, finer.width, wanted.threads))
            errors = [
                float(wanted.tranche_error(seen[-1] - earlier).max()) for earlier in seen[-3:-1]
            ]
            if (
                len(errors) == 2
                and errors[0] <= 3 * wanted.allowed_error
                and errors[1] <= wanted.allowed_error / 2
                and all(finer.unit <= ripple.unit for ripple in ripples)
            ):
                return engine, 0.0
            engine, coarser = finer, [*coarser[-1:], engine]
        if coarser and max(errors) > wanted.allowed_error and any(r.drift for r in ripples):
            # Over the factor a drifting ripple mostly cancels, which the sketch's few nodes miss.
            full = factor.integrate(wanted._replace(integrand=engine, passes=rough.passes))
            gaps = [
                full.again(other, other.width, wanted.threads) - full.values for other in coarser
            ]
            errors = [float(wanted.tranche_error(gap).max()) for gap in gaps]
        unseen = sum(ripple.error for ripple in ripples if engine.unit > _RIPPLE_LOST * ripple.unit)
        return engine, max(errors) + unseen

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """As ``kernels.adjoint``, for the payoffs ``min(L, K)``."""
        raise self.refuse("gives no sensitivities", "exact or stein")

    def jump_weights(self, p: Floats) -> Floats:
        """The second mix of ``add_effects``, which gives the jumps on default."""
        return 1 - p

    def error_bound(self, p: Floats) -> Floats:
        """A bound on the error in the loss's distribution function: ``[panel, 1, lane]``."""
        raise self.refuse("has no error bound", "a hipp method")

    def share_slope(self, integral: Integral) -> Floats:
        """The derivative of the values when every name loses a greater share of its nominal."""

        def at(steps: int) -> Floats:
            moved = copy(self)
            moved.pool = self.pool.shifted(steps * _SHARE_STEP)
            moved.prepare()
            return integral.again(moved, moved.width, self.settings.threads)

        # Exact states can lie on a strike, where the two sides' slopes differ.
        if self.pool.lgd.min() > _SHARE_STEP and not self.on_lattice:
            return (at(1) - at(-1)) / (2 * _SHARE_STEP)
        return (at(1) - integral.values) / _SHARE_STEP

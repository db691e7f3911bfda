"""What a method provides: ``E min(L, K)`` at each date and strike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import ClassVar, NamedTuple, Self

from cdoprice.engines.base.query import LossQuery, Settings
from cdoprice.engines.base.refinement import refine_lattice
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.rule import Integral, IntegralQuery

__all__ = ["Engine", "Estimate", "LossQuery", "Method", "Settings"]

_SHARE_STEP = 1e-5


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
            engine, error_estimate = refine_lattice(engine, query, wanted)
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

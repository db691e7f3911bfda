"""What a method provides: the base tranche loss ``E min(L, K)`` at each date and strike.

L is the pool's loss, and a strike K is an attachment or detachment point in the same units. A
tranche's expected loss is the difference of two such values. Most methods subclass ``Engine``,
which needs only the value given the common factor, and does the integral over the factor.
"""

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
"""The bump in loss given default from which ``lgd_slope`` takes its derivative."""


class Estimate(NamedTuple):
    """A method's answer: ``values[date, strike]`` is ``E min(L, K)``.

    ``error_estimate`` is 0 if the allowed error was met, and otherwise the error that was reached.
    A sampling method adds ``batches[batch, date, strike]``, whose spread gives the standard error.
    ``engine`` and ``integral`` let sensitivities be taken on the same factor nodes as the price.
    """

    values: Floats
    error_estimate: float = 0.0
    warnings: Sequence[str] = ()
    batches: Floats | None = None
    engine: "Engine | None" = None
    integral: Integral | None = None


class Method(ABC):
    """A way to compute ``E min(L, K)``. The class attributes say what else it can do."""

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
    def estimate(cls, query: LossQuery) -> Estimate:
        """Return ``E min(L, K)`` at every date and strike of the query."""

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        """Return the query in parts, in ascending order of strike, each with its estimate.

        There is one part, unless the method takes different strikes in different ways.
        """
        return [(query, cls.estimate(query))]

    @classmethod
    def nth_defaults(
        cls, query: LossQuery, times: Floats, hazard: Callable[[Floats], Floats]
    ) -> Floats:
        """Return the curves of nth-to-default baskets, whose ranks n are the query's strikes.

        The result is ``[batch, date, 2 * rank]``: for each rank the chance of at least n defaults,
        and then for each rank the expected loss paid on the nth. ``hazard`` gives the integrated
        intensities, ``[time, name]``, at any times.
        """
        raise NotImplementedError


class Engine(Method):
    """A method that works at one value of the factor at a time, where names are independent.

    A subclass implements ``__call__``. ``quadrature.rule.Integrand`` explains ``smooth``,
    ``error_multiple``, ``width`` and ``cost``. ``on_lattice`` says that the losses were spread onto
    a lattice of spacing ``unit``, which leaves an error that ``finer`` reduces.
    """

    smooth, error_multiple, width, on_lattice = True, 1.0, 1, False
    unit = 0.0

    def __init__(self, pool: Exposures, strikes: Floats, settings: Settings) -> None:
        self.pool, self.strikes, self.settings = pool, strikes, settings
        self.cost = 40.0 * len(pool.loss)
        self.warnings: set[str] = set()
        self.prepare()

    def prepare(self) -> None:
        """Compute whatever does not depend on the factor. Raise if the method does not apply."""

    @abstractmethod
    def __call__(self, p: Floats) -> Floats:
        """Return ``E min(L, K)`` given the factor, as ``[panel, strike, lane]``.

        ``p[panel, name, lane]`` holds the conditional default probabilities. Each pair of a panel
        and a lane is one factor node: see ``kernels.arrays``.
        """

    def finer(self) -> Self | None:
        """Return this engine on the next finer lattice, or None if there is none."""
        return None

    def refuse(self, reason: str, instead: str) -> PricingError:
        """Return the error that says why this method does not apply, and which to use instead."""
        return PricingError(f"the method {self.settings.method} {reason}; use {instead}")

    def integral_query(self, query: LossQuery) -> IntegralQuery:
        """Return the request to integrate this engine to the query's accuracy."""
        settings = query.settings
        return IntegralQuery(
            self,
            query.payoffs,
            query.allowed_error,
            settings.threads,
            settings.adaptive,
            settings.thorough,
            settings.passes,
            paths=settings.paths,
            seed=settings.seed,
        )

    @classmethod
    def estimate(cls, query: LossQuery) -> Estimate:
        """Integrate the engine over the factor, after refining its lattice if it has one."""
        engine, error_estimate = cls(query.pool, query.strikes, query.settings), 0.0
        request = engine.integral_query(query)
        if engine.on_lattice:
            engine, error_estimate = refine_lattice(engine, query, request)
            request = request._replace(integrand=engine)
        integral = query.copula.factor(query.default_probability, query.names).integrate(request)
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
        """Add each name's effect on ``E min(L, K)`` to ``out[date, mix, strike, name]``.

        The value is linear in each name's conditional default probability, so its derivative is

            E[min(L, K) | the name defaults] - E[min(L, K) | the name survives]

        See El Karoui, Jiao and Kurtz (2008), equation (10). That effect is summed over the nodes
        under each set of weights in ``mixes[mix, panel, name, lane]``. The first gives the
        derivative in the name's default probability, and the second its jump to default.
        ``dates[panel]`` is each panel's date.
        """
        raise self.refuse("gives no sensitivities", "exact or stein")

    def jump_weights(self, p: Floats) -> Floats:
        """Return the weights that turn a name's effect into its jump to default.

        A default today changes the loss only where the name would otherwise have survived.
        """
        return 1 - p

    def error_bound(self, p: Floats) -> Floats:
        """Return a bound on the error in the loss distribution function: ``[panel, 1, lane]``."""
        raise self.refuse("has no error bound", "a hipp method")

    def lgd_slope(self, integral: Integral) -> Floats:
        """Return the derivative of the values in a parallel rise of every loss given default."""

        def values_after(steps: int) -> Floats:
            moved = copy(self)
            moved.pool = self.pool.shifted(steps * _SHARE_STEP)
            moved.prepare()
            return integral.again(moved, moved.width, self.settings.threads)

        # Exact states can lie on a strike, where the two sides' slopes differ.
        if self.pool.lgd.min() > _SHARE_STEP and not self.on_lattice:
            return (values_after(1) - values_after(-1)) / (2 * _SHARE_STEP)
        return (values_after(1) - integral.values) / _SHARE_STEP

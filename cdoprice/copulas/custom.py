"""A copula from the user's own function ``p = F(probability, u)``, where u is uniform.

See El Karoui, Jiao and Kurtz (2008), section 4.1.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import CopulaModel, Parameter, Paths, Sampler
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature import adaptive
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery

_KEY = "copula.function"
_MARGINAL_ERROR = 1e-6


class CustomCopula(CopulaModel):
    """A copula given by the user's function, which may take arrays or single numbers."""

    parameters: ClassVar = {"function": Parameter("function")}
    correlation_parameter = None

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        super().__init__(values, companies)
        self._function = values["function"]
        if not callable(self._function):
            raise DealError("expected a Python function F(p, u)", _KEY)
        try:
            self._function(np.array([0.1, 0.2]), np.array([0.3, 0.6]))
        except (TypeError, ValueError):
            self._function = np.vectorize(self._function, otypes=[float])

    def _conditional(self, p: Floats, u: Floats) -> Floats:
        """Return the function's values, or raise a ``DealError`` if one is not a probability."""
        p, u = np.broadcast_arrays(p.clip(1e-19, 1 - 1e-16), u)
        chance = np.broadcast_to(np.asarray(self._function(p, u), dtype=float), p.shape)
        if (bad := ~((chance >= -1e-12) & (chance <= 1 + 1e-12))).any():
            cause = f"F({p[bad][0]:g}, {u[bad][0]:g}) is {chance[bad][0]:g}, not a probability"
            raise DealError(cause, _KEY)
        return np.ascontiguousarray(chance.clip(0, 1))

    def _check_marginals(self, default: Floats) -> None:
        """Check that ``F(p, u)`` averages p over u, at eight of the pool's probabilities."""
        probabilities = np.quantile(default, np.linspace(0, 1, 8))[:, None]
        request = IntegralQuery(_OneName(), np.ones((1, 1)), _MARGINAL_ERROR / 100)
        means = _CustomFactor(self._conditional, probabilities).integrate(request).values
        worst = np.abs(means - probabilities).argmax()
        if abs(means - probabilities)[worst, 0] > _MARGINAL_ERROR:
            p, mean = probabilities[worst, 0], means[worst, 0]
            raise DealError(f"F({p:g}, u) must average {p:g} over u, but averages {mean:g}", _KEY)

    def factor(self, default: Floats, names: Ints) -> Factor:
        self._check_marginals(default)
        return _CustomFactor(self._conditional, default)

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        self._check_marginals(default)

        def sample(rng: np.random.Generator, paths: int) -> Paths:
            u, draws = rng.random((paths, 1)).repeat(len(names), 1), rng.random((paths, len(names)))

            def chance(path: Any, date: Any, name: Any) -> Floats:
                return self._conditional(default[date, name], u[path, name])

            return Paths(
                lambda path, date, name: draws[path, name] < chance(path, date, name), chance
            )

        return sample


class _OneName:
    """The integrand that returns p itself, so that its integral is the default probability."""

    smooth, error_multiple, width, cost = False, 1.0, 1, 1.0

    def __init__(self) -> None:
        self.strikes = np.ones(1)
        self.pool = Exposures(self.strikes, self.strikes)

    def __call__(self, p: Floats) -> Floats:
        return p


class _CustomFactor(Factor):
    """The factor of a user's function. Its shape is unknown, so the adaptive rule takes it."""

    has_steps = True

    def __init__(self, function: Callable[[Floats, Floats], Floats], default: Floats) -> None:
        self._function, self._default = function, default
        self.dates, self.names = np.arange(len(default), dtype=np.int32), default.shape[1]

    def probabilities(self, rows: Ints, z: Floats, stretch: float = 0.0) -> Floats:
        """Return p, after raising the log-odds of each default probability by about ``stretch``."""
        p = self._default[rows][:, :, None]
        return self._function(p + stretch * p * (1 - p), kernels.normal_cdf(z)[:, None, :])

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        p, h = self._default[rows][:, :, None], 1e-5
        change = self.probabilities(rows, z, h) - self.probabilities(rows, z, -h)
        return change / np.maximum(2 * h * p * (1 - p), 1e-300)

    def integrate(self, request: IntegralQuery) -> Integral:
        return adaptive.integrate(self, request, np.full(len(self.dates), request.allowed_error))

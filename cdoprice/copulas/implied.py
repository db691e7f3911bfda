"""The implied copula: ``p = Phi(c - x)``, where x takes the values ``factor`` with ``weights``.

The threshold c keeps each name's default probability, so this is an F(p, u) in the sense of El
Karoui, Jiao and Kurtz (2008), section 4.1, with no parametric form.
"""

from collections.abc import Mapping
from math import ceil
from typing import Any, ClassVar

import numpy as np

from cdoprice import kernels, limits
from cdoprice.copulas.base import CopulaModel, Latent, Parameter, Sampler, latent_sampler
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Ints
from cdoprice.notices import counted
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import (
    Factor,
    Integral,
    IntegralQuery,
    integrate_fixed_rule,
    pack_into_panels,
)
from cdoprice.terms.ranges import FRACTION, Range

_AT_ONCE = 4096


class ImpliedCopula(CopulaModel):
    """A copula whose factor has any discrete law, so that it can be fitted to tranche quotes."""

    parameters: ClassVar = {
        "factor": Parameter("list", Range(-50, 50)),
        "weights": Parameter("list", FRACTION),
    }
    correlation_parameter = None

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        super().__init__(values, companies)
        self._x, weights = values["factor"], values["weights"]
        limits.within(len(self._x), limits.TRANCHES, "factor values", "copula.factor")
        if len(weights) != len(self._x):
            cause = f"has {counted(len(weights), 'value')}, but factor has {len(self._x)}"
            raise DealError(cause, "copula.weights")
        if abs(weights.sum() - 1) > 1e-4:
            raise DealError(f"they add up to {weights.sum():g}, not 1", "copula.weights")
        self._weights = weights / weights.sum()

    def factor(self, default: Floats, names: Ints) -> Factor:
        distinct, place = np.unique(default.clip(1e-19, 1 - 1e-15), return_inverse=True)
        parts = np.array_split(distinct, ceil(len(distinct) / _AT_ONCE))
        solved = np.hstack([self._thresholds(part) for part in parts])
        threshold, density = solved[:, place.reshape(default.shape)]
        level = np.ascontiguousarray(threshold)
        return _DiscreteFactor(level, density, self._x, self._weights)

    def _thresholds(self, default: Floats) -> Floats:
        """Return each threshold c that solves ``E Phi(c - x) = F``, and the slope dF/dc there.

        Newton's method starts from a table, and is kept inside the table's cell.
        """
        grid = np.arange(self._x.min() - 9.5, self._x.max() + 9.5, 0.05)
        table = np.maximum.accumulate(kernels.normal_cdf(grid[:, None] - self._x) @ self._weights)
        cell = np.searchsorted(table, default).clip(1, len(grid) - 1)
        c = np.interp(default, table, grid)
        for _ in range(3):
            y = c[:, None] - self._x
            density = np.maximum(normal_pdf(y) @ self._weights, 1e-100)
            step = (kernels.normal_cdf(y) @ self._weights - default) / density
            c = (c - step).clip(grid[cell - 1], grid[cell])
        return np.array([c, density])

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import ndtr

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            common = rng.choice(self._x, (paths, 1), p=self._weights)
            return common, 1.0, rng.standard_normal((paths, len(names)))

        grid = np.arange(self._x.min() - 9, self._x.max() + 9, 0.001)
        table = sum(w * ndtr(grid - x) for x, w in zip(self._x, self._weights, strict=True))
        return latent_sampler(draw, ndtr, np.interp(default, table, grid))


class _DiscreteFactor(LocationFactor):
    """A factor with few values, so that the integral over it is an exact sum."""

    def __init__(self, level: Floats, density: Floats, x: Floats, weights: Floats) -> None:
        super().__init__(NORMAL_LINK, level, np.ones(level.shape[1]), lambda: 1 / density)
        self._nodes = np.tile(x, (len(level), 1)), np.tile(weights, (len(level), 1))

    def integrate(self, request: IntegralQuery) -> Integral:
        return integrate_fixed_rule(pack_into_panels(self, *self._nodes), request)

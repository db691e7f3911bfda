"""Andersen and Sidenius' random factor loadings: ``p = Phi((c - a(V) V - m) / v)``.

a(V) is the first loading at or below the threshold, and the second above it. m and v give the
latent variable a mean of 0 and a variance of 1.
"""

from collections.abc import Mapping
from math import sqrt
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from cdoprice.copulas.base import CopulaModel, Latent, Parameter, Sampler, latent_sampler
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Ints
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature import adaptive
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery
from cdoprice.terms.ranges import Range

_LOADING = Range(0, 5)
_LEAST_OWN_VARIANCE = 1e-3


class RandomLoadings(CopulaModel):
    """A copula with one loading in bad states of the economy and another in good ones."""

    parameters: ClassVar = {
        "loadings": Parameter("list", _LOADING, (0.02, 0.99, 0.45), length=2),
        "threshold": Parameter("number", Range(-6, 6), (-4.0, 2.0, -1.5), multimodal=True),
    }
    correlation_parameter = "loadings"

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        super().__init__(values, companies)
        if len(values["loadings"]) != 2:
            cause = "expected two: the loading at or below the threshold, and that above it"
            raise DealError(cause, "copula.loadings")
        (self._loading_below, self._loading_above), self.threshold = (
            values["loadings"],
            float(values["threshold"]),
        )
        density = float(normal_pdf(np.array(self.threshold)))
        square_below = float(ndtr(self.threshold)) - self.threshold * density
        self._m = (self._loading_below - self._loading_above) * density
        common_variance = (
            self._loading_below**2 * square_below
            + self._loading_above**2 * (1 - square_below)
            - self._m**2
        )
        if common_variance > 1 - _LEAST_OWN_VARIANCE:
            cause = (
                f"they give the factor's part a variance of {common_variance:.4g}, "
                "which must be below 0.999"
            )
            raise DealError(cause, "copula.loadings")
        self.own_sd = sqrt(1 - common_variance)

    def bump_correlation(self, step: float) -> CopulaModel:
        """Return the copula with the square of each loading raised by ``step``."""
        squares = _LOADING.many(np.square(self.values["loadings"]) + step, "copula.loadings")
        return RandomLoadings({**self.values, "loadings": np.sqrt(squares)}, self.companies)

    def common(self, factor: Floats) -> Floats:
        """Return the common part of the latent variables, ``a(V) V + m``."""
        return np.asarray(
            np.where(factor <= self.threshold, self._loading_below, self._loading_above) * factor
            + self._m
        )

    def _latent_law(self, c: Floats) -> Floats:
        """Return the latent variable's distribution function and density at c, as ``[2, ...]``."""
        out = np.zeros((2, *c.shape))
        for loading, side in ((self._loading_below, 1), (self._loading_above, -1)):
            sd = sqrt(self.own_sd**2 + loading**2)
            y, edge, rho = (c - self._m) / sd, side * self.threshold, side * loading / sd
            out[0] += _bivariate_normal_cdf(y, edge, rho)
            out[1] += normal_pdf(y) / sd * ndtr((edge - rho * y) * sd / self.own_sd)
        return out

    def factor(self, default: Floats, names: Ints) -> Factor:
        """Solve for each threshold c by Newton's method, from a table of the latent law."""
        distinct, place = np.unique(default.clip(1e-12, 1 - 1e-12), return_inverse=True)
        grid = np.sinh(np.linspace(-4.5, 4.5, 361))
        table = np.maximum.accumulate(self._latent_law(grid)[0]).clip(1e-14, 1 - 1e-14)
        cell = np.searchsorted(table, distinct).clip(1, len(grid) - 1)
        c = np.interp(ndtri(distinct), ndtri(table), grid)
        for _ in range(20):
            law, density = self._latent_law(c).clip(1e-300)
            c = (c - (law - distinct) / density).clip(grid[cell - 1], grid[cell])
            if (np.abs(law - distinct) < 1e-7 * distinct + 1e-14).all():
                break
        place = place.reshape(default.shape)
        return _TwoRegimeFactor(self, c[place] / self.own_sd, 1 / (density[place] * self.own_sd))

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from cdoprice.numerics.latent_quantiles import normal_mixture_barriers

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            common = self.common(rng.standard_normal((paths, 1)))
            return common, self.own_sd, rng.standard_normal((paths, len(names)))

        factor = self.threshold + 0.002 * (np.arange(-7500, 7500) + 0.5)
        barriers = normal_mixture_barriers(
            self.common(factor), normal_pdf(factor), self.own_sd, default
        )
        return latent_sampler(draw, ndtr, barriers)


def _bivariate_normal_cdf(h: Floats, k: float, rho: float) -> Floats:
    """Return ``P(X < h, Y < k)`` for standard normals with correlation rho, by Owen's T."""
    h, k, root = np.where(h == 0, 1e-30, h), k or 1e-30, sqrt(1 - rho * rho)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return np.asarray((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges)


class _TwoRegimeFactor(LocationFactor):
    """A factor whose probabilities jump at the threshold, so the rule puts a panel edge there."""

    def __init__(self, copula: RandomLoadings, level: Floats, level_slope: Floats) -> None:
        slope = np.full(level.shape[1], 1 / copula.own_sd)
        super().__init__(NORMAL_LINK, level, slope, lambda: level_slope)
        self._copula = copula

    def value_at(self, z: Floats) -> Floats:
        return self._copula.common(z)

    def on_rows_of(self, other: Factor) -> Factor:
        return self

    def integrate(self, request: IntegralQuery) -> Integral:
        error = np.full(len(self.dates), request.allowed_error)
        return adaptive.integrate(
            self, request, error, np.full((len(error), 1), self._copula.threshold)
        )

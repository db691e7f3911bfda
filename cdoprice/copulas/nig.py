"""The normal inverse Gaussian copula, in Premia's form: ``p = G((c - a V) / b)``.

N(s) is the NIG law with shape ``s alpha``, skew ``s beta``, scale ``s alpha`` and mean 0. V is N(1)
and G is N(b / a), so that ``a V + b Z`` is N(1 / a) (Kalemanova, Schmid and Werner).
"""

from collections.abc import Mapping
from math import sqrt
from typing import Any, ClassVar

import numpy as np
from scipy.special import k1e

from cdoprice import kernels
from cdoprice.copulas.base import (
    Latent,
    LoadedCopula,
    Parameter,
    Sampler,
    dependence_parameters,
    latent_sampler,
)
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.laws import Law, normal_pdf
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.ranges import Range

_LEAST_LOADING = 1e-6


def nig_law(alpha: float, beta: float) -> Law:
    """Return the NIG law with shape and scale ``alpha``, skew ``beta`` and mean 0.

    It is tabulated about its mode.
    """
    gamma = sqrt((alpha - beta) * (alpha + beta))
    drift = alpha * beta / gamma
    mode = -drift / (1 + alpha * gamma / 1.5)
    unit = min(alpha, (alpha / gamma) ** 1.5)
    mean_radius = alpha * alpha / gamma

    def density(y: Floats) -> Floats:
        x = mode + unit * y
        radius = np.hypot(alpha, x + drift)
        # beta x - alpha (radius - mean_radius), in a form that does not cancel for a large alpha.
        rise = x * (x + 2 * drift) / (radius + mean_radius)
        exponent = x * (beta * rise - alpha * x) / (radius + mean_radius)
        return np.asarray(np.exp(exponent) * k1e(alpha * radius) / radius)

    return Law(density, unit, mode)


class NigCopula(LoadedCopula):
    """The NIG copula. A small ``alpha`` gives heavy tails, and ``beta`` skews them."""

    parameters: ClassVar = dependence_parameters("number") | {
        "alpha": Parameter("number", Range(0.01, 1000), (0.05, 20.0, 0.8)),
        "beta": Parameter("number", Range(), (-0.95, 0.95, 0.0), relative_to="alpha"),
    }

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        super().__init__(values, companies)
        self._alpha, self._beta = float(values["alpha"]), float(values["beta"])
        if abs(self._beta) > 0.999 * self._alpha:
            cause = f"{self._beta:g} must be smaller in size than alpha, {self._alpha:g}"
            raise DealError(cause, "copula.beta")
        a, b = self.loadings(np.zeros(1, int))
        self._a, self._b = max(float(a[0]), _LEAST_LOADING), float(b[0])

    def factor(self, default: Floats, names: Ints) -> Factor:
        a, b = self._a, self._b
        # At a correlation of 1 the names' own law has no weight, and its shape would vanish.
        sizes = (1.0, max(b / a, 1e-6), 1 / a)
        common, idiosyncratic, latent = (nig_law(s * self._alpha, s * self._beta) for s in sizes)
        scores, width = kernels.normal_quantile(default), b * idiosyncratic.unit
        threshold = latent.centre + latent.unit * latent.quantiles.value(scores)
        return LocationFactor(
            idiosyncratic.link,
            (threshold - a * common.centre - b * idiosyncratic.centre) / width,
            np.full(len(names), a * common.unit / width),
            lambda: latent.unit * latent.quantiles.slope(scores) / (normal_pdf(scores) * width),
            common.quantiles,
        )

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from cdoprice.numerics.latent_quantiles import nig_barriers, nig_table

        a, b, alpha, beta = self._a, self._b, self._alpha, self._beta
        mean_time, size = alpha / sqrt(alpha**2 - beta**2), max(b / a, 1e-3)

        def draw_nig(rng: np.random.Generator, s: float, shape: tuple[int, int]) -> Floats:
            """Draw N(s), as a Brownian motion with drift run for an inverse Gaussian time."""
            time = rng.wald(mean_time, (s * alpha) ** 2, shape)
            return s * beta * (time - mean_time) + np.sqrt(time) * rng.standard_normal(shape)

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            idiosyncratic = draw_nig(rng, size, (paths, len(names)))
            return a * draw_nig(rng, 1.0, (paths, 1)), b, idiosyncratic

        return latent_sampler(
            draw, nig_table(size * alpha, size * beta), nig_barriers(alpha / a, beta / a, default)
        )

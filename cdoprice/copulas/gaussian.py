"""The one-factor Gaussian copula: ``p = Phi((Phi^-1(F) - a V) / b)``."""

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import LoadedCopula, Sampler, dependence, latent_sampler
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Ints
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor


class GaussianCopula(LoadedCopula):
    parameters = dependence()

    def factor(self, default: Floats, names: Ints) -> Factor:
        a, b = self.loadings(names)
        threshold = kernels.normal_quantile(default)

        def level_slope() -> Floats:
            return np.asarray(np.exp(0.5 * threshold**2) * (np.sqrt(2 * np.pi) / b))

        return LocationFactor(NORMAL_LINK, threshold / b, a / b, level_slope)

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import ndtri

        a, b = self.loadings(names)

        def draw(rng: np.random.Generator, paths: int) -> Floats:
            return a * rng.standard_normal((paths, 1)) + b * rng.standard_normal((paths, len(a)))

        return latent_sampler(draw, ndtri(default))

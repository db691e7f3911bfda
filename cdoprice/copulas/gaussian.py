"""The one-factor Gaussian copula: ``p = Phi((Phi^-1(F) - a V) / b)``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import (
    SECTOR_CORRELATION,
    CopulaModel,
    Latent,
    LoadedCopula,
    Parameter,
    Sampler,
    dependence_parameters,
    latent_sampler,
)
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Ints
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.ranges import Range


class GaussianCopula(LoadedCopula):
    """The market's standard copula, set by a correlation, by loadings or by a matrix."""

    parameters = dependence_parameters() | {
        "matrix": Parameter("matrix", Range(-1, 1, fraction=True), required=False),
        "sector_correlation": SECTOR_CORRELATION,
    }

    @classmethod
    def built(cls, values: Mapping[str, Any], companies: int) -> CopulaModel:
        """Return a one-factor copula, unless a matrix has unequal or negative correlations."""
        if "matrix" not in values:
            return cls(values, companies)
        from cdoprice.copulas.matrix import MatrixCopula

        model = MatrixCopula(values, companies)
        pairs = values["matrix"][~np.eye(companies, dtype=bool)]
        if pairs.size and not 0 <= pairs.min() == pairs.max():
            return model
        return cls({"correlation": float(pairs.max(initial=0))}, companies)

    def sector_factors(self) -> SectorFactors:
        return self.as_one_sector(dof=np.inf)

    def factor(self, default: Floats, names: Ints) -> Factor:
        a, b = self.loadings(names)
        threshold = kernels.normal_quantile(default)

        def level_slope() -> Floats:
            """Return the derivative of ``Phi^-1(F) / b`` in F."""
            return np.asarray(np.exp(0.5 * threshold**2) * (np.sqrt(2 * np.pi) / b))

        return LocationFactor(NORMAL_LINK, threshold / b, a / b, level_slope)

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import ndtr, ndtri

        a, b = self.loadings(names)

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            return a * rng.standard_normal((paths, 1)), b, rng.standard_normal((paths, len(a)))

        return latent_sampler(draw, ndtr, ndtri(default))

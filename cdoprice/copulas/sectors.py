"""The Gaussian and Student copulas with a factor for each sector.

``sector_factors.py`` states the model.
"""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, ClassVar

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import (
    CopulaModel,
    Latent,
    LoadedCopula,
    Sampler,
    dependence_parameters,
    latent_sampler,
)
from cdoprice.copulas.sector_factors import SectorFactors, principal_root
from cdoprice.copulas.sector_matrix import KEY, require_sectors, sector_matrix
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.laws import normal_pdf, student_law
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.numerics.quadrature.sampled import CommonTerms, SampledFactor, Sampling

_SAMPLING = Sampling(paths_per_point=4, widened=True)
"""A point costs more than a simulated path, and is worth far more, so fewer are taken."""
_LEAST_OWN_SD = 0.05


def build_with_sectors(
    one_factor: type[CopulaModel],
    values: Mapping[str, Any],
    companies: int,
    sector_by_name: Sequence[str] | None,
) -> CopulaModel:
    """Return the copula with sector factors, or the ``one_factor`` copula if they are all one."""
    if "matrix" in values:
        cause = "cannot go with matrix, which already gives every pair of names a correlation"
        raise DealError(cause, KEY)
    sectors = require_sectors(sector_by_name)
    matrix = sector_matrix(values["sector_correlation"], sectors)
    if (matrix == 1).all():
        others = {key: value for key, value in values.items() if key != "sector_correlation"}
        return one_factor.built(others, companies)
    return SectorCopula(values, sectors.of_name, matrix)


class SectorCopula(LoadedCopula):
    """Name i loads on the factor of ``sector[i]``, and the factors have the correlation ``matrix``.

    It is a Student copula if ``values`` has a finite ``dof``.
    """

    parameters: ClassVar = dependence_parameters()

    def __init__(self, values: Mapping[str, Any], sector: Ints, matrix: Floats) -> None:
        super().__init__(values, len(sector))
        self._sector, self._matrix, self._dof = sector, matrix, values.get("dof", inf)
        self._terms = CommonTerms(principal_root(matrix), self._dof, _SAMPLING)
        # Loadings lie between -1 and 1, so this differs between names whose sectors or loadings do.
        self.per_name_parameters = 4.0 * sector + self._loading

    def with_values(self, changes: Mapping[str, Any]) -> CopulaModel:
        return SectorCopula({**self.values, **changes}, self._sector, self._matrix)

    def sector_factors(self) -> SectorFactors:
        loading = self.loadings(np.arange(self.companies))[0]
        return SectorFactors(self._sector, loading, self._terms.root, self._dof)

    def factor(self, default: Floats, names: Ints) -> Factor:
        (a, b), scores = self.loadings(names), kernels.normal_quantile(default)
        quantiles = None if self._dof == inf else student_law(self._dof).quantiles
        threshold = scores if quantiles is None else quantiles.value(scores)

        def level_slope() -> Floats:
            """Return the derivative of ``threshold / b`` in F."""
            if b.min() < _LEAST_OWN_SD:
                raise PricingError(
                    "a correlation is too near to 1 for sensitivities on sampled sector factors: "
                    "it must be at most 0.997"
                )
            per_score = 1.0 if quantiles is None else quantiles.slope(scores)
            return np.asarray(per_score / (normal_pdf(scores) * b))

        return SampledFactor(self._terms, threshold / b, a / b, self._sector[names], level_slope)

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import ndtr, ndtri, stdtrit

        (a, b), dof, means = self.loadings(names), self._dof, np.zeros(len(self._matrix))

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            factors = rng.multivariate_normal(means, self._matrix, paths, check_valid="ignore")
            scale = 1.0 if dof == inf else np.sqrt(dof / rng.chisquare(dof, (paths, 1)))
            common = a * factors[:, self._sector[names]]
            return common * scale, b * scale, rng.standard_normal(common.shape)

        barriers = ndtri(default) if dof == inf else stdtrit(dof, default.clip(1e-30, 1 - 1e-16))
        return latent_sampler(draw, ndtr, barriers)

"""The Gaussian copula with a correlation for every pair of names.

Each name keeps a variance of its own, just under the matrix's smallest eigenvalue. The rest is
common factors, given which the names are independent, as under any other copula. The factors are
integrated on scrambled Sobol points, the largest first, in batches that give a standard error.
"""

from collections.abc import Mapping
from math import sqrt
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from cdoprice import kernels, limits
from cdoprice.copulas.base import CopulaModel, Latent, Sampler, latent_sampler
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.numerics.quadrature.sampled import CommonTerms, SampledFactor, Sampling

_KEY = "copula.matrix"
_ROUNDING = 1e-9
_OWN_SHARE = 0.95
"""Each name's own variance, as a share of the matrix's smallest eigenvalue."""
_LEAST_OWN_SD = 0.05
_SAMPLING = Sampling(paths_per_point=1, widened=False, batches=16)
"""Widening, or twice the batches, would each add up to half to a basket's standard error."""


class MatrixCopula(CopulaModel):
    """The Gaussian copula of a correlation matrix, with ``loadings[name, factor]``.

    ``own_sd`` is the standard deviation of each name's own part. A copula built ``like`` another
    shares its axes and points, so that the noise cancels in the difference of their prices.
    """

    parameters: ClassVar = {}
    correlation_parameter = "matrix"

    def __init__(
        self, values: Mapping[str, Any], companies: int, like: "MatrixCopula | None" = None
    ) -> None:
        super().__init__(values, companies)
        if len(values) > 1:
            raise DealError("give only one of matrix, correlation and loading", _KEY)
        eigenvalues, eigenvectors = np.linalg.eigh(_check_matrix(values["matrix"], companies))
        if eigenvalues[0] < -_ROUNDING:
            cause = (
                f"is not positive semi-definite: its smallest eigenvalue is {eigenvalues[0]:.4g}"
            )
            raise DealError(cause, _KEY)
        like = like if like and like.own_sd**2 <= eigenvalues[0] else None
        self.per_name_parameters = np.arange(companies, dtype=float)
        self.own_sd: float = like.own_sd if like else sqrt(max(_OWN_SHARE * eigenvalues[0], 1e-28))
        self._axes: Floats = like._axes if like else eigenvectors[:, ::-1]
        root = eigenvectors * np.sqrt((eigenvalues - self.own_sd**2).clip(0)) @ eigenvectors.T
        self.loadings = root @ self._axes
        self._terms = CommonTerms(self.loadings, np.inf, _SAMPLING)

    def bump_correlation(self, step: float) -> CopulaModel:
        """Return the copula with every correlation off the diagonal raised by ``step``."""
        matrix = self.values["matrix"] + step * (1 - np.eye(self.companies))
        return MatrixCopula({"matrix": matrix}, self.companies, self)

    def factor(self, default: Floats, names: Ints) -> Factor:
        threshold = kernels.normal_quantile(default)

        def level_slope() -> Floats:
            """Return the derivative of ``Phi^-1(F) / own_sd`` in F."""
            if self.own_sd < _LEAST_OWN_SD:
                raise PricingError(
                    "the correlation matrix is too near to singular for sensitivities by "
                    "simulation: its smallest eigenvalue must be at least 0.003"
                )
            return 1 / (self.own_sd * normal_pdf(threshold))

        level, slope = threshold / self.own_sd, np.full(len(names), 1 / self.own_sd)
        return SampledFactor(self._terms, level, slope, names.astype(np.int32), level_slope)

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        def draw(rng: np.random.Generator, paths: int) -> Latent:
            common = rng.standard_normal((paths, self.companies)) @ self.loadings[names].T
            return common, self.own_sd, rng.standard_normal(common.shape)

        return latent_sampler(draw, ndtr, ndtri(default))


def _check_matrix(matrix: Floats, companies: int) -> Floats:
    """Return the matrix, after checking its size, its diagonal and its symmetry."""
    if matrix.shape != (companies, companies):
        shape = " by ".join(map(str, matrix.shape))
        raise DealError(f"is {shape or 'one number'}, but the pool has {companies} names", _KEY)
    limits.within(companies, limits.MATRIX_NAMES, "names", _KEY)
    if len(wrong := np.flatnonzero(np.abs(matrix.diagonal() - 1) > _ROUNDING)):
        row = int(wrong[0])
        raise DealError(f"row {row + 1} has {matrix[row, row]:g} on the diagonal, not 1", _KEY)
    if len(pairs := np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)):
        i, j = pairs[0]
        cause = (
            f"row {i + 1}, column {j + 1} is {matrix[i, j]:g}, but its mirror is {matrix[j, i]:g}"
        )
        raise DealError(f"is not symmetric: {cause}", _KEY)
    return matrix

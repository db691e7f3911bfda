"""The Gaussian copula with a correlation for every pair of names.

Each name keeps a variance of its own, just under the matrix's smallest eigenvalue. The rest is
common factors, given which the names are independent, as under any other copula. The factors are
integrated on scrambled Sobol points, the largest first, in batches that give a standard error.
"""

from collections.abc import Mapping
from math import log2, sqrt
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from cdoprice import kernels, limits
from cdoprice.copulas.base import CopulaModel, Latent, Sampler, latent_sampler
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.numerics.quadrature.sampled import BATCHES, SobolFactor

_KEY = "copula.matrix"
_ROUNDING = 1e-9
_OWN_SHARE = 0.95
"""Each name's own variance, as a share of the matrix's smallest eigenvalue."""
_MOST_SHIFTS = 2**22
"""The limit on the number of Sobol points times the number of names."""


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
        self._normals: dict[tuple[int, int], Floats] = like._normals if like else {}
        root = eigenvectors * np.sqrt((eigenvalues - self.own_sd**2).clip(0)) @ eigenvectors.T
        self.loadings = root @ self._axes

    def bump_correlation(self, step: float) -> CopulaModel:
        """Return the copula with every correlation off the diagonal raised by ``step``."""
        matrix = self.values["matrix"] + step * (1 - np.eye(self.companies))
        return MatrixCopula({"matrix": matrix}, self.companies, self)

    def normals(self, paths: int, seed: int) -> Floats:
        """Return the factors at the Sobol points, as ``[point, factor]``, batch after batch.

        Each batch has a power of two of points, and at least 8. Beyond that, ``paths`` caps the
        total.
        """
        from scipy.stats import qmc

        power = max(int(log2(min(paths, _MOST_SHIFTS // self.companies) / BATCHES)), 3)
        if (power, seed) not in self._normals:
            streams = np.random.default_rng(seed).spawn(BATCHES)
            points = [qmc.Sobol(self.companies, seed=rng).random_base2(power) for rng in streams]
            self._normals[power, seed] = ndtri(np.concatenate(points) + 2.0**-31)
        return self._normals[power, seed]

    def factor(self, default: Floats, names: Ints) -> Factor:
        return SobolFactor(self, kernels.normal_quantile(default), names)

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

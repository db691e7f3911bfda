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
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, Rule

_KEY = "copula.matrix"
_ROUNDING = 1e-9
_OWN_SHARE = 0.95
"""Each name's own variance, as a share of the matrix's smallest eigenvalue."""
_BATCHES = 16
_MOST_SHIFTS = 2**22
"""The limit on the number of Sobol points times the number of names."""
_LEAST_OWN_SD = 0.05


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

        power = max(int(log2(min(paths, _MOST_SHIFTS // self.companies) / _BATCHES)), 3)
        if (power, seed) not in self._normals:
            streams = np.random.default_rng(seed).spawn(_BATCHES)
            points = [qmc.Sobol(self.companies, seed=rng).random_base2(power) for rng in streams]
            self._normals[power, seed] = ndtri(np.concatenate(points) + 2.0**-31)
        return self._normals[power, seed]

    def factor(self, default: Floats, names: Ints) -> Factor:
        return _SobolFactor(self, kernels.normal_quantile(default), names)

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


class _SobolFactor(Factor):
    """Many factors, integrated by simulation. A node's z is the index of its Sobol point."""

    def __init__(self, copula: MatrixCopula, threshold: Floats, names: Ints) -> None:
        self._copula, self._threshold = copula, threshold
        self._loadings = copula.loadings[names] / copula.own_sd
        self.dates, self.names = np.arange(len(threshold), dtype=np.int32), len(names)
        self._normals = np.empty((0, LANES, 0))

    def _levels(self, rows: Ints, z: Floats) -> Floats:
        """Return the argument of Phi in each name's conditional default probability."""
        panels = (z[:, 0] // LANES).astype(int)
        shifts = self._loadings @ self._normals[panels].swapaxes(1, 2)
        return np.asarray(self._threshold[rows, :, None] / self._copula.own_sd - shifts)

    def probabilities(self, rows: Ints, z: Floats) -> Floats:
        return kernels.normal_cdf(self._levels(rows, z))

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        if self._copula.own_sd < _LEAST_OWN_SD:
            raise PricingError(
                "the correlation matrix is too near to singular for sensitivities by simulation: "
                "its smallest eigenvalue must be at least 0.003"
            )
        scale = self._copula.own_sd * normal_pdf(self._threshold[rows, :, None])
        return normal_pdf(self._levels(rows, z)) / scale

    def on_rows_of(self, other: Factor) -> Factor:
        assert isinstance(other, _SobolFactor)
        self._normals = other._normals
        return self

    def integrate(self, request: IntegralQuery) -> Integral:
        normals = self._copula.normals(request.paths if request.checked else 1, request.seed)
        self._normals, dates = normals.reshape(-1, LANES, normals.shape[1]), len(self.dates)
        z = np.tile(np.arange(len(normals), dtype=float).reshape(-1, LANES), (dates, 1))
        rule = Rule(
            self, self.dates.repeat(len(self._normals)), z, np.full(z.shape, 1 / len(normals))
        )
        sums = rule.run(request)
        by_date = sums.reshape(dates, _BATCHES, -1, sums.shape[1]).sum(axis=2)
        batches = _BATCHES * by_date.swapaxes(0, 1)
        return Integral(batches.mean(axis=0), (rule,), batches=batches)

"""Integrate over many factors, on sampled points."""

from typing import Protocol

import numpy as np

from cdoprice import kernels
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, Rule

BATCHES = 16
_LEAST_OWN_SD = 0.05


class ManyFactors(Protocol):
    loadings: Floats
    own_sd: float

    def normals(self, paths: int, seed: int) -> Floats: ...


class SobolFactor(Factor):
    """Many factors, integrated by simulation. A node's z is the index of its Sobol point."""

    def __init__(self, copula: ManyFactors, threshold: Floats, names: Ints) -> None:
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
        assert isinstance(other, SobolFactor)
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
        by_date = sums.reshape(dates, BATCHES, -1, sums.shape[1]).sum(axis=2)
        batches = BATCHES * by_date.swapaxes(0, 1)
        return Integral(batches.mean(axis=0), (rule,), batches=batches)

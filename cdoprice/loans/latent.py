"""The latent variables of a tape's borrowers: their factors at Sobol points, and their defaults."""

from math import inf
from typing import NamedTuple

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.kernels.arrays import Floats, Ints, Streams
from cdoprice.market.hazards import Hazards
from cdoprice.numerics.laws import student_law, student_scale
from cdoprice.numerics.quadrature.sobol import FactorSampler, sample_factors

FACTOR_RANGE = 6.5
"""A normal factor is held within this, so that a table can cover it. It strays once in 10^10."""
_DRAWS_AT_ONCE = 1_000_000


class FactorPoints(NamedTuple):
    """The sectors' factors ``z[..., sector]`` and Student's ``scale``, with each point's weight.

    ``streams`` start the random numbers of the borrowers at each point. The leading axes are
    ``[batch, point]``, or just ``[point]`` for a part of one batch.
    """

    z: Floats
    scale: Floats
    weights: Floats
    streams: Streams

    def blocks(self, batch: int, count: int, size: int) -> list["FactorPoints"]:
        """Return the first ``count`` points of a batch, in blocks of at most ``size``.

        Their weights add up to 1. They are in order of scale, so that a block reads a small part
        of a table.
        """
        order = np.argsort(self.scale[batch, :count], kind="stable")
        weights = self.weights[batch, :count] / self.weights[batch, :count].sum()
        return [
            FactorPoints(
                self.z[batch, part],
                self.scale[batch, part],
                weights[part],
                self.streams[batch, part],
            )
            for part in np.split(order, range(size, count, size))
        ]


def sample_points(
    factors: SectorFactors, paths: int, seed: int, sampler: FactorSampler = sample_factors
) -> FactorPoints:
    """Return the factors at up to ``paths`` Sobol points."""
    scales = int(factors.dof < inf)
    normals, weights = sampler(scales + factors.root.shape[1], paths, seed, scales + 1)
    z = (normals[:, :, scales:] @ factors.root.T).clip(-FACTOR_RANGE, FACTOR_RANGE)
    scale = np.ones(weights.shape)
    if scales:
        scale = student_scale(factors.dof, normals[:, :, 0].clip(-FACTOR_RANGE, FACTOR_RANGE))
    streams = np.random.default_rng(seed).integers(2**64, size=weights.shape, dtype=np.uint64)
    return FactorPoints(z, scale, weights, streams)


class LatentLaw:
    """The law of one latent variable, normal or Student's, which maps chances to thresholds."""

    def __init__(self, dof: float) -> None:
        self._student = student_law(dof) if dof < inf else None

    def threshold(self, integrated_intensity: Floats) -> Floats:
        """Return the value below which a borrower has defaulted, after so much intensity."""
        scores = kernels.normal_quantile(-np.expm1(-integrated_intensity))
        return self._student.quantiles.value(scores) if self._student else scores

    def integrated_intensity(self, latent: Floats) -> Floats:
        """Return the intensity that must build up for a borrower with this value to default."""
        chance = self._student.cdf(latent) if self._student else kernels.normal_cdf(latent)
        return np.asarray(-np.log1p(-chance.clip(0, 1 - 1e-16)))


class Defaults(NamedTuple):
    """The point, the borrower and the time of each default."""

    point: Ints
    borrower: Ints
    time: Floats


class DefaultSampler:
    """Draws the defaults up to a horizon, given the factors. ``block`` points suit the cache."""

    def __init__(self, hazards: Hazards, factors: SectorFactors, horizon: float) -> None:
        self._hazards, self._factors, self._law = hazards, factors, LatentLaw(factors.dof)
        self._horizon, self._starts = horizon, np.append(0.0, hazards.knots)
        self._at_starts = hazards.integrated(self._starts)
        self._threshold = self._law.threshold(hazards.integrated(np.array([horizon]))[0])
        self._own_loading = np.sqrt(1 - factors.loading**2)
        # The kernel takes 48 points side by side.
        self.block = 48 * min(max(_DRAWS_AT_ONCE // (48 * len(self._threshold)), 1), 11)

    def draw(self, points: FactorPoints) -> Defaults:
        """Return one draw of the defaults at each point."""
        sector, loading = self._factors.sector, self._factors.loading
        point, borrower, uniform = kernels.draw_defaults(
            sector, loading, self._threshold, points.z, points.scale, points.streams
        )
        common = points.z.ravel().take(point * points.z.shape[1] + sector.take(borrower))
        own = self._own_loading.take(borrower) * kernels.normal_quantile(uniform)
        latent = (loading.take(borrower) * common + own) / points.scale.take(point)
        time = self._time_to_build(self._law.integrated_intensity(latent), borrower)
        return Defaults(point, borrower, np.minimum(time, self._horizon))

    def _time_to_build(self, intensity: Floats, borrower: Ints) -> Floats:
        """Return the time by which each borrower's integrated intensity reaches this."""
        rates = self._hazards.rates
        if not len(self._hazards.knots):
            return intensity / np.maximum(rates.ravel().take(borrower), 1e-300)
        piece = sum(at_knot.take(borrower) < intensity for at_knot in self._at_starts[1:])
        left = intensity - self._at_starts[piece, borrower]
        return np.asarray(self._starts[piece] + left / np.maximum(rates[borrower, piece], 1e-300))

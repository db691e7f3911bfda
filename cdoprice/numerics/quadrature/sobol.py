"""The rule for many normal factors: scrambled Sobol points, in batches that give a standard error.

Each batch is scrambled afresh, so the batches' estimates are independent and have no bias. The
leading factors decide the tail of the loss. They are drawn from a wider normal law, and each point
is weighted by the ratio of the true density to the wider one. The weights vanish far out, which
keeps a senior tranche's estimate from hanging on a batch's one worst point.
"""

from collections.abc import Callable
from math import log2
from typing import NamedTuple

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import LANES, Floats

BATCHES = 32
_WIDENING = 1.5
"""The standard deviation of the law from which a leading factor is drawn."""
_HALF_CELL = 2.0**-31
"""SciPy's points are multiples of 2^-30, and may be 0. This moves each to its cell's middle."""


class SampledFactors(NamedTuple):
    """Values of independent standard normal factors: ``normals[batch, point, factor]``.

    ``weights[batch, point]`` add up to 1 in each batch.
    """

    normals: Floats
    weights: Floats


FactorSampler = Callable[[int, int, int, int], SampledFactors]
"""``sample_factors``, or a copy of it that keeps its answers for a job of many prices."""


def sample_factors(
    factors: int, points: int, seed: int, leading: int = 1, batches: int = BATCHES
) -> SampledFactors:
    """Return at most so many points, or else one panel of them for each batch.

    A batch has a power of two of points. Put the factors in order of importance: Sobol's points
    are most even in their first coordinates, and the first ``leading`` of them are widened.
    """
    from scipy.stats import qmc

    power = int(log2(max(points / batches, LANES)))
    streams = np.random.default_rng(seed).spawn(batches)
    uniforms = np.array([qmc.Sobol(factors, seed=rng).random_base2(power) for rng in streams])
    normals = kernels.normal_quantile(uniforms + _HALF_CELL)
    squares = np.square(normals[:, :, :leading]).sum(axis=2)
    weights = np.exp(0.5 * (1 - _WIDENING**2) * squares)
    normals[:, :, :leading] *= _WIDENING
    return SampledFactors(normals, weights / weights.sum(axis=1, keepdims=True))

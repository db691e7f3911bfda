"""Quantiles of a sum of two independent symmetric variables with heavy tails."""

from math import ceil, floor

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.laws import Law, normal_pdf

_KNOT_STEP = 0.08
_NODE_STEP = 0.3


def sum_quantiles(
    first: Law, a: float, second: Law, b: float, scores: Floats
) -> tuple[Floats, Floats]:
    """Return the quantiles of ``a Y1 + b Y2`` at normal scores, and their slopes in the score.

    Y1 has the law ``first`` and Y2 the law ``second``. The sum is symmetric, so only its lower half
    is tabulated, on knots that are evenly spaced in asinh of its value.
    """
    if a < b:
        first, a, second, b = second, b, first, a
    if b < 1e-7 * a:
        return a * first.quantiles.value(scores), a * first.quantiles.slope(scores)
    lower = -np.abs(scores)
    # Both terms below their median and one below its p-quantile has a chance of at least p / 2.
    tails = kernels.normal_cdf(np.array([lower.min(), lower.max()])) * [0.4, 2.5]
    ends = kernels.normal_quantile(np.minimum(tails, 0.55))
    low = a * first.quantiles.value(ends[:1]) + b * second.quantiles.value(ends[:1])
    reach = np.arcsinh(np.append(low, a * first.quantiles.value(ends[1:])) / a)
    # Knots and nodes sit on fixed grids, so that bumping one name moves no other threshold.
    knots = _KNOT_STEP * np.arange(floor(reach[0] / _KNOT_STEP), ceil(reach[1] / _KNOT_STEP) + 1)
    below, density = _convolve(first, second, b / a, np.sinh(knots), lower.min())
    z = kernels.normal_quantile(below)
    kept = (below > 2e-19) & (z > np.maximum.accumulate(np.append(-np.inf, z[:-1])))
    slopes = normal_pdf(z[kept]) / (density * np.cosh(knots))[kept]
    u, pace = kernels.spline(np.array([z[kept], knots[kept], slopes]), lower)
    size = np.sinh(u)
    return np.copysign(a * size, scores), a * np.sqrt(1 + size * size) * pace


def _convolve(
    wide: Law, narrow: Law, ratio: float, c: Floats, lowest_score: float
) -> tuple[Floats, Floats]:
    """Return the distribution function and the density of ``Y1 + ratio Y2`` at c.

    The integral is a trapezoid rule over ``v = ratio Y2``. The integrand bends at v = 0 and at v =
    c, and even steps in ``asinh(v / ratio) + asinh((v - c) / ratio)`` crowd the nodes at both.
    """
    tail_score = np.array([np.hypot(lowest_score, 6.0)])
    far = narrow.quantiles.value(tail_score)[0] + np.abs(c).max() / ratio
    reach = ceil(2 * np.arcsinh(far) / _NODE_STEP)
    u = np.arange(-reach, reach + 1) * (_NODE_STEP / 2)
    half = c[:, None] / (2 * ratio)
    y = half + np.tanh(u) * np.sqrt(np.cosh(u) ** 2 + half**2)
    crowding = 1 / np.sqrt(1 + y * y) + 1 / np.sqrt(1 + (y - 2 * half) ** 2)
    weights = narrow.cdf(y, density=True) / crowding
    weights /= weights.sum(axis=1, keepdims=True)
    rest = c[:, None] - ratio * y
    return (weights * wide.cdf(rest)).sum(axis=1), (weights * wide.cdf(rest, True)).sum(axis=1)

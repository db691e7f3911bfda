"""Where the trapezoid rule's nodes go, from a rough scan of the pool along the factor.

The window ends where the factor's tail, times the chance that any tranche is still neither whole
nor wiped out, falls below the error allowed. The step comes from the Fisher information I of the
defaults about the factor: no function of them bends on a scale below 1 / sqrt(I), and the rule's
error falls as exp(-2 pi^2 / (I h^2)).
"""

from math import ceil, log, sqrt
from typing import TYPE_CHECKING

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.quadrature.even import Grid
from cdoprice.copulas.quadrature.rule import Job
from cdoprice.kernels.arrays import LANES, NORMAL_LINK, Floats

if TYPE_CHECKING:
    from cdoprice.copulas.location import LocationFactor

_MOST_SCAN_POINTS = 1024
_MOST_PANELS = 600
_ALIAS_SIZE = 0.06
# With few expected defaults the error falls only as exp(-1 / h); this sizes that term.
_SLOW_DECAY = 0.5


def plan(factor: "LocationFactor", job: Job, error: Floats) -> Grid | None:
    """A grid for each row, or None where an even one would be wasteful."""
    scan = _scan(factor, sqrt(-2 * log(min(error.min(), 1e-3))))
    if scan is None:
        return None
    z, x, stretch = scan
    pool = job.integrand.pool
    square = pool.loss**2 + pool.variance if pool.laws else pool.loss**2
    mean, variance, information, spread = kernels.survey(
        factor.link,
        factor.level,
        factor.slope,
        factor.dates,
        factor.scale,
        x,
        pool.count.astype(float),
        pool.loss,
        square,
    )
    budget = -np.log(error)[:, None]
    depth = 0.5 * z * z
    last = z.shape[1] - 1
    if factor.monotone:
        excess = np.maximum(mean - job.integrand.strikes[-1], 0)
        if pool.laws:
            variance = variance + mean * pool.worst.max()
        bernstein = excess**2 / (2 * variance + (2 / 3 * pool.largest) * excess + 1e-300)
        not_wiped = bernstein + depth * (z < 0) < budget
        hit = np.abs(job.payoffs).max() * mean > np.exp(depth * (z > 0) - budget)
        not_wiped[:, last] = hit[:, 0] = True
        first = np.maximum(not_wiped.argmax(axis=1) - 1, 0)
        final = np.maximum(np.minimum(last + 1 - hit[:, ::-1].argmax(axis=1), last), first)
    else:
        first, final = np.zeros(len(z), int), np.full(len(z), last)
    rows = np.arange(len(z))
    low, high = z[rows, first], z[rows, final]

    digits = np.maximum(budget + log(_ALIAS_SIZE) - depth, 0)
    need = information * stretch * digits * (2 + _SLOW_DECAY**2 * digits / (1 + spread))
    need *= (z >= low[:, None]) & (z <= high[:, None])
    widest = 2 * np.pi / np.sqrt(need.max(axis=1) + 2 * budget[:, 0])
    panels = np.ceil(((high - low) / widest + 1) / LANES)
    if panels.max() > _MOST_PANELS or widest.min() < 1e-5:
        return None
    step = np.maximum((high - low) / (panels * LANES - 1), 0.5 * widest)
    return Grid(low, step, panels.astype(np.int32))


def _scan(factor: "LocationFactor", reach: float) -> tuple[Floats, Floats, Floats | float] | None:
    """Points that no name's passage from safe to lost can slip between: z, x and (dx/dz)^2."""
    law, thin_tails = factor.law, factor.link is NORMAL_LINK
    bounds = (-reach, reach) if law is None else law.value(np.array([-reach, reach]))
    low, high = factor.passage(reach + 2 if thin_tails else 5.0)
    low = np.minimum(np.maximum(low, bounds[0]), bounds[1])
    span = np.minimum(np.maximum(high, bounds[0]), bounds[1]) - low
    points = max(LANES * ceil(span.max() * factor.steepest / LANES), 4 * LANES)
    if points > _MOST_SCAN_POINTS:
        return None
    x = low[:, None] + span[:, None] * (np.arange(points) / (points - 1))
    if law is None and thin_tails:
        return x, x, 1.0
    z = np.empty((len(x), points + 3 * LANES))
    z[:, :points] = x if law is None else law.score(x)
    z[:, points:] = np.linspace(-reach, reach, 3 * LANES)
    z.sort(axis=1)
    if law is None:
        return z, z, 1.0
    x, slope = law.rough(z)
    return z, x, slope**2

"""The trapezoid rule on a planned grid, checked against a second, staggered grid."""

from math import isnan

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.quadrature.rule import Factor, Integral, Job, Rule
from cdoprice.kernels.arrays import Floats, Grid, Ints


def integrate(factor: Factor, job: Job, grid: Grid, error: Floats, probes: Ints) -> Integral | None:
    """The integral by row, or None if the grid is too coarse or too short.

    The rows in ``probes`` are integrated twice, the second time on the midpoints and further out.
    The two differ by twice the rule's own error, and their mean, which is what those rows return,
    is the rule at half the step.
    """
    slack = job.integrand.slack
    if slack > 1:  # A jump's error falls only with the step, and the last row matters most.
        grid.step[-1] /= 2
        grid.panels[-1] *= 2
    firsts, rows, z, weights = kernels.trapezoid(grid, probes)
    rule = Rule(factor, rows, z, weights)
    sums = np.add.reduceat(rule.run(job), firsts)
    values, second = sums[: len(error)], sums[len(error) :]
    first = values.take(probes, axis=0)
    misses = (second - first).dot(job.payoffs.T).tolist()
    for miss, allowed in zip(misses, error.take(probes).tolist(), strict=True):
        if not 2 * max(map(abs, miss)) <= allowed * slack or isnan(sum(miss)):
            return None
    for row, both in zip(probes.tolist(), first + second, strict=True):
        values[row] = both
    return Integral(values, (rule,))


def probe_dates(count: int, job: Job) -> Ints:
    """The last date, which carries most of a leg's error, and an early one. If thorough, all."""
    dates = range(count) if job.thorough or count == 1 else [count // 5, count - 1]
    return np.array(dates, dtype=np.int32)

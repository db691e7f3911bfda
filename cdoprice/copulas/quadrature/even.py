"""The trapezoid rule on a planned grid, checked against a second, staggered grid."""

from typing import NamedTuple

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.quadrature.rule import Factor, Integral, Job, Rule
from cdoprice.kernels.arrays import LANES, Floats, Ints


class Grid(NamedTuple):
    """Each row's first node, spacing and number of panels."""

    start: Floats
    step: Floats
    panels: Ints


def integrate(factor: Factor, job: Job, grid: Grid, error: Floats, probes: Ints) -> Integral | None:
    """The integral by row, or None if the grid is too coarse or too short.

    The rows in ``probes`` are integrated twice, the second time on the midpoints and half a panel
    further at each end. The two differ by twice the rule's own error, and their mean, which is
    what those rows return, is the rule at half the step.
    """
    count = len(grid.start)
    rows = np.concatenate([np.arange(count, dtype=np.int32), probes])
    start, step, panels = grid.start[rows], grid.step[rows], grid.panels[rows]
    start[count:] -= (LANES - 1) / 2 * step[count:]
    panels[count:] += 1
    rule = Rule(factor, rows.repeat(panels), *kernels.trapezoid(start, step, panels))
    sums = np.add.reduceat(rule.run(job), panels.cumsum() - panels)
    values, change = sums[:count], sums[count:] - sums[probes]
    if not (job.miss(change) <= error[probes] * job.integrand.slack).all():
        return None
    values[probes] += 0.5 * change
    share = np.ones(count)
    share[probes] = 0.5
    rule.weights[:] *= share[rule.rows][:, None]
    return Integral(values, (rule,))


def probe_dates(count: int) -> Ints:
    """The last date, which carries most of a leg's error, and an early one."""
    return np.array([count // 5, count - 1] if count > 1 else [0], dtype=np.int32)

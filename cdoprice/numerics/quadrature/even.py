"""The trapezoid rule on a planned grid, checked against a second, staggered grid."""

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats, Grid, Ints
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, Rule


def integrate(
    factor: Factor, request: IntegralQuery, grid: Grid, error: Floats, probes: Ints, summed: bool
) -> Integral | None:
    """The integral by row, or None if the grid is too coarse or too short.

    The rows in ``probes`` are integrated twice, the second time on the midpoints and further out.
    The two differ by twice the rule's own error, and their mean, which is what those rows return,
    is the rule at half the step. Rows that will be ``summed`` need only pass on average.
    """
    error_multiple = request.integrand.error_multiple
    if (
        error_multiple > 1
    ):  # A jump's error falls only with the step, and the last row matters most.
        grid.step[-1] /= 2
        grid.panels[-1] *= 2
    firsts, rows, z, weights = kernels.trapezoid(grid, probes)
    rule = Rule(factor, rows, z, weights)
    sums = np.add.reduceat(rule.run(request), firsts)
    values, second = sums[: len(error)], sums[len(error) :]
    if not len(probes):
        return Integral(values, (rule,))
    errors = 2 * request.tranche_error(second - values[probes])
    shares = (errors / (error[probes] * error_multiple)).tolist()
    if not (sum(shares) / len(shares) if summed else max(shares)) <= 1:
        return None
    values[probes] += second
    return Integral(values, (rule,))


def probe_dates(count: int, request: IntegralQuery) -> Ints:
    """The last date, which carries most of a leg's error, and an early one. If thorough, all."""
    if not request.checked:
        return np.empty(0, np.int32)
    dates = range(count) if request.thorough or count == 1 else [count // 4, count - 1]
    return np.array(dates, dtype=np.int32)

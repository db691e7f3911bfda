"""The even rule: the trapezoid rule on a planned grid, checked against a staggered grid."""

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats, Grid, Ints
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, Rule


def integrate(
    factor: Factor, request: IntegralQuery, grid: Grid, error: Floats, probes: Ints, summed: bool
) -> Integral | None:
    """Return the integral of each row, or None if the grid is too coarse or too short.

    The rows in ``probes`` are integrated twice: T on the grid, and M on its midpoints and further
    out. For a smooth integrand their errors are about equal and opposite, so ``|T - M|`` is twice
    the rule's error. It must be within ``error[row]``, or only on average if the rows will be
    ``summed``. Those rows return ``(T + M) / 2``, which is the rule at half the step.
    """
    error_multiple = request.integrand.error_multiple
    if error_multiple > 1:
        # A jump's error falls only in proportion to the step, and the last row matters most.
        grid.step[-1] /= 2
        grid.panels[-1] *= 2
    first_panels, rows, z, weights = kernels.trapezoid(grid, probes)
    rule = Rule(factor, rows, z, weights)
    sums = np.add.reduceat(rule.run(request), first_panels)
    values, staggered = sums[: len(error)], sums[len(error) :]
    if not len(probes):
        return Integral(values, (rule,))
    errors = 2 * request.tranche_error(staggered - values[probes])
    error_ratios = (errors / (error[probes] * error_multiple)).tolist()
    if not (sum(error_ratios) / len(error_ratios) if summed else max(error_ratios)) <= 1:
        return None
    values[probes] += staggered
    return Integral(values, (rule,))


def probe_dates(count: int, request: IntegralQuery) -> Ints:
    """Return the dates at which an integral is checked: all if thorough, and otherwise two.

    The two are an early date and the last, which carries most of a leg's error.
    """
    if not request.checked:
        return np.empty(0, np.int32)
    dates = range(count) if request.thorough or count == 1 else [count // 4, count - 1]
    return np.array(dates, dtype=np.int32)

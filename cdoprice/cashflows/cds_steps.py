"""Cut a dated CDS into the steps on which its legs have a closed form."""

from collections.abc import Callable

import numpy as np

from cdoprice.cashflows.schedule import Schedule
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.piecewise import time_in_pieces


class CdsSteps:
    """Steps that end wherever a coupon period ends, or an intensity or a forward rate changes.

    They depend on dates alone. ``pieces[step]`` is each step's intensity piece, and
    ``share_of_life[piece]`` is the share of the contract's life that lies in each piece.
    """

    def __init__(self, schedule: Schedule, pillars: Floats, knots: Floats) -> None:
        period_ends = schedule.end.tolist()
        changes = (*pillars.tolist(), *knots.tolist())
        inner_changes = (time for time in changes if 0 < time < period_ends[-1])
        self._edges = np.array([0.0, *sorted({*period_ends, *inner_changes})])
        starts, stops = self._edges[:-1], self._edges[1:]
        period, accrued_at_stop = schedule.accrued_by(stops)
        self._table = np.zeros((len(stops), 5))
        length, _, accrued_at_start, accrued_in_step, _ = self._table.T
        length[:] = stops - starts
        accrued_in_step[:] = (schedule.accrual / (schedule.end - schedule.start))[period] * length
        accrued_at_start[:] = accrued_at_stop - accrued_in_step
        self._last_steps, self._accrual = stops.searchsorted(schedule.end), schedule.accrual
        self._payments = np.array([schedule.settlement, *schedule.payment.tolist()])
        self.pieces = knots.searchsorted(stops).astype(np.int32)
        self.share_of_life = time_in_pieces(knots, schedule.end[-1:])[0] / period_ends[-1]

    def discounted(self, discount: Callable[[Floats], Floats]) -> tuple[Floats, float]:
        """Return the table for ``kernels.survival_legs``, and the discount factor at settlement."""
        factors, at_payments = discount(self._edges), discount(self._payments)
        table, at_stops, last_steps = self._table.copy(), factors[1:], self._last_steps
        table[:, 1] = np.log(factors[:-1] / at_stops)
        # A name that survives a period's last step earns the coupon, valued at that step's end.
        table[last_steps, 4] = self._accrual * at_payments[1:] / at_stops[last_steps]
        return table, float(at_payments[0])

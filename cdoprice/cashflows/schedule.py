"""A contract's coupon periods, with times in years from the valuation date."""

from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.kernels.arrays import Floats, Ints


class Schedule(NamedTuple):
    """The coupon periods that remain. Arrays are ``[period]``.

    A period runs from ``start`` to ``end``, and its coupon of ``accrual`` times the spread is paid
    at ``payment``. A default at time t within it cancels that coupon, and pays the part accrued:
    ``(t - start + head_start) * accrual / (end - start)``. In a dated contract ``head_start`` is
    the half day of the ISDA standard model.

    ``accrued`` is the accrual before the trade, which the seller pays back at ``settlement``.
    ``today`` is the valuation date of a dated contract.
    """

    start: Floats
    end: Floats
    payment: Floats
    accrual: Floats
    accrued: float = 0.0
    settlement: float = 0.0
    head_start: float = 0.0
    today: date | None = None

    @property
    def dates(self) -> list[tuple[date, ...]]:
        """Each period's first day, last day and payment day, in a dated contract."""
        if not self.today:
            return []
        days = np.rint(365 * np.array([self.start, self.end, self.payment])).T + np.array([1, 0, 0])
        return [tuple(self.today + timedelta(day) for day in row) for row in days.tolist()]

    def accrued_by(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the period of a default at each time, and the accrual up to that default."""
        period = self.end[:-1].searchsorted(times)
        accrual_rate = self.accrual / (self.end - self.start)
        return period, accrual_rate[period] * (times - self.start[period] + self.head_start)


def yearly_schedule(maturity: float, frequency: float) -> Schedule:
    """Return an undated contract's equal periods up to maturity. Any short period comes first."""
    periods = max(ceil(maturity * frequency - 1e-9), 1)
    limits.within(periods, limits.LOSS_DATES, "loss dates", "maturity")
    edges = maturity - np.arange(periods, -1, -1) / frequency
    edges[0] = 0.0
    return Schedule(edges[:-1], edges[1:], edges[1:], edges[1:] - edges[:-1])

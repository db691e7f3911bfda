"""Coupon periods, in years from the valuation date."""

from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.kernels.arrays import Floats, Ints


class Schedule(NamedTuple):
    """Arrays are ``[period]``. A default by ``end`` stops that period's coupon.

    A default at time t has accrued ``(t - start + head_start) * accrual / (end - start)``.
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
        """The period of a default at each time, and the premium that it has accrued."""
        period = self.end[:-1].searchsorted(times)
        pace = self.accrual / (self.end - self.start)
        return period, pace[period] * (times - self.start[period] + self.head_start)


def yearly_schedule(maturity: float, frequency: float) -> Schedule:
    """Even periods that end at the maturity. A short period comes first."""
    periods = max(ceil(maturity * frequency - 1e-9), 1)
    limits.within(periods, limits.LOSS_DATES, "loss dates", "maturity")
    edges = maturity - np.arange(periods, -1, -1) / frequency
    edges[0] = 0.0
    return Schedule(edges[:-1], edges[1:], edges[1:], edges[1:] - edges[:-1])

"""Standard CDS and swap dates, from QuantLib. Only a dated deal loads this module.

Time runs in ACT/365F from the end of the valuation date, when protection starts. A date stands
for the end of its day, as in the ISDA standard model.
"""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import QuantLib as ql

from cdoprice.contracts.schedule import Schedule
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats

_HALF_YEARLY_ROLLS_FROM = date(2015, 12, 20)
_SWAP_START_DAYS = 2
_SETTLEMENT_DAYS = 3
_CALENDARS = {
    "weekends": ql.WeekendsOnly,
    "none": ql.NullCalendar,
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
    "UK": ql.UnitedKingdom,
    "Japan": ql.Japan,
}
_DAY_COUNTS = {
    "ACT/360": ql.Actual360,
    "ACT/365F": ql.Actual365Fixed,
    "30/360": lambda: ql.Thirty360(ql.Thirty360.BondBasis),
}


class Dates:
    """The dates of contracts that are traded ``today``."""

    def __init__(self, today: date, calendar: str, day_count: str) -> None:
        self.today, self._today = today, ql.Date.from_date(today)
        self._calendar, self._day_count = _CALENDARS[calendar](), _DAY_COUNTS[day_count]()
        self._settlement = self._calendar.advance(self._today, _SETTLEMENT_DAYS, ql.Days)
        self._rolls: list[Any] = []
        self._days: list[int] = []
        self._accruals: list[float] = []

    def maturity(self, years: float, key: str, single_name: bool) -> date:
        """Indices roll every half year. Single names have done so since December 2015."""
        quarters = round(4 * years)
        if abs(4 * years - quarters) > 1e-9 or self.today.year + years > 2190:
            cause = f"{years:g} years is not a standard CDS tenor: use whole quarters, or a date"
            raise DealError(cause, key)
        quarterly = single_name and self.today < _HALF_YEARLY_ROLLS_FROM
        rule = ql.DateGeneration.CDS if quarterly else ql.DateGeneration.CDS2015
        end: date = ql.cdsMaturity(self._today, ql.Period(3 * quarters, ql.Months), rule).to_date()
        if end <= self.today:
            raise DealError(f"the {3 * quarters}M contract has matured by the valuation_date", key)
        return end

    def _roll_until(self, days: int) -> None:
        """Coupon dates from the last before today. Every maturity shares them."""
        start = len(self._rolls)
        if start and self._days[-1] > days:
            return
        first = self._today - 200
        for quarter in range(start, days // 91 + 6):
            years, month = divmod((first.month() - 1) // 3 + quarter, 4)
            roll = self._calendar.adjust(ql.Date(20, 3 * month + 3, first.year() + years))
            if self._rolls:
                self._accruals.append(self._day_count.yearFraction(self._rolls[-1], roll))
            self._rolls.append(roll)
            self._days.append(roll - self._today)

    def schedule(self, maturity: date) -> Schedule:
        """Coupons on the 20th of each quarter's last month. The last period has its last day."""
        days, last_day = (maturity - self.today).days, ql.Date.from_date(maturity)
        self._roll_until(days)
        last = bisect_left(self._days, days) - 1
        first = min(bisect_right(self._days, 1) - 1, last)
        edges = np.array([*self._days[first : last + 1], days + 1])
        paid = np.append(edges[1:-1], self._calendar.adjust(last_day) - self._today)
        final_accrual = self._day_count.yearFraction(self._rolls[last], last_day + 1)
        return Schedule(
            start=(edges[:-1] - 1) / 365,
            end=(edges[1:] - 1) / 365,
            payment=paid / 365,
            accrual=np.array([*self._accruals[first:last], final_accrual]),
            accrued=self._day_count.yearFraction(self._rolls[first], self._today + 1),
            settlement=(self._settlement - self._today) / 365,
            head_start=0.5 / 365,
            today=self.today,
        )

    def swap(self, end: date | tuple[float, str]) -> tuple[Floats, Floats]:
        """An overnight swap's start and payment times, and its yearly accruals on ACT/360.

        ``end`` is a date, or a count of days (``d``) or months (``m``) from the start.
        """
        calendar, rule = self._calendar, ql.ModifiedFollowing
        start = calendar.advance(self._today, _SWAP_START_DAYS, ql.Days)
        month_ends = False
        if isinstance(end, date):
            last = ql.Date.from_date(end)
        elif end[1] == "d" or end[0] % 1:
            last = start + max(round(end[0] * (1 if end[1] == "d" else 365 / 12)), 1)
        else:
            last, month_ends = (
                start + ql.Period(int(end[0]), ql.Months),
                calendar.isEndOfMonth(start),
            )
            last = calendar.endOfMonth(last) if month_ends else last
        days = [start, calendar.adjust(last)]
        if calendar.adjust(last, rule) > start:
            backward = ql.DateGeneration.Backward
            yearly = ql.Period(ql.Annual)
            days = list(
                ql.Schedule(start, last, yearly, calendar, rule, rule, backward, month_ends)
            )
        elif last <= start:
            days = [self._today, last]
        accruals = [(after - before) / 360 for before, after in pairwise(days)]
        return np.array([day - self._today for day in days]) / 365, np.array(accruals)

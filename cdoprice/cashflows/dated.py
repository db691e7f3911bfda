"""Standard CDS and swap dates, from QuantLib. Only a dated deal loads this module.

Time runs in ACT/365F from the end of the valuation date, when protection starts. A date stands
for the end of its day, as in the ISDA standard model.
"""

from bisect import bisect_left, bisect_right
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import QuantLib as ql

from cdoprice.cashflows.schedule import Schedule
from cdoprice.errors import DealError, MaturedError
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
_YEAR_DAYS = {"ACT/360": 360, "ACT/365F": 365}


class Dates:
    """The dates of contracts that are traded ``today``."""

    def __init__(self, today: date, calendar: str, day_count: str) -> None:
        self.today, self._today = today, ql.Date.from_date(today)
        self._calendar, self._day_count = _CALENDARS[calendar](), day_count
        settlement = self._calendar.advance(self._today, _SETTLEMENT_DAYS, ql.Days)
        self._settlement = self._days_to(settlement) / 365
        self._weekends_only = calendar == "weekends"
        self._days: list[int] = []
        self._schedules: dict[date, Schedule] = {}

    def _business_day(self, day: date) -> int:
        """The days until that day, or the first business day after it."""
        if self._weekends_only:
            return (day - self.today).days + {5: 2, 6: 1}.get(day.weekday(), 0)
        return self._days_to(self._calendar.adjust(ql.Date.from_date(day)))

    def _days_to(self, day: Any) -> int:
        return int(day.serialNumber() - self._today.serialNumber())

    def maturity(self, years: float, key: str, single_name: bool) -> date:
        """Indices roll every half year. Single names have done so since December 2015."""
        quarters = round(4 * years)
        if abs(4 * years - quarters) > 1e-9 or self.today.year + years > 2190:
            cause = f"{years:g} years is not a standard CDS tenor: use whole quarters, or a date"
            raise DealError(cause, key)
        quarterly = single_name and self.today < _HALF_YEARLY_ROLLS_FROM
        rule = ql.DateGeneration.CDS if quarterly else ql.DateGeneration.CDS2015
        found = ql.cdsMaturity(self._today, ql.Period(3 * quarters, ql.Months), rule)
        end: date = found.to_date() if found != ql.Date() else self.today
        if end <= self.today:
            raise MaturedError(
                f"the {3 * quarters}M contract has matured by the valuation_date", key
            )
        return end

    def _roll_until(self, days: int) -> None:
        """Coupon dates from the last before today. Every maturity shares them."""
        start = len(self._days)
        if start and self._days[-1] > days:
            return
        first = self.today - timedelta(200)
        for quarter in range(start, days // 91 + 6):
            years, month = divmod((first.month - 1) // 3 + quarter, 4)
            roll = date(first.year + years, 3 * month + 3, 20)
            self._days.append(self._business_day(roll))

    def _accruals(self, days: list[int], day_count: str = "") -> Floats:
        """Between days, which count from today."""
        if year := _YEAR_DAYS.get(day_count or self._day_count):
            return np.subtract(days[1:], days[:-1]) / year
        count, dates = ql.Thirty360(ql.Thirty360.BondBasis), [self._today + day for day in days]
        return np.array([count.yearFraction(start, end) for start, end in pairwise(dates)])

    def accrual_until(self, day: date) -> float:
        """The premium that a spread of 1 earns from the end of today to the end of that day."""
        return float(self._accruals([1, (day - self.today).days + 1])[0])

    def schedule(self, maturity: date) -> Schedule:
        if maturity not in self._schedules:
            self._schedules[maturity] = self._schedule(maturity)
        return self._schedules[maturity]

    def _schedule(self, maturity: date) -> Schedule:
        """Coupons on the 20th of each quarter's last month. The last period has its last day."""
        days = (maturity - self.today).days
        self._roll_until(days)
        last = bisect_left(self._days, days) - 1
        first = min(bisect_right(self._days, 1) - 1, last)
        edges = [*self._days[first : last + 1], days + 1]
        times = (np.array(edges) - 1) / 365
        return Schedule(
            start=times[:-1],
            end=times[1:],
            payment=np.array([*edges[1:-1], self._business_day(maturity)]) / 365,
            accrual=self._accruals(edges),
            accrued=float(self._accruals([edges[0], 1])[0]),
            settlement=self._settlement,
            head_start=0.5 / 365,
            today=self.today,
        )

    def swap(
        self, end: date | tuple[float, str], frequency: int, day_count: str
    ) -> tuple[Floats, Floats]:
        """A swap's start and payment times, and its accruals. A ``frequency`` of 0 pays once.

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
        if not frequency and calendar.adjust(last, rule) > start:
            days = [start, calendar.adjust(last, rule)]
        elif calendar.adjust(last, rule) > start:
            backward = ql.DateGeneration.Backward
            period = ql.Period(12 // frequency, ql.Months)
            days = list(
                ql.Schedule(start, last, period, calendar, rule, rule, backward, month_ends)
            )
        elif last <= start:
            days = [self._today, last]
        counts = [self._days_to(day) for day in days]
        return np.array(counts) / 365, self._accruals(counts, day_count)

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

from cdoprice.cashflows.cds_steps import CdsSteps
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
    """The maturities, coupon schedules and accruals of contracts that are traded ``today``."""

    def __init__(self, today: date, calendar: str, day_count: str) -> None:
        self.today, self._today = today, ql.Date.from_date(today)
        self._calendar, self._day_count = _CALENDARS[calendar](), day_count
        settlement = self._calendar.advance(self._today, _SETTLEMENT_DAYS, ql.Days)
        self._settlement = self._days_to(settlement) / 365
        self._weekends_only = calendar == "weekends"
        self._coupon_days: list[int] = []
        self._schedules: dict[date, Schedule] = {}
        self._cds_steps: dict[tuple[date, bytes, bytes], CdsSteps] = {}

    def _days_to_business_day(self, day: date) -> int:
        """Return the days from today to ``day``, or to the next business day if it is not one."""
        if self._weekends_only:
            return (day - self.today).days + {5: 2, 6: 1}.get(day.weekday(), 0)
        return self._days_to(self._calendar.adjust(ql.Date.from_date(day)))

    def _days_to(self, day: Any) -> int:
        return int(day.serialNumber() - self._today.serialNumber())

    def maturity(self, years: float, key: str, single_name: bool) -> date:
        """Return the standard maturity date of a tenor of ``years``.

        Indices roll every half year. Single names rolled every quarter until December 2015.
        """
        quarters = round(4 * years)
        if abs(4 * years - quarters) > 1e-9 or self.today.year + years > 2190:
            cause = f"{years:g} years is not a standard CDS tenor: use whole quarters, or a date"
            raise DealError(cause, key)
        quarterly = single_name and self.today < _HALF_YEARLY_ROLLS_FROM
        rule = ql.DateGeneration.CDS if quarterly else ql.DateGeneration.CDS2015
        standard_maturity = ql.cdsMaturity(self._today, ql.Period(3 * quarters, ql.Months), rule)
        end: date = standard_maturity.to_date() if standard_maturity != ql.Date() else self.today
        if end <= self.today:
            raise MaturedError(
                f"the {3 * quarters}M contract has matured by the valuation_date", key
            )
        return end

    def _extend_coupon_days(self, days: int) -> None:
        """Extend the list of coupon dates until it passes ``days`` from today.

        All maturities share the list. It counts days from today, and starts before today.
        """
        start = len(self._coupon_days)
        if start and self._coupon_days[-1] > days:
            return
        first = self.today - timedelta(200)
        for quarter in range(start, days // 91 + 6):
            years, month = divmod((first.month - 1) // 3 + quarter, 4)
            roll = date(first.year + years, 3 * month + 3, 20)
            self._coupon_days.append(self._days_to_business_day(roll))

    def _accruals(self, days: list[int], day_count: str = "") -> Floats:
        """Return the year fractions between successive days, which are counted from today."""
        if days_in_year := _YEAR_DAYS.get(day_count or self._day_count):
            return np.subtract(days[1:], days[:-1]) / days_in_year
        thirty_360, dates = (
            ql.Thirty360(ql.Thirty360.BondBasis),
            [self._today + day for day in days],
        )
        return np.array([thirty_360.yearFraction(start, end) for start, end in pairwise(dates)])

    def accrual_until(self, day: date) -> float:
        """Return the premium that a spread of 1 earns from the end of today to that of ``day``."""
        return float(self._accruals([1, (day - self.today).days + 1])[0])

    def schedule(self, maturity: date) -> Schedule:
        """Return the coupon periods of a standard contract with this maturity."""
        if maturity not in self._schedules:
            self._schedules[maturity] = self._build_schedule(maturity)
        return self._schedules[maturity]

    def cds_steps(self, maturity: date, pillars: Floats, knots: Floats) -> CdsSteps:
        """Return a CDS's steps, for curves with these rate pillars and these intensity knots."""
        key = maturity, pillars.tobytes(), knots.tobytes()
        if key not in self._cds_steps:
            self._cds_steps[key] = CdsSteps(self.schedule(maturity), pillars, knots)
        return self._cds_steps[key]

    def _build_schedule(self, maturity: date) -> Schedule:
        """Build periods that roll on the 20th of March, June, September and December.

        The last period includes the maturity date itself, so it accrues one day more.
        """
        days = (maturity - self.today).days
        self._extend_coupon_days(days)
        last = bisect_left(self._coupon_days, days) - 1
        first = min(bisect_right(self._coupon_days, 1) - 1, last)
        edges = [*self._coupon_days[first : last + 1], days + 1]
        times = (np.array(edges) - 1) / 365
        return Schedule(
            start=times[:-1],
            end=times[1:],
            payment=np.array([*edges[1:-1], self._days_to_business_day(maturity)]) / 365,
            accrual=self._accruals(edges),
            accrued=float(self._accruals([edges[0], 1])[0]),
            settlement=self._settlement,
            head_start=0.5 / 365,
            today=self.today,
        )

    def swap(
        self, end: date | tuple[float, str], frequency: int, day_count: str
    ) -> tuple[Floats, Floats]:
        """Return a swap's start and payment times, and the accruals between them.

        ``end`` is a date, or a count of days (``d``) or months (``m``) from the start. A
        ``frequency`` of 0 pays once, as a deposit does.
        """
        calendar, rule = self._calendar, ql.ModifiedFollowing
        start = calendar.advance(self._today, _SWAP_START_DAYS, ql.Days)
        rolls_on_month_ends = False
        if isinstance(end, date):
            last = ql.Date.from_date(end)
        else:
            length, unit = end
            if unit == "d" or length % 1:
                last = start + max(round(length * (1 if unit == "d" else 365 / 12)), 1)
            else:
                last = start + ql.Period(int(length), ql.Months)
                rolls_on_month_ends = calendar.isEndOfMonth(start)
                last = calendar.endOfMonth(last) if rolls_on_month_ends else last
        adjusted_last = calendar.adjust(last, rule)
        if adjusted_last <= start:
            # A very short deposit ends before the usual start, or would be rolled back onto it.
            days = [self._today, last] if last <= start else [start, calendar.adjust(last)]
        elif not frequency:
            days = [start, adjusted_last]
        else:
            backward = ql.DateGeneration.Backward
            period = ql.Period(12 // frequency, ql.Months)
            days = list(
                ql.Schedule(
                    start, last, period, calendar, rule, rule, backward, rolls_on_month_ends
                )
            )
        days_from_today = [self._days_to(day) for day in days]
        return np.array(days_from_today) / 365, self._accruals(days_from_today, day_count)

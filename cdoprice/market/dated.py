"""Standard CDS dates, from QuantLib. Only a dated deal loads this module.

Time runs in ACT/365F from the end of the valuation date, when protection starts. A date stands
for the end of its day, as in the ISDA standard model.
"""

from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import QuantLib as ql

from cdoprice.market.schedule import Schedule
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError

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


def _maturity_date(today: Any, maturity: float | date, key: str) -> Any:
    if isinstance(maturity, date):
        return ql.Date.from_date(maturity)
    quarters = round(4 * maturity)
    if abs(4 * maturity - quarters) > 1e-9 or today.year() + maturity > 2190:
        cause = f"{maturity:g} years is not a standard CDS tenor: use whole quarters, or a date"
        raise DealError(cause, key)
    end = ql.cdsMaturity(today, ql.Period(3 * quarters, ql.Months), ql.DateGeneration.CDS2015)
    if end <= today:
        raise DealError(f"the {3 * quarters}M contract has matured by the valuation_date", key)
    return end


def dated_schedule(deal: Deal, maturity: float | date) -> Schedule:
    """Coupons on the 20th of each quarter's last month. The last period includes its last day."""
    today = ql.Date.from_date(deal.valuation_date)
    calendar, day_count = _CALENDARS[deal.calendar](), _DAY_COUNTS[deal.day_count]()
    key = "maturity" if maturity == deal.maturity else "portfolio.tenors"
    last = _maturity_date(today, maturity, key)
    rolls = ql.MakeSchedule(
        today - 200,
        last,
        ql.Period(ql.Quarterly),
        calendar=calendar,
        convention=ql.Following,
        terminalDateConvention=ql.Unadjusted,
        rule=ql.DateGeneration.CDS2015,
    )
    step_in = today + 1
    edges = [*(day for day in rolls if day < last), last + 1]
    periods = [(first, after) for first, after in pairwise(edges) if after > step_in]
    payments = [after for _, after in periods[:-1]] + [calendar.adjust(last, ql.Following)]
    return Schedule(
        start=np.array([first - step_in for first, _ in periods]) / 365,
        end=np.array([after - step_in for _, after in periods]) / 365,
        payment=np.array([day - today for day in payments]) / 365,
        accrual=np.array([day_count.yearFraction(*period) for period in periods]),
        accrued=day_count.yearFraction(periods[0][0], step_in),
        settlement=(calendar.advance(today, _SETTLEMENT_DAYS, ql.Days) - today) / 365,
        head_start=0.5 / 365,
        dates=tuple(
            (first.to_date(), (after - 1).to_date(), paid.to_date())
            for (first, after), paid in zip(periods, payments, strict=True)
        ),
    )

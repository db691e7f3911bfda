"""The market conventions that a deal's contracts and quotes share."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from cdoprice.cashflows.schedule import Schedule, yearly_schedule
from cdoprice.terms.dates import Maturity, check_running
from cdoprice.terms.indices import series_maturity

if TYPE_CHECKING:
    from cdoprice.cashflows.dated import Dates


@dataclass(frozen=True)
class Conventions:
    """A deal's rules for dates, accruals and legs.

    A deal with a ``valuation_date`` is dated, and uses standard CDS dates. An undated deal counts
    in years, with ``frequency`` coupons a year. ``steps`` is the number of loss dates in a coupon
    period, or None for continuous time. ``series_start`` is the day on which the index's series
    began, if the deal names one.
    """

    valuation_date: date | None
    day_count: str
    calendar: str
    frequency: float
    legs: str
    steps: int | None
    series_start: date | None = None

    @cached_property
    def dates(self) -> "Dates":
        """The calendar of a dated deal. It is loaded on first use, as QuantLib is slow to load."""
        from cdoprice.cashflows.dated import Dates

        assert self.valuation_date
        return Dates(self.valuation_date, self.calendar, self.day_count)

    def maturity(self, stated: Maturity, key: str, single_name: bool = False) -> Maturity:
        """Return a stated tenor or date as a date in a dated deal, and as years in any other.

        ``key`` names the setting in error messages.
        """
        if self.series_start and not single_name and not isinstance(stated, date):
            stated = series_maturity(self.series_start, stated, key)
        check_running(stated, self.valuation_date, key)
        if self.valuation_date is None or isinstance(stated, date):
            return stated
        return self.dates.maturity(stated, key, single_name)

    def schedule(self, maturity: Maturity) -> Schedule:
        """Return the coupon periods from the valuation date to this maturity."""
        if isinstance(maturity, date):
            return self.dates.schedule(maturity)
        return yearly_schedule(maturity, self.frequency)

    def years(self, maturity: Maturity) -> float:
        """Return the time from the valuation date to this maturity, in years of 365 days."""
        if not isinstance(maturity, date):
            return maturity
        assert self.valuation_date
        return (maturity - self.valuation_date).days / 365

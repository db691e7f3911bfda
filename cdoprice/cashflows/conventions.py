"""The rules that a deal's contracts and quotes share."""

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
    """``steps`` is the loss dates in a coupon period, or None for continuous time.

    ``series_start`` is the day on which the index's series began, if the deal names one.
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
        from cdoprice.cashflows.dated import Dates

        assert self.valuation_date
        return Dates(self.valuation_date, self.calendar, self.day_count)

    def maturity(self, given: Maturity, key: str, single_name: bool = False) -> Maturity:
        """A date in a dated deal, and years in any other."""
        if self.series_start and not single_name and not isinstance(given, date):
            given = series_maturity(self.series_start, given, key)
        check_running(given, self.valuation_date, key)
        if self.valuation_date is None or isinstance(given, date):
            return given
        return self.dates.maturity(given, key, single_name)

    def schedule(self, maturity: Maturity) -> Schedule:
        if isinstance(maturity, date):
            return self.dates.schedule(maturity)
        return yearly_schedule(maturity, self.frequency)

    def years(self, maturity: Maturity) -> float:
        if not isinstance(maturity, date):
            return maturity
        assert self.valuation_date
        return (maturity - self.valuation_date).days / 365

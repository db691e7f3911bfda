"""A default that has a date, and which of a pool's defaults have happened by a given day."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from cdoprice.errors import DealError
from cdoprice.terms.dates import checked_date
from cdoprice.terms.ranges import FRACTION

KEY = "portfolio.defaulted"
EXAMPLE = "{recovery: 20%, date: 2026-11-17}"


class DatedRecovery(float):
    """A realised recovery, with the ``date`` of its default. It reads as a plain fraction.

    ``is_quoted`` is false if the name's quote in the pool only stands in for a missing one.
    """

    date: dt.date
    is_quoted: bool

    def __new__(cls, recovery: float, date: dt.date, is_quoted: bool = True) -> "DatedRecovery":
        """Return the recovery as a float that also carries its date."""
        dated = super().__new__(cls, recovery)
        dated.date, dated.is_quoted = date, is_quoted
        return dated

    def __reduce__(self) -> tuple[Any, ...]:
        return DatedRecovery, (float(self), self.date, self.is_quoted)


def checked_default(default: Any) -> float:
    """Return the recovery of a default, given as a fraction or as its ``recovery`` and ``date``."""
    if isinstance(default, DatedRecovery):
        return default
    if not isinstance(default, Mapping):
        return FRACTION.one(default, KEY)
    if "recovery" not in default or default.keys() - {"recovery", "date"}:
        raise DealError(f"expected a recovery, or a recovery and a date, as in {EXAMPLE}", KEY)
    recovery = FRACTION.one(default["recovery"], KEY)
    if default.get("date") is None:
        return recovery
    return DatedRecovery(recovery, checked_date(default["date"], KEY))


def later_than(day: dt.date | None, defaults: Mapping[str, float]) -> dict[str, float]:
    """Return the defaults that come after this day. One without a date has always happened."""
    later: dict[str, float] = {}
    for name, recovery in defaults.items():
        if not isinstance(recovery, DatedRecovery):
            continue
        if day is None:
            raise DealError(f"the default of {name} has a date, so set valuation_date", KEY)
        if recovery.date > day:
            if not recovery.is_quoted:
                cause = f"{name} is live until {recovery.date}, so it needs a quote on {day}"
                raise DealError(cause, KEY)
            later[name] = recovery
    return later

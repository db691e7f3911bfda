"""Calibrate to each date of a history of quotes."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from cdoprice.errors import CdoPriceError
from cdoprice.notices import NoticeKind, of_kind
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal


class Day(NamedTuple):
    """One date's calibration: its ``deal`` and ``result``, or else the ``error`` that it met."""

    valuation_date: date
    deal: Deal | None = None
    result: PriceResult | None = None
    error: str = ""


def fit_history(
    dates: Sequence[date], load: Callable[[date], Deal], fit: Callable[[Deal], PriceResult]
) -> Iterator[Day]:
    """Load and fit each date in turn. A date that fails does not stop the others."""
    for day in dates:
        deal = None
        try:
            deal = load(day)
            yield Day(day, deal, fit(deal))
        except CdoPriceError as error:
            missing_quotes = of_kind(deal.notes if deal else (), NoticeKind.MISSING_QUOTE)
            yield Day(day, error="; ".join([str(error), *missing_quotes]))

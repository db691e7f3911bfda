"""One fit for each date of a history. A date that fails does not stop the others."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from cdoprice.errors import CdoPriceError
from cdoprice.notices import NoticeKind, of_kind
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal


class Day(NamedTuple):
    """Has a ``deal`` and its ``result``, or an ``error``."""

    valuation_date: date
    deal: Deal | None = None
    result: PriceResult | None = None
    error: str = ""


def fit_history(
    dates: Sequence[date], load: Callable[[date], Deal], fit: Callable[[Deal], PriceResult]
) -> Iterator[Day]:
    for day in dates:
        deal = None
        try:
            deal = load(day)
            yield Day(day, deal, fit(deal))
        except CdoPriceError as error:
            blanks = of_kind(deal.notes if deal else (), NoticeKind.MISSING_QUOTE)
            yield Day(day, error="; ".join([str(error), *blanks]))

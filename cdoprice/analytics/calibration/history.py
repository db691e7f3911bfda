"""Calibrate to each date of a history of quotes."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from cdoprice.analytics.calibration import apply_fit, calibrate, calibrate_next
from cdoprice.analytics.calibration.neighbour import Neighbour
from cdoprice.errors import CdoPriceError
from cdoprice.notices import NoticeKind, of_kind
from cdoprice.resolve.market import resolve_market
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal

_FIGURES = re.compile(r"[-\d.,% ]+|up to")
_RUN_DAYS = 32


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
            yield Day(day, error=describe_failure(error, deal))


def describe_failure(error: CdoPriceError, deal: Deal | None) -> str:
    """Return why a fit failed, with the quotes that the deal's table lacks."""
    missing_quotes = of_kind(deal.notes if deal else (), NoticeKind.MISSING_QUOTE)
    return "; ".join([str(error), *missing_quotes])


def without_figures(warning: str) -> str:
    """Return the words of a warning, by which its repeats on other dates are known."""
    return _FIGURES.sub("", warning)


def has_quotes(deal: Deal) -> bool:
    """Return whether any of the deal's tranches has a quote to fit."""
    stated_types = (str(terms["type"]).lower() for terms in deal.contracts if "running_bp" in terms)
    return any(t.running_bp is not None for t in deal.tranches) or "tranche" in stated_types


def in_runs(deals: Sequence[Deal]) -> list[Sequence[Deal]]:
    """Cut consecutive days into runs. Their length is fixed, so no fit depends on the workers."""
    return [deals[start : start + _RUN_DAYS] for start in range(0, len(deals), _RUN_DAYS)]


def fit_market(deal: Deal, basis: str) -> Deal:
    """Return the deal with fitted base correlations, and with the fit's warnings as its notes.

    The warnings that pricing on the fitted deal gives anyway are left out.
    """
    result = calibrate(deal, basis=basis)
    fitted = replace(apply_fit(deal, result), notes=())
    given_anyway = resolve_market(fitted).warnings
    notes = [w for w in result.warnings if not any(text.startswith(w) for text in given_anyway)]
    return replace(fitted, notes=tuple(notes))


def fit_markets(deals: Sequence[Deal], basis: str) -> list[Deal | str]:
    """Return each of a run of days with fitted base correlations, or else why it has none.

    Each fit starts from the one before it. A deal's notes become all the warnings of its fit.
    """
    fits: list[Deal | str] = []
    neighbour = Neighbour()
    for deal in deals:
        try:
            result = calibrate_next(deal, neighbour, basis=basis, diagnose=False)
            fits.append(replace(apply_fit(deal, result), notes=result.warnings))
        except CdoPriceError as error:
            fits.append(describe_failure(error, deal))
    return fits

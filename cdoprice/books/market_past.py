"""Gather one market's past quotes and exchange rates, and say what its history lacks."""

from collections.abc import Iterator, Sequence
from datetime import date

from cdoprice.analytics.calibration.history import has_quotes
from cdoprice.books.daily_moves import QUOTE_KINDS, DayMove, DayQuotes, QuoteMatcher
from cdoprice.books.fx import ExchangeRates
from cdoprice.books.market_history import MarketHistory, PastDeal
from cdoprice.books.plan import MarketPlan
from cdoprice.books.quote_grid import QuoteGrid
from cdoprice.books.workers import Workers
from cdoprice.errors import CdoPriceError
from cdoprice.inputs.unquoted import unquoted_names


class MarketPast:
    """One market over the days of the value at risk.

    ``errors`` says why a day cannot be used. ``has_history`` is False if the market's files stack
    no dates, and then only its exchange rate moves.
    """

    def __init__(
        self,
        plan: MarketPlan,
        history: MarketHistory,
        rates: ExchangeRates,
        days: Sequence[date],
        workers: Workers,
    ) -> None:
        self.plan, self._rates = plan, rates
        self.has_history = len(history.dates(plan.label)) > 1
        self.errors: dict[date, str] = {}
        self._grids = QuoteGrid(plan.deal).with_index()
        self._matchers = [QuoteMatcher(grid) for grid in self._grids]
        self._moving: list[set[str]] = [set() for _ in self._grids]
        self._quotes: dict[date, list[DayQuotes]] = {}
        self._fx: dict[date, float] = {}
        self.day_warnings: dict[date, str] = {}
        deals = history.past_deals(plan.label, days, workers) if self.has_history else {}
        for day in days:
            try:
                self._fx[day] = rates.rate(plan.currency, day)
                if day in deals:
                    self._read_day(day, deals[day])
            except CdoPriceError as error:
                self.errors[day] = str(error)

    def _read_day(self, day: date, past: PastDeal) -> None:
        if past.deal is None:
            self.errors[day] = past.error
            return
        pool, *index = grids = QuoteGrid(past.deal).with_index()
        if _is_unfitted(grids[-1], self._grids[-1]):
            self.errors[day] = "it has no tranche quotes to fit"
            return
        self._quotes[day] = [self._matchers[0].match(pool, past.unquoted)]
        for grid in index:
            self._quotes[day].append(self._matchers[1].match(grid, unquoted_names(grid.deal.notes)))
        for text in past.deal.warnings:
            is_counted = bool(unquoted_names([text]))
            if not is_counted and text not in self.plan.deal.warnings:
                self.day_warnings.setdefault(day, text)

    def move(self, start: date, end: date) -> DayMove:
        """Return the move of today's quotes that repeats the one between these days."""
        days = zip(self._matchers, self._quotes[start], self._quotes[end], strict=True)
        changes = [matcher.changes(before, after) for matcher, before, after in days]
        for moving, each in zip(self._moving, changes, strict=True):
            moving |= each.moving()
        return DayMove(*changes)

    def fx_ratio(self, start: date, end: date) -> float:
        return self._fx[end] / self._fx[start]

    @property
    def unquoted_moves(self) -> int:
        """How often a name has moved as its pool's average, in the moves made so far."""
        return sum(matcher.unmatched["name_spreads"] for matcher in self._matchers)

    def omissions(self, has_correlation_risk: bool) -> Iterator[str]:
        """Yield each risk that the moves made so far leave out, or only estimate."""
        currency, report_currency = self.plan.currency, self._rates.currency
        if currency not in (None, report_currency) and not self._rates.is_dated(currency):
            pair = f"{currency}{report_currency}"
            yield f"{pair} has no history, so it does not move; give --fx a file of dated rates"
        if not self.has_history:
            yield "its files stack no dates, so its quotes do not move"
            return
        for owner, matcher, moving in zip(
            ("its", "its index's"), self._matchers, self._moving, strict=False
        ):
            for spreads in matcher.unmoved_spreads(moving):
                yield f"{owner} {spreads} never move; stack them by date in a table"
            for kind in ("index_spreads", "rates", "correlations"):
                if count := matcher.unmatched[kind]:
                    yield (
                        f"in {count:,} of the moves some of {owner} {QUOTE_KINDS[kind]} are "
                        "missing, and move as their neighbours do"
                    )
        if "correlations" not in self._moving[-1] and has_correlation_risk:
            yield (
                "its correlations do not move; give --calibrate, with tranche quotes stacked by "
                "date, to fit them on each day"
            )

    def has_still_rates(self) -> bool:
        """Return whether the market has a history in which its interest rates never move."""
        return self.has_history and "rates" not in self._moving[0]


def _is_unfitted(past: QuoteGrid, today: QuoteGrid) -> bool:
    """Return whether today's correlations are fitted to quotes, and the past day has none."""
    has_lost_quotes = has_quotes(today.deal) and not has_quotes(past.deal)
    return has_lost_quotes and past.correlations != today.correlations

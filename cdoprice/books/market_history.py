"""Give a book's markets on any date that their files stack, fitted to their quotes if asked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cdoprice.analytics.calibration import BASES
from cdoprice.analytics.calibration.history import (
    describe_failure,
    fit_market,
    fit_markets,
    has_quotes,
    in_runs,
    without_figures,
)
from cdoprice.books.workers import Workers
from cdoprice.copulas import build_copula
from cdoprice.errors import CdoPriceError, DealError, PricingError
from cdoprice.inputs.node import Node
from cdoprice.inputs.overrides import Overrides
from cdoprice.inputs.stacked import StackedDeal
from cdoprice.inputs.unquoted import unquoted_names
from cdoprice.notices import as_notice
from cdoprice.resolve.market import resolve_market
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import choice

_NOTHING_TO_FIT = "none is quoted, so this market is not calibrated, and keeps its own copula"


class MarketSource(NamedTuple):
    """A market as files: the tree of its deal, and the changes that ``--set`` makes to it."""

    tree: Node
    overrides: Overrides = ()


class PastDeal(NamedTuple):
    """A market on a past day, or else the ``error`` that says what the day lacks.

    ``unquoted`` are the names that had no quote that day, and took the pool's average curve.
    """

    deal: Deal | None
    error: str = ""
    unquoted: frozenset[str] = frozenset()


class _Market:
    """One market's files or deal, with the days that have been built from them.

    ``index`` is the market that a bespoke pool maps from.
    """

    def __init__(self, source: MarketSource | Deal) -> None:
        self.source = source if isinstance(source, Deal) else StackedDeal(*source)
        self.index: _Market | None = None
        self.deals: dict[date | None, Deal] = {}
        self.past: dict[date, PastDeal] = {}

    @property
    def dates(self) -> list[date]:
        return [] if isinstance(self.source, Deal) else self.source.dates

    @property
    def stated_date(self) -> date | None:
        source = self.source
        return source.valuation_date if isinstance(source, Deal) else source.stated_date

    @property
    def file(self) -> Path | None:
        return None if isinstance(self.source, Deal) else self.source.deal_file

    def named_index(self) -> Node | Deal | None:
        """Return the index that this market's copula names, if any."""
        if not isinstance(self.source, Deal):
            return self.source.index_tree()
        index = self.source.copula.parameters.get("index")
        return index if isinstance(index, Deal) else None

    def load(self, day: date | None, index: Deal | None, to_fit: bool, is_past: bool) -> Deal:
        """Return the market on this day, not yet fitted, with the warnings of its ``index``."""
        if isinstance(self.source, Deal):
            deal = self.source
            if day != deal.valuation_date:
                deal = replace(deal, valuation_date=day)
        else:
            deal = self.source.load(day, to_fit and not index, index, average_unquoted=is_past)
        if index is None:
            return deal
        changes: dict[str, object] = {"index": index}
        if to_fit and "correlations" in index.copula.parameters:
            changes["correlations"] = index.copula.parameters["correlations"]
        copula = Copula(deal.copula.type, {**deal.copula.parameters, **changes})
        notes = tuple(dict.fromkeys((*deal.notes, *index.warnings)))
        return replace(deal, copula=copula, notes=notes)


class MarketHistory:
    """A book's markets on any day. Each file is read once in the life of this object.

    With ``calibrate``, base correlations are fitted to each day's tranche quotes, on this
    ``basis``. The first day that ``deals_on`` is asked for counts as today. The deals of other
    days leave out the warnings that today's have.
    """

    def __init__(
        self,
        sources: Mapping[str, MarketSource | Deal],
        calibrate: bool = False,
        basis: str = "index",
    ) -> None:
        self._calibrate, self._basis = calibrate, choice(basis, BASES, "basis")
        self._markets = {label: _Market(source) for label, source in sources.items()}
        self._indices: list[_Market] = []
        self._todays_warnings: set[str] = set()
        self._today: dict[str, Deal] = {}
        for market in self._markets.values():
            if (index := market.named_index()) is not None:
                market.index = self._find_index(index)

    def dates(self, label: str) -> list[date]:
        """Return the dates that the market's files stack, ascending, with those of its index."""
        market = self._markets[label]
        return sorted({*market.dates, *(market.index.dates if market.index else ())})

    def deals_on(self, day: date | None) -> dict[str, Deal]:
        """Return each market on this day: if None, on its own date, or else its files' last."""
        deals = {}
        for label, market in self._markets.items():
            own_day = day or market.stated_date or max(self.dates(label), default=None)
            deals[label] = self._deal_on(market, own_day, moves_index=day is not None)
        if not self._today:
            self._today = deals
            self._todays_warnings = {
                without_figures(text) for deal in deals.values() for text in self._warnings_of(deal)
            }
        return {
            label: deal if deal is self._today[label] else self._without_repeats(deal)
            for label, deal in deals.items()
        }

    def past_deals(
        self, label: str, days: Sequence[date], workers: Workers
    ) -> dict[date, PastDeal]:
        """Return the market on each of these days. A day that fails does not stop the others."""
        return self._past_deals(self._markets[label], days, workers)

    def input_files(self) -> list[Path]:
        """Return the deal files, and the tables that have been read so far."""
        files = []
        for market in (*self._markets.values(), *self._indices):
            if isinstance(market.source, StackedDeal):
                files += [market.file, *market.source.table_files()]
        return [file for file in dict.fromkeys(files) if file]

    def _find_index(self, index: Node | Deal) -> _Market:
        """Return the market of a bespoke pool's index: the book's own, if it has that file.

        So ``--set`` reaches an index that is one of the markets, but not one that is only named.
        """
        is_whole_file = isinstance(index, Node) and not index.key and not index.is_from_python
        file = Path(index.source.name).resolve() if isinstance(index, Node) else None
        for market in (*self._markets.values(), *self._indices):
            has_file = is_whole_file and market.file and market.file.resolve() == file
            if market.source is index or has_file:
                break
        else:
            market = _Market(index if isinstance(index, Deal) else MarketSource(index))
            self._indices.append(market)
        if market.named_index() is not None:
            where = str(market.file or "")
            raise DealError("an index's own deal cannot name another index", "copula.index", where)
        return market

    def _deal_on(self, market: _Market, day: date | None, moves_index: bool = False) -> Deal:
        """Return the market on one day. Unless ``moves_index``, its index keeps a stated date."""
        if day in market.deals:
            return market.deals[day]
        index = None
        if market.index:
            index_day = _index_day(market.index, day)
            if not moves_index and not (self._calibrate and market.index.dates):
                index_day = market.index.stated_date or index_day
            index = self._deal_on(market.index, index_day)
        deal = market.load(day, index, self._calibrate, is_past=False)
        if self._calibrate and not index:
            deal = self._fit(deal)
        market.deals[day] = deal
        return deal

    def _fit(self, deal: Deal) -> Deal:
        """Return the deal with its fitted correlations, or with a note that it has no quotes."""
        if not has_quotes(deal):
            with deal.located():
                build_copula(deal.copula, deal.portfolio.companies, deal.portfolio.sector)
            return replace(deal, notes=(*deal.notes, deal.placed("tranches", _NOTHING_TO_FIT)))
        try:
            return fit_market(deal, self._basis)
        except PricingError as error:
            when = f" on {deal.valuation_date}" if deal.valuation_date else ""
            cause = f"cannot be calibrated{when}: {describe_failure(error, deal)}"
            raise DealError(cause, "tranches").placed(deal.origins) from None

    def _past_deals(
        self, market: _Market, days: Sequence[date], workers: Workers
    ) -> dict[date, PastDeal]:
        """Load the days that are new in this process, and fit them on the workers."""
        new_days = sorted(set(days) - market.past.keys())
        indices: dict[date, PastDeal] = {}
        if market.index and _index_day(market.index, date.min):
            indices = self._past_deals(market.index, new_days, workers)
        elif market.index:
            indices = dict.fromkeys(new_days, PastDeal(self._deal_on(market.index, None)))
        past = {day: self._load_past(market, day, indices.get(day)) for day in new_days}
        if self._calibrate and not market.index:
            past |= self._fit_past(past, workers)
        for day, entry in past.items():
            market.past[day] = entry._replace(deal=entry.deal and self._without_repeats(entry.deal))
        return {day: market.past[day] for day in days}

    def _load_past(self, market: _Market, day: date, index: PastDeal | None) -> PastDeal:
        """Return the market on a past day, before any fit of its own."""
        if index and index.error:
            return PastDeal(None, f"its index is not known that day: {index.error}")
        try:
            deal = market.load(day, index.deal if index else None, self._calibrate, is_past=True)
        except CdoPriceError as error:
            return PastDeal(None, str(error))
        own_notes = set(deal.notes) - set(index.deal.notes if index and index.deal else ())
        return PastDeal(deal, "", unquoted_names(own_notes))

    def _fit_past(self, past: Mapping[date, PastDeal], workers: Workers) -> dict[date, PastDeal]:
        """Return the days that have tranche quotes, each fitted or with its error."""
        quoted = {day: deal for day, (deal, _, _) in past.items() if deal and has_quotes(deal)}
        runs = workers.map(
            partial(fit_markets, basis=self._basis), in_runs(list(quoted.values())), _lose_run
        )
        fits = (fit for run in runs for fit in run)
        return {
            day: past[day]._replace(deal=fit) if isinstance(fit, Deal) else PastDeal(None, fit)
            for day, fit in zip(quoted, fits, strict=True)
        }

    def _warnings_of(self, deal: Deal) -> list[str]:
        """Return the warnings that the book gives for this deal, as a past fit would word them."""
        if not self._calibrate or "index" in deal.copula.parameters:
            return list(deal.warnings)
        with deal.located():
            warnings = resolve_market(deal).warnings
        return [*warnings, *(as_notice(warning).without_advice() for warning in warnings)]

    def _without_repeats(self, deal: Deal) -> Deal:
        """Return the deal without the notes that differ from today's only in their figures."""
        notes = [n for n in deal.notes if without_figures(n) not in self._todays_warnings]
        return deal if len(notes) == len(deal.notes) else replace(deal, notes=tuple(notes))


def _index_day(index: _Market, day: date | None) -> date | None:
    """Return the day of a bespoke pool's index: the pool's own, unless the index is undated."""
    return day if index.stated_date or index.dates else None


def _lose_run(deals: Sequence[Deal]) -> list[Deal | str]:
    return ["the worker that was fitting it stopped"] * len(deals)

"""Turn a market's quotes on two past days into a move of today's quotes.

Spreads move by their ratio, and base correlations and rates by their difference. A past
day's quotes are first laid out like today's, so that a move is arithmetic on arrays.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cdoprice.books.quote_grid import QuoteGrid
from cdoprice.cashflows.conventions import Conventions
from cdoprice.kernels.arrays import Floats
from cdoprice.market.conversion import as_spreads
from cdoprice.market.discount import discount_curve
from cdoprice.market.market import Market
from cdoprice.market.quotes import UPFRONT, CdsQuotes
from cdoprice.market.shifts import IndexSpreadShift, NameSpreadShift, RateShift, Shift, shift_market
from cdoprice.pricing.model import Model
from cdoprice.terms.copula import is_surface
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import Maturity

HIGHEST_CORRELATION = 0.999
QUOTE_KINDS = {
    "name_spreads": "names' quotes",
    "index_spreads": "index quotes",
    "rates": "interest rates",
    "correlations": "base correlations",
}
_ROLL_YEARS = 0.5


class DayQuotes(NamedTuple):
    """One day's quotes, laid out like today's, with NaN for each that the day lacks.

    The shapes are ``[name, tenor]``, ``[maturity]``, ``[pillar]`` and ``[maturity, strike]``.
    Upfronts are restated as conventional spreads.
    """

    name_spreads: Floats
    index_spreads: Floats
    rates: Floats
    correlations: Floats


class QuoteChanges(NamedTuple):
    """The ratios of spreads, and the differences of the others, in the shapes of ``DayQuotes``."""

    name_spreads: Floats
    index_spreads: Floats
    rates: Floats
    correlations: Floats

    def moving(self) -> set[str]:
        """Return the kinds of quote that move."""
        return {
            kind
            for kind, changes, still in zip(self._fields, self, (1, 1, 0, 0), strict=True)
            if (changes != still).any()
        }

    def apply(self, market: Market, model: Model, warnings: list[str]) -> tuple[Market, Model]:
        """Return today's market and model after these changes. The basis is solved again."""
        moving, shifts = self.moving(), list[Shift]()
        if "name_spreads" in moving:
            shifts.append(NameSpreadShift(factor=self.name_spreads))
        if "index_spreads" in moving:
            shifts.append(IndexSpreadShift(factor=self.index_spreads))
        if "rates" in moving:
            shifts.append(RateShift(self.rates if len(self.rates) > 1 else float(self.rates[0])))
        if "correlations" in moving:
            model = _shift_base_correlations(model, self.correlations)
        return shift_market(market, *shifts, warnings=warnings), model


class DayMove(NamedTuple):
    """One past day's changes in a market and, if that is a bespoke pool, in its index."""

    pool: QuoteChanges
    mapped_from: QuoteChanges | None = None

    def __call__(
        self, market: Market, model: Model, warnings: list[str], of_index: bool = False
    ) -> tuple[Market, Model]:
        changes = self.mapped_from if of_index else self.pool
        assert changes
        return changes.apply(market, model, warnings)


class QuoteMatcher:
    """Finds today's quotes on past days, by name, tenor and strike.

    ``today`` holds today's own. ``unmatched`` counts, by kind, what ``changes`` has had to fill in:
    names for ``name_spreads``, and moves for each other kind.
    """

    def __init__(self, grid: QuoteGrid) -> None:
        self._grid = grid
        self._strikes = _strikes(grid.surface)
        self._has_skew = np.array(
            [
                [k in _rounded(grid.surface[end]) for k in self._strikes]
                for end in sorted(grid.surface)
            ]
        )
        self._pillars = grid.rate_tenors
        self.today = self.match(grid)
        self.unmatched: Counter[str] = Counter()

    def match(self, past: QuoteGrid, unquoted: Collection[str] = ()) -> DayQuotes:
        """Return a day's quotes in today's layout, without those of the ``unquoted`` names."""
        return DayQuotes(
            self._match_names(past, unquoted),
            self._match_index(past),
            self._match_rates(past),
            self._match_correlations(past),
        )

    def changes(self, start: DayQuotes, end: DayQuotes) -> QuoteChanges:
        """Return the changes between two days. A quote that either lacks follows its neighbours."""
        names, pool_ratio = self._name_ratios(start.name_spreads, end.name_spreads)
        index = end.index_spreads / start.index_spreads
        rates = end.rates - start.rates
        correlations = end.correlations - start.correlations
        for kind, moved in (
            ("index_spreads", index),
            ("rates", rates),
            ("correlations", correlations),
        ):
            if (np.isnan(moved) & ~np.isnan(getattr(self.today, kind))).any():
                self.unmatched[kind] += 1
        correlations = _fill_rows(_fill_rows(correlations).T).T
        return QuoteChanges(
            names,
            np.nan_to_num(_fill_rows(index[None])[0], nan=pool_ratio),
            np.nan_to_num(_fill_rows(rates[None])[0]),
            np.nan_to_num(correlations),
        )

    def unmoved_spreads(self, moving: Collection[str]) -> list[str]:
        """Return, in words, the kinds of spread that today has and that are not ``moving``."""
        return [
            QUOTE_KINDS[kind]
            for kind in ("name_spreads", "index_spreads")
            if kind not in moving and getattr(self.today, kind).size
        ]

    def _name_ratios(self, start: Floats, end: Floats) -> tuple[Floats, float]:
        """Return the ratio of each name's spreads, and that of the pool's average spread.

        A name that lacks a quote moves as the average, at that tenor, of those that have both.
        """
        ratios = end / start
        has_both = ~np.isnan(ratios)
        start_sums, end_sums = (np.where(has_both, day, 0).sum(axis=0) for day in (start, end))
        pool_ratio = float(end_sums.sum() / start_sums.sum()) if has_both.any() else 1.0
        by_tenor = end_sums / np.where(start_sums > 0, start_sums, np.nan)
        by_tenor = np.nan_to_num(_fill_rows(by_tenor[None]), nan=1.0)
        self.unmatched["name_spreads"] += int(
            (~has_both & ~np.isnan(self.today.name_spreads)).any(axis=1).sum()
        )
        return np.where(has_both, ratios, by_tenor), pool_ratio

    def _match_names(self, past: QuoteGrid, unquoted: Collection[str]) -> Floats:
        today, quotes = self._grid, past.quotes
        credit = quotes.live_credit()
        if isinstance(credit, CdsQuotes):
            values = _spreads(credit, quotes.pool.lgd, past)
        else:
            values = np.where(credit.rates > 0, credit.rates, np.nan)
            values[list(quotes.defaulted)] = np.nan
        rows: Sequence[int] = range(len(values))
        if quotes.names != today.quotes.names or unquoted:
            left_out = {name.casefold() for name in unquoted}
            keys = [name.casefold() for name in today.quotes.names]
            rows = [-1 if key in left_out else quotes.places.get(key, -1) for key in keys]
        columns = self._match_tenors(today.name_tenors, past.name_tenors, past, single_name=True)
        return _take(values, rows, columns)

    def _match_index(self, past: QuoteGrid) -> Floats:
        if (today := self._grid.index_quotes) is None:
            return np.empty(0)
        if (index := past.index_quotes) is None:
            return np.full(len(today.tenors), np.nan)
        columns = self._match_tenors(today.tenors, index.tenors, past)
        return _take(_spreads(index, index.index_lgd, past), [0], columns).ravel()

    def _match_rates(self, past: QuoteGrid) -> Floats:
        """Return the quoted rates. Pillars that are dates are matched by their time to run."""
        today, curve = self._grid.deal.rate, past.deal.rate
        if not isinstance(today, Curve):
            return np.array([np.nan if isinstance(curve, Curve) else curve])
        if not isinstance(curve, Curve):
            return np.full(len(today.times), np.nan)
        if np.array_equal(curve.values, today.values):
            return _quoted_rates(today)
        if any(isinstance(pillar, date) for pillar in self._pillars) or not today.tenors:
            return np.asarray(np.interp(today.times, curve.times, _quoted_rates(curve)))
        by_tenor = dict(zip(past.rate_tenors, _quoted_rates(curve).tolist(), strict=True))
        return np.array([by_tenor.get(pillar, np.nan) for pillar in self._pillars])

    def _match_correlations(self, past: QuoteGrid) -> Floats:
        today = self._grid
        if not today.surface:
            return np.empty((0, 0))
        # Correlations that are typed into the deal are the same on every day.
        surface = today.surface if past.correlations == today.correlations else past.surface
        ends, past_ends = sorted(today.surface), sorted(surface)
        rows: Sequence[int] = range(len(ends))
        if surface is not today.surface:
            rows = self._match_tenors(ends, past_ends, past)
        skews = [_rounded(surface[end]) for end in past_ends]
        values = np.array([[skew.get(k, np.nan) for k in self._strikes] for skew in skews])
        matched = _take(values.reshape(-1, len(self._strikes)), rows, range(len(self._strikes)))
        return np.where(self._has_skew, matched, np.nan)

    def _match_tenors(
        self,
        tenors: Sequence[Maturity | None],
        past_tenors: Sequence[Maturity | None],
        past: QuoteGrid,
        single_name: bool = False,
    ) -> list[int]:
        """Return the place of each of today's tenors among a past day's, or -1 if it has none.

        A maturity date is matched by its tenor on its own day, so that 5Y follows a roll. Failing
        that, it is matched to the same date, as in an old series, or to a tenor one roll away.
        """
        if not any(isinstance(tenor, date) for tenor in (*tenors, *past_tenors)):
            return [past_tenors.index(tenor) if tenor in past_tenors else -1 for tenor in tenors]
        years = _standard_tenors(tenors, self._grid.quotes.conventions, single_name)
        past_years = _standard_tenors(past_tenors, past.quotes.conventions, single_name)
        places = []
        for tenor, length in zip(tenors, years, strict=True):
            gaps = [abs(length - past_length) for past_length in past_years]
            nearest = min(gaps, default=np.inf)
            if nearest and tenor in past_tenors:
                places.append(past_tenors.index(tenor))
            else:
                places.append(gaps.index(nearest) if nearest <= _ROLL_YEARS else -1)
        return places


def _standard_tenors(
    tenors: Sequence[Maturity | None], conventions: Conventions, single_name: bool
) -> list[float]:
    """Return each tenor in years. A date's is counted in months from that day's 10Y contract."""
    ten_years = conventions.maturity(10.0, "", single_name)
    assert isinstance(ten_years, date)
    return [
        10 + tenor.year - ten_years.year + (tenor.month - ten_years.month) / 12
        if isinstance(tenor, date)
        else tenor or 0.0
        for tenor in tenors
    ]


def _spreads(quoted: CdsQuotes, lgd: Floats, grid: QuoteGrid) -> Floats:
    """Return the quotes as spreads. One of 0 has no ratio, so it counts as no quote."""
    if quoted.kind == UPFRONT:
        conventions = grid.quotes.conventions
        discount = discount_curve(grid.quotes.rates, conventions)
        quoted = as_spreads(quoted, lgd, conventions, discount)
    return np.where(quoted.values > 0, quoted.values, np.nan)


def _quoted_rates(curve: Curve) -> Floats:
    """Return the rates that ``RateShift`` adds to: for discount factors, the zero rates."""
    is_discount = curve.kind == "discount_factors"
    return np.asarray(-np.log(curve.values) / curve.times if is_discount else curve.values)


def _take(values: Floats, rows: Sequence[int], columns: Sequence[int]) -> Floats:
    """Return these rows and columns of the values, with NaN wherever a place is -1."""
    padded = np.full((values.shape[0] + 1, values.shape[1] + 1), np.nan)
    padded[:-1, :-1] = values
    return padded[np.ix_(rows, columns)]


def _fill_rows(values: Floats) -> Floats:
    """Return the values with each NaN interpolated along its row, and flat beyond the ends."""
    if not (is_missing := np.isnan(values)).any():
        return values
    filled, places = values.copy(), np.arange(values.shape[1])
    for row, gaps in zip(filled, is_missing, strict=True):
        if not gaps.all():
            row[gaps] = np.interp(places[gaps], places[~gaps], row[~gaps])
    return filled


def _rounded(skew: Mapping[float, float]) -> dict[float, float]:
    return {round(strike, 9): correlation for strike, correlation in skew.items()}


def _strikes(surface: Mapping[Any, Mapping[float, float]]) -> list[float]:
    """Return the strikes that any of the surface's skews has, ascending."""
    return sorted({strike for skew in surface.values() for strike in _rounded(skew)})


def _shift_base_correlations(model: Model, changes: Floats) -> Model:
    """Return the model with ``changes[maturity, strike]`` added to its base correlations."""
    copula = model.copula
    correlations = copula.values["correlations"]
    surface = correlations if is_surface(correlations) else {0.0: correlations}
    strikes, moved = _strikes(surface), {}
    for maturity, row in zip(sorted(surface), changes.tolist(), strict=True):
        steps = dict(zip(strikes, row, strict=True))
        moved[maturity] = {
            strike: min(max(correlation + steps[round(strike, 9)], 0.0), HIGHEST_CORRELATION)
            for strike, correlation in surface[maturity].items()
        }
    values = {**copula.values, "correlations": moved if is_surface(correlations) else moved[0.0]}
    return replace(model, copula=type(copula)(values, copula.companies))

"""Read tranche and index quotes from a table with a row, or a column, for each tranche."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import report_unused_columns
from cdoprice.inputs.tables.cells import Row, bare_label, is_blank
from cdoprice.inputs.tables.points import TranchePoints
from cdoprice.inputs.tables.quote_columns import (
    KINDS,
    POINTS,
    Column,
    Span,
    find_index_column,
    find_quote_columns,
    group_payment_columns,
)
from cdoprice.inputs.tables.quote_rows import read_quote_rows
from cdoprice.inputs.tables.quote_series import in_own_series, series_columns
from cdoprice.inputs.tables.quote_terms import RANGES, QuotedTerms
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log
from cdoprice.inputs.tables.units import (
    check_not_prices,
    coupon_unit,
    spread_unit,
    tiny_spread_unit,
    upfront_unit,
)
from cdoprice.notices import Notice, NoticeKind
from cdoprice.terms.dates import Maturity, tenor_label
from cdoprice.terms.ranges import FRACTION, SPREAD_BP
from cdoprice.terms.tranche import Tranche, span_label

_SIDES = re.compile(r"(?<![a-z])(bid|ask|offer|last|open|close)(?![a-z])", re.IGNORECASE)


def _without_side(label: str) -> str:
    return bare_label(_SIDES.sub("", label))


class QuoteTable:
    """A table of quotes, from which any day's tranche quotes and index quotes can be read."""

    def __init__(self, origin: TableSource, log: Log) -> None:
        table = self._table = log.read_once(
            origin, "quote rows", lambda: read_quote_rows(origin, log)
        )
        self._warnings = log.warnings
        self._series_columns = series_columns(table)
        self._header_maturities: dict[float, Maturity | None] = {}
        self._columns = find_quote_columns(table, self._series_columns)

    def _find_column(self, key: str) -> int | None:
        return self._columns.get(Column(key))

    def dates(self) -> list[date]:
        """Return the table's distinct dates, in order."""
        if (column := self._find_column("date")) is None:
            raise DealError("has no Date column", where=self._table.source)
        return list(self._table.rows_by_date(column))

    def _rows_of_day(self, day: date | None) -> Iterator[tuple[Row, Maturity | None]]:
        """Return the day's rows, each with its maturity if a column gives one."""
        table = self._table
        date_column, maturity_column = self._find_column("date"), self._find_column("maturity")
        table = table if date_column is None else table.on_date(date_column, day)
        if maturity_column is not None:
            table.use(maturity_column, "maturity")
        maturities: Sequence[Maturity | None] = (
            [None] * len(table.rows)
            if maturity_column is None
            else table.maturities(maturity_column)
        )
        maturities = in_own_series(table, self._series_columns, maturities, day)
        return zip(table.rows, maturities, strict=True)

    def index_quotes(self, day: date | None, coupon_bp: float) -> dict[str, dict[Maturity, float]]:
        """Return the index's quotes by maturity, under the key of their kind."""
        table = self._table
        kind, column = find_index_column(table, self._columns)
        rows = list(self._rows_of_day(day))
        unit = ""
        if kind == "upfront":
            unit = table.derive("index unit", lambda: upfront_unit(table, [column]))
        if kind == "spread_bp":
            of_day = table._replace(rows=[row for row, _ in rows])
            unit = spread_unit(of_day, [column])
            check_not_prices(of_day, column, coupon_bp)
        table.use(column, "index quote", RANGES[kind], unit)
        quotes: dict[Maturity, float] = {}
        for row, maturity in rows:
            assert maturity is not None
            if is_blank(row[1][column]):
                continue
            quote = table.number(row, column, RANGES[kind], unit)
            if quotes.setdefault(maturity, quote) != quote:
                raise table.error(f"differs from the {tenor_label(maturity)} above", row[0], column)
        return {kind: quotes}

    def report_unused(self, index_is_read: bool) -> None:
        """Warn of the columns that give nothing. The tranches and the index may share a file."""
        table = self._table
        for column, position in self._columns.items():
            if column.key.startswith("index") and not index_is_read:
                text = (
                    f"{table.source}: the column '{table.header[position]}' is not used; "
                    "to use it, set portfolio.index_quotes: {file: FILE, coupon_bp: 100}"
                )
                self._warnings.append(Notice(text, NoticeKind.UNUSED_INDEX_QUOTES))
        # A bid, an ask or a last price needs no warning if it stands beside the quote that is read.
        quoted = {_without_side(table.labels[position]) for position in self._columns.values()}
        sides = [
            position
            for position, label in enumerate(table.labels)
            if label and _without_side(label) in quoted
        ]
        explained = dict.fromkeys((*self._columns.values(), *sides), "")
        report_unused_columns(table._replace(uses=explained | table.uses), spellings.QUOTES)

    def tranches(self, day: date | None, running_bp: float | None) -> list[tuple[Tranche, str]]:
        """Return the day's quoted tranches, each with its file and line.

        ``running_bp`` is the coupon of any upfront or price for which the table gives none.
        """
        table, groups = self._table, group_payment_columns(self._columns)
        units = table.derive("units", self._infer_units)
        points = TranchePoints(
            table,
            {
                key: position
                for key in (*POINTS, "span")
                if (position := self._find_column(key)) is not None
            },
        )
        self._record_uses(units, points.unit)
        rows = list(self._rows_of_day(day))
        limits.within(len(rows) * len(groups), limits.TRANCHES, "tranches", where=table.source)
        quotes = [
            QuotedTerms.read(
                table,
                row,
                header_span or points.read(row),
                self._header_maturity(tenor, day) or maturity,
                columns,
                units,
            )
            for row, maturity in rows
            for (header_span, tenor), columns in groups.items()
        ]
        points.report_doubts()
        coupons = {(quote.span, quote.values.get("running")) for quote in quotes if quote.fee}
        name_column = self._find_column("name") if groups.keys() == {(None, None)} else None
        tranches, blanks = [], dict[Span, list[QuotedTerms]]()
        for quote in quotes:
            running = quote.coupon(table, running_bp) if quote.fee else quote.spread(table, coupons)
            if running is None:
                blanks.setdefault(quote.span, []).append(quote)
                continue
            where, name = (
                table.where(quote.row[0]),
                None if name_column is None else quote.row[1][name_column],
            )
            terms: dict[str, Any] = {quote.fee: quote.values[quote.fee]} if quote.fee else {}
            try:
                tranche = Tranche(
                    *quote.span, running, name=name or None, maturity=quote.maturity, **terms
                )
            except DealError as error:
                raise DealError(error.cause, where=where) from None
            tranches.append((tranche, where))
        self._report_missing(blanks)
        if not tranches:
            when = (
                f" for {day}" if day is not None and self._find_column("date") is not None else ""
            )
            advice = table.advice("columns", {"upfront": "YOUR HEADER"})
            cause = f"has no quotes{when}; to name a column of upfronts or spreads, {advice}"
            raise DealError(cause, where=table.source)
        return tranches

    def _report_missing(self, blanks: Mapping[Span, list[QuotedTerms]]) -> None:
        """Warn once of each tranche that has no quote, naming the maturities that lack one."""
        for span, missing in blanks.items():
            tenors = ", ".join(tenor_label(quote.maturity) for quote in missing if quote.maturity)
            tranche = f"{span_label(*span)} at {tenors}" if tenors else span_label(*span)
            where = self._table.where(missing[0].row[0])
            text = f"{where}: {tranche} has no quote, so it is skipped"
            self._warnings.append(Notice(text, NoticeKind.MISSING_QUOTE))

    def _header_maturity(self, tenor: float | None, day: date | None) -> Maturity | None:
        """Return the maturity of a tenor that stands in a header."""
        if tenor is None or not self._series_columns:
            return tenor
        if tenor not in self._header_maturities:
            table = self._table._replace(rows=[row for row, _ in self._rows_of_day(day)])
            (self._header_maturities[tenor],) = in_own_series(
                table, self._series_columns, [tenor], day
            )
        return self._header_maturities[tenor]

    def _infer_units(self) -> dict[str, str]:
        """Return the unit of the bare numbers of each kind of payment."""
        table, positions = self._table, defaultdict(list)
        for column, position in self._columns.items():
            positions[column.key].append(position)
        return {
            "upfront": upfront_unit(table, positions["upfront"]),
            "spread": tiny_spread_unit(table, positions["spread"]),
            "running": tiny_spread_unit(table, positions["running"]),
            "coupon": coupon_unit(table, positions["coupon"][0])
            if len(positions["coupon"]) == 1
            else "",
        }

    def _record_uses(self, units: Mapping[str, str], point_unit: str) -> None:
        """Record what each column was read as, for ``cdoprice show``."""
        for (key, span, tenor), position in self._columns.items():
            if key in KINDS.values():
                words = filter(
                    None, (span and span_label(*span), tenor_label(tenor) if tenor else "", key)
                )
                self._table.use(
                    position,
                    " ".join(words),
                    RANGES.get(key, SPREAD_BP),
                    units.get(key, ""),
                )
            elif key in POINTS:
                self._table.use(position, key, FRACTION, point_unit)
            elif key in ("span", "name"):
                self._table.use(position, key.replace("span", "attach and detach"))

"""A table of tranche quotes: a row for each, or a column for each. It may hold the index's too."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import both_give, report_unused_columns
from cdoprice.inputs.tables.cells import Row, bare_label, filled, is_blank, span_points
from cdoprice.inputs.tables.points import TranchePoints
from cdoprice.inputs.tables.quote_columns import KINDS, POINTS, QUOTES, Column, Span, meaning
from cdoprice.inputs.tables.quote_terms import RANGES, Quote
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import upfront_unit
from cdoprice.terms.dates import Maturity, parse_tenor, tenor_label
from cdoprice.terms.deal import BLANK, UNUSED_INDEX
from cdoprice.terms.ranges import FRACTION, SPREAD_BP
from cdoprice.terms.tranche import Tranche, span_label

_SIDES = re.compile(r"(?<![a-z])(bid|ask|offer|last|open|close)(?![a-z])", re.IGNORECASE)


def _with_tenors(table: Table) -> Table:
    """A tenor alone in its row, or only in a group's first row, holds for the rows below."""
    column = next(
        (at for at, label in enumerate(table.labels) if meaning(label).key == "maturity"), None
    )
    headings = {
        line
        for line, cells in table.rows
        if filled(cells) == 1 and parse_tenor("".join(cells)) is not None
    }
    if column is None and not headings:
        return table
    rows, tenor, at = [], "", len(table.header) if column is None else column
    for line, cells in table.rows:
        tenor = "".join(cells if line in headings else cells[at : at + 1]) or tenor
        if line not in headings:
            rows.append((line, [*cells[:at], tenor * (filled(cells) > 1), *cells[at + 1 :]]))
    if column is None:
        lines = table.label_lines and [*table.label_lines, table.label_lines[0]]
        table = table._replace(
            header=[*table.header, "Tenor"],
            printed=[*table.printed, "Tenor"],
            labels=[*table.labels, "Tenor"],
            label_lines=lines,
        )
    return table._replace(rows=rows).without({})


def _without_side(label: str) -> str:
    return bare_label(_SIDES.sub("", label))


class QuoteTable:
    def __init__(self, origin: TableSource, log: Log) -> None:
        table = _with_tenors(read_table(origin, QUOTES, log).without_totals())
        table = table.without(
            {
                line: "a row for the index was skipped; give it a column"
                for line, cells in table.rows
                if next(filter(None, cells), "").lower() == "index"
                and not any(map(span_points, cells))
            }
        )
        table = self._table = table.without_headings()
        self._warnings = log.warnings
        self._columns: dict[Column, int] = {}
        for at, label in enumerate(table.labels):
            if (column := meaning(label)).key and column in self._columns:
                other = table.header[self._columns[column]]
                raise both_give(table, other, table.header[at], column.key)
            if column.key:
                self._columns[column] = at

    def _at(self, key: str) -> int | None:
        return self._columns.get(Column(key))

    def dates(self) -> list[date]:
        if (column := self._at("date")) is None:
            raise DealError("has no Date column", where=self._table.source)
        return sorted(set(self._table.dates(column)))

    def _rows(self, day: date | None) -> Iterator[tuple[Row, Maturity | None]]:
        table, dated, ends = self._table, self._at("date"), self._at("maturity")
        table = table if dated is None else table.on_date(dated, day)
        if ends is not None:
            table.use(ends, "maturity")
        maturities = [None] * len(table.rows) if ends is None else table.maturities(ends)
        return zip(table.rows, maturities, strict=True)

    def index_quotes(self, day: date | None) -> dict[str, dict[Maturity, float]]:
        """By the kind of quote."""
        table = self._table
        kind = next(
            (kind for kind in reversed(RANGES) if self._at(f"index {kind}") is not None), ""
        )
        if (column := self._at(f"index {kind}")) is None or self._at("maturity") is None:
            raise DealError(
                "expected the columns Tenor, and Index or Index price", where=table.source
            )
        unit = upfront_unit(table, [column]) if kind == "upfront" else ""
        table.use(column, "index quote", RANGES[kind], unit)
        quotes: dict[Maturity, float] = {}
        for row, maturity in self._rows(day):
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
        for column, at in self._columns.items():
            if column.key.startswith("index") and not index_is_read:
                self._warnings.append(
                    f"{table.source}: the column '{table.header[at]}' {UNUSED_INDEX}"
                )
        # A bid, an ask or a last price needs no word if it stands beside the quote that is read.
        quoted = {_without_side(table.labels[at]) for at in self._columns.values()}
        sides = [
            at for at, label in enumerate(table.labels) if label and _without_side(label) in quoted
        ]
        explained = dict.fromkeys((*self._columns.values(), *sides), "")
        report_unused_columns(table._replace(uses=explained | table.uses), spellings.QUOTES)

    def tranches(self, day: date | None, running_bp: float | None) -> list[tuple[Tranche, str]]:
        """Each quote, with its file and line."""
        table, groups = self._table, self._groups()
        unit = upfront_unit(table, [at for c, at in self._columns.items() if c.key == "upfront"])
        points = TranchePoints(
            table, {key: at for key in (*POINTS, "span") if (at := self._at(key)) is not None}
        )
        self._note_uses(unit, points.unit)
        rows = list(self._rows(day))
        limits.within(len(rows) * len(groups), limits.TRANCHES, "tranches", where=table.source)
        quotes = [
            Quote.read(table, row, own or points.read(row), tenor or end, columns, unit)
            for row, end in rows
            for (own, tenor), columns in groups.items()
        ]
        points.report_doubts()
        coupons = {(quote.span, quote.values.get("running")) for quote in quotes if quote.fee}
        names = self._at("name") if groups.keys() == {(None, None)} else None
        found, blanks = [], dict[Span, list[Quote]]()
        for quote in quotes:
            running = quote.coupon(table, running_bp) if quote.fee else quote.spread(table, coupons)
            if running is None:
                blanks.setdefault(quote.span, []).append(quote)
                continue
            where, name = table.where(quote.row[0]), None if names is None else quote.row[1][names]
            terms: dict[str, Any] = {quote.fee: quote.values[quote.fee]} if quote.fee else {}
            try:
                tranche = Tranche(
                    *quote.span, running, name=name or None, maturity=quote.maturity, **terms
                )
            except DealError as error:
                raise DealError(error.cause, where=where) from None
            found.append((tranche, where))
        for span, missing in blanks.items():
            ends = ", ".join(tenor_label(quote.maturity) for quote in missing if quote.maturity)
            table.warn(f"{span_label(*span)}{ends and f' at {ends}'} {BLANK}", missing[0].row[0])
        if not found:
            raise DealError(f"has no quotes{f' for {day}' if day else ''}", where=table.source)
        return found

    def _note_uses(self, unit: str, point_unit: str) -> None:
        for (key, span, tenor), at in self._columns.items():
            if key in KINDS.values():
                words = filter(
                    None, (span and span_label(*span), tenor_label(tenor) if tenor else "", key)
                )
                self._table.use(
                    at,
                    " ".join(words),
                    RANGES.get(key, SPREAD_BP),
                    unit * (key == "upfront"),
                )
            elif key in POINTS:
                self._table.use(at, key, FRACTION, point_unit)
            elif key in ("span", "name"):
                self._table.use(at, key.replace("span", "attach and detach"))

    def _groups(self) -> dict[tuple[Span | None, float | None], dict[str, int]]:
        """The columns that make up each of a row's quotes."""
        groups: dict[tuple[Span | None, float | None], dict[str, int]] = {}
        for column, at in self._columns.items():
            if column.key in KINDS.values():
                groups.setdefault(column[1:], {})[column.key] = at
        shared = groups.pop((None, None), {})
        column_of_coupons = shared.get("coupon", shared.get("running"))
        coupon = {} if column_of_coupons is None else {"coupon": column_of_coupons}
        return {key: coupon | own for key, own in groups.items()} or {(None, None): shared}

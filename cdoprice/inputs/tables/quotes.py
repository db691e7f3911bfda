"""A table of tranche quotes: a row for each, or a column for each. It may hold the index's too."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import (
    COUPON,
    SPAN,
    Row,
    bare_label,
    by_word,
    filled,
    is_blank,
    span_points,
)
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import upfront_unit
from cdoprice.terms.dates import TENOR, Maturity, parse_tenor, tenor_label
from cdoprice.terms.deal import BLANK, UNUSED_INDEX
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import FRACTION, PRICE, SPREAD_BP, UPFRONT
from cdoprice.terms.tranche import Tranche, span_label

POINTS = {
    "attach": "attach attachment attachmentpoint attachpoint ap lower low from k1",
    "detach": "detach detachment detachmentpoint detachpoint dp upper high to k2 exhaustion",
}
_KINDS = by_word(
    {
        "upfront": "upfront upfrontfee uf puf points pointsupfront",
        "price": "price px",
        "running": "running runningspread runningcoupon",
        "coupon": "coupon fixedcoupon",
        "spread": "spread parspread breakeven",
    }
)
_OTHERS = by_word(
    POINTS
    | {
        "span": "tranche tranches",
        "name": "name label",
        "maturity": "tenor term maturity maturitydate",
        "date": "date asof asofdate valuationdate tradedate",
        "index spread_bp": "index indexmid indexspread indexlevel indexref refspread",
        "index price": "indexprice",
        "index upfront": "indexupfront",
    }
)
_RANGES = {"upfront": UPFRONT, "price": PRICE, "spread_bp": SPREAD_BP}
_STANDARD_COUPONS = (25, 100, 500)
Span = tuple[float, float]


class _Column(NamedTuple):
    """The column may hold the quotes of one ``span``, or at one ``tenor``, or both."""

    key: str
    span: Span | None = None
    tenor: float | None = None


def _meaning(label: str) -> _Column:
    bare = COUPON.sub(" ", label[:200].lower())
    tenor, rest = TENOR.search(bare), TENOR.sub(" ", bare)
    if (span := span_points(rest)) is None:
        if kind := _KINDS.get(bare_label(rest).removesuffix("mid")):
            return _Column(kind, None, parse_tenor(tenor[0]) if tenor else None)
        return _Column(_OTHERS.get(bare_label(bare), ""))
    words = re.findall(r"[a-z]+", SPAN.sub(" ", rest))
    kind = next((_KINDS[word] for word in words if word in _KINDS), "spread" * ("bp" in words))
    if {"bid", "ask", "offer"}.intersection(words):
        kind = ""
    return _Column(kind, span, parse_tenor(tenor[0]) if tenor else None)


def _recognise(cells: list[str]) -> int:
    columns = {column for cell in cells if (column := _meaning(cell)).key}
    keys = [column.key for column in columns]
    quoted = any(key in _KINDS.values() or key.startswith("index") for key in keys)
    # A pool has names, tenors and spreads too, but no points.
    placed = any(c.span or c.key in (*POINTS, "span") or c.key.startswith("index") for c in columns)
    return (len(keys) if placed else 1) if quoted else 0


_QUOTES = Kind(
    "quotes",
    _recognise,
    "columns such as Attach, Detach, Tenor, Running and Upfront, "
    "or such as 0-3% Upfront and 7-10% Spread",
)


def _with_tenors(table: Table) -> Table:
    """A tenor alone in its row, or only in a group's first row, holds for the rows below."""
    column = next(
        (at for at, label in enumerate(table.header) if _meaning(label).key == "maturity"), None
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
            rows.append(
                (
                    line,
                    [*cells[:at], tenor, *cells[at + 1 :]]
                    if filled(cells) > 1
                    else [*cells, ""][: max(len(cells), at + 1)],
                )
            )
    if column is None:
        lines = table.label_lines and [*table.label_lines, table.label_lines[0]]
        table = table._replace(header=[*table.header, "Tenor"], label_lines=lines)
    return table._replace(rows=rows).without({})


class QuoteTable:
    def __init__(self, given: Any, log: Log) -> None:
        table = _with_tenors(read_table(given, _QUOTES, log).without_totals())
        table = table.without(
            {
                line: "a row for the index was skipped; give it a column"
                for line, cells in table.rows
                if next(filter(None, cells)).lower() == "index" and not any(map(span_points, cells))
            }
        )
        table = self._table = table.without_headings()
        self._warnings = log.warnings
        self._columns: dict[_Column, int] = {}
        for at, label in enumerate(table.header):
            if (column := _meaning(label)).key and column in self._columns:
                other = table.header[self._columns[column]]
                raise DealError(f"the columns {other} and {label} say the same", where=table.source)
            if column.key:
                self._columns[column] = at

    def _at(self, key: str) -> int | None:
        return self._columns.get(_Column(key))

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
            (kind for kind in reversed(_RANGES) if self._at(f"index {kind}") is not None), ""
        )
        if (column := self._at(f"index {kind}")) is None or self._at("maturity") is None:
            raise DealError(
                "expected the columns Tenor, and Index or Index price", where=table.source
            )
        unit = upfront_unit(table, [column]) if kind == "upfront" else ""
        table.use(column, "index quote", _RANGES[kind], unit)
        quotes: dict[Maturity, float] = {}
        for row, maturity in self._rows(day):
            assert maturity is not None
            if is_blank(row[1][column]):
                continue
            quote = table.number(row, column, _RANGES[kind], unit)
            if quotes.setdefault(maturity, quote) != quote:
                raise table.error(f"differs from the {tenor_label(maturity)} above", row[0], column)
        return {kind: quotes}

    def unused(self, has_index: bool) -> None:
        """Warns of the columns of numbers that give no quote."""
        table, used = self._table, {at: column.key for column, at in self._columns.items()}
        for at, label in enumerate(table.header):
            if used.get(at, "").startswith("index") and not has_index:
                self._warnings.append(f"{table.source}: the column '{label}' {UNUSED_INDEX}")
            elif (
                at not in used and "index" not in label.lower() and is_number(table.rows[0][1][at])
            ):
                self._warnings.append(f"{table.source}: the column '{label}' is not used")

    def tranches(self, day: date | None, running_bp: float | None) -> list[tuple[Tranche, str]]:
        """Each quote, with its file and line."""
        table, groups = self._table, self._groups()
        unit = upfront_unit(table, [at for c, at in self._columns.items() if c.key == "upfront"])
        points = {key: at for key in (*POINTS, "span") if (at := self._at(key)) is not None}
        point_unit = table.points_unit(points)
        self._note_uses(unit, point_unit)
        rows = [
            (row, own or table.span(row, points, point_unit), tenor or maturity, columns)
            for row, maturity in self._rows(day)
            for (own, tenor), columns in groups.items()
        ]
        limits.within(len(rows), limits.TRANCHES, "tranches", where=table.source)
        terms = [self._terms(row, columns, unit) for row, _, _, columns in rows]
        coupons = {(r[1], t.get("running")) for r, t in zip(rows, terms, strict=True) if _paid(t)}
        found, blanks = [], dict[str, list[tuple[int, Maturity | None]]]()
        for (row, span, maturity, columns), own in zip(rows, terms, strict=True):
            where, label = table.where(row[0]), span_label(*span)
            running = own.get("spread", own.get("running"))
            fee = next((columns[key] for key in ("upfront", "price") if key in columns), None)
            unsure = fee is not None and "spread" not in own and running in _STANDARD_COUPONS
            if _paid(own):
                running = self._coupon(row, columns, own, running_bp)
                if running is None:
                    cause = (
                        f"{label} has an upfront or a price; give its coupon as tranches.running_bp"
                    )
                    raise DealError(cause, where=where)
            # Where this tranche's other rows pay the same beside an upfront, it is no spread.
            elif (
                running is None
                or ("spread" not in own and (span, running) in coupons)
                or (unsure and len(row[1][fee or 0]) > 1)
            ):
                blanks.setdefault(label, []).append((row[0], maturity))
                continue
            elif unsure:
                table.warn(
                    f"no upfront, so {running:g} bp was read as the whole spread", row[0], fee
                )
            elif "spread" in own and running > 1000 and row[1][columns["spread"]].endswith("%"):
                table.warn(
                    "read as a running spread; an upfront needs a column of its own",
                    row[0],
                    columns["spread"],
                )
            name = (
                None
                if (at := self._at("name")) is None or groups.keys() != {(None, None)}
                else row[1][at]
            )
            upfront, price = own.get("upfront", 0.0), None if "upfront" in own else own.get("price")
            try:
                found.append(
                    (Tranche(*span, running, upfront, None, name or None, maturity, price), where)
                )
            except DealError as error:
                raise DealError(error.cause, where=where) from None
        for label, places in blanks.items():
            ends = ", ".join(tenor_label(end) for _, end in places if end)
            where = table.where(places[0][0])
            self._warnings.append(f"{where}: {label}{ends and f' at {ends}'} {BLANK}")
        if (
            not self._columns.keys() & {_Column("upfront")}
            and not coupons
            and found
            and all(own.get("running") in _STANDARD_COUPONS for own in terms)
        ):
            table.warn(
                "has coupons but no upfronts, so each was read as the tranche's whole spread"
            )
        if not found:
            raise DealError(f"has no quotes{f' for {day}' if day else ''}", where=table.source)
        return found

    def _coupon(
        self, row: Row, columns: dict[str, int], own: dict[str, float], running_bp: float | None
    ) -> float | None:
        """Beside an upfront. Where each tranche has columns, its spread is the quote over again."""
        stated = COUPON.search(
            self._table.header[columns["upfront" if "upfront" in own else "price"]].lower()
        )
        coupon = own.get("running", own.get("coupon", float(stated[1]) if stated else None))
        if coupon is not None or "spread" not in own or columns["spread"] != self._at("spread"):
            return running_bp if coupon is None else coupon
        if own["spread"] in _STANDARD_COUPONS or own.get("upfront") == 0:
            return own["spread"]
        cause = (
            "not used, as a tranche with an upfront pays running_bp; for a coupon, call it Running"
        )
        self._table.warn(cause, row[0], columns["spread"])
        return running_bp

    def _note_uses(self, unit: str, point_unit: str) -> None:
        for (key, span, tenor), at in self._columns.items():
            if key in _KINDS.values():
                words = filter(
                    None, (span and span_label(*span), tenor_label(tenor) if tenor else "", key)
                )
                self._table.use(
                    at,
                    " ".join(words),
                    _RANGES.get(key, SPREAD_BP),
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
            if column.key in _KINDS.values():
                groups.setdefault(column[1:], {})[column.key] = at
        shared = groups.pop((None, None), {})
        column_of_coupons = shared.get("coupon", shared.get("running"))
        coupon = {} if column_of_coupons is None else {"coupon": column_of_coupons}
        return {key: coupon | own for key, own in groups.items()} or {(None, None): shared}

    def _terms(self, row: Row, columns: dict[str, int], unit: str) -> dict[str, float]:
        return {
            key: self._table.number(row, at, _RANGES.get(key, SPREAD_BP), unit * (key == "upfront"))
            for key, at in columns.items()
            if not is_blank(row[1][at])
        }


def _paid(terms: dict[str, float]) -> bool:
    return "upfront" in terms or "price" in terms

"""A book's trades, one a row. A bad row becomes a trade with an error."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.cells import Row, bare_label, by_word, filled
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.points import TranchePoints
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.totals import is_total
from cdoprice.inputs.tables.units import check_amounts
from cdoprice.terms.dates import date_order, parse_date
from cdoprice.terms.ranges import AMOUNT, SPREAD_BP
from cdoprice.terms.trade import TYPES, Trade
from cdoprice.terms.tranche import RANK, Tranche
from cdoprice.terms.unit_warnings import TINY_COUPON_BP

_COLUMNS = spellings.TRADES.first_choices
_REQUIRED = ("maturity", "running_bp", "notional", "side")
_TYPES = by_word(
    {
        "tranche": "tranche cdo indextranche bespoke",
        "index": "index cdsindex cdx itraxx",
        "cds": "cds singlename singlenamecds sn",
        "basket": "basket ntd ftd nthtodefault",
    }
)
_SIDES = by_word({"buy": "buy b bought buyer", "sell": "sell s sold seller"})
_TENORS = ("tenor", "term")
_STARTS = ("tradedate", "effectivedate", "startdate", "effective", "start")
_OTHER_MEANINGS = {
    "side": ("risk|credit", "give the side of protection, which is the opposite of risk's"),
    "notional": ("curr?ent|outstanding|remaining", "give the original notional"),
}
_TINY_NOTIONAL = 1000


def _recognise(cells: list[str]) -> int:
    count = len({_COLUMNS.get(bare_label(cell)) for cell in cells} - {None})
    return count if count > 2 else 0


def read_trades(source: Any, warnings: list[str]) -> list[Trade]:
    """From a file, a DataFrame or a list of mappings."""
    expected = "id, attach, detach, maturity, running_bp, notional and side"
    table = read_table(
        TableSource(source),
        Kind("trades", _recognise, expected, loose=True, most_rows=lambda _: limits.TRADES),
        Log(warnings, []),
    )
    reader, seen, trades = _Reader(table), dict[str, str](), []
    limits.within(len(table.rows), limits.TRADES, "trades", where=table.source)
    for row in table.rows:
        terms = [row[1][reader.columns[key]] for key in _REQUIRED]
        if not row[1][reader.columns["side"]] and filled(terms) < 3 and any(map(is_total, row[1])):
            table.skip(row[0], "a row of totals was skipped")
            continue
        trade = reader.trade(row)
        if (first := seen.setdefault(trade.id, trade.where)) != trade.where:
            trade = trade.failed(f"the id {trade.id} is repeated; it is also at {first}")
        trades.append(trade)
    reader.points.report_doubts()
    _warn_of_units(trades, warnings)
    check_amounts(table, reader.columns["notional"])
    return trades


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table, self._own = table, dict[str, int]()
        self.columns: dict[str, int] = {}
        # A maturity date comes before a tenor, which is then the user's own column.
        for at, label in sorted(enumerate(table.header), key=lambda c: bare_label(c[1]) in _TENORS):
            key = _COLUMNS.get(bare_label(label))
            if key in _OTHER_MEANINGS and re.search(_OTHER_MEANINGS[key][0], label.lower()):
                raise table.error(_OTHER_MEANINGS[key][1], 0, at)
            if (
                key in self.columns
                and key not in ("id", "name", "market")
                and bare_label(label) not in _TENORS
            ):
                other = table.header[self.columns[key]]
                raise DealError(
                    f"the columns {other} and {label} both give {key}", where=table.source
                )
            if key and key not in self.columns:
                self.columns[key] = at
            elif label:
                self._own[label] = at
        if missing := [key for key in _REQUIRED if key not in self.columns]:
            raise DealError(f"has no column for {' or '.join(missing)}", where=table.source)
        self.points = TranchePoints(table, self.columns)
        self._aliases = [
            at for label, at in self._own.items() if _COLUMNS.get(bare_label(label)) == "name"
        ]
        self._starts = [at for label, at in self._own.items() if bare_label(label) in _STARTS]
        self._order = date_order(cells[self.columns["maturity"]] for _, cells in table.rows)

    def _text(self, row: Row, key: str) -> str:
        return row[1][self.columns[key]] if key in self.columns else ""

    def trade(self, row: Row) -> Trade:
        own = {label: row[1][at] for label, at in self._own.items()}
        where, label = self._table.where(row[0]), self._text(row, "id") or f"row {row[0]}"
        known = Trade(label, where, self._text(row, "market"), own)
        try:
            if fault := self._table.faults.get(row[0]):
                raise DealError(fault)
            return known._replace(**self._terms(row))
        except DealError as error:
            return known.failed(error.cause)

    def _terms(self, row: Row) -> dict[str, Any]:
        table, columns, typed = self._table, self.columns, self._text(row, "type")
        kind = _TYPES.get(bare_label(typed)) if typed else "tranche"
        if kind is None:
            raise DealError(f"the type '{typed}' is not known; {suggestion(typed.lower(), TYPES)}")
        terms: dict[str, Any] = {
            "type": kind,
            "side": _side(self._text(row, "side")),
            "maturity": table.maturity(row, columns["maturity"], self._order),
            "running_bp": table.number(row, columns["running_bp"], SPREAD_BP),
            "notional": table.number(row, columns["notional"], AMOUNT),
        }
        terms["aliases"] = tuple(row[1][at] for at in self._aliases)
        for at in (at for at in self._starts if row[1][at]):
            with suppress(ValueError):
                start = parse_date(row[1][at], self._order)
                terms["start"] = max(start, terms.get("start", start))
        if kind == "tranche" or self.points.are_given(row):
            terms["attach"], terms["detach"] = span = self.points.read(row)
            if kind != "tranche" and span != (0, 1):
                raise DealError(f"has a tranche's points, but its type is {kind}")
            if Tranche(*span).detach > 1 or span[1] - span[0] < 1e-7:
                raise DealError("a tranche must lie within 0-100%, and be at least 0.00001% wide")
        if kind == "cds" and not terms.setdefault("name", self._text(row, "name")):
            raise DealError("a cds needs a name")
        if kind == "basket" and self._text(row, "rank"):
            terms["rank"] = int(table.number(row, columns["rank"], RANK))
        elif kind == "basket" and not terms.setdefault("rank", int(bare_label(typed) == "ftd")):
            raise DealError("a basket needs a rank")
        return terms


def _side(text: str) -> str:
    word = re.sub("prot(ection)?", "", bare_label(text))
    if word in ("long", "short", "l"):
        raise DealError(
            f"the side '{text}' means opposite things on different desks; "
            "write buy or sell, of protection"
        )
    if word not in _SIDES:
        raise DealError(f"the side is '{text}'; write buy or sell, of protection")
    return _SIDES[word]


def _warn_of_units(trades: list[Trade], warnings: list[str]) -> None:
    ends = [(t.where, t.maturity) for t in trades if isinstance(t.maturity, date)]
    for where, end in [(w, end) for w, end in ends if end.month % 3 or end.day != 20][:1]:
        warnings.append(
            f"{where}: {end} is not a standard maturity, the 20th of a quarter's last month; "
            "has a spreadsheet made a date of text such as Dec-31?"
        )
    for trade in [t for t in trades if 0 < t.running_bp <= TINY_COUPON_BP][:1]:
        warnings.append(
            f"{trade.where}: the coupon is {trade.running_bp:g} bp; "
            "were fractions or percent meant?"
        )
    for trade in [t for t in trades if 0 < t.notional < _TINY_NOTIONAL][:1]:
        warnings.append(
            f"{trade.where}: the notional is {trade.notional:g}; "
            f"for millions write {trade.notional:g}mm, or put (mm) in the header"
        )

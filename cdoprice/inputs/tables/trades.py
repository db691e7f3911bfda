"""A book's trades, one a row. A bad row becomes a trade with an error."""

import re
from datetime import date
from typing import Any, NamedTuple

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.tables import trade_words
from cdoprice.inputs.tables.cells import Row, bare_label
from cdoprice.inputs.tables.points import TranchePoints
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.trade_columns import (
    SIGNED_NOTIONALS,
    TRADES,
    TradeColumns,
    is_negative,
    label_columns,
    report_labels,
    trade_columns,
)
from cdoprice.inputs.tables.trade_status import keep_live_trades
from cdoprice.inputs.tables.trade_terms import StatedTerms
from cdoprice.inputs.tables.trade_upfronts import UpfrontColumns
from cdoprice.inputs.tables.units import check_multiples, coupon_unit
from cdoprice.notices import listed
from cdoprice.products import DEFAULT_TYPE, PRODUCTS
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import AMOUNT, SPREAD_BP, Range
from cdoprice.terms.trade import Trade

_SIGNED_AMOUNT = AMOUNT._replace(low=-AMOUNT.high)
_TINY_NOTIONAL = 1000


class TradeTable(NamedTuple):
    """The ``trades``, the headers of the columns that are only ``labels``, and the account."""

    trades: list[Trade]
    labels: list[str]
    table: Table


def read_trade_table(origin: TableSource, warnings: list[str]) -> TradeTable:
    """Return the table's live trades. A bad row becomes a trade with an error."""
    table = read_table(origin, TRADES, Log(warnings, []))
    limits.within(len(table.rows), limits.TRADES, "trades", where=table.source)
    columns = trade_columns(table)
    table, unwound_lines = keep_live_trades(table, columns)
    reader, first_places, trades = _RowReader(table, columns), dict[str, str](), []
    for row in table.rows:
        trade = reader.trade(row)
        if row[0] in unwound_lines:
            # The trade that replaces a cancelled one may have the same id.
            trade = trade._replace(has_dead_status=True)
        elif (first := first_places.setdefault(trade.id, trade.where)) != trade.where:
            trade = trade.failed(f"the id {trade.id} is repeated; it is also at {first}")
        trades.append(trade)
    reader.points.report_doubts()
    reader.upfronts.report_unread()
    reader.unwind_upfronts.report_unread()
    _report_odd_values(table, columns, trades, reader.amounts)
    check_multiples(table, reader.amounts)
    report_labels(table, columns)
    return TradeTable(trades, label_columns(table, columns), table)


class _RowReader:
    """Turns each row into a trade, with the units that the whole of each column shows."""

    def __init__(self, table: Table, columns: TradeColumns) -> None:
        self._table, self._core, self._kept = table, columns.core, columns.kept
        self._stated = StatedTerms(table, columns)
        self._numbers: dict[tuple[int, str], float] = {}
        self._maturities: dict[str, Maturity] = {}
        self.points = TranchePoints(table, columns.core)
        self.upfronts = UpfrontColumns(table, columns, "")
        self.unwind_upfronts = UpfrontColumns(table, columns, "unwind_")
        self._signed = next((key for key in SIGNED_NOTIONALS if key in columns.core), "")
        self.amounts = columns.core[self._signed or "notional"]
        self._negative_side = self._side_with_negative_notionals()
        self._coupon_unit = coupon_unit(table, columns.core["running_bp"])
        table.use(columns.core["running_bp"], "running coupon", SPREAD_BP, self._coupon_unit)
        table.use(self.amounts, (self._signed or "notional").replace("_", " "), AMOUNT)

    def _text(self, row: Row, key: str) -> str:
        """Return the row's cell for this term, which is empty if there is no such column."""
        return row[1][self._core[key]] if key in self._core else ""

    def _side_with_negative_notionals(self) -> str:
        """Return the side whose notionals are all negative, if the other side has none."""
        pairs = {
            (
                trade_words.SIDES.get(_side_word(self._text(row, "side"))),
                is_negative(row[1][self.amounts]),
            )
            for row in self._table.rows
        }
        for side, other in (("sell", "buy"), ("buy", "sell")):
            if (side, True) in pairs and pairs.isdisjoint({(side, False), (other, True)}):
                return side
        return ""

    def trade(self, row: Row) -> Trade:
        """Return the row as a trade, which carries its error if the row is bad."""
        kept = {label: row[1][at] for label, at in self._kept.items()}
        where, label = self._table.where(row[0]), self._text(row, "id") or f"row {row[0]}"
        trade = Trade(label, where, self._text(row, "market"), kept)
        try:
            if fault := self._table.faults.get(row[0]):
                raise DealError(fault)
            # The dates come first, so that a bad row that does not exist on a day is left out.
            trade = trade._replace(**self._life_dates(row))
            return trade._replace(**self._terms(row))
        except DealError as error:
            return trade.failed(error.cause)

    def _life_dates(self, row: Row) -> dict[str, Any]:
        """Return the trade date and the unwind date, or raise if they are out of order."""
        traded, unwound = (self._stated.date(row, key) for key in ("trade_date", "unwind_date"))
        if traded and unwound and unwound < traded:
            raise DealError(f"its unwind date, {unwound}, is before its trade date, {traded}")
        return {"trade_date": traded, "unwind_date": unwound}

    def _terms(self, row: Row) -> dict[str, Any]:
        """Return the row's values by the fields of ``Trade``, or raise if one is bad."""
        core, stated = self._core, self._stated
        stated.refuse_unpriced(row)
        type_text = self._text(row, "type") or stated.described_type(row)
        kind = _type_of(type_text)
        side, notional = self._side_and_notional(row)
        terms: dict[str, Any] = {
            "type": kind,
            "side": side,
            "maturity": self._maturity(row),
            "running_bp": self._number(row, core["running_bp"], SPREAD_BP, self._coupon_unit),
            "notional": notional,
            "fixed_recovery": stated.fixed_recovery(row),
            "aliases": stated.aliases(row),
            "start": stated.date(row, "start_date"),
            "upfront": self.upfronts.read(row, notional),
            "unwind_upfront": self.unwind_upfronts.read(row, notional),
            "stated": stated.for_market(row, kind),
        }
        if terms["unwind_upfront"] and not stated.date(row, "unwind_date"):
            raise DealError("it has the price of an unwind, but no unwind_date; give that date")
        stated.refuse_partial_unwind(row, notional)
        terms["terms"] = self._product_terms(row, kind, type_text)
        PRODUCTS[kind].from_terms(terms["terms"], maturity=terms["maturity"])
        return terms

    def _number(self, row: Row, column: int, allowed: Range, unit: str = "") -> float:
        """Return the cell's number. Coupons and notionals repeat, so each is parsed once."""
        cell = column, row[1][column]
        if cell not in self._numbers or column in self._table.asks:
            self._numbers[cell] = self._table.number(row, column, allowed, unit)
        return self._numbers[cell]

    def _maturity(self, row: Row) -> Maturity:
        """Return the row's maturity. A book has few, so each spelling is parsed once."""
        column = self._core["maturity"]
        if (text := row[1][column]) not in self._maturities:
            order = self._stated.date_orders[column]
            self._maturities[text] = self._table.maturity(row, column, order)
        return self._maturities[text]

    def _product_terms(self, row: Row, kind: str, type_text: str) -> dict[str, Any]:
        """Return the terms that the row's product needs, such as a tranche's points."""
        table, needed, terms = self._table, PRODUCTS[kind].terms, dict[str, Any]()
        if "attach" in needed:
            terms["attach"], terms["detach"] = self.points.read(row)
        elif self.points.are_given(row) and self.points.read(row) != (0, 1):
            raise DealError(f"has a tranche's points, but its type is {kind}")
        self._stated.refuse_other_products_terms(row, kind)
        for key, allowed in needed.items():
            column = self._core.get(key, self._stated.product_columns.get(key))
            if key in terms:
                continue
            if column is not None and (text := row[1][column]):
                terms[key] = table.number(row, column, allowed) if allowed else text
                if allowed and allowed.whole:
                    terms[key] = int(terms[key])
            elif key in (implied := trade_words.IMPLIED_TERMS.get(bare_label(type_text), {})):
                terms[key] = implied[key]
            else:
                advice = table.advice("columns", {key: "YOUR HEADER"})
                cause = f"a {kind} needs a {key}"
                raise DealError(cause if column is not None else f"{cause}; {advice}")
        return terms

    def _side_and_notional(self, row: Row) -> tuple[str, float]:
        """Return the side of protection, and the notional without its sign."""
        table, text = self._table, self._text(row, "side")
        side = "" if self._signed and not text else _side(text)
        amount = self._number(row, self.amounts, _SIGNED_AMOUNT)
        if self._signed:
            by_sign = SIGNED_NOTIONALS[self._signed][amount < 0]
            if side not in ("", by_sign):
                raise table.error(
                    f"its sign says {by_sign}, but the side is {text}", row[0], self.amounts
                )
            return by_sign, abs(amount)
        if amount < 0 and side != self._negative_side:
            settings = {
                "protection_bought": table.printed[self.amounts],
                "ignore": [table.printed[self._core["side"]]],
            }
            raise table.error(
                f"{amount:g} is negative, but the signs do not follow the sides; if the sign "
                "alone gives the side, and a positive notional is bought, "
                + table.advice("columns", settings),
                row[0],
                self.amounts,
            )
        return side, abs(amount)


def _type_of(text: str) -> str:
    """Return the registered product that a cell names, by its own name or a desk's word for it."""
    if not text:
        return DEFAULT_TYPE
    spelling = bare_label(text)
    if kind := trade_words.TYPES.get(spelling):
        return kind
    for kind in PRODUCTS:
        if bare_label(kind) == spelling:
            return kind
    if trade_words.UNPRICED_IN_A_TYPE.search(text[:200]):
        raise DealError(f"the type '{text}' is a product that is not priced")
    raise DealError(f"the type '{text}' is not known; {suggestion(text.lower(), PRODUCTS)}")


def _side_word(text: str) -> str:
    """Return a side's cell in its bare spelling, without the word protection."""
    return re.sub("prot(ection)?", "", bare_label(text))


def _side(text: str) -> str:
    """Return buy or sell, of protection. Long, short and unknown words are refused."""
    if (word := _side_word(text)) in ("long", "short", "l"):
        raise DealError(
            f"the side '{text}' means opposite things on different desks; "
            "write buy or sell, of protection"
        )
    if word not in trade_words.SIDES:
        raise DealError(f"the side is '{text}'; write buy or sell, of protection")
    return trade_words.SIDES[word]


def _report_odd_values(
    table: Table, columns: TradeColumns, trades: list[Trade], amounts: int
) -> None:
    """Warn of values that are possible, but more likely to be slips."""
    ends = [(t.where, t.maturity) for t in trades if isinstance(t.maturity, date)]
    for where, end in [(w, end) for w, end in ends if end.month % 3 or end.day != 20][:1]:
        table.warnings.append(
            f"{where}: {end} is not a standard maturity, the 20th of a quarter's last month; "
            "has a spreadsheet made a date of text such as Dec-31?"
        )
    tiny = [t for t in trades if 0 < t.notional < _TINY_NOTIONAL and amounts not in table.units]
    for trade in tiny[:1]:
        table.warnings.append(
            f"{trade.where}: the notional is {trade.notional:g}; for millions write "
            f"{trade.notional:g}mm, or {table.unit_advice([amounts], 'millions')}"
        )
    by_tenor = [t for t in trades if not t.error and not isinstance(t.maturity, date)]
    undated = [t for t in by_tenor if not (t.trade_date or t.start or "series" in t.stated)]
    if undated and "trade_date" in columns.stated:
        table.warnings.append(
            f"{undated[0].where}: {listed(trade.id for trade in undated)}: the trade date is "
            "empty, so the tenor runs from the valuation date"
        )

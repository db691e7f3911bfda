"""The terms of a trade that its row states beyond the core ones.

Each is honoured, or is passed on to be checked against the trade's market, or fails its row.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from cdoprice.errors import DealError
from cdoprice.inputs.tables import trade_words
from cdoprice.inputs.tables.account import duplicate_column_error, ignore_advice
from cdoprice.inputs.tables.cells import Row, bare_label, is_blank, is_numeric
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tickers import parse_ticker
from cdoprice.inputs.tables.trade_columns import SIGNED_NOTIONALS, TradeColumns, product_terms
from cdoprice.inputs.tables.units import currency_of
from cdoprice.products import PRODUCTS
from cdoprice.terms.dates import date_order, parse_date, parse_maturity
from cdoprice.terms.indices import parse_index, parse_series
from cdoprice.terms.numbers import has_unit
from cdoprice.terms.ranges import AMOUNT, Range
from cdoprice.terms.trade import StatedTerm

_DATES = ("trade_date", "start_date", "unwind_date")
_SHARE = Range(0, 100)
_NO_OPTION = ("", "n", "no", "false", "0")


class StatedTerms:
    """Reads the dates and the further terms of each row."""

    def __init__(self, table: Table, columns: TradeColumns) -> None:
        self._table, self._columns = table, columns
        self._advice = dict.fromkeys(columns.core.values(), "") | {
            at: f"; if the column is only a label, {ignore_advice(table, [at])}"
            for places in columns.stated.values()
            for at in places
        }
        for at in columns.stated.get("recovery", ()):
            advice = table.advice("columns", {"fixed_recovery": table.printed[at]})
            self._advice[at] = f"; if the trade fixes its recovery, {advice}{self._advice[at]}"
        self._amounts = next(
            at for key, at in columns.core.items() if key in ("notional", *SIGNED_NOTIONALS)
        )
        self._header_currency = currency_of(table.header[self._amounts])
        self.product_columns = {}
        for key in columns.stated.keys() & set(product_terms()):
            first, *others = columns.stated[key]
            if others:
                raise duplicate_column_error(
                    table, table.header[first], table.header[others[0]], key
                )
            self.product_columns[key] = first
        dated = [
            columns.core["maturity"],
            *(at for k in _DATES for at in columns.stated.get(k, ())),
        ]
        orders = {at: date_order(cells[at] for _, cells in table.rows) for at in dated}
        shared = date_order(cells[at] for at in dated for _, cells in table.rows)
        self.date_orders = {at: order or shared for at, order in orders.items()}
        if {"dmy", "mdy"} <= set(orders.values()):
            names = " and ".join(table.header[at] for at, order in orders.items() if order)
            table.warn(f"{names} differ in whether the day or the month comes first; check both")

    def _cells(self, row: Row, key: str) -> list[tuple[int, str]]:
        """Return the place and text of each of the row's cells that states this term."""
        if key not in self._columns.stated:
            return []
        return [(at, row[1][at]) for at in self._columns.stated[key] if not is_blank(row[1][at])]

    def _error(self, row: Row, column: int, cause: str) -> DealError:
        return self._table.error(cause + self._advice[column], row[0], column)

    def refuse_unpriced(self, row: Row) -> None:
        """Raise if the row is of a product, or has a term, that is not priced."""
        maturity = row[1][self._columns.core["maturity"]]
        for at, text in self._cells(row, "option"):
            if bare_label(text) not in _NO_OPTION and text != maturity:
                raise self._error(row, at, f"'{text}' makes this an option, which is not priced")
        for at, text in self._cells(row, "description"):
            is_type = re.search("type|product|payoff|taxonomy", self._table.labels[at].lower())
            words = trade_words.UNPRICED_IN_A_TYPE if is_type else trade_words.UNPRICED_IN_ANY_TEXT
            if words.search(text[:200]):
                raise self._error(row, at, f"'{text}' is a product that is not priced")
        for at, text in self._cells(row, "frequency"):
            if bare_label(text) not in trade_words.QUARTERLY:
                raise self._error(row, at, f"only quarterly coupons are priced, and not '{text}'")

    def refuse_partial_unwind(self, row: Row, notional: float) -> None:
        """Raise if the row unwinds only a part of its notional."""
        for at, text in self._cells(row, "unwind_notional"):
            if abs(self._table.number(row, at, AMOUNT._replace(low=-AMOUNT.high))) not in (
                0,
                notional,
            ):
                cause = f"only {text} is unwound; write that part and the rest as two trades"
                raise self._error(row, at, cause)

    def fixed_recovery(self, row: Row) -> float | None:
        """Return the recovery that the row fixes, or None if it settles at the market's."""
        recoveries: dict[float | None, int] = {}
        for at, text in self._cells(row, "fixed_recovery"):
            if bare_label(text) in trade_words.NOT_FIXED:
                recoveries[None] = at
            elif bare_label(text) in trade_words.FIXED:
                cause = f"'{text}' says that the recovery is fixed, but not at what; give the rate"
                raise self._error(row, at, cause)
            else:
                recoveries[self._recovery_rate(row, at)] = at
        if len(recoveries) > 1:
            first, second, *_ = recoveries.values()
            cause = f"the fixed recovery is not the one in {self._table.header[first]}"
            raise self._error(row, second, cause)
        return next(iter(recoveries), None)

    def _recovery_rate(self, row: Row, column: int) -> float:
        """Read 0.4, 40% or a bare 40. A bare 1 is refused, as it could be 1%, 100% or a flag."""
        number = self._table.number(row, column, _SHARE)
        has_a_unit = has_unit(row[1][column]) or bool(self._table.unit(column))
        if has_a_unit and number > 1:
            raise self._error(row, column, "a recovery cannot be above 100%")
        if number == 1 and not has_a_unit:
            raise self._error(row, column, "1 could mean 1%, 100% or yes; write the rate with a %")
        return number / 100 if number > 1 else number

    def refuse_other_products_terms(self, row: Row, kind: str) -> None:
        """Raise if the row states a term that only another product has."""
        for key, at in self.product_columns.items():
            if key not in PRODUCTS[kind].terms and not is_blank(row[1][at]):
                raise self._error(row, at, f"has a {key}, but its type is {kind}")

    def described_type(self, row: Row) -> str:
        """Return the text of a description that is one of our types, or an empty string."""
        texts = (text for _, text in self._cells(row, "description"))
        return next((text for text in texts if bare_label(text) in trade_words.TYPES), "")

    def aliases(self, row: Row) -> tuple[str, ...]:
        return tuple(text for _, text in self._cells(row, "alias"))

    def date(self, row: Row, key: str) -> date | None:
        """Return the row's date of this kind. Of several, the latest."""
        days = []
        for at, text in self._cells(row, key):
            order = self.date_orders[at]
            try:
                day = parse_maturity(text, order)
                days.append(day if isinstance(day, date) else parse_date(text, order))
            except ValueError as error:
                raise self._error(row, at, str(error)) from None
        return max(days, default=None)

    def for_market(self, row: Row, kind: str) -> dict[str, StatedTerm]:
        """Return the terms that must agree with the trade's market, by their keys."""
        terms: dict[str, StatedTerm] = {}
        for key, column, value in self._values(row, kind):
            term = StatedTerm(value, self._table.header[column], self._advice[column])
            if (first := terms.setdefault(key, term)).value != value:
                raise self._error(
                    row, column, f"the {key} is {value}, but {first.column} has {first.value}"
                )
        return terms

    def _values(self, row: Row, kind: str) -> Iterator[tuple[str, int, Any]]:
        """Yield the key, the column and the value of each term that the row states."""
        amounts = self._amounts
        for at, text in self._cells(row, "currency"):
            yield "currency", at, currency_of(text) or text.upper()
        if currency := currency_of(row[1][amounts]) or self._header_currency:
            yield "currency", amounts, currency
        for at, text in self._cells(row, "day_count"):
            yield (
                "day_count",
                at,
                trade_words.DAY_COUNTS.get(bare_label(text.replace("(", " ")), text),
            )
        for key in ("recovery", "factor"):
            for at, text in self._cells(row, key):
                if key == "factor" or bare_label(text) not in trade_words.NOT_FIXED:
                    share = self._table.number(row, at, _SHARE)
                    yield key, at, share / 100 if share > 1 else share
        if PRODUCTS[kind].is_single_name:
            yield from self._single_name_curve(row)
        else:
            yield from self._index_and_series(row)

    def _single_name_curve(self, row: Row) -> Iterator[tuple[str, int, Any]]:
        """Yield the seniority and the currency that a CDS's row states."""
        for at, text in self._cells(row, "seniority"):
            yield "seniority", at, trade_words.SENIORITIES.get(bare_label(text), text)
        # A CDS has no basket's rank, so that column can only be its debt's.
        rank = self._columns.core.get("rank")
        if rank is not None and (tier := trade_words.SENIORITIES.get(bare_label(row[1][rank]))):
            yield "seniority", rank, tier
        for at in self._free_text(row):
            if ticker := parse_ticker(row[1][at]):
                yield "seniority", at, trade_words.SENIORITIES[ticker.seniority]
                yield "currency", at, ticker.currency

    def _free_text(self, row: Row) -> list[int]:
        """Return the columns whose text may hold a ticker or an index's name."""
        names = [self._columns.core["name"]] if "name" in self._columns.core else []
        return [
            *names,
            *(at for k in ("alias", "description") for at, _ in self._cells(row, k)),
        ]

    def _index_and_series(self, row: Row) -> Iterator[tuple[str, int, Any]]:
        """Yield the index and the series that the row names, in any of its columns."""
        indices = [at for at, _ in self._cells(row, "index")]
        for at in (*indices, *self._free_text(row)):
            name, series, is_known = parse_index(row[1][at])
            if is_known or (indices[:1] == [at] and not is_numeric(row[1][at])):
                yield "index", at, name
            if series:
                yield "series", at, series
        for at, text in self._cells(row, "series"):
            try:
                yield "series", at, parse_series(text)
            except ValueError as error:
                raise self._error(row, at, str(error)) from None

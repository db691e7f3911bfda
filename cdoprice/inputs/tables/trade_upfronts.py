"""Read the upfront or the price at which each trade was done, and at which it was unwound."""

import re
from collections.abc import Sequence

from cdoprice.errors import DealError
from cdoprice.inputs.tables.account import ignore_advice
from cdoprice.inputs.tables.cells import Row, is_blank
from cdoprice.inputs.tables.settings import MULTIPLES
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.trade_columns import TradeColumns
from cdoprice.inputs.tables.units import currency_of, percent_from
from cdoprice.notices import listed
from cdoprice.terms.numbers import has_unit
from cdoprice.terms.ranges import AMOUNT, PRICE, UPFRONT

_SIGNED_AMOUNT = AMOUNT._replace(low=-AMOUNT.high)
_MONEY_HEADER = re.compile(r"amount|amt|cash", re.IGNORECASE)
_POINTS_HEADER = re.compile(r"points|pts|puf", re.IGNORECASE)
_MONEY_CELL = re.compile(r"\d ?(k|m|mm|mn)$|^\(", re.IGNORECASE)
_LARGEST_PERCENT, _LARGEST_PRICE_AS_FRACTION = 100, 2
_ROUNDING = 1e-4
"""How far apart, per unit of notional, a row's upfront and its price may be."""
_MONEY = "money"


class UpfrontColumns:
    """Reads one upfront from each row, from its columns of upfronts and of prices.

    ``prefix`` is empty for the trade itself, and ``unwind_`` for its unwind. An upfront changes no
    value, so a bad cell does not fail its trade: ``report_unread`` warns of it.
    """

    def __init__(self, table: Table, columns: TradeColumns, prefix: str) -> None:
        self._table = table
        self._prices = columns.stated.get(f"{prefix}price", [])
        self._units = {at: _price_unit(table, at) for at in self._prices}
        for at in columns.stated.get(f"{prefix}upfront", []):
            self._units[at] = unit = _upfront_unit(table, at)
            meaning = f"{prefix}upfront".replace("_", " ")
            table.use(at, meaning, *((AMOUNT, "") if unit == _MONEY else (UPFRONT, unit)))
        self._unread: dict[int, DealError] = {}

    def read(self, row: Row, notional: float) -> float | None:
        """Return what the protection buyer pays per unit of notional, or None if unknown."""
        line, cells = row
        filled = [at for at in self._units if not is_blank(cells[at])]
        try:
            upfronts = [self._upfront(row, at, notional) for at in filled]
            for at, upfront in zip(filled, upfronts, strict=True):
                if abs(upfront - upfronts[0]) > _ROUNDING:
                    other = f"{self._table.header[filled[0]]} gives {upfronts[0]:.4%}"
                    cause = f"it gives an upfront of {upfront:.4%}, but {other}"
                    raise self._table.error(cause, line, at)
        except DealError as error:
            self._unread[line] = error
            return None
        return upfronts[0] if upfronts else None

    def report_unread(self) -> None:
        """Warn, in one line, of the rows whose upfront could not be read."""
        if self._unread:
            first_error = next(iter(self._unread.values()))
            self._table.warnings.append(
                f"{first_error}; so no upfront was read (lines {listed(self._unread)}); "
                f"if a column is only a label, {ignore_advice(self._table, list(self._units)[-1:])}"
            )

    def _upfront(self, row: Row, column: int, notional: float) -> float:
        table, unit = self._table, self._units[column]
        if column in self._prices:
            return 1 - table.number(row, column, PRICE, unit) / 100
        if unit != _MONEY or has_unit(row[1][column]):
            return table.number(row, column, UPFRONT, "" if unit == _MONEY else unit)
        amount = table.number(row, column, _SIGNED_AMOUNT)
        if abs(amount) > notional:
            raise table.error(f"{amount:,.0f} is more than the notional", row[0], column)
        return amount / notional if amount else 0.0


def _price_unit(table: Table, column: int) -> str:
    """Return ``fraction``, with a warning, if bare prices are near 1 and not near 100."""
    bare = {line: price for line, price in table.bare_numbers(column).items() if price}
    if not bare or min(bare.values()) >= _LARGEST_PRICE_AS_FRACTION:
        return ""
    line = min(bare, key=bare.__getitem__)
    if max(bare.values()) >= _LARGEST_PRICE_AS_FRACTION:
        table.warn(f"{bare[line]:g} was read as a price out of 100, like the others", line, column)
        return ""
    cause = f"{bare[line]:g} was read as a price of {100 * bare[line]:g}; to say so, "
    table.warn(cause + table.unit_advice([column], "fraction"), line, column)
    return "fraction"


def _upfront_unit(table: Table, column: int) -> str:
    """Return the unit of a column's bare upfronts: money, ``%``, or empty for fractions.

    Money and percent come with a warning, unless the user or the header has stated them.
    """
    if table.units.get(column) in MULTIPLES:
        return _MONEY
    if table.unit(column):
        return ""
    if _holds_money(table, column, [cells[column] for _, cells in table.rows]):
        multiple = next(name for name, size in MULTIPLES.items() if size == table.multiple(column))
        table.warn(
            "it was read as money that the protection buyer paid, whichever side the trade is on, "
            f"and without accrued; to say so, {table.unit_advice([column], multiple)}",
            0,
            column,
        )
        return _MONEY
    if _POINTS_HEADER.search(table.header[column]):
        return "%"
    if unit := percent_from(table, [column], 1, "upfronts"):
        return unit
    bare = [(line, number) for line, number in table.bare_numbers(column).items() if number]
    if bare and any(has_unit(cells[column]) for _, cells in table.rows):
        line, number = bare[0]
        cause = f"{number:g} was read as {100 * number:g} percent; write its unit, like the others"
        table.warn(cause, line, column)
    return ""


def _holds_money(table: Table, column: int, texts: Sequence[str]) -> bool:
    """Return whether a column's header or its cells show that it holds amounts of money."""
    if all(is_blank(text) or has_unit(text) for text in texts):
        return False
    header = table.header[column]
    return (
        bool(_MONEY_HEADER.search(header) or currency_of(header))
        or any(currency_of(text) or _MONEY_CELL.search(text) for text in texts)
        or any(abs(number) > _LARGEST_PERCENT for number in table.bare_numbers(column).values())
        or any(re.search(r"[1-9]\d{0,2},\d{3}$", text) for text in texts if table.decimal != ",")
    )

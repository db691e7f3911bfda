"""Define one table of a book's report, and how its cells are written as text."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

Cell = str | float | date | None


class Coupon(float):
    """A coupon in basis points. Unlike money, it is shown with any fraction that it has."""


class Listing(NamedTuple):
    """One table of the report. Its cells keep their types, so that a workbook gets numbers.

    A table that can be long or wide ``has_own_sheet`` in a workbook. The others share one.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    has_own_sheet: bool = False

    def is_numeric(self, column: int) -> bool:
        """Return whether the column holds any number, and so is aligned to the right."""
        return any(isinstance(row[column], float | int) for row in self.rows)


def format_money(amount: float) -> str:
    """Return the amount in whole units, or with two decimals if it is under 10."""
    return f"{amount:.2f}" if needs_decimals(amount) else f"{round(amount):,}"


def needs_decimals(amount: float) -> bool:
    """Return whether whole units would hide most of an amount, or any of a coupon."""
    if isinstance(amount, Coupon):
        return not round(amount, 2).is_integer()
    return 0.005 <= abs(amount) < 9.995


def format_cell(value: Cell) -> str:
    if value is None:
        return ""
    return format_money(value) if isinstance(value, float) else str(value)


def format_percent(fraction: float) -> str:
    return f"{100 * fraction:.5g}%"

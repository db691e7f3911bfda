"""Read a long table a column at a time, and go to single cells only for unusual spellings."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cdoprice.inputs.tables.cells import is_blank
from cdoprice.inputs.tables.settings import MULTIPLES
from cdoprice.inputs.tables.table import Table
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.ranges import Range

_EXPONENTS = {"": "", "fraction": "", "%": "e-2", "bp": "e-4"}
_LONGEST_BLANK = 7
"""Of the texts that ``is_blank`` accepts, only a rule and a spreadsheet's error are longer."""


def column_texts(table: Table, column: int | None) -> list[str]:
    """Return a column's cells, with each blank one empty. A missing column is all empty."""
    if column is None:
        return [""] * len(table.rows)
    texts = [cells[column] for _, cells in table.rows]
    suspects = (text for text in set(texts) if not text[-1:].isdigit())
    blanks = {t for t in suspects if (len(t) <= _LONGEST_BLANK or t[0] in "#-") and is_blank(t)}
    return ["" if text in blanks else text for text in texts] if blanks - {""} else texts


def column_numbers(
    table: Table, column: int, allowed: Range, unit: str = "", texts: Sequence[str] = ()
) -> Floats:
    """Return a column as ``Table.number`` reads each of its cells, with NaN for a blank one.

    ``texts`` stand in for the column's cells, so that a caller can blank some.
    """
    texts = texts or column_texts(table, column)
    numbers = _plain_numbers(table, column, texts, allowed, table.unit(column) or unit)
    if numbers is not None:
        return numbers
    by_text = {"": np.nan}
    for row, text in zip(table.rows, texts, strict=True):
        if text not in by_text:
            by_text[text] = table.number(row, column, allowed, unit)
    return np.array([by_text[text] for text in texts])


def _plain_numbers(
    table: Table, column: int, texts: Sequence[str], allowed: Range, unit: str
) -> Floats | None:
    """Return the numbers if all are in range, and are only digits and a decimal mark; or None."""
    is_scaled = (
        table.multiple(column) != 1 if allowed.money else table.units.get(column) in MULTIPLES
    )
    if is_scaled or column in table.asks:
        return None
    filled = list(filter(None, texts))
    joined = "\n".join(filled) + "\n"
    if joined.count("%\n") == len(filled):
        joined, unit = joined.replace("%\n", "\n"), "%"
    mark = {"": ".", ".": ".", ",": ","}.get(table.decimal, "")
    if not re.fullmatch(f"[-0-9eE\n{mark}]*", joined):
        return None
    # An exponent shifts the decimal digits, so that 37.13% is the very float that 0.3713 is.
    spelled = joined.replace(",", ".").replace("\n", f"{_EXPONENTS[unit]}\n").split("\n")[:-1]
    with suppress(ValueError):
        values = allowed.many(np.array(list(map(float, spelled))), "")
        numbers = np.full(len(texts), np.nan)
        numbers[np.fromiter(map(bool, texts), bool, len(texts))] = values
        return numbers
    return None

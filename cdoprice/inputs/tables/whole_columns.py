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

_EXPONENTS = {
    "": "",
    "fraction": "",
    "%": "e-2",
    "bp": "e-4",
    1: "",
    1e3: "e3",
    1e6: "e6",
    1e9: "e9",
}
_MAYBE_BLANK = re.compile(r"\n([-\u2013\u2014.#<nN].*)")
"""A line that starts as one of the texts that ``is_blank`` accepts, other than the empty one."""
_THOUSANDS = {".": ",", ",": "."}


def column_texts(table: Table, column: int | None) -> list[str]:
    """Return a column's cells, with each blank one empty. A missing column is all empty."""
    if column is None:
        return [""] * len(table.rows)
    texts = [cells[column] for _, cells in table.rows]
    blanks = set(filter(is_blank, set(_MAYBE_BLANK.findall("\n" + "\n".join(texts)))))
    return ["" if text in blanks else text for text in texts] if blanks else texts


def column_numbers(
    table: Table, column: int, allowed: Range, unit: str = "", texts: Sequence[str] = ()
) -> Floats:
    """Return a column as ``Table.number`` reads each of its cells, with NaN for a blank one.

    ``texts`` stand in for the column's cells, so that a caller can blank some.
    """
    texts = texts or column_texts(table, column)
    numbers = plain_column(table, column, texts, allowed, unit)
    if numbers is not None:
        return numbers
    by_text = {"": np.nan}
    for row, text in zip(table.rows, texts, strict=True):
        if text not in by_text:
            by_text[text] = table.number(row, column, allowed, unit)
    return np.array([by_text[text] for text in texts])


def plain_column(
    table: Table, column: int, texts: Sequence[str], allowed: Range, unit: str = ""
) -> Floats | None:
    """Return the numbers if all are in range, and are spelled in one plain way; or else None."""
    if column in table.asks or (table.units.get(column) in MULTIPLES and not allowed.money):
        return None
    filled = list(filter(None, texts))
    joined, unit = "\n".join(filled) + "\n", table.unit(column) or unit
    if joined.count("%\n") == len(filled):
        joined, unit = joined.replace("%\n", "\n"), "%"
    mark = {"": ".", ".": ".", ",": ","}.get(table.decimal, "")
    if (group := _THOUSANDS.get(table.decimal)) and group in joined:
        number = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d+)?"
        if not re.search(rf"\n(?!{number}\n|\Z)", "\n" + joined):
            joined = joined.replace(group, "")
    if not re.fullmatch(f"[-0-9eE\n{mark}]*", joined):
        return None
    # An exponent shifts the decimal digits, so that 37.13% is the very float that 0.3713 is.
    exponent = _EXPONENTS[table.multiple(column) if allowed.money and not unit else unit]
    spelled = joined.replace(",", ".").replace("\n", f"{exponent}\n").split("\n")[:-1]
    with suppress(ValueError):
        values = allowed.many(np.array(list(map(float, spelled))), "")
        numbers = np.full(len(texts), np.nan)
        numbers[np.fromiter(map(bool, texts), bool, len(texts))] = values
        return numbers
    return None

"""The text around a table: what it says about amounts, and what in it must be reported."""

import re
from collections.abc import Sequence

from cdoprice.inputs.tables.cells import Row, count_filled, header_multiple
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.numbers import is_number

_CURRENCY = r"(?:usd|eur|gbp|jpy|chf|[$\u20ac\u00a3\u00a5])"
_MULTIPLE = r"['\u2019]?(thousands?|millions?|000s?|mm?|mn|mio|bn|k)(?![\w,.]\d|\w)"
_STATED_MULTIPLE = re.compile(
    rf"(?:\bin |{_CURRENCY} ?|\(){_MULTIPLE}|\b(thousands|millions|billions)\b", re.IGNORECASE
)
_STATED_TERM = re.compile(
    r"(?<![a-z])(recovery|correlation|coupon|notional|nominal|lgd)[a-z ]{0,12}[:=,]? *[\d.]",
    re.IGNORECASE,
)


def stated_multiple(text: str) -> float:
    """Return 1,000 for a note such as ``Amounts in thousands``, and 1 if the note has no unit."""
    if not (stated := _STATED_MULTIPLE.search(text[:2000])):
        return 1.0
    return header_multiple((stated[1] or stated[2]).lower().replace("billions", "bn"))


def report_rows_above(table: Table, rows: Sequence[Row]) -> None:
    """Record the rows above the header, and warn if they look like data or like a deal's terms."""
    with_figures = []
    for line, cells in rows:
        text = " ".join(filter(None, cells))
        table.skip(line, f"above the header: {text[:40]}", warn=False)
        if (count_filled(cells) > 1 and any(map(is_number, cells))) or _STATED_TERM.search(
            text[:2000]
        ):
            with_figures.append((line, text[:40]))
    if with_figures:
        line, text = with_figures[0]
        others = f", nor {len(with_figures) - 1:,} more such rows" if len(with_figures) > 1 else ""
        table.warn(f"'{text}' stands above the header, so it was not read{others}", line)

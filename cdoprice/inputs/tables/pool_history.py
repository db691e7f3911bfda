"""A history of spreads with a row for each date and a column for each name."""

import re
from datetime import date

from cdoprice.errors import DealError
from cdoprice.inputs.tables.account import duplicate_column_error, ignore_advice
from cdoprice.inputs.tables.cells import is_blank, is_numeric
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.pool_columns import POOL
from cdoprice.inputs.tables.settings import RATE_UNITS, Meaning
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import TENOR, is_date
from cdoprice.terms.numbers import is_number

_AFTER_NAME = re.compile(r"[ _]CDS\b.*|[(\[] ?(%|bps?) ?[)\]]", re.IGNORECASE)
_UNIT_NAMES = {unit: name for name, unit in RATE_UNITS.items()}


def _meaning(label: str) -> Meaning:
    """Any header but the date's is a name, whose column holds its spreads."""
    key = POOL.meaning(label)[0]
    return (
        (key, None)
        if key in ("date", "spread_bp")
        else ("spread_bp", label)
        if label
        else ("", None)
    )


def _recognise(cells: list[str]) -> int:
    """Score a row as a history's header: 2 if it is a date and then names, or else 0."""
    names = [cell for cell in cells[1:] if cell]
    are_names = not any(is_number(name) or is_date(name) for name in names)
    keys = {POOL.meaning(name)[0] for name in names}
    are_names = are_names and keys - {"spread_bp"} == {""}
    return 2 * (len(names) > 1 and are_names and POOL.meaning(cells[0])[0] == "date")


HISTORY = TableKind(
    "history of a pool", _recognise, "", plain=True, meaning=_meaning, meanings=("date",)
)


def spreads_of_day(history: Table, day: date | None) -> Table:
    """Return the day's row as a pool's table, with a row for each column of the history."""
    history = history.on_date(0, day)
    if len(history.rows) > 1:
        raise DealError("this date has a row above too", where=history.where(history.rows[1][0]))
    line, cells = history.rows[0][0], list(history.rows[0][1])
    rows, first_columns = [], dict[str, int]()
    columns = [at for at, label in enumerate(history.labels) if at and label]
    for at in (at for at in columns if at not in history.asks.values()):
        if not is_numeric(cells[at]) and not is_blank(cells[at]):
            cause = f"'{cells[at]}' is not a spread; expected {POOL.expected}, or else a column of "
            raise history.error(
                f"{cause}spreads for each name; {ignore_advice(history, [at])}", line, at
            )
        if at in history.asks and cells[at]:
            cells[at] = f"{cells[at]}/{cells[history.asks[at]]}"
        label = history.header[at][:200]
        name, tenor = _name_and_tenor(label)
        first = first_columns.setdefault(name.casefold(), at)
        if first != at and TENOR.sub("", history.header[first]) != TENOR.sub("", label):
            raise duplicate_column_error(
                history, history.header[first], label, f"the spreads of {name}"
            )
        history.use(at, f"the spread of {name} at {tenor}" if tenor else f"the spread of {name}")
        rows.append((at + 1, [name, cells[at], tenor]))
    if len(units := {history.unit(at) for at in columns}) > 1:
        advice = history.advice("units", {"Spread": "bp"})
        raise DealError(f"the columns must share one unit; {advice}", where=history.source)
    header = ["Name", "Spread", "Tenor"][: 3 if any(row[1][2] for row in rows) else 2]
    return history._replace(
        rows=[(column, row[: len(header)]) for column, row in rows],
        header=header,
        printed=header,
        labels=header,
        label_lines=[line] * len(header),
        asks={},
        uses={},
        units={1: _UNIT_NAMES[unit]} if (unit := units.pop()) else {},
    )


def _name_and_tenor(label: str) -> tuple[str, str]:
    """Split a header such as ``ACME 5Y``, or Bloomberg's ``ACME CDS USD SR 5Y D14 Corp``."""
    tenor = TENOR.search(label, pos=1)  # The header starts with the name, which may be 3M.
    name = _AFTER_NAME.sub("", label[: tenor.start()] if tenor else label)
    return re.sub(r"[ _-]+(mid)?[ _-]*$", "", name), tenor[0] if tenor else ""

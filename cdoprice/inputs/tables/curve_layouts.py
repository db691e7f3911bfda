"""Find a rate curve in any of its layouts, and return it as a table with a row for each pillar."""

import re
from datetime import date
from pathlib import Path

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.files import file_and_sheet, read_text
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import report_unused_columns
from cdoprice.inputs.tables.cells import bare_label, header_unit
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.reader import NoHeaderError, read_table, with_header
from cdoprice.inputs.tables.settings import Meaning, Settings, TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.terms.curve import CURVE_KINDS
from cdoprice.terms.dates import parse_tenor
from cdoprice.terms.numbers import decimal_mark, is_number


def curve_column_key(label: str) -> str:
    """Return what a column holds, such as ``time`` or ``zero_rates``, or an empty string."""
    bare = bare_label(label)
    if not bare and "mid" in label.lower():
        bare = "rate"
    return spellings.CURVE.key(bare)


def _meaning_and_tenor(label: str) -> Meaning:
    """Return a column's key and tenor. A tenor heads values in a table with a row for each date."""
    tenor = parse_tenor(label)
    if tenor is not None or bare_label(label) == "value":
        return "value", tenor
    return curve_column_key(label), None


def _score_header(cells: list[str]) -> int:
    """Return a row's score as the header of a curve, or 0 if it cannot be one."""
    keys = {curve_column_key(cell) for cell in cells[:100]} - {""}
    if keys & {"time", "date"} and keys & set(CURVE_KINDS):
        return len(keys)
    has_tenor_columns = (
        "date" in keys
        and sum(parse_tenor(cell) is not None for cell in set(cells)) > 1
        and "time" not in keys
        and not any(_is_unknown_label(cell) for cell in cells)
    )
    return 2 if has_tenor_columns else 0


def _is_unknown_label(label: str) -> bool:
    return bool(label) and not curve_column_key(label) and parse_tenor(label) is None


_CURVE = TableKind(
    "curve",
    _score_header,
    "a Tenor column, and a Zero rate or Discount factor column",
    meaning=_meaning_and_tenor,
    meanings=spellings.CURVE.meanings,
)


def read_pillar_rows(origin: TableSource, day: date | None, log: Log) -> Table:
    """Return the curve's table with a row for each pillar.

    The file may have that layout already, or a row for each date and a column for each tenor, or
    two columns with no known header.
    """
    content = origin.content
    try:
        table = log.read_once(
            origin,
            "pillars",
            lambda: read_table(origin, _CURVE, log).without_totals().without_headings(),
        )
    except NoHeaderError:
        if not isinstance(content, Path) or re.fullmatch(
            r"\.(xls.?|ods)", file_and_sheet(content)[0].suffix.lower()
        ):
            raise
        if origin.settings._replace(units={}) != Settings():
            raise
        return log.read_once(origin, "two columns", lambda: _read_plain_curve(origin, log))
    tenors = [column for column, label in enumerate(table.labels) if parse_tenor(label) is not None]
    meanings = [curve_column_key(label) for label in table.labels]
    if CURVE_KINDS.keys() & meanings and {"time", "date"}.intersection(meanings):
        return table
    if "date" not in meanings or not tenors:
        raise DealError(f"expected {_CURVE.expected}", where=table.source)
    return _pillars_of_day(table.on_date(meanings.index("date"), day), tenors)


def _read_plain_curve(origin: TableSource, log: Log) -> Table:
    """Return the table of a file that has two columns and no known header."""
    text = read_text(origin.content, log.warnings)
    table = _read_two_columns(text, str(origin.content), log.warnings)
    log.tables.append(with_header(table._replace(settings=origin.settings), table.header, _CURVE))
    return log.tables[-1]


def _pillars_of_day(table: Table, tenors: list[int]) -> Table:
    """Turn one day's row, which has a column for each tenor, into a row for each pillar."""
    if len(table.rows) > 1:
        raise DealError("this date has a row above too", where=table.where(table.rows[1][0]))
    ((line, cells),) = table.rows
    table.uses.update(dict.fromkeys(tenors, "a pillar"))
    report_unused_columns(table, spellings.CURVE)
    rows = [(column + 1, [table.labels[column], cells[column]]) for column in tenors]
    if len(units := {table.units[column] for column in tenors if column in table.units}) > 1:
        raise DealError("units: the tenors of one curve share one unit", where=table.source)
    header = ["time", "value"]
    return table._replace(
        header=header,
        printed=header,
        labels=header,
        rows=rows,
        label_lines=[line, line],
        uses={},
        units={1: units.pop()} if units else {},
    )


def _read_two_columns(text: str, source: str, warnings: list[str]) -> Table:
    """Return a table of times and values from text with no known header, as Premia writes it."""
    rows: list[tuple[int, list[str]]] = []
    title = ""
    for line, content in enumerate(text.split("\n", 10 * limits.LOSS_DATES), start=1):
        stripped = (
            re.sub(r"(#|//).*", "", content).replace('"', "").replace(" %", "%").strip(" \t,;")
        )
        cells = re.split(
            r"\s*[;|]\s*|,?\s+" if re.search(r"[;|\s]", stripped) else ",", stripped, maxsplit=9
        )
        if not stripped or (not rows and not (len(cells) > 1 and all(map(is_number, cells[1:])))):
            if not rows:
                title += f" {content}"
            continue
        if len(cells) != 2:
            raise DealError("expected two columns: a time and a value", where=f"{source}:{line}")
        rows.append((line, cells))
    if not rows:
        raise DealError(f"expected {_CURVE.expected}", where=source)
    decimal = decimal_mark(cell for _, cells in rows for cell in cells)
    header = ["time", f"value {header_unit(title)}".strip()]
    return Table.empty(source, "curve", warnings)._replace(
        header=header, rows=rows, decimal=decimal, title=title
    )

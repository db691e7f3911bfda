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
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.reader import NoHeaderError, read_table, with_header
from cdoprice.inputs.tables.settings import Meaning, Settings, TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.terms.curve import CURVE_KINDS
from cdoprice.terms.dates import parse_tenor
from cdoprice.terms.numbers import decimal_mark, is_number


def curve_column_key(label: str) -> str:
    bare = bare_label(label)
    if not bare and "mid" in label.lower():
        bare = "rate"
    return spellings.CURVE.key(bare)


def _meaning_and_tenor(label: str) -> Meaning:
    """A bare tenor heads a column of values, in a table with a row for each date."""
    tenor = parse_tenor(label)
    if tenor is not None or bare_label(label) == "value":
        return "value", tenor
    return curve_column_key(label), None


def _recognise(cells: list[str]) -> int:
    keys = {curve_column_key(cell) for cell in cells[:100]} - {""}
    if keys & {"time", "date"} and keys & set(CURVE_KINDS):
        return len(keys)
    has_tenor_columns = (
        "date" in keys
        and sum(parse_tenor(cell) is not None for cell in set(cells)) > 1
        and "time" not in keys
        and not any(_is_word(cell) for cell in cells)
    )
    return 2 if has_tenor_columns else 0


def _is_word(label: str) -> bool:
    return bool(label) and not curve_column_key(label) and parse_tenor(label) is None


_CURVE = Kind(
    "curve",
    _recognise,
    "a Tenor column, and a Zero rate or Discount factor column",
    meaning=_meaning_and_tenor,
    meanings=spellings.CURVE.meanings,
)


def read_pillar_rows(origin: TableSource, day: date | None, log: Log) -> Table:
    given = origin.content
    try:
        table = read_table(origin, _CURVE, log).without_totals().without_headings()
    except NoHeaderError:
        if not isinstance(given, Path) or re.fullmatch(
            r"\.(xls.?|ods)", file_and_sheet(given)[0].suffix.lower()
        ):
            raise
        if origin.settings._replace(units={}) != Settings():
            raise
        table = _bare_table(read_text(given, log.warnings), str(given), log.warnings)
        log.tables.append(
            with_header(table._replace(settings=origin.settings), table.header, _CURVE)
        )
        return log.tables[-1]
    tenors = [at for at, label in enumerate(table.labels) if parse_tenor(label) is not None]
    meanings = [curve_column_key(label) for label in table.labels]
    if CURVE_KINDS.keys() & meanings and {"time", "date"}.intersection(meanings):
        return table
    if "date" not in meanings or not tenors:
        raise DealError(f"expected {_CURVE.expected}", where=table.source)
    return _pillars_of_day(table.on_date(meanings.index("date"), day), tenors)


def _pillars_of_day(table: Table, tenors: list[int]) -> Table:
    """Turn one day's row, which has a column for each tenor, into a row for each pillar."""
    if len(table.rows) > 1:
        raise DealError("this date has a row above too", where=table.where(table.rows[1][0]))
    ((line, cells),) = table.rows
    table.uses.update(dict.fromkeys(tenors, "a pillar"))
    report_unused_columns(table, spellings.CURVE)
    rows = [(at + 1, [table.labels[at], cells[at]]) for at in tenors]
    if len(units := {table.units[at] for at in tenors if at in table.units}) > 1:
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


def _bare_table(text: str, source: str, warnings: list[str]) -> Table:
    """Two columns with no header that is known, as Premia keeps a curve."""
    rows: list[tuple[int, list[str]]] = []
    title = ""
    for line, content in enumerate(text.split("\n", 10 * limits.LOSS_DATES), start=1):
        bare = re.sub(r"(#|//).*", "", content).replace('"', "").replace(" %", "%").strip(" \t,;")
        cells = re.split(
            r"\s*[;|]\s*|,?\s+" if re.search(r"[;|\s]", bare) else ",", bare, maxsplit=9
        )
        if not bare or (not rows and not (len(cells) > 1 and all(map(is_number, cells[1:])))):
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

"""Which rows of a pool's table are names, and which rows belong to one name."""

from contextlib import suppress
from math import isclose

from cdoprice.inputs.tables.cells import Row, filled, is_blank
from cdoprice.inputs.tables.pool_columns import Columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import is_summary, is_total, summing_rows
from cdoprice.terms.numbers import parse_money
from cdoprice.terms.ranges import AMOUNT

_SKIPPED = "'{}' sums or averages other rows, so it is no name: a row of totals was skipped"


def _label(row: Row, columns: Columns) -> str:
    """Its name, or else any word in it."""
    name = row[1][columns["names"][None]] if "names" in columns else ""
    return name or next((cell for cell in row[1] if is_total(cell)), "")


def without_labelled_totals(table: Table, columns: Columns) -> Table:
    """Those that their label gives away, and headings. They may have no date and no tenor."""
    if "nominal" in columns or "recovery" in columns or "date" in columns:
        table = table.without_headings() if filled(table.header) > 2 else table
    usual = filled(max((cells for _, cells in table.rows[:9]), key=filled))
    last = table.rows[max(len(table.rows) - 4, 0)][0]
    totals = {
        row[0]: _SKIPPED.format(label)
        for row in table.rows
        if is_total(label := _label(row, columns))
        and (
            is_summary(label)
            or (label.lower().rstrip(":") == "total" and row[0] >= last and filled(row[1]) < usual)
        )
    }
    return table.without(totals)


def rows_by_name(table: Table, columns: Columns) -> list[list[Row]]:
    """In the long layout. A row with no name goes on from the row above, as merged cells do."""
    names: dict[str, list[Row]] = {}
    name = ""
    for row in table.rows:
        name = row[1][columns["names"][None]] or name
        names.setdefault(name, []).append(row)
    return list(names.values())


def without_sums(table: Table, columns: Columns, names: list[list[Row]]) -> list[list[Row]]:
    firsts = [rows[0] for rows in names]
    labels = [_label(row, columns) for row in firsts]
    needed = [list(places.values()) for key, places in columns.items() if key != "date"]
    marked = [
        is_total(label) or any(all(is_blank(row[1][at]) for at in places) for places in needed)
        for label, row in zip(labels, firsts, strict=True)
    ]
    sums, doubtful = list[int](), list[int]()
    if "nominal" in columns:
        with suppress(ValueError):
            amounts = [table.number(row, columns["nominal"][None], AMOUNT) for row in firsts]
            sums, doubtful = summing_rows(amounts, marked)
    if not sums and marked[-1] and _adds_up(table, firsts):
        sums = [len(names) - 1]
    elif not sums and is_total(labels[-1]):
        doubtful = [*doubtful, len(names) - 1]
    for at in sums:
        settle = "; if it is a company, move it between two others" * (not marked[at])
        table.skip(firsts[at][0], _SKIPPED.format(labels[at]) + settle)
    for at in dict.fromkeys(doubtful):
        table.warn(
            f"'{labels[at]}' was read as a company; if it is a total, delete it", firsts[at][0]
        )
    skipped = set(sums)
    return [rows for at, rows in enumerate(names) if at not in skipped]


def _adds_up(table: Table, rows: list[Row]) -> bool:
    """Whether any cell of the last row is the sum of those above it."""
    for column in zip(*(cells for _, cells in rows), strict=True) if len(rows) > 2 else ():
        with suppress(ValueError):
            *parts, total = (parse_money(cell, table.decimal) for cell in column)
            if total > max(parts) and isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False

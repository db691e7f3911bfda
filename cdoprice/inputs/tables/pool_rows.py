"""Which rows of a pool's table are names, and which rows belong to one name."""

from collections.abc import Collection
from contextlib import suppress
from math import inf, isclose, nan

from cdoprice.inputs.tables.cells import Row, filled, is_blank
from cdoprice.inputs.tables.pool_columns import Columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import Entry, is_mean, is_summary, is_total, summing_rows
from cdoprice.terms.numbers import parse_money
from cdoprice.terms.ranges import AMOUNT, CREDIT

_SKIPPED = "'{}' was taken for a row of totals or averages, and skipped"


def _label(row: Row, columns: Columns) -> str:
    """Its name, or else any word in it."""
    name = row[1][columns["names"][None]] if "names" in columns else ""
    return name or next((cell for cell in row[1] if is_total(cell)), "")


def without_labelled_totals(table: Table, columns: Columns, defaulted: Collection[str]) -> Table:
    """Those that their label gives away, and headings. They may have no date and no tenor."""
    if "nominal" in columns or "recovery" in columns or "date" in columns:
        table = table.without_headings(defaulted) if filled(table.header) > 2 else table
    usual = filled(max((cells for _, cells in table.rows[:9]), key=filled))
    last = table.rows[max(len(table.rows) - 4, 0)][0]
    summaries = (row[0] for row in table.rows[-9:] if is_summary(_label(row, columns)))
    footer = next(summaries, inf)
    totals = {
        row[0]: _SKIPPED.format(label)
        for row in table.rows
        if is_total(label := _label(row, columns))
        and (
            is_summary(label)
            or (row[0] > footer and label != label.upper())
            or (row[0] >= last and filled(row[1]) < usual)
        )
        and label.casefold() not in defaulted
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


def without_sums(
    table: Table, columns: Columns, names: list[list[Row]], defaulted: Collection[str]
) -> list[list[Row]]:
    firsts = [rows[0] for rows in names]
    labels = [_label(row, columns) for row in firsts]
    entries = [
        _entry(table, columns, row, is_total(label), label.casefold() in defaulted)
        for label, row in zip(labels, firsts, strict=True)
    ]
    sums, doubtful = summing_rows(entries)
    *others, last = entries
    if not sums and last.marked and (is_mean(last, others, 0.01) or _adds_up(table, firsts)):
        sums, doubtful = [len(others)], []
    elif not sums and (is_total(labels[-1]) or (len(others) > 3 and is_mean(last, others, 1e-3))):
        doubtful.append(len(others))
    for at in sums:
        settle = "" if entries[at].marked else "; if it is a company, move its row"
        table.skip(firsts[at][0], _SKIPPED.format(labels[at]) + settle)
    for at in dict.fromkeys(doubtful):
        table.warn(
            f"'{labels[at]}' was read as a company; if it is a total, delete it", firsts[at][0]
        )
    skipped = set(sums)
    return [rows for at, rows in enumerate(names) if at not in skipped]


def _entry(table: Table, columns: Columns, row: Row, labelled: bool, defaulted: bool) -> Entry:
    amount, quote = 0.0, nan
    with suppress(ValueError):
        amount = table.number(row, columns["nominal"][None], AMOUNT) if "nominal" in columns else 0
    for key in columns.keys() & CREDIT:
        with suppress(ValueError):
            quote = table.number(row, max(columns[key].values()), CREDIT[key])
    gap = any(all(is_blank(row[1][at]) for at in places.values()) for places in columns.values())
    return Entry(amount, quote, (labelled or gap) and not defaulted)


def _adds_up(table: Table, rows: list[Row]) -> bool:
    """Whether any cell of the last row is the sum of those above it."""
    if len(rows) <= 2:
        return False
    for column in zip(*(cells for _, cells in rows), strict=True):
        with suppress(ValueError):
            *parts, total = (parse_money(cell, table.decimal) for cell in column)
            if total > max(parts) and isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False

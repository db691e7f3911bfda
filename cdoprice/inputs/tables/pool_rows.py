"""Separate the companies in a pool's table from its totals, and group each company's rows."""

from collections.abc import Collection
from contextlib import suppress
from math import inf, isclose, nan

from cdoprice.inputs.tables.cells import Row, count_filled, is_blank
from cdoprice.inputs.tables.pool_columns import Columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import RowFigures, find_total_rows, is_mean, is_summary, is_total
from cdoprice.terms.numbers import parse_money
from cdoprice.terms.ranges import AMOUNT, CREDIT

_SKIPPED = "'{}' was taken for a row of totals or averages, and skipped"


def _row_label(row: Row, columns: Columns) -> str:
    """Return the row's name, or else any cell of it that reads as a total's label."""
    name = row[1][columns["names"][None]] if "names" in columns else ""
    return name or next((cell for cell in row[1] if is_total(cell)), "")


def without_labelled_totals(table: Table, columns: Columns, defaulted: Collection[str]) -> Table:
    """Return the table without its headings, and without the totals that a label identifies.

    These are removed first because they may have no date and no tenor.
    """
    if "nominal" in columns or "recovery" in columns or "date" in columns:
        table = table.without_headings(defaulted) if count_filled(table.header) > 2 else table
    usual_filled = count_filled(max((cells for _, cells in table.rows[:9]), key=count_filled))
    near_end_line = table.rows[max(len(table.rows) - 4, 0)][0]
    summaries = (row[0] for row in table.rows[-9:] if is_summary(_row_label(row, columns)))
    footer_line = next(summaries, inf)
    totals = {
        row[0]: _SKIPPED.format(label)
        for row in table.rows
        if is_total(label := _row_label(row, columns))
        and (
            is_summary(label)
            or (row[0] > footer_line and label != label.upper())
            or (row[0] >= near_end_line and count_filled(row[1]) < usual_filled)
        )
        and label.casefold() not in defaulted
    }
    return table.without(totals)


def rows_by_name(table: Table, columns: Columns) -> list[list[Row]]:
    """Return each name's rows, in a table with a row for each name and tenor.

    A row with no name belongs to the name above it, as under a merged cell.
    """
    names: dict[str, list[Row]] = {}
    name = ""
    for row in table.rows:
        name = row[1][columns["names"][None]] or name
        names.setdefault(name, []).append(row)
    return list(names.values())


def without_sums(
    table: Table, columns: Columns, name_rows: list[list[Row]], defaulted: Collection[str]
) -> list[list[Row]]:
    """Return the names' rows without those whose figures total or average the others.

    A row that only might be a total is kept as a company, with a warning.
    """
    first_rows = [rows[0] for rows in name_rows]
    labels = [_row_label(row, columns) for row in first_rows]
    if "nominal" not in columns and not _may_end_in_total(table, columns, first_rows, labels[-1]):
        return name_rows
    figures = [
        _summarise_row(table, columns, row, is_total(label), label.casefold() in defaulted)
        for label, row in zip(labels, first_rows, strict=True)
    ]
    sums, doubtful = find_total_rows(figures)
    *others, last = figures
    if (
        not sums
        and last.marked
        and (is_mean(last, others, 0.01) or _last_row_is_sum(table, first_rows))
    ):
        sums, doubtful = [len(others)], []
    elif not sums and (is_total(labels[-1]) or (len(others) > 3 and is_mean(last, others, 1e-3))):
        doubtful.append(len(others))
    for at in sums:
        advice = "" if figures[at].marked else "; if it is a company, move its row"
        table.skip(first_rows[at][0], _SKIPPED.format(labels[at]) + advice)
    for at in dict.fromkeys(doubtful):
        table.warn(
            f"'{labels[at]}' was read as a company; if it is a total, delete it", first_rows[at][0]
        )
    skipped = set(sums)
    return [rows for at, rows in enumerate(name_rows) if at not in skipped]


def _may_end_in_total(table: Table, columns: Columns, rows: list[Row], last_label: str) -> bool:
    """Return whether the last row needs a closer look, in a table that has no amounts to add up.

    It does if it is marked as a total, or if its quote is near the mean of the others.
    """
    last = _summarise_row(table, columns, rows[-1], is_total(last_label), defaulted=False)
    if last.marked or len(rows) == 1:
        return True
    for key in columns.keys() & CREDIT:
        quotes = table.plain_numbers(rows[:-1], max(columns[key].values()), CREDIT[key])
        if quotes is not None:
            return isclose(last.quote, quotes.mean(), rel_tol=1e-3)
    others = [RowFigures(0.0, _last_quote(table, columns, row), False) for row in rows[:-1]]
    return is_mean(last, others, 1e-3)


def _last_quote(table: Table, columns: Columns, row: Row) -> float:
    """Return the row's quote in the last column of quotes, or NaN if it has none."""
    for key in columns.keys() & CREDIT:
        with suppress(ValueError):
            return table.number(row, max(columns[key].values()), CREDIT[key])
    return nan


def _summarise_row(
    table: Table, columns: Columns, row: Row, labelled: bool, defaulted: bool
) -> RowFigures:
    """Return the figures of a row that show whether it is a total."""
    amount, quote = 0.0, _last_quote(table, columns, row)
    with suppress(ValueError):
        amount = table.number(row, columns["nominal"][None], AMOUNT) if "nominal" in columns else 0
    has_blank = any(
        all(is_blank(row[1][at]) for at in by_tenor.values()) for by_tenor in columns.values()
    )
    return RowFigures(amount, quote, (labelled or has_blank) and not defaulted)


def _last_row_is_sum(table: Table, rows: list[Row]) -> bool:
    """Return whether any cell of the last row is the sum of the cells above it."""
    if len(rows) <= 2:
        return False
    for column in zip(*(cells for _, cells in rows), strict=True):
        with suppress(ValueError):
            *parts, total = (parse_money(cell, table.decimal) for cell in column)
            if total > max(parts) and isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False

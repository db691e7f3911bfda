"""Read the rows of a table of quotes, without its totals and headings, each with its tenor."""

from cdoprice.inputs.tables.cells import count_filled, span_points
from cdoprice.inputs.tables.quote_columns import QUOTES, meaning
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.terms.dates import parse_tenor


def read_quote_rows(origin: TableSource, log: Log) -> Table:
    """Return the table with only the rows that can hold quotes."""
    table = _fill_down_tenors(read_table(origin, QUOTES, log).without_totals())
    table = table.without(
        {
            line: "a row for the index was skipped; give it a column"
            for line, cells in table.rows
            if next(filter(None, cells), "").lower() == "index" and not any(map(span_points, cells))
        }
    )
    return table.without_headings()


def _fill_down_tenors(table: Table) -> Table:
    """Return the table with a tenor in every row.

    A tenor that stands alone in its row, or only in a group's first row, holds for the rows below.
    """
    column = next(
        (
            position
            for position, label in enumerate(table.labels)
            if meaning(label).key == "maturity"
        ),
        None,
    )
    headings = {
        line
        for line, cells in table.rows
        if count_filled(cells) == 1 and parse_tenor("".join(cells)) is not None
    }
    if column is None and not headings:
        return table
    rows, tenor, position = [], "", len(table.header) if column is None else column
    for line, cells in table.rows:
        tenor = "".join(cells if line in headings else cells[position : position + 1]) or tenor
        if line not in headings:
            row_tenor = tenor if count_filled(cells) > 1 else ""
            rows.append((line, [*cells[:position], row_tenor, *cells[position + 1 :]]))
    if column is None:
        table = table.with_column("Tenor", rows)
    return table._replace(rows=rows).without({})

"""Read a matrix of correlations, which has names or sectors along its top and down its side."""

from collections.abc import Sequence

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import is_blank
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import percent_from
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import listed
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import Range


def find_matrix(
    origin: TableSource, names: Sequence[str] | None, log: Log, what: str = "names"
) -> Table:
    """Return the table that holds a matrix between these names. Messages call them ``what``."""
    pool_names = {name.casefold() for name in names or ()}

    def score_header(cells: list[str]) -> int:
        count = sum(bool(c) and (c.casefold() in pool_names or not is_number(c)) for c in cells[1:])
        if count <= 1:
            return 0
        return count + 10 * len(pool_names.intersection(cell.casefold() for cell in cells[1:]))

    expected = f"{what} along the top and down the side, and correlations between them"
    table = read_table(origin, TableKind("matrix", score_header, expected, plain=True), log)
    limits.within(len(table.rows), limits.MATRIX_NAMES, what, where=table.source)
    return table


def read_correlations(
    table: Table, names: Sequence[str] | None, allowed: Range, what: str = "names"
) -> Floats:
    """Return the matrix as ``[name, name]``, in the order of ``names``, or else of its rows.

    One triangle may be left blank, and so may the diagonal.
    """
    row_names = [cells[0] for _, cells in table.rows]
    ordered_names = names or row_names
    rows, columns = (
        _find_names(table, row_names, ordered_names, "row"),
        _find_names(table, ["", *table.labels[1:]], ordered_names, "column"),
    )
    _report_other_names(table, ordered_names, set(rows), set(columns), what)
    unit = percent_from(table, columns, 100, "correlations")
    table.use(0, what.removesuffix("s"))
    for column in columns:
        table.use(column, "correlation", allowed, unit)
    matrix = np.full((len(ordered_names), len(ordered_names)), np.nan)
    for i, row in enumerate(table.rows[at] for at in rows):
        for j, column in enumerate(columns):
            if not is_blank(row[1][column]):
                matrix[i, j] = table.number(row, column, allowed, unit)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1.0))
    faulty_cells = np.argwhere(~(np.abs(matrix - matrix.T) < 1e-9))
    if len(faulty_cells):
        i, j = faulty_cells[0]
        fault = (
            "is blank" if np.isnan(matrix[i, j]) else f"differs from its mirror, {matrix[j, i]:g}"
        )
        raise table.error(f"{ordered_names[i]} {fault}", table.rows[rows[i]][0], columns[j])
    if len(not_one := np.flatnonzero(np.abs(matrix.diagonal() - 1) > 1e-9)):
        i = not_one[0]
        cause = f"{ordered_names[i]} has {matrix[i, i]:g} on the diagonal, not 1"
        raise table.error(cause, table.rows[rows[i]][0], columns[i])
    return matrix


def _report_other_names(
    table: Table, names: Sequence[str], rows: set[int], columns: set[int], what: str
) -> None:
    """Warn of names in the matrix that the pool lacks, unless ``columns`` says to ignore them."""
    declared = {name.casefold() for name in table.settings.ignore}
    unused_rows = [cells[0] for at, (_, cells) in enumerate(table.rows) if at not in rows]
    unused_columns = [label for at, label in enumerate(table.labels) if at and at not in columns]
    if others := [
        n for n in dict.fromkeys(unused_rows + unused_columns) if n and n.casefold() not in declared
    ]:
        cause = f"the pool of {len(names):,} {what} has no {listed(others)}, so they are not used"
        advice = table.advice("columns", {"ignore": [name for name in unused_columns if name]})
        table.skip(0, f"{cause}; to say so, {advice}" if any(unused_columns) else cause)


def _find_names(table: Table, labels: list[str], names: Sequence[str], kind: str) -> list[int]:
    """Return the position of each name among the labels. Each must appear exactly once."""
    positions: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        positions.setdefault(label.casefold(), []).append(at)
    for name in names:
        if (count := len(positions.get(name.casefold(), ()))) != 1:
            cause = f"has {count} {kind}s for {name}" if count else f"has no {kind} for {name}"
            raise DealError(cause, where=table.source)
    return [positions[name.casefold()][0] for name in names]

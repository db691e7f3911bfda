"""A table of correlations, with names along its top and down its side."""

from collections.abc import Sequence

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import is_blank, listed
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import percent_from
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import Range


def read_matrix(
    origin: TableSource, names: Sequence[str] | None, allowed: Range, log: Log
) -> Floats:
    """In the order of ``names``, or else of its rows. One triangle may be left blank."""
    known = {name.casefold() for name in names or ()}

    def recognise(cells: list[str]) -> int:
        count = sum(bool(c) and (c.casefold() in known or not is_number(c)) for c in cells[1:])
        if count <= 1:
            return 0
        return count + 10 * len(known.intersection(cell.casefold() for cell in cells[1:]))

    expected = "names along the top and down the side, and correlations between them"
    table = read_table(origin, Kind("matrix", recognise, expected, plain=True), log)
    limits.within(len(table.rows), limits.MATRIX_NAMES, "names", where=table.source)
    side = [cells[0] for _, cells in table.rows]
    wanted = names or side
    rows, columns = (
        _places(table, side, wanted, "row"),
        _places(table, ["", *table.labels[1:]], wanted, "column"),
    )
    _report_other_names(table, wanted, set(rows), set(columns))
    unit = percent_from(table, columns, 100, "correlations")
    table.use(0, "name")
    for column in columns:
        table.use(column, "correlation", allowed, unit)
    matrix = np.full((len(wanted), len(wanted)), np.nan)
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
        raise table.error(f"{wanted[i]} {fault}", table.rows[rows[i]][0], columns[j])
    return matrix


def _report_other_names(
    table: Table, names: Sequence[str], rows: set[int], columns: set[int]
) -> None:
    """A name that is ignored in ``columns`` needs no word for its row either."""
    declared = {name.casefold() for name in table.settings.ignore}
    side = [cells[0] for at, (_, cells) in enumerate(table.rows) if at not in rows]
    top = [label for at, label in enumerate(table.labels) if at and at not in columns]
    if others := [n for n in dict.fromkeys(side + top) if n and n.casefold() not in declared]:
        cause = f"the pool of {len(names):,} names has no {listed(others)}, so they are not used"
        advice = table.advice("columns", {"ignore": [name for name in top if name]})
        table.skip(0, f"{cause}; to say so, {advice}" if any(top) else cause)


def _places(table: Table, labels: list[str], wanted: Sequence[str], kind: str) -> list[int]:
    places: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        places.setdefault(label.casefold(), []).append(at)
    for name in wanted:
        if (count := len(places.get(name.casefold(), ()))) != 1:
            cause = f"has {count} {kind}s for {name}" if count else f"has no {kind} for {name}"
            raise DealError(cause, where=table.source)
    return [places[name.casefold()][0] for name in wanted]

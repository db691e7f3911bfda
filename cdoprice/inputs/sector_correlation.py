"""The key ``copula.sector_correlation``: one number, or a matrix in any of its forms."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from cdoprice.copulas.sector_factors import ROUNDING
from cdoprice.copulas.sector_matrix import BySector, Sectors, require_sectors
from cdoprice.errors import DealError
from cdoprice.inputs.node import Node
from cdoprice.inputs.table_keys import has_file_key, table_fields, table_source
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.frames import is_frame
from cdoprice.terms.labels import folded
from cdoprice.terms.numbers import is_number
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import Range


def read_sector_correlation(node: Node, allowed: Range, pool: Portfolio) -> float | BySector:
    """Return one number, or the whole matrix between the sectors that the pool uses."""
    if pool.loans and pool.sector and "" in pool.sector:
        borrower = pool.sector.index("")
        raise DealError(
            f"the borrower {pool.labels[borrower]} has no sector, and sector_correlation needs "
            "one for every borrower; fill it in on one of the borrower's loans",
            "portfolio.sector",
            item=borrower,
        )
    sectors = require_sectors(pool.sector)
    if node.is_list:
        matrix = _read_rows(node, allowed, sectors)
    elif node.is_mapping and not has_file_key(node):
        matrix = _read_mapping(node, allowed, sectors)
    elif node.is_mapping or is_frame(node.value) or _is_file_name(node):
        matrix = _read_table(node, allowed, sectors)
    else:
        return node.number(allowed)
    rows = zip(sectors.labels, matrix.tolist(), strict=True)
    return {label: dict(zip(sectors.labels, row, strict=True)) for label, row in rows}


def _is_file_name(node: Node) -> bool:
    return isinstance(node.value, str) and not is_number(node.text())


def _read_table(node: Node, allowed: Range, sectors: Sectors) -> Floats:
    """Return the matrix from a file or a DataFrame, whose rows and columns are labelled."""
    from cdoprice.inputs.tables.matrix import find_matrix, read_correlations

    origin = table_source(table_fields(node))
    with node.blamed():
        table = find_matrix(origin, sectors.labels, node.source.log, "sectors")
    in_table = [*table.labels[1:], *(cells[0] for _, cells in table.rows)]
    sectors.check_among(in_table, table.source)
    spellings = {folded(label): label for label in in_table}
    as_in_table = [spellings[folded(label)] for label in sectors.labels]
    with node.blamed():
        return read_correlations(table, as_in_table, allowed, "sectors")


def _read_rows(node: Node, allowed: Range, sectors: Sectors) -> Floats:
    """Return the matrix from rows without labels, which follow the alphabetical order."""
    labels, rows = sectors.labels, node.items()
    in_order = f"the pool has {len(labels)} sectors: {', '.join(labels)}"
    if len(rows) != len(labels):
        raise node.error(f"has {len(rows)} rows, but {in_order}")
    for row in rows:
        if len(row.items()) != len(labels):
            raise row.error(f"a row has {counted(len(row.items()), 'value')}, but {in_order}")
    cells = {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row.items())}
    matrix = _fill_matrix(node, cells, allowed, sectors)
    as_listed = list(dict.fromkeys(sectors.of_name.tolist()))
    if not np.array_equal(matrix[np.ix_(as_listed, as_listed)], matrix):
        node.warn(
            f"the rows were read in alphabetical order ({', '.join(labels)}), which is not the "
            f"order in the pool; to be sure, label them, as in {_example(sectors)}"
        )
    return matrix


def _read_mapping(node: Node, allowed: Range, sectors: Sectors) -> Floats:
    """Return the matrix from a mapping of each sector to its correlations with others."""
    positions = {folded(label): position for position, label in enumerate(sectors.labels)}
    spellings: dict[str, str] = {}
    cells: dict[tuple[int, int], Node] = {}
    for row_label, row in node.entries():
        spellings.setdefault(folded(row_label), row_label)
        for label, cell in row.entries(_example(sectors)):
            spellings.setdefault(folded(label), label)
            i, j = positions.get(folded(row_label)), positions.get(folded(label))
            if i is None or j is None:
                continue
            if (i, j) in cells:
                raise cell.error(f"repeated key; it is also at {cells[i, j].where}")
            cells[i, j] = cell
    sectors.check_among(spellings.values())
    if unused := [label for key, label in spellings.items() if key not in positions]:
        node.warn(f"the pool has no names in {', '.join(unused)}, so they are not used")
    return _fill_matrix(node, cells, allowed, sectors)


def _fill_matrix(
    node: Node, cells: Mapping[tuple[int, int], Node], allowed: Range, sectors: Sectors
) -> Floats:
    """Return the matrix with these cells. One triangle may be missing, and so may the diagonal."""
    labels = sectors.labels
    matrix = np.eye(len(labels))
    for (i, j), cell in cells.items():
        matrix[i, j] = cell.number(allowed)
    for i, j in product(range(len(labels)), repeat=2):
        if i == j and abs(matrix[i, i] - 1) > ROUNDING:
            raise cells[i, i].error(
                f"{labels[i]} has {matrix[i, i]:g} on the diagonal, not 1; the correlation of two "
                "names within a sector is copula.correlation"
            )
        if i != j and (i, j) not in cells:
            if (j, i) not in cells:
                raise node.error(f"has no correlation between {labels[i]} and {labels[j]}")
            matrix[i, j] = matrix[j, i]
        elif (j, i) in cells and abs(matrix[i, j] - matrix[j, i]) > ROUNDING:
            raise cells[i, j].error(
                f"is not symmetric: {labels[i]} with {labels[j]} is {matrix[i, j]:g}, but its "
                f"mirror is {matrix[j, i]:g}"
            )
    return matrix


def _example(sectors: Sectors) -> str:
    return f"{{{sectors.labels[0]}: {{{sectors.labels[-1]}: 0.5}}}}"

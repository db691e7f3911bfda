"""A pool's column that says what kind of quote its spreads are, such as ``Quote Convention``."""

from collections.abc import Collection

import numpy as np

from cdoprice.inputs.tables.account import ignore_advice
from cdoprice.inputs.tables.cells import bare_label, is_blank, keys_by_word
from cdoprice.inputs.tables.pool_columns import Columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.where import where_line
from cdoprice.kernels.arrays import Floats

_USUAL_COUPON_BP = 100
_KINDS = keys_by_word(
    {
        "spread_bp": "par parspread spread creditspread running runningspread",
        "conventional_spread_bp": "quoted quotedspread conventional conventionalspread conv "
        "convspread convcreditspread flat flatspread",
        "upfront": "upfront pointsupfront points puf uf",
    }
)


def apply_convention(
    table: Table, columns: Columns, overridden: Collection[str]
) -> dict[str, Floats]:
    """Move the plain spreads in ``columns`` to the kind of quote that the table says they are.

    Returns the coupon that is assumed for them, by its key, if the table and the deal give none.
    """
    if "convention" not in columns:
        return {}
    column = columns.pop("convention")[None]
    table.use(column, "the kind of quote")
    if "spread_bp" not in columns or any(map(table.is_declared, columns["spread_bp"].values())):
        return {}
    first_lines: dict[str, int] = {}
    for line, cells in (row for row in table.rows if not is_blank(row[1][column])):
        if (kind := _KINDS.get(bare_label(cells[column]))) is None:
            cause = f"'{cells[column]}' is not a par spread, a quoted spread or an upfront; "
            raise table.error(
                f"{cause}to read par spreads, {ignore_advice(table, [column])}", line, column
            )
        first_lines.setdefault(kind, line)
    if len(first_lines) > 1:
        advice = table.advice_to_add(where_line(table, [column]))
        cause = (
            f"a pool takes one quote convention, and this row has another; to pick one, {advice}"
        )
        raise table.error(cause, list(first_lines.values())[1], column)
    if (kind := next(iter(first_lines), "spread_bp")) == "spread_bp":
        return {}
    columns[kind] = columns.pop("spread_bp")
    if "coupon_bp" in columns or "coupon_bp" in overridden:
        return {}
    if kind == "upfront":
        cause = "upfronts need their coupon; write coupon_bp: 100 or 500 beside the file key"
        raise table.error(cause, first_lines[kind], column)
    table.warn(
        f"the quotes are conventional spreads, so a coupon of {_USUAL_COUPON_BP} bp was taken; "
        "write coupon_bp beside the file key",
        first_lines[kind],
        column,
    )
    return {"coupon_bp": np.array(float(_USUAL_COUPON_BP))}

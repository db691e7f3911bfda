"""Report the loans that a tape flags as defaulted, since they are priced like any other."""

import numpy as np

from cdoprice.inputs.tables.cells import bare_label, is_blank
from cdoprice.inputs.tables.spellings import DEFAULT_FLAG_HEADERS, DEFAULT_FLAGS
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_rows import warn_of_rows
from cdoprice.kernels.arrays import Floats


def report_default_flags(table: Table, balance: Floats) -> None:
    """Warn of the flagged loans in each column of default flags that the user has not settled."""
    for column, label in enumerate(table.labels):
        if column not in table.uses and DEFAULT_FLAG_HEADERS.key(bare_label(label)):
            _report_column(table, column, balance)


def _report_column(table: Table, column: int, balance: Floats) -> None:
    """Warn of the column's flagged loans. A column of unknown words is left unexplained."""
    texts = [cells[column] for _, cells in table.rows]
    states = {
        text: "live" if is_blank(text) else DEFAULT_FLAGS.key(bare_label(text.removesuffix(".0")))
        for text in dict.fromkeys(texts)
    }
    is_flagged = np.array([states[text] == "defaulted" for text in texts])
    if not is_flagged.any():
        if all(states.values()):
            table.use(column, "flags no loan as defaulted")
        return
    table.use(column, "not used, so the loans that it flags are priced as live")
    percent = 100 * balance[is_flagged].sum() / balance.sum()
    cause = f"the loans flagged as defaulted, {percent:.3g}% of the balance, are priced as live"
    if kept := [text for text, state in states.items() if state != "defaulted"]:
        cause += f"; to leave them out, {table.advice('where', {table.printed[column]: kept})}"
    warn_of_rows(table, is_flagged, cause, column)

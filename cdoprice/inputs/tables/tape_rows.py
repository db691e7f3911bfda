"""Separate a tape's loans from its totals, and report on several rows at once."""

from collections.abc import Sequence
from contextlib import suppress
from math import isclose

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import is_blank
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_columns import TapeColumns
from cdoprice.inputs.tables.totals import is_summary, is_total
from cdoprice.inputs.tables.whole_columns import column_texts, plain_column
from cdoprice.kernels.arrays import Flags, Floats
from cdoprice.notices import listed
from cdoprice.terms.numbers import parse_money
from cdoprice.terms.ranges import AMOUNT

_ROWS_AT_AN_END = 5
_FEWEST_SUMMED = 4
"""The sum of fewer balances may equal a loan's by chance."""


def warn_of_rows(table: Table, chosen: Flags, cause: str, column: int | None = None) -> None:
    """Warn once at the first of the chosen rows, if there are any, and list the others' lines."""
    first, *others = [table.rows[at][0] for at in np.flatnonzero(chosen).tolist()] or [0]
    if others:
        cause += f" (also at line{'s' * (len(others) > 1)} {listed(others)})"
    if first:
        table.warn(cause, first, column)


def refuse_rows(table: Table, chosen: Flags, cause: str, column: int) -> None:
    """Raise at the first of the chosen rows, if there are any. ``{}`` stands for its cell."""
    if chosen.any():
        line, cells = table.rows[int(chosen.argmax())]
        raise table.error(cause.replace("{}", cells[column], 1), line, column)


def leave_out(table: Table, columns: TapeColumns, chosen: Flags, why: str) -> Table:
    """Return the table without the chosen loans. Each is recorded, and one warning covers all."""
    if not chosen.any():
        return table
    if chosen.all():
        raise DealError(f"every loan {why}", where=table.source)
    rows = [table.rows[at] for at in np.flatnonzero(chosen).tolist()]
    loan_ids = [cells[columns["loan"]] if "loan" in columns else "" for _, cells in rows]
    reasons = [
        f"{f'loan {name}' if name else 'the loan'} {why}, so it was left out" for name in loan_ids
    ]
    for (line, _), reason in zip(rows, reasons, strict=True):
        table.skip(line, reason, warn=False)
    warn_of_rows(table, chosen, reasons[0])
    return table._replace(rows=[table.rows[at] for at in np.flatnonzero(~chosen).tolist()])


def without_totals(table: Table, columns: TapeColumns) -> Table:
    """Return the table without its rows of totals and averages, with a warning for each.

    A borrower may be called Total, so such a label needs a second sign. A row that only might be a
    total is kept, with a warning.
    """
    names = [columns[key] for key in ("loan", "borrower") if key in columns]
    credits = [columns[key] for key in ("pd", "rating") if key in columns]
    totals: dict[int, str] = {}
    sums = _Sums(table, columns.get("balance"))
    for at in _find_suspects(table, names, credits):
        line, cells = table.rows[at]
        identities = [cells[column] for column in names if cells[column]]
        label = identities[0] if identities else next(filter(is_total, cells), "")
        is_unrated = all(is_blank(cells[column]) for column in credits)
        is_loan_id = "loan" in columns and label == cells[columns["loan"]]
        if is_total(label):
            is_skipped = is_summary(label) or is_unrated or is_loan_id or sums.holds(at, 2)
            is_doubtful = len(identities) < 2
        else:
            is_at_an_end = at in (0, len(table.rows) - 1)
            is_marked = is_unrated or any(map(is_total, identities)) or (names and not identities)
            is_skipped = bool(is_marked) and sums.holds(at, 2)
            is_doubtful = is_at_an_end and sums.holds(at, _FEWEST_SUMMED)
        name = f"'{label}'" if label else "this row"
        if is_skipped:
            totals[line] = f"{name} was taken for a row of totals or averages, and skipped"
            sums.exclude(at)
        elif is_doubtful:
            table.warn(f"{name} was read as a loan; if it is a total, delete it", line)
    return table.without(totals) if totals else table


def _find_suspects(table: Table, names: Sequence[int], credits: Sequence[int]) -> list[int]:
    """Return the rows worth a closer look: those at either end, with a gap, or that say total."""
    count = len(table.rows)
    suspects = {*range(min(_ROWS_AT_AN_END, count)), *range(max(count - _ROWS_AT_AN_END, 0), count)}
    for column in (*names, *credits[:1]):
        texts = [cells[column] for _, cells in table.rows]
        if "" in texts or "total" in "".join(texts).lower():
            suspects.update(at for at, t in enumerate(texts) if not t or "total" in t.lower())
    return sorted(suspects)


class _Sums:
    """Says whether a row's balance is the sum of other rows', leaving out the totals found."""

    def __init__(self, table: Table, column: int | None) -> None:
        self._balances = np.zeros(len(table.rows))
        if column is not None:
            self._balances = _rough_balances(table, column)
        self._running = self._balances.cumsum()
        self._last_total, self._excluded = -1, 0.0

    def exclude(self, at: int) -> None:
        """Note that this row, which is below those noted so far, is a total."""
        self._last_total, self._excluded = at, self._excluded + self._balances[at]

    def holds(self, at: int, fewest: int) -> bool:
        """Return whether the row sums all others, or at least ``fewest`` since the last total."""
        balance, above = self._balances[at], self._running[at] - self._balances[at]
        group = above - (self._running[self._last_total] if self._last_total >= 0 else 0)
        sums = [group] * (at - self._last_total > fewest)
        sums += [self._running[-1] - balance - self._excluded] * (len(self._running) > fewest)
        return balance > 0 and any(isclose(balance, total, rel_tol=1e-4) for total in sums)


def _rough_balances(table: Table, column: int) -> Floats:
    """Return the rows' balances, with 0 for a cell that is no number. That is reported later."""
    texts = column_texts(table, column)
    if (balances := plain_column(table, column, texts, AMOUNT)) is not None:
        return np.nan_to_num(balances)
    balances = np.zeros(len(texts))
    for at, text in enumerate(texts):
        with suppress(ValueError):
            balances[at] = parse_money(text, table.decimal)
    return np.nan_to_num(balances, posinf=0, neginf=0)

"""Recognise rows that total or average the others, by their labels and by their figures."""

import re
from collections.abc import Sequence
from math import isclose, isnan
from typing import NamedTuple

_SUMMARY = re.compile(
    r"(\w+ |sub-? ?)totals?|totals|portfolio|index|overall|aggregate|summe|gesamt|totaal|totale|"
    r"(\w+\.? ){0,2}(average|avg\.?|median|moyenne|durchschnitt)( spreads?)?|minimum|maximum|"
    r"std\.? ?dev\w*|count",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(sub-?)?total( (?!s\.?[ae]\b|cap|energ|sys).*)?|all( .*)?|sum( of .*)?|pool|mean|min|max",
    re.I,
)
# A sum of at least this many rows is unlikely to be a coincidence.
_SURE_OF_ALL, _SURE_OF_A_GROUP = 4, 3


class RowFigures(NamedTuple):
    """A row's nominal, and one of its quotes or NaN.

    A row is ``marked`` if it looks like a total: it has a total's label, or a blank where the
    companies have values.
    """

    amount: float
    quote: float
    marked: bool


def is_summary(label: str) -> bool:
    """Return whether the label is one that no company has, such as 'Grand total' or 'Average'."""
    return bool(_SUMMARY.fullmatch(label[:60].rstrip(": ")))


def is_total(label: str) -> bool:
    """Return whether a total could have this label. Total, POOL and MAX are companies too."""
    return is_summary(label) or bool(_TOTAL.fullmatch(label[:60].rstrip(": ")))


def find_total_rows(rows: Sequence[RowFigures]) -> tuple[list[int], list[int]]:
    """Return the positions of the totals and subtotals, and of the rows that only may be totals.

    A row is a total if it is the sum of others and also looks like one, for example by the label
    Total. A sum alone can be a coincidence, as in 10, 10, 20. So an unmarked row also needs a quote
    that fits its group, and must either stand at one end of the table or be one of several
    subtotals that cover all of it.
    """
    if not any(row.amount for row in rows):
        return [], []
    positions = list(range(len(rows)))
    for order in (positions, positions[::-1]):
        for unmarked_too in (True, False):
            sums, complete = _find_running_sums(order, rows, unmarked_too)
            if sums and (not unmarked_too or (complete and len(sums) > 1)):
                return sums, []
    grand_total = sum(row.amount for row in rows)
    halves = [
        at
        for at in positions
        if len(rows) > 2 and grand_total and _is_same_amount(rows[at].amount, grand_total / 2)
    ]
    sure = [
        at
        for at in halves
        if rows[at].marked
        or (
            at in (0, positions[-1])
            and _quote_fits_group(rows[at], [*rows[:at], *rows[at + 1 :]], _SURE_OF_ALL)
        )
    ]
    return (
        (sure, [])
        if len(sure) == 1
        else ([], halves + _find_running_sums(positions, rows, True)[0])
    )


def _find_running_sums(
    order: list[int], rows: Sequence[RowFigures], unmarked_too: bool
) -> tuple[list[int], bool]:
    """Return the rows that sum earlier rows, and whether those sums cover every row.

    The rows are visited in ``order``. A sum is of the rows since the last sum, or of all so far.
    """
    sums, group, group_total, grand_total = list[int](), list[RowFigures](), 0.0, 0.0
    for at in order:
        row = rows[at]
        sums_all = (
            sums and (row.marked or at == order[-1]) and _is_same_amount(row.amount, grand_total)
        )
        fewest_summed = 1 if sums else 2
        sums_group = _is_same_amount(row.amount, group_total) and (
            len(group) >= fewest_summed
            if row.marked
            else _quote_fits_group(row, group, _SURE_OF_A_GROUP)
        )
        if row.amount and (row.marked or unmarked_too) and (sums_group or sums_all):
            sums.append(at)
            group, group_total = [], 0.0
        else:
            group.append(row)
            group_total, grand_total = group_total + row.amount, grand_total + row.amount
    return sums, not group


def _quote_fits_group(row: RowFigures, group: Sequence[RowFigures], large_group: int) -> bool:
    """Return whether the row's quote could be that of a total of the group.

    In a small group it must be the mean. In a large one it may be missing, lie within the group's
    range, or be the sum.
    """
    quotes = [entry.quote for entry in group if not isnan(entry.quote)]
    if len(group) >= large_group and (not quotes or not row.quote > 0):
        return True
    if len(group) >= large_group:
        return min(quotes) <= row.quote <= max(quotes) or _is_same_amount(row.quote, sum(quotes))
    return is_mean(row, group, 0.02)


def is_mean(row: RowFigures, group: Sequence[RowFigures], tolerance: float) -> bool:
    """Return whether the row's quote is the group's plain or nominal-weighted mean.

    A group whose quotes are all equal proves nothing, and gives False.
    """
    quoted = [entry for entry in group if not isnan(entry.quote)]
    if len({entry.quote for entry in quoted}) < 2:
        return False
    plain = sum(entry.quote for entry in quoted) / len(quoted)
    weighted = sum(e.quote * e.amount for e in quoted) / (sum(e.amount for e in quoted) or 1)
    return any(isclose(row.quote, mean, rel_tol=tolerance) for mean in (plain, weighted))


def _is_same_amount(amount: float, total: float) -> bool:
    """Return whether two amounts agree to 0.1%, since weights are often rounded."""
    return isclose(amount, total, rel_tol=1e-3)

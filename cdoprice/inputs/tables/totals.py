"""Rows that sum or average the others."""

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


class Entry(NamedTuple):
    """A row's nominal, and a quote or NaN. ``marked``: its label or a gap is a total's."""

    amount: float
    quote: float
    marked: bool


def is_summary(label: str) -> bool:
    """Whether it is a label that no company has."""
    return bool(_SUMMARY.fullmatch(label[:60].rstrip(": ")))


def is_total(label: str) -> bool:
    """Whether a total could be called so. Total, POOL and MAX are companies too."""
    return is_summary(label) or bool(_TOTAL.fullmatch(label[:60].rstrip(": ")))


def summing_rows(rows: Sequence[Entry]) -> tuple[list[int], list[int]]:
    """The places of the totals and subtotals, and of rows that only may be totals.

    Unless its row is marked, a sum can be chance, as in 10, 10, 20. It then needs a quote that
    could be the group's, and to end the table or to be one of sums that cover all of it.
    """
    places = list(range(len(rows)))
    for order in (places, places[::-1]):
        for unmarked_too in (True, False):
            sums, complete = _sums(order, rows, unmarked_too)
            if sums and (not unmarked_too or (complete and len(sums) > 1)):
                return sums, []
    whole = sum(row.amount for row in rows)
    halves = [at for at in places if len(rows) > 2 and whole and _same(rows[at].amount, whole / 2)]
    sure = [
        at
        for at in halves
        if rows[at].marked
        or (
            at in (0, places[-1])
            and _sums_up(rows[at], [*rows[:at], *rows[at + 1 :]], _SURE_OF_ALL)
        )
    ]
    return (sure, []) if len(sure) == 1 else ([], halves + _sums(places, rows, True)[0])


def _sums(order: list[int], rows: Sequence[Entry], unmarked_too: bool) -> tuple[list[int], bool]:
    """Rows that sum those since the last sum, or all so far; and whether every row is summed."""
    sums, group, part, whole = list[int](), list[Entry](), 0.0, 0.0
    for at in order:
        row = rows[at]
        of_all = sums and (row.marked or at == order[-1]) and _same(row.amount, whole)
        fewest_summed = 1 if sums else 2
        of_group = _same(row.amount, part) and (
            len(group) >= fewest_summed if row.marked else _sums_up(row, group, _SURE_OF_A_GROUP)
        )
        if row.amount and (row.marked or unmarked_too) and (of_group or of_all):
            sums.append(at)
            group, part = [], 0.0
        else:
            group.append(row)
            part, whole = part + row.amount, whole + row.amount
    return sums, not group


def _sums_up(row: Entry, group: Sequence[Entry], enough: int) -> bool:
    """Whether its quote is the group's mean; or, if the group is large, could stand for it."""
    quotes = [entry.quote for entry in group if not isnan(entry.quote)]
    if len(group) >= enough and (not quotes or not row.quote > 0):
        return True
    if len(group) >= enough:
        return min(quotes) <= row.quote <= max(quotes) or _same(row.quote, sum(quotes))
    return is_mean(row, group, 0.02)


def is_mean(row: Entry, group: Sequence[Entry], tolerance: float) -> bool:
    """Plain or weighted, of quotes that differ."""
    quoted = [entry for entry in group if not isnan(entry.quote)]
    if len({entry.quote for entry in quoted}) < 2:
        return False
    plain = sum(entry.quote for entry in quoted) / len(quoted)
    weighted = sum(e.quote * e.amount for e in quoted) / (sum(e.amount for e in quoted) or 1)
    return any(isclose(row.quote, mean, rel_tol=tolerance) for mean in (plain, weighted))


def _same(amount: float, total: float) -> bool:
    """Weights are often rounded."""
    return isclose(amount, total, rel_tol=1e-3)

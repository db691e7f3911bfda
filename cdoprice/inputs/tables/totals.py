"""Rows that sum or average the others."""

import re
from collections.abc import Sequence
from math import isclose

_SUMMARY = re.compile(
    r"(\w+ |sub-? ?)totals?|totals|sum|(weighted |w\w+\.? )?(average|avg\.?|mean)|median|min|max|"
    r"minimum|maximum|portfolio|pool|index|overall|aggregate|summe|gesamt|totaal|totale",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?<![a-z])(sub)?totals?(?![a-z])|^all( |$)|^sum ", re.IGNORECASE)
_SURE_OF_ALL, _SURE_OF_A_GROUP = 4, 3


def is_summary(label: str) -> bool:
    """Whether it is a word that no company is called."""
    return bool(_SUMMARY.fullmatch(label.rstrip(": ")))


def is_total(label: str) -> bool:
    """Whether a total could be called so. There is a company called Total, too."""
    return is_summary(label) or bool(_TOTAL.search(label))


def summing_rows(amounts: Sequence[float], marked: Sequence[bool]) -> tuple[list[int], list[int]]:
    """The places of the totals and subtotals, and of rows that only may be totals.

    A ``marked`` row has some other sign of being one. Without that, a sum can be chance, as in
    10, 10, 20: it counts at an end of the table, or if the whole table falls into such groups.
    """
    places = list(range(len(amounts)))
    for order in (places, places[::-1]):
        for unmarked_too in (True, False):
            sums, complete = _sums(order, amounts, marked, unmarked_too)
            if sums and (not unmarked_too or (complete and len(sums) > 1)):
                return sums, []
    whole = sum(amounts)
    halves = [at for at in places if len(places) > 2 and whole and _same(amounts[at], whole / 2)]
    sure = [
        at for at in halves if marked[at] or (at in (0, places[-1]) and len(places) > _SURE_OF_ALL)
    ]
    return (sure, []) if len(sure) == 1 else ([], halves)


def _sums(
    order: list[int], amounts: Sequence[float], marked: Sequence[bool], unmarked_too: bool
) -> tuple[list[int], bool]:
    """Rows that sum those since the last sum, or all so far; and whether every row is summed."""
    sums, group, whole, count = list[int](), 0.0, 0.0, 0
    for at in order:
        fewest = 1 if marked[at] and sums else 2 if marked[at] else _SURE_OF_A_GROUP
        of_group = count >= fewest and _same(amounts[at], group)
        of_all = bool(sums) and (marked[at] or at == order[-1]) and _same(amounts[at], whole)
        if amounts[at] and (marked[at] or unmarked_too) and (of_group or of_all):
            sums.append(at)
            group, count = 0.0, 0
        else:
            group, whole, count = group + amounts[at], whole + amounts[at], count + 1
    return sums, not count


def _same(amount: float, total: float) -> bool:
    """Weights are often rounded."""
    return isclose(amount, total, rel_tol=1e-3)

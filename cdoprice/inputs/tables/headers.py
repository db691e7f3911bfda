"""Find the header of a sheet, which may take several rows or run down a column."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cdoprice import limits
from cdoprice.inputs.tables.bid_ask import with_mids
from cdoprice.inputs.tables.cells import Row, count_filled
from cdoprice.inputs.tables.settings import Meaning, Settings
from cdoprice.terms.numbers import is_number

_FIRST_ROWS, _LATER_BLOCKS, _WIDEST = 100, 100, 1000
_QUALIFIER = re.compile(
    r"%|(?<![a-z])(bps?|percent|pct|mm|mn|mio|millions?|bid|ask|offer|upfronts?|spreads?|"
    r"intensit\w+|hazard|usd|eur|gbp|jpy|years?|months?|date|text|decimal|mid|\d+ ?y)(?![a-z])",
    re.IGNORECASE,
)


class TableKind(NamedTuple):
    """A kind of table, such as a pool or a curve, and how to recognise its header.

    ``recognise`` scores a row as the header: 0 if it is not one, 1 if that is in doubt, and more
    the better it fits. ``expected`` describes the header, for the error when none is found. A
    ``loose`` table keeps its faulty rows and records their faults. A ``plain`` table has a header
    of one row, across the top. ``most_rows`` returns the limit on rows under a given header.
    ``meaning`` returns what a label stands for, and ``meanings`` lists those that the user may name
    in ``columns``. Of those, ``durations`` may have a unit such as months. ``suffices`` says
    whether a header has all that such a table needs.
    """

    name: str
    recognise: Callable[[list[str]], int]
    expected: str
    loose: bool = False
    plain: bool = False
    most_rows: Callable[[list[str]], int] = lambda _labels: limits.TABLE_ROWS
    meaning: Callable[[str], Meaning] = lambda _label: ("", None)
    meanings: Sequence[str] = ()
    settings: Settings = Settings()
    durations: Sequence[str] = ()
    suffices: Callable[[list[str]], bool] = lambda _labels: True

    def score(self, cells: Sequence[str]) -> int:
        """Return a row's score as the header, after the user's ``columns`` are applied."""
        labels = self.settings.relabel(cells[:_WIDEST], self.meaning)
        score = self.recognise(with_mids(labels)[0])
        return min(score, 1) if score and not self.plain and any(map(is_number, labels)) else score


class Header(NamedTuple):
    """A header's ``labels``, from rows ``first`` to ``last`` of the sheet, and its score."""

    score: int
    first: int
    last: int
    labels: list[str]


def find_header(rows: Sequence[Row], kind: TableKind) -> Header:
    """Return the best header near the top of the sheet or at the start of a later block.

    Of two that score the same, the first is chosen. A score of 0 means that there is none.
    """
    block_starts = [at for at in range(_FIRST_ROWS, len(rows)) if rows[at][0] > rows[at - 1][0] + 1]
    later_rows = {at + step for at in block_starts[:_LATER_BLOCKS] for step in range(3)}
    candidates = [at for at in (*range(_FIRST_ROWS), *sorted(later_rows)) if at < len(rows)]
    best = Header(0, 0, 0, [])
    for at in candidates:
        if (score := kind.score(rows[at][1])) > best.score:
            best = Header(score, at, at, rows[at][1])
    if best.score and not kind.plain:
        for adjacent in (best.first - 1, best.first + 1):
            best = _join_adjacent_row(best, rows, adjacent, kind)
    return best


def _join_adjacent_row(
    header: Header, rows: Sequence[Row], adjacent: int, kind: TableKind
) -> Header:
    """Return the header joined with an adjacent row if that row is part of it, or else as it is.

    A row above may hold the titles of groups of columns. A row below may hold units, tenors, or bid
    and ask.
    """
    above = adjacent < header.first
    nearest = header.first if above else header.last
    if not 0 <= adjacent < len(rows) or abs(rows[adjacent][0] - rows[nearest][0]) > 1:
        return header
    cells = rows[adjacent][1]
    is_title = count_filled(cells) == 1 and any(cells[: _first_filled(header.labels) + 1])
    if is_title or any(map(is_number, cells)) or cells == header.labels:
        return header
    qualifying = [bool(_QUALIFIER.search(cell)) for cell in cells if cell.strip("-")]
    # A row below might be a name with no numbers, so all of it must qualify.
    if not any(qualifying) or not (above or all(qualifying)):
        return header
    upper, lower = (cells, header.labels) if above else (header.labels, cells)
    labels, group = [], ""
    for column in range(max(len(upper), len(lower))):
        top, bottom = (row[column] if column < len(row) else "" for row in (upper, lower))
        group = top or (group if bottom else "")
        labels.append(f"{group} {bottom}".strip(" -"))
    score = kind.score(labels)
    # A column keeps its label without the group's title if the header scores better that way.
    for column, original_label in enumerate(header.labels[:_FIRST_ROWS]):
        trial = [*labels[:column], original_label, *labels[column + 1 :]]
        trial_score = kind.score(trial)
        if trial_score > score:
            score, labels = trial_score, trial
    if score >= header.score:
        return Header(score, min(header.first, adjacent), max(header.last, adjacent), labels)
    return header


def _first_filled(cells: Sequence[str]) -> int:
    return next((at for at, cell in enumerate(cells) if cell), 0)


def transpose(rows: Sequence[Row]) -> tuple[list[Row], list[int]]:
    """Return the sheet's columns as rows, and the line that each of their cells came from.

    Titles and notes, which fill only one cell of their row, are left out.
    """
    kept = [row for row in rows[:_WIDEST] if count_filled(row[1]) > 1]
    width = max((len(cells) for _, cells in kept), default=0)
    padded = (cells + [""] * (width - len(cells)) for _, cells in kept)
    columns = enumerate(map(list, zip(*padded, strict=True)), start=1)
    return [column for column in columns if any(column[1])], [line for line, _ in kept]

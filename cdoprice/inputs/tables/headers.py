"""Which row of a sheet is the header, and what it says."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cdoprice import limits
from cdoprice.inputs.tables.cells import Row, filled
from cdoprice.inputs.tables.settings import Meaning, Settings
from cdoprice.terms.numbers import is_number

_FIRST_ROWS, _LATER_BLOCKS, _WIDEST = 100, 100, 1000
_SIDE = re.compile(r"(?<![a-z])(?:(bid)|ask|offer|ofr)(?![a-z])", re.IGNORECASE)
_QUALIFIER = re.compile(
    r"%|(?<![a-z])(bps?|percent|pct|mm|mn|mio|millions?|bid|ask|offer|upfronts?|spreads?|"
    r"intensit\w+|hazard|usd|eur|gbp|jpy|years?|months?|date|text|decimal|mid|\d+ ?y)(?![a-z])",
    re.IGNORECASE,
)


class Kind(NamedTuple):
    """A kind of table. ``recognise`` scores a row as its header: 0 if it is none, 1 if in doubt.

    ``expected`` is for the message when there is no header. A ``loose`` table keeps its bad rows,
    with their faults. A ``plain`` one has a header of one row, across the top.
    ``most_rows`` is the limit under a given header. ``meaning`` says what one label gives, and
    ``meanings`` lists those that the user may name in ``columns``.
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

    def score(self, cells: Sequence[str]) -> int:
        labels = self.settings.relabel(cells[:_WIDEST], self.meaning)
        score = self.recognise(with_mids(labels)[0])
        return min(score, 1) if score and not self.plain and any(map(is_number, labels)) else score


class Header(NamedTuple):
    """Rows ``first`` to ``last`` of the sheet make up its ``labels``."""

    score: int
    first: int
    last: int
    labels: list[str]


def find_header(rows: Sequence[Row], kind: Kind) -> Header:
    """Near the top, or at the start of a later block. Of two as good, the first."""
    starts = [at for at in range(_FIRST_ROWS, len(rows)) if rows[at][0] > rows[at - 1][0] + 1]
    later = {at + step for at in starts[:_LATER_BLOCKS] for step in range(3)}
    places = [at for at in (*range(_FIRST_ROWS), *sorted(later)) if at < len(rows)]
    best = Header(0, 0, 0, [])
    for at in places:
        if (score := kind.score(rows[at][1])) > best.score:
            best = Header(score, at, at, rows[at][1])
    if best.score and not kind.plain:
        for other in (best.first - 1, best.first + 1):
            best = _with_row(best, rows, other, kind)
    return best


def _with_row(header: Header, rows: Sequence[Row], other: int, kind: Kind) -> Header:
    """Joined with a row of groups above it, or of units, tenors or sides below it."""
    above = other < header.first
    near = header.first if above else header.last
    if not 0 <= other < len(rows) or abs(rows[other][0] - rows[near][0]) > 1:
        return header
    cells = rows[other][1]
    is_title = filled(cells) == 1 and any(cells[: _first_filled(header.labels) + 1])
    if is_title or any(map(is_number, cells)) or cells == header.labels:
        return header
    qualifying = [bool(_QUALIFIER.search(cell)) for cell in cells if cell.strip("-")]
    # A row below might be a name with no numbers, so all of it must qualify.
    if not any(qualifying) or not (above or all(qualifying)):
        return header
    upper, lower = (cells, header.labels) if above else (header.labels, cells)
    labels, group = [], ""
    for at in range(max(len(upper), len(lower))):
        top, bottom = (row[at] if at < len(row) else "" for row in (upper, lower))
        group = top or (group if bottom else "")
        labels.append(f"{group} {bottom}".strip(" -"))
    score = kind.score(labels)
    # A column keeps its label without the group's title if the header scores better that way.
    for at, own in enumerate(header.labels[:_FIRST_ROWS]):
        trial = [*labels[:at], own, *labels[at + 1 :]]
        trial_score = kind.score(trial)
        if trial_score > score:
            score, labels = trial_score, trial
    if score >= header.score:
        return Header(score, min(header.first, other), max(header.last, other), labels)
    return header


def _first_filled(cells: Sequence[str]) -> int:
    return next((at for at, cell in enumerate(cells) if cell), 0)


def with_mids(labels: list[str]) -> tuple[list[str], dict[int, int]]:
    """A bid's column becomes the mid, unless there is one. Also returns each such bid's ask."""
    if "bid" not in "".join(labels).lower():
        return labels, {}
    sides: dict[str, dict[bool, int]] = {}
    for at, label in enumerate(labels):
        if side := _SIDE.search(label):
            sides.setdefault(_unsided(label), {})[bool(side[1])] = at
    quoted = {_unsided(label) for label in labels if not _SIDE.search(label)}
    asks = {
        pair[True]: pair[False]
        for rest, pair in sides.items()
        if len(pair) == 2 and (rest or "mid") not in quoted
    }
    mids = [_SIDE.sub("mid", label) if at in asks else label for at, label in enumerate(labels)]
    return mids, asks


def _unsided(label: str) -> str:
    bare = re.sub(r"[\W_]", "", _SIDE.sub("", label).lower())
    return bare if bare == "mid" else bare.replace("mid", "")


def turned(rows: Sequence[Row]) -> tuple[list[Row], list[int]]:
    """Columns as rows, with each label's line. Titles and notes, which fill one cell, stay out."""
    kept = [row for row in rows[:_WIDEST] if filled(row[1]) > 1]
    width = max((len(cells) for _, cells in kept), default=0)
    padded = (cells + [""] * (width - len(cells)) for _, cells in kept)
    columns = enumerate(map(list, zip(*padded, strict=True)), start=1)
    return [column for column in columns if any(column[1])], [line for line, _ in kept]

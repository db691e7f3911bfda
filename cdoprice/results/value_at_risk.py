"""The historical value at risk of a book."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from cdoprice.results.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class DayChange(Record):
    """Today's book's profit and loss, in money, under the market's move that ended on ``date``."""

    date: date
    pnl: float


@dataclass(frozen=True, eq=False, repr=False)
class SkippedDate(Record):
    """A date of the history that could not be used, and why."""

    date: date
    cause: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ValueAtRisk(Record):
    """The loss of today's book under each daily move of the past, by full repricing.

    Attributes
    ----------
    days : tuple of DayChange
        Each move's profit and loss, from the oldest.
    var, es : mapping
        The value at risk and the expected shortfall at 0.95, 0.975 and 0.99. They are losses in
        money, so positive.
    days_asked : int
        The number of moves that was asked for.
    complete : bool
        Whether there are that many, with no date skipped and every trade valued.
    skipped : tuple of SkippedDate
        The dates that could not be read, fitted or priced.
    unquoted_moves : int
        How often a name had no quote on either date of a move, and so moved as the pool's average.
    """

    days: tuple[DayChange, ...]
    var: Mapping[float, float]
    es: Mapping[float, float]
    days_asked: int
    complete: bool
    skipped: tuple[SkippedDate, ...] = ()
    unquoted_moves: int = 0

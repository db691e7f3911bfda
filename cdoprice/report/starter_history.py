"""Make the synthetic year of spreads, quotes and rates that ``init --book`` writes.

The history is a seeded random walk, backwards from the earlier of the starter's two days.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from math import exp
from random import Random
from typing import NamedTuple

_SEED = 2025
_DAILY_REVERSION = 0.98
_STRESSED_SHARE, _STRESS_FACTOR = 0.06, 3.0


class PastDay(NamedTuple):
    """One day's market, as its distance from the market of the day that the walk starts from.

    The spreads' distances are changes in their logarithm. ``correlation`` and ``rate`` are in
    points of per cent. ``extra_years`` is how much longer the on-the-run contracts had to run.
    """

    day: date
    index_move: float
    names: Mapping[str, float]
    correlation: float
    rate: float
    extra_years: float


class UpfrontFormula(NamedTuple):
    """A tranche's upfront in per cent, as a polynomial in a past day's distances.

    The coefficients approximate the starter's base-correlation model, so that every day's quotes
    can be fitted, and yet no tranche has to be priced to write them.
    """

    start: float
    index_move: float
    index_move_squared: float
    correlation: float
    extra_years: float

    def evaluate(self, past: PastDay) -> float:
        """Return the upfront on that day."""
        return (
            self.start
            + self.index_move * past.index_move
            + self.index_move_squared * past.index_move**2
            + self.correlation * past.correlation
            + self.extra_years * past.extra_years
        )


def walk_back(start: date, count: int, names: list[str]) -> list[PastDay]:
    """Return the ``count`` weekdays before ``start``, from the oldest."""
    rng = Random(_SEED)
    day, pool, basis, correlation, rate = start, 0.0, 0.0, 0.0, 0.0
    from_pool = dict.fromkeys(names, 0.0)
    days = []

    def step(distance: float, volatility: float) -> float:
        return _DAILY_REVERSION * distance + rng.gauss(0, volatility)

    for _ in range(count):
        day -= timedelta(days=3 if day.weekday() == 0 else 1)
        stress = _STRESS_FACTOR if rng.random() < _STRESSED_SHARE else 1.0
        pool, basis = step(pool, 0.016 * stress), step(basis, 0.002)
        correlation, rate = step(correlation, 0.3 * stress), step(rate, 0.035)
        from_pool = {name: step(distance, 0.012) for name, distance in from_pool.items()}
        spreads = {name: pool + distance for name, distance in from_pool.items()}
        extra_years = (_days_since_roll(start) - _days_since_roll(day)) / 365
        days.append(PastDay(day, pool + basis, spreads, correlation, rate, extra_years))
    return days[::-1]


def move_spread(spread: float, distance: float) -> float:
    """Return the spread whose logarithm is ``distance`` from this one's."""
    return spread * exp(distance)


def _days_since_roll(day: date) -> int:
    """Return the days since 20 March or 20 September, when a tenor moves to a later maturity."""
    rolls = (date(day.year - 1, 9, 20), date(day.year, 3, 20), date(day.year, 9, 20))
    return (day - max(roll for roll in rolls if roll <= day)).days

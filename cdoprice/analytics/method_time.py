"""Time a method's conditional step alone, which is what the papers compare."""

from collections.abc import Callable, Sequence
from time import perf_counter

from cdoprice.engines.base import Engine
from cdoprice.numerics.quadrature.rule import Integral
from cdoprice.pricing.valuation import Valuation

_MOST_RUNS = 20
_REPEAT_BELOW_SECONDS = 0.05


def conditional_seconds(valuations: Sequence[Valuation]) -> float:
    """Return the time to get ``E min(L, K)`` from the conditional default probabilities.

    Each engine is run again, on one thread, on the factor nodes of the finished price, so pricing
    itself carries no stopwatch. The time leaves out the copula, the search for the nodes and the
    lattice, the legs and the range check.
    """
    estimates = [
        estimate
        for valuation in valuations
        for term in valuation.curves.terms
        for _, estimate in term.write_down.parts
    ]
    steps = [(each.engine, each.integral) for each in estimates if each.engine and each.integral]
    return _best_time(lambda: sum((_time_engine(*step) for step in steps), 0.0))


def _time_engine(engine: Engine, integral: Integral) -> float:
    """Return the seconds that the engine takes on all of the integral's nodes."""
    seconds = 0.0
    for block in integral.blocks(engine.width):
        probabilities = block.probabilities()
        began = perf_counter()
        engine(probabilities)
        seconds += perf_counter() - began
    return seconds


def _best_time(measure: Callable[[], float]) -> float:
    """Return the least of a few measurements. Slow work is measured only once."""
    times = [measure()]
    while len(times) < _MOST_RUNS and sum(times) < _REPEAT_BELOW_SECONDS:
        times.append(measure())
    return min(times)

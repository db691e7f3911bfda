"""The cost of one more scenario of a book, on the reference market."""

from datetime import date
from functools import partial
from itertools import pairwise
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from cdoprice import book, load_deal
from scripts.speed.books import MARKET, write_trades
from scripts.speed.desk import INDEX, unit
from scripts.speed.timing import Timer, peer, timer, versus

_SCENARIOS = 200
_STANDARD_POINTS = (0, 0.03, 0.07, 0.15, 1)


def _standard_trades() -> list[dict[str, Any]]:
    """Return the four standard tranches at each of two maturities."""
    terms = {"side": "buy", "notional": 1e7, "running_bp": 100}
    return [
        {"id": f"{end} {attach}", "attach": attach, "detach": detach, "maturity": end, **terms}
        for end in (date(2029, 12, 20), date(2031, 12, 20))
        for attach, detach in pairwise(_STANDARD_POINTS)
    ]


def _one_more_scenario(trades: Any, count: int) -> Timer:
    """Time a book with ``count`` scenarios, less the book with none, for each scenario.

    Each moves every name's spreads, the index, the correlations and the rates.
    """
    moves = np.random.default_rng(0).normal(0, (0.2, 0.03, 25), (count, 3)).tolist()
    scenarios = [
        {"name": f"S{at}", "spread_factor": np.exp(spread), "correlation": skew, "rate_bp": rate}
        for at, (spread, skew, rate) in enumerate(moves)
    ]
    run = partial(book, trades, load_deal(MARKET))
    with_scenarios, without = timer(partial(run, scenarios=scenarios)), timer(run)
    return lambda: (with_scenarios() - without()) / count


def scenarios() -> None:
    assert INDEX.portfolio.intensity is not None
    standard = _one_more_scenario(_standard_trades(), _SCENARIOS)
    moved_market = {
        "intensity": (1.2 * INDEX.portfolio.intensity).tolist(),
        "correlation": 0.33,
        "points": [0, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.22, 0.35, 1],
    }
    with TemporaryDirectory() as scratch, unit() as k:
        versus("a scenario, 8 tranches / K", standard, k, "<= 0.2", 3)
        many = _one_more_scenario(write_trades(scratch, 1000), _SCENARIOS // 2)
        versus("a scenario, 1,000 trades / K", many, k, "<= 1", 3)
        # ORE builds a moved market of flat intensities and reprices ten tranches on the
        # reference index. That is not its stress-test engine, and not the same eight trades.
        with peer(moved_market, "ore") as ore:
            versus("ORE repricing 10 / our scenario on 8", ore, standard, ">= 1", 2)

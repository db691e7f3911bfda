"""Seeded pools of the same shape as those in ``tests/desk``, so that no timing rests on luck."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cdoprice import Deal

_CURVE = [0.3, 0.62, 1, 1.3]
"""The spreads at 1, 3, 5 and 7 years, as multiples of the five-year spread."""
_WIDEST_BP = 800
Draw = Callable[[np.random.Generator, int], Any]


class Shape(NamedTuple):
    """The laws of a pool's names. The five-year spreads are lognormal."""

    median_spread_bp: float
    log_spread_sd: float
    nominal: Draw
    recovery: Draw


def _always(value: float) -> Draw:
    return lambda rng, names: np.full(names, value)


def _one_of(values: list[float], chances: list[float] | None = None) -> Draw:
    return lambda rng, names: rng.choice(values, names, p=chances)


def _uniform(low: float, high: float, decimals: int) -> Draw:
    return lambda rng, names: rng.uniform(low, high, names).round(decimals)


def _lognormal_nominal(rng: np.random.Generator, names: int) -> Any:
    return rng.lognormal(1, 0.7, names).round(2)


_QUOTED_RECOVERY = _one_of([0.4, 0.38, 0.25, 0.3929, 0.3875, 0.35], [0.5, 0.1, 0.1, 0.1, 0.1, 0.1])
_INDEX = Shape(48, 0.55, _always(8), _always(0.4))
_RECOVERIES = _INDEX._replace(recovery=_QUOTED_RECOVERY)
SHAPES = {
    "index": _INDEX,
    "recoveries": _RECOVERIES,
    "bespoke": Shape(70, 0.65, _one_of([5, 7.5, 10, 12, 15, 20]), _uniform(0.25, 0.45, 4)),
    "beta": _INDEX,
    "high-yield-student": Shape(280, 0.62, _always(10), _uniform(0.25, 0.45, 2)),
    "small-student": Shape(120, 0.6, _uniform(5, 20, 2), _always(0.4)),
    "baskets": _RECOVERIES,
    "large": Shape(120, 0.6, _lognormal_nominal, _uniform(0.25, 0.45, 2)),
}


def redraw(deal: Deal, name: str, seed: int) -> Deal:
    """Return the desk deal of this name on a new pool. A random recovery keeps its law."""
    rng, shape, pool = np.random.default_rng(seed), SHAPES[name], deal.portfolio
    assert pool.companies
    five_year = rng.lognormal(np.log(shape.median_spread_bp), shape.log_spread_sd, pool.companies)
    spreads = np.outer(five_year.clip(max=_WIDEST_BP), _CURVE).round(2)
    pool = replace(pool, spread_bp=spreads, nominal=shape.nominal(rng, len(spreads)))
    if name != "beta":
        pool = replace(pool, recovery=shape.recovery(rng, len(spreads)))
    return replace(deal, portfolio=pool)

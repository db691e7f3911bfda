"""Expected tranche losses at the loss dates, and the same for amortisation from the top."""

from typing import NamedTuple

import numpy as np

from cdoprice.engines import method_class
from cdoprice.engines.base import Estimate, Problem, Settings
from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.model.exposures import Exposures
from cdoprice.pricing.setup import Setup


class Side(NamedTuple):
    """What eats into the tranches from one end: losses from below, or recoveries from above.

    ``strikes[point]`` is what it takes to reach each point from here; ``past`` is by tranche.
    """

    pool: Exposures
    strikes: Floats
    payoffs: Floats
    past: Floats | float


class Erosion(NamedTuple):
    """``values`` is ``[date, tranche]``: the share of each tranche that goes from now on.

    ``parts`` are the problems behind it. ``linear[tranche]`` multiplies the expected amount, for
    the points that the amount cannot reach.
    """

    side: Side
    values: Floats
    batches: Floats | None
    parts: list[tuple[Problem, Estimate]]
    linear: Floats
    notes: list[str]


def loss_side(setup: Setup) -> Side:
    if not setup.lost:
        return Side(setup.pool, setup.points, setup.payoffs, 0.0)
    return _side(setup.pool, setup.points, setup.payoffs, setup.lost)


def recovery_side(setup: Setup) -> Side:
    return _side(setup.pool.complement(), 1 - setup.points, -setup.payoffs, setup.recovered)


def _side(pool: Exposures, distances: Floats, payoffs: Floats, past: float) -> Side:
    return Side(pool, np.maximum(distances - past, 0), payoffs, payoffs @ distances.clip(0, past))


def erosion(setup: Setup, side: Side, settings: Settings, error: float, by_name: bool) -> Erosion:
    """With ``by_name`` every name that can lose keeps a column of its own, as risk needs."""
    default, strikes = setup.default, side.strikes
    mean = default @ side.pool.loss
    kept = side.pool.loss > 0 if by_name else side.pool.loss * default[-1] > 0
    beyond = strikes >= (side.pool.worst @ kept) * (1 - 1e-12)
    inside = (strikes > 1e-14) & ~beyond
    linear = side.payoffs @ beyond
    base, values = mean[:, None] * beyond, mean[:, None] * linear
    batches, parts, notes = None, [], []
    for copula, payoffs in setup.copula.views(setup.points, side.payoffs):
        used = np.flatnonzero(inside & payoffs.any(axis=0))
        if not len(used):
            continue
        if strikes[used[0]] > strikes[used[-1]]:
            used = used[::-1]
        names, pool = working_pool(setup, side.pool, kept, by_name)
        columns = default if pool is side.pool else default.take(names, axis=1)
        problem = Problem(
            copula, columns, names, pool, strikes[used], payoffs[:, used], error, settings
        )
        found = method_class(settings.method).estimate(problem)
        base[:, used] = found.values
        values += found.values @ problem.payoffs.T
        if found.batches is not None:
            noise = (found.batches - found.values) @ problem.payoffs.T
            batches = noise if batches is None else batches + noise
        parts.append((problem, found))
        notes += found.notes
    if side.pool is setup.pool and batches is None:
        notes += setup.copula.doubts(setup.points, strikes, base)
    return Erosion(side, values, batches, parts, linear, notes)


def working_pool(
    setup: Setup, pool: Exposures, kept: Flags, by_name: bool
) -> tuple[Ints, Exposures]:
    """The names that matter: equal losses side by side, and identical names as one."""
    names = np.flatnonzero(kept)
    keys = [*setup.hazards.rates.T]
    if by_name or not _has_repeats(keys[-1]):
        if len(names) == len(kept) and pool.smallest == pool.largest:
            return names, pool
        names = names[np.argsort(pool.loss[names], kind="stable")]
        return names, pool.take(names)
    if setup.copula.traits is not None:
        keys.append(setup.copula.traits)
    if pool.laws:
        kinds = {law: kind for kind, law in enumerate(dict.fromkeys(pool.laws))}
        keys.append(np.array([kinds[law] for law in pool.laws], float))
    table = np.array([*keys, pool.share, pool.loss]).take(names, axis=1)
    order = np.lexsort(table)
    table = table.take(order, axis=1)
    edges = np.flatnonzero(
        np.concatenate([[True], (table[:, 1:] != table[:, :-1]).any(axis=0), [True]])
    )
    names, count = names[order[edges[:-1]]], edges[1:] - edges[:-1]
    # The recursion starts with its first group as one binomial, so the largest goes there.
    largest = count.argmax()
    names[[0, largest]], count[[0, largest]] = names[[largest, 0]], count[[largest, 0]]
    return names, pool.take(names, count)


def _has_repeats(values: Floats) -> bool:
    ordered = np.sort(values)
    return bool((ordered[1:] == ordered[:-1]).any())

"""Expected tranche losses at the loss dates, and the same for amortisation from the top."""

from typing import NamedTuple

import numpy as np

from cdoprice.engines import method_class
from cdoprice.engines.base import Estimate, Problem, Settings
from cdoprice.kernels.arrays import Floats, Ints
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
    default, strikes, pool = setup.default, side.strikes, side.pool
    at_risk = pool.loss if by_name else pool.loss * default[-1]
    names = at_risk.nonzero()[0]
    worst = float(pool.worst.dot(at_risk > 0)) * (1 - 1e-12)
    beyond = strikes >= worst
    inside = [at for at, strike in enumerate(strikes.tolist()) if 1e-14 < strike < worst]
    if pool is not setup.pool:
        inside.reverse()
    linear, mean = side.payoffs.dot(beyond), default.dot(pool.loss)[:, None]
    values, batches, points = mean * linear, None, []
    parts: list[tuple[Problem, Estimate]] = []
    notes: list[str] = []
    for copula, payoffs in setup.copula.views(setup.points, side.payoffs) if inside else ():
        used = inside if payoffs is side.payoffs else [at for at in inside if payoffs[:, at].any()]
        if not used:
            continue
        if not parts:
            names, pool = working_pool(setup, pool, names, by_name)
            default = default if pool is side.pool else default.take(names, axis=1)
        payoffs = payoffs.take(used, axis=1)
        problem = Problem(
            copula, default, names, pool, strikes.take(used), payoffs, error, settings
        )
        found = method_class(settings.method).estimate(problem)
        values += found.values.dot(payoffs.T)
        if found.batches is not None:
            noise = (found.batches - found.values) @ payoffs.T
            batches = noise if batches is None else batches + noise
        parts.append((problem, found))
        points.append(used)
        notes += found.notes
    if not setup.copula.consistent and side.pool is setup.pool and batches is None:
        base = mean * beyond
        for used, (_, found) in zip(points, parts, strict=True):
            base[:, used] = found.values
        notes += setup.copula.doubts(setup.points, strikes, base)
    return Erosion(side, values, batches, parts, linear, notes)


def working_pool(
    setup: Setup, pool: Exposures, names: Ints, by_name: bool
) -> tuple[Ints, Exposures]:
    """The given names, with equal losses side by side and identical names as one."""
    rates = setup.hazards.rates
    if by_name or not setup.deal.portfolio.repetitive:
        if len(names) == len(rates) and pool.smallest == pool.largest:
            return names, pool
        names = names[np.argsort(pool.loss[names], kind="stable")]
        return names, pool.take(names)
    keys = [*rates.T]
    if setup.copula.traits is not None:
        keys.append(setup.copula.traits)
    if pool.laws:
        kinds = {law: kind for kind, law in enumerate(dict.fromkeys(pool.laws))}
        keys.append(np.array([kinds[law] for law in pool.laws], float))
    table = np.array([*keys, pool.share, pool.loss]).take(names, axis=1)
    order = np.lexsort(table)
    table = table.take(order, axis=1)
    changes = (table[:, 1:] != table[:, :-1]).any(axis=0)
    edges = np.concatenate([[True], changes, [True]]).nonzero()[0]
    names, count = names[order[edges[:-1]]], edges[1:] - edges[:-1]
    # The recursion starts with its first group as one binomial, so the largest goes there.
    if largest := int(count.argmax()):
        names[[0, largest]], count[[0, largest]] = names[[largest, 0]], count[[largest, 0]]
    return names, pool.take(names, count)

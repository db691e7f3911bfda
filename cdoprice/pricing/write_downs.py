"""How far a sum over the defaulted names eats into contracts, in expectation.

The sum is the pool's loss, its recoveries, or the count of its defaults.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.copulas.base import CopulaModel
from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.pricing.model import Model
from cdoprice.recoveries.levels import largest_total


class Layers(NamedTuple):
    """Contracts as ``payoffs[contract, point]`` times ``min(sum, strikes[point])``.

    ``points`` are where they lie in the original capital structure, and ``strikes`` what it takes
    to reach each point from today. ``pool`` holds each name's term of the sum, which is
    what it has ``recovered`` or else lost.
    """

    pool: Exposures
    points: Floats
    strikes: Floats
    payoffs: Floats
    recovered: bool = False


class Effort(NamedTuple):
    """How hard to work. With ``by_name``, identical names are kept apart, as risk needs."""

    allowed_error: float
    by_name: bool = False


class WriteDown(NamedTuple):
    """The expected write-down of each contract, and the work behind it.

    ``values`` is ``[row, contract]``, for the default probabilities ``[row, name]``.

    ``parts`` are the queries behind it. ``linear[contract]`` multiplies the expected sum, for the
    strikes that the sum cannot reach. ``base[row, point]`` is ``E min(sum, strike)``. A sampling
    method gives each batch's deviation from ``values``.
    """

    layers: Layers
    default_probability: Floats
    values: Floats
    base: Floats
    deviations: Floats | None
    parts: Sequence[tuple[LossQuery, Estimate]]
    linear: Floats


def write_down(
    layers: Layers, default_probability: Floats, model: Model, effort: Effort
) -> WriteDown:
    """Return the layers' expected write-downs, for default probabilities ``[row, name]``.

    Only strikes between 0 and the largest possible sum need the copula and the method. Above that,
    ``E min(sum, strike)`` is the mean of the sum.
    """
    pool, points, strikes, payoffs, recovered = layers
    at_risk = pool.loss if effort.by_name else pool.loss * default_probability[-1]
    if model.recovery:
        worst = largest_total(pool, at_risk > 0, model.recovery, recovered) * (1 - 1e-12)
    else:
        worst = pool.most_lost(at_risk > 0) * (1 - 1e-12)
    beyond = strikes >= worst
    inside = [at for at, strike in enumerate(strikes.tolist()) if 1e-14 < strike < worst]
    inside.sort(key=strikes.__getitem__)
    linear, mean = payoffs @ beyond, (default_probability @ pool.loss)[:, None]
    values, base, deviations, parts = mean * linear, mean * beyond, None, []
    if inside:
        names, engine_pool = working_pool(
            pool, default_probability, model.copula, at_risk.nonzero()[0], effort.by_name
        )
        columns = (
            default_probability if engine_pool is pool else default_probability.take(names, axis=1)
        )
    for copula, view_payoffs in model.copula.views(points, payoffs) if inside else ():
        used = inside
        if view_payoffs is not payoffs:
            in_view = set(view_payoffs.nonzero()[1].tolist())
            used = [at for at in inside if at in in_view]
        if not used:
            continue
        view_payoffs = view_payoffs.take(used, axis=1)
        query = LossQuery(
            copula,
            columns,
            names,
            engine_pool,
            strikes.take(used),
            view_payoffs,
            effort.allowed_error,
            model.settings,
            model.recovery,
            recovered,
        )
        for part, estimate in model.method.estimates(query):
            base[:, used[: len(part.strikes)]], used = estimate.values, used[len(part.strikes) :]
            values += estimate.values @ part.payoffs.T
            if estimate.batches is not None:
                batch_gaps = (estimate.batches - estimate.values) @ part.payoffs.T
                deviations = batch_gaps if deviations is None else deviations + batch_gaps
            parts.append((part, estimate))
    return WriteDown(layers, default_probability, values, base, deviations, parts, linear)


def working_pool(
    pool: Exposures, default_probability: Floats, copula: CopulaModel, names: Ints, by_name: bool
) -> tuple[Ints, Exposures]:
    """Return these names' places and exposures, in the order that suits the engines.

    Equal losses are put side by side, and identical names count as one if that saves time.
    """
    companies = len(pool.loss)
    if by_name or 2 * len(set(default_probability[-1].tolist())) > companies + 1:
        if len(names) == companies and pool.smallest == pool.largest:
            return names, pool
        names = names[np.argsort(pool.loss[names], kind="stable")]
        return names, pool.take(names)
    keys = [default_probability]
    if copula.per_name_parameters is not None:
        keys.append(copula.per_name_parameters[None])
    if pool.laws:
        kinds = {law: kind for kind, law in enumerate(dict.fromkeys(pool.laws))}
        keys.append(np.array([[kinds[law] for law in pool.laws]], float))
    table = np.concatenate([*keys, [pool.lgd, pool.loss]]).take(names, axis=1)
    order = np.lexsort(table)
    table = table.take(order, axis=1)
    changes = (table[:, 1:] != table[:, :-1]).any(axis=0)
    edges = np.concatenate([[True], changes, [True]]).nonzero()[0]
    names, count = names[order[edges[:-1]]], np.diff(edges)
    # The recursion starts with its first group as one binomial, so the largest goes there.
    order = np.lexsort(
        (-count, pool.loss[names], pool.loss[names] != pool.loss[names[count.argmax()]])
    )
    return names[order], pool.take(names[order], count[order])

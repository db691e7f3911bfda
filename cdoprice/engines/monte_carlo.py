"""The method ``monte-carlo``: it simulates defaults from the copula's latent variables.

It shares no code with the factor quadrature, and so checks it. Paths fall into batches, whose
spread gives the standard errors. Each block has its own seed, so threads change nothing.
"""

from collections.abc import Callable
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice.copulas.base import Paths, Sampler
from cdoprice.engines.base import Estimate, LossQuery, Method
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.kernels.threads import map_in_order
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.rule import check_work_limit
from cdoprice.recoveries.levels import Levels

_BLOCK_VALUES = 1_000_000
_BATCH_VALUES = 4_000_000
_MOST_BATCHES = 1000
_ORDER_STEPS = 64
"""For baskets, each step between loss dates is cut into this many, to order the defaults."""


class _Defaults(NamedTuple):
    """The defaults in a block of paths: for each, its path, first date in default, name and loss.

    ``redraw`` repeats the block's random numbers under another sampler.
    """

    paths: int
    path: Ints
    date: Ints
    name: Ints
    loss: Floats
    redraw: Callable[[Sampler], Paths]


class MonteCarlo(Method):
    """Averages the payoffs over simulated paths."""

    orders_defaults = True

    @classmethod
    def estimate(cls, query: LossQuery) -> Estimate:
        """Return the mean of ``min(L, K) - b (L - E L)``, with the pool's loss as control variate.

        ``E L`` is known exactly. b is the regression slope of ``min(L, K)`` on L across batches.
        """
        query = query.expand_groups()
        dates, caps = len(query.default_probability), np.append(query.strikes, np.inf)

        pool_losses = (
            _recovery_model_losses(query)
            if query.recovery
            else partial(_cumulative_losses, dates=dates)
        )

        def capped_losses(block: _Defaults) -> Floats:
            return np.asarray(np.minimum(pool_losses(block)[:, :, None], caps))

        means = _batch_means(query, capped_losses, (dates, len(caps)))
        batches, control = means[:, :, :-1], means[:, :, -1:]
        centred = control - control.mean(axis=0)
        slope = (centred * batches).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1e-20)
        batches = batches - slope * (
            control - (query.default_probability @ query.pool.loss)[:, None]
        )
        return Estimate(batches.mean(axis=0), batches=batches)

    @classmethod
    def nth_defaults(
        cls, query: LossQuery, times: Floats, hazard: Callable[[Floats], Floats]
    ) -> Floats:
        """Return the baskets' curves, ordering the defaults on a finer grid than the loss dates.

        Defaults that fall in the same step of that grid are ordered at random.
        """
        dates, ranks = len(times), query.strikes.astype(int)
        places = np.arange(1, dates * _ORDER_STEPS + 1) / _ORDER_STEPS
        fine = np.interp(places, np.arange(dates + 1), np.append(0.0, times))

        def basket_payoffs(block: _Defaults) -> Floats:
            ties = np.random.default_rng(len(block.path)).random(len(block.path))
            order = np.lexsort((ties, block.date, block.path))
            path = block.path[order]
            rank = np.arange(1, len(path) + 1) - np.searchsorted(path, path)
            out = np.zeros((block.paths, dates, 2 * len(ranks)))
            for column, nth in enumerate(ranks):
                hits = order[rank == nth]
                where = block.path[hits], block.date[hits] // _ORDER_STEPS
                out[*where, column], out[*where, column + len(ranks)] = 1, block.loss[hits]
            return out.cumsum(axis=1)

        simulated = query._replace(default_probability=-np.expm1(-hazard(fine)))
        return _batch_means(simulated, basket_payoffs, (dates, 2 * len(ranks)))


def _cumulative_losses(block: _Defaults, dates: int) -> Floats:
    """Return the pool's loss on each path by each date, as ``[path, date]``."""
    by_date = np.bincount(block.path * dates + block.date, block.loss, block.paths * dates)
    return np.asarray(by_date.reshape(-1, dates).cumsum(axis=1), float)


def _recovery_model_losses(query: LossQuery) -> Callable[[_Defaults], Floats]:
    """Return a function that gives a block's losses ``[path, date]`` under a recovery model.

    What a past default has cost then depends on the date, so each date is summed afresh.
    """
    assert query.recovery
    model, pool = query.recovery, Levels(query.pool, query.recovery, query.recovered)
    samplers = [
        query.copula.sampler(query.default_probability * level, query.names)
        for level in pool.levels.T
    ]

    def pool_losses(block: _Defaults) -> Floats:
        levels = [block.redraw(sampler) for sampler in samplers]
        out = np.empty((block.paths, len(query.default_probability)))
        for date in range(len(query.default_probability)):
            path, name = block.path[block.date <= date], block.name[block.date <= date]
            outcome = np.zeros(len(path), int)
            for level in levels[1 : model.outcomes]:
                outcome += level.defaulted(path, date, name)
            recoveries = model.bounds(pool.mean)[name]
            if not model.fixed_outcomes:
                g = np.stack([level.chance(path, date, name) for level in levels], axis=1)
                recoveries = model.recoveries(pool.mean[name], g[None, :, :, None])[0, :, :, 0]
            recovery = recoveries[np.arange(len(path)), outcome]
            amount = query.pool.nominal[name] * (recovery if query.recovered else 1 - recovery)
            out[:, date] = np.bincount(path, amount, block.paths)
        return out

    return pool_losses


def _batch_means(
    query: LossQuery, payoff: Callable[[_Defaults], Floats], shape: tuple[int, int]
) -> Floats:
    """Return the payoff's mean in each batch of paths, as ``[batch, date, value]``.

    Each round adds one path to every batch, so the number of paths rounds up to fill the last.
    """
    settings, (dates, names) = query.settings, query.default_probability.shape
    values = shape[0] * shape[1]
    check_work_limit(settings.paths * (200.0 * names + 20.0 * values))
    rounds = ceil(settings.paths / min(max(_BATCH_VALUES // values, 16), _MOST_BATCHES))
    batches = ceil(settings.paths / rounds)
    size = min(max(_BLOCK_VALUES // max(names, values), 1), batches)
    per_round = ceil(batches / size)
    sample = query.copula.sampler(query.default_probability, query.names)

    def simulate(block: int) -> Floats:
        """Return one block's payoffs. Each default's date is found by bisection."""
        rng = np.random.default_rng([settings.seed, block])
        paths = min(size, batches - block % per_round * size)
        defaulted = sample(rng, paths).defaulted
        path, name = np.nonzero(defaulted(slice(None), dates - 1, slice(None)))
        low, high = np.zeros_like(path), np.full_like(path, dates - 1)
        for _ in range((dates - 1).bit_length()):
            middle = (low + high) // 2
            by_then = defaulted(path, middle, name)
            low, high = np.where(by_then, low, middle + 1), np.where(by_then, middle, high)

        def redraw(sampler: Sampler) -> Paths:
            return sampler(np.random.default_rng([settings.seed, block]), paths)

        return payoff(_Defaults(paths, path, high, name, draw_losses(rng, name), redraw))

    draw_losses = _loss_sampler(query.pool)
    sums, blocks = np.zeros((batches, *shape)), rounds * per_round
    for block, payoffs in enumerate(map_in_order(simulate, range(blocks), settings.threads)):
        start = block % per_round * size
        sums[start : start + len(payoffs)] += payoffs
        if settings.progress:
            settings.progress(block + 1, blocks)
    return sums / rounds


def _loss_sampler(pool: Exposures) -> Callable[[np.random.Generator, Ints], Floats]:
    """Return a function that draws the loss of each defaulted name, fixed or from its beta law."""
    if not pool.laws:
        return lambda rng, name: pool.loss[name]
    rows = [
        (*law.shapes, *law.support) if law else (1.0, 1.0, share, share)
        for law, share in zip(pool.laws, pool.lgd, strict=True)
    ]
    a, b, low, high = np.array(rows).T
    return lambda rng, name: (
        pool.nominal[name] * (low[name] + (high - low)[name] * rng.beta(a[name], b[name]))
    )

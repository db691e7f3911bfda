"""The n-th default, from any method's law of the number of defaults."""

from collections.abc import Callable

import numpy as np

from cdoprice.engines.base import Estimate, Method, Problem
from cdoprice.engines.exact import Exact
from cdoprice.kernels.arrays import Floats
from cdoprice.model.exposures import Exposures

_NUDGE = 1e-4
_NODES = 5


def by_counting(
    method: type[Method], problem: Problem, times: Floats, hazard: Callable[[Floats], Floats]
) -> Estimate:
    """See ``Method.nth_defaults``."""
    found = _at_least(method, problem)
    loss = _exchanged_losses(problem, hazard(times))
    payout = loss[0] if np.ptp(loss) == 0 else _mean_payout(problem, loss, times, hazard)
    paid = np.cumsum(payout * np.diff(found.values, axis=0, prepend=0.0), axis=0)
    return found._replace(values=np.hstack([found.values, paid]))


def _exchanged_losses(problem: Problem, integrated: Floats) -> Floats:
    """Names that differ only in loss are equally likely at any rank, so they share its mean."""
    pool, traits = problem.pool, problem.copula.traits
    if pool.smallest == pool.largest:
        return pool.loss
    keys = integrated if traits is None else np.vstack([integrated, traits[problem.names]])
    kind = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return np.asarray((np.bincount(kind, pool.loss) / np.bincount(kind))[kind], float)


def _at_least(method: type[Method], problem: Problem) -> Estimate:
    """``P(N >= k)`` is the tranche from k - 1 to k of a pool in which each name loses 1."""
    ranks, ones = problem.strikes, np.ones(len(problem.names))
    points = np.union1d(ranks, ranks - 1)
    payoffs = 1.0 * (points == ranks[:, None]) - (points == ranks[:, None] - 1)
    inside = (points > 0) & (points < len(ones))
    base = np.outer(problem.default.sum(axis=1), points > 0)
    found = Estimate(base)
    if inside.any():
        counts = Exposures(ones, ones)
        found = method.estimate(
            problem._replace(pool=counts, strikes=points[inside], payoffs=payoffs[:, inside])
        )
        base[:, inside] = found.values
    return found._replace(values=(base @ payoffs.T).clip(0, 1))


def _mean_payout(
    problem: Problem, losses: Floats, times: Floats, hazard: Callable[[Floats], Floats]
) -> Floats:
    """The expected loss of the name that defaults k-th, given that it does so in each step.

    Name i is k-th at the rate ``dP(N >= k)/dH_i * h_i``. The sum of those rates, with the losses
    as weights and without, is a derivative of ``P(N >= k)`` in one direction each.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    widths = np.diff(times, prepend=0.0)
    # The rates start as odd powers of time, which a cube in the first step smooths.
    powers, u = np.where(np.arange(len(times)) == 0, 3, 1)[:, None], (1 + nodes) / 2
    at = ((times - widths)[:, None] + widths[:, None] * u**powers).ravel()
    weights = weights * u ** (powers - 1) / at.reshape(-1, _NODES)
    level, loss = hazard(at), losses / losses.max()
    ahead = hazard(at * (1 + _NUDGE)) - level
    nudged = [level + sign * way * ahead for way in (loss, 1.0) for sign in (1, -1)]
    default = -np.expm1(-np.maximum(np.concatenate(nudged), 0))
    chances = _at_least(Exact, problem._replace(default=default, error=1e-11)).values
    up, down, all_up, all_down = (weights[:, None] @ chances.reshape(4, len(times), _NODES, -1))[
        :, :, 0
    ]
    mean = (up - down) / np.maximum(all_up - all_down, 1e-300)
    return np.asarray(mean.clip(loss.min(), 1) * losses.max())

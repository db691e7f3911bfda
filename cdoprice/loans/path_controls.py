"""Sharpen simulated tranches with what is known exactly: the pool's expected loss and balance."""

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.loans.query import BaseTranches, TapeQuery


def apply_controls(query: TapeQuery, lost: Floats, outstanding: Floats) -> BaseTranches:
    """Return the batches less the part of their error that the pool's own error explains.

    The arrays are ``[batch, date, point + 1]``, and the extra point is the pool. A tranche's loss
    is regressed on the pool's loss, and what it has been repaid on what the pool has. So a tranche
    that is never repaid keeps all that it has not lost. Without a clean-up call, the point 1 has
    exactly the pool's expected loss and balance.
    """
    pool, points = query.pool, query.points
    pool_loss = pool.expected_loss(query.times)[:, None]
    pool_balance = pool.expected_balance(query.times)[:, None]
    is_pool = (points == 1) & (query.paydown.clean_up == 0)
    is_unseen = ~lost[:, :, -1:].any(axis=0)
    is_gone = ~outstanding[:, :, :-1].any(axis=0)

    repaid = np.append(points, 1.0) - lost - outstanding
    repaid = _regress(repaid, 1 - pool_loss - pool_balance, 1.0 * (points == 1))
    lost = _regress(lost, pool_loss, _share_of_one_default(query))
    # Where no path has a loss, the batches agree, yet a tranche may bear none or all of the pool's.
    lost += is_unseen * pool_loss / 2 * _unit_errors(len(lost), len(points))
    outstanding = np.where(is_gone, 0.0, points - lost - repaid)
    return BaseTranches(
        np.where(is_pool, pool_loss, lost), np.where(is_pool, pool_balance, outstanding)
    )


def _regress(values: Floats, expected: Floats, usual_slope: Floats) -> Floats:
    """Return the other columns less their slope on the last, times its gap from ``expected``.

    Each batch takes its slope from the other batches. That adds no bias, and a lone default cannot
    fit itself and so hide its error. Where the others do not vary, the slope is ``usual_slope``.
    """
    centred = values - values.mean(axis=0)
    products = centred * centred[:, :, -1:]
    totals = products.sum(axis=0)
    others = totals - products * (len(values) / (len(values) - 1))
    varies = others[:, :, -1:] > 1e-9 * totals[:, -1:] + 1e-26
    slope = np.where(varies, others[:, :, :-1] / others[:, :, -1:].clip(1e-26), usual_slope)
    return np.asarray(values[:, :, :-1] - slope.clip(-1, 1) * (values[:, :, -1:] - expected))


def _share_of_one_default(query: TapeQuery) -> Floats:
    """Return the share of the expected loss that each base tranche bears if defaults come alone."""
    pool = query.pool
    loss = np.bincount(pool.borrower, pool.lgd * pool.balance, pool.borrowers)
    chance = pool.hazards.default_probabilities(query.times[-1:])[0]
    borne = np.array([chance @ np.minimum(loss, point) for point in query.points.tolist()])
    return np.asarray(borne / max(chance @ loss, 1e-300))


def _unit_errors(batches: int, points: int) -> Floats:
    """Return waves ``[batch, 1, point]`` with a mean of 0 and a standard error of 1.

    Neighbouring points have different waves, so that the tranche between them has an error too.
    """
    cycles = 1 + np.arange(points) % (batches // 2 - 1)
    angles = 2 * np.pi / batches * np.arange(batches)[:, None, None] * cycles
    return np.asarray(np.sqrt(2 * (batches - 1)) * np.cos(angles))

"""A loan pool's conditional cumulants: tabulated on a grid of factors, and read off at points."""

import numpy as np
from scipy.special import ndtr

from cdoprice.kernels.arrays import INTERPOLATION_NODES, Floats, Ints


def loan_cumulants(
    first: Ints,
    loading: Floats,
    threshold: Floats,
    amount: Floats,
    balance: Floats,
    z: Floats,
    scale: Floats,
) -> Floats:
    """Return the first three cumulants of two sums over borrowers, as ``[step, 2, 3, node]``.

    The first sum is the loss by the end of each step. The second is the loss less the ``balance``
    ``[borrower, step]`` of those who have defaulted.

    Borrower i has the loans ``first[i]:first[i + 1]``, in order of maturity. ``threshold[loan,
    step]`` is the default threshold at the step's end, or at the loan's maturity if that is
    earlier. At a node, with a the ``loading``, the chance of default by then is

        p = Phi((threshold * scale - a z) / sqrt(1 - a^2))

    A default within a step loses ``amount[loan, step]`` on each loan that is still live. So if A_k
    is the sum of the amounts of a borrower's loans from the k-th on, a step adds this to the n-th
    raw moment of the borrower's loss:

        sum over k of (A_k^n - A_(k+1)^n) * (the rise in loan k's p over the step)
    """
    borrower = np.repeat(np.arange(len(loading)), np.diff(first))
    a = loading[borrower, None]
    out = np.empty((threshold.shape[1], 2, 3, len(z)))
    p, moments = np.zeros((len(borrower), len(z))), np.zeros((3, len(loading), len(z)))
    for step, amounts in enumerate(amount.T):
        before, p = p, ndtr((threshold[:, step, None] * scale - a * z) / np.sqrt(1 - a * a + 1e-28))
        running = amounts.cumsum()
        later = running[first[1:] - 1][borrower] - running
        for n in (1, 2, 3):
            rise = ((later + amounts) ** n - later**n)[:, None] * (p - before)
            moments[n - 1] += np.add.reduceat(rise, first[:-1])
        (m1, m2, m3), b, defaulted = moments, balance[:, step, None], p[first[1:] - 1]
        out[step, 0] = _summed_cumulants(m1, m2, m3)
        out[step, 1] = _summed_cumulants(
            m1 - b * defaulted,
            m2 - 2 * b * m1 + b**2 * defaulted,
            m3 - 3 * b * m2 + 3 * b**2 * m1 - b**3 * defaulted,
        )
    return out


def _summed_cumulants(m1: Floats, m2: Floats, m3: Floats) -> Floats:
    """Return the mean, variance and third central moment of a sum, from its terms' raw moments."""
    variance = m2 - m1 * m1
    return np.asarray(np.sum([m1, variance, m3 - m1 * (3 * variance + m1 * m1)], axis=1))


def sector_sums(table: Floats, place: Floats, scale_place: Floats) -> Floats:
    """Return the sum over sectors of ``table[sector, scale, node, column]``: ``[point, column]``.

    Each point reads a sector's table at the fractional indices ``scale_place[point]`` and
    ``place[point, sector]``, by Lagrange's polynomial. A table may have just one scale. Its columns
    number a multiple of ``LANES``.
    """
    out = np.zeros((len(place), table.shape[3]))
    scales, across = np.zeros((len(place), 1), int), np.ones((len(place), 1))
    if table.shape[1] > 1:
        scales, across = _lagrange_weights(scale_place, table.shape[1])
    for sector_table, sector_place in zip(table, place.T, strict=True):
        nodes, along = _lagrange_weights(sector_place, table.shape[2])
        for scale, weight in zip(scales.T, across.T, strict=True):
            weights = weight[:, None] * along
            out += (weights[:, None, :] @ sector_table[scale[:, None], nodes])[:, 0]
    return out


def _lagrange_weights(place: Floats, count: int) -> tuple[Ints, Floats]:
    """Return the nearest nodes to each place, of so many, and their weights: ``[point, node]``."""
    offsets = np.arange(INTERPOLATION_NODES)
    first = (place - (INTERPOLATION_NODES // 2 - 1)).clip(0, count - INTERPOLATION_NODES)
    nodes = first.astype(int)[:, None] + offsets
    gaps = place[:, None] - nodes
    weights = [
        gaps[:, offsets != at].prod(axis=1) / (at - offsets[offsets != at]).prod() for at in offsets
    ]
    return nodes, np.array(weights).T

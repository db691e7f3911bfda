"""Defaults drawn at given values of the factors, and what they do to a loan pool."""

import numpy as np
from scipy.special import ndtr

from cdoprice.kernels.arrays import Floats, Ints, Streams


def draw_defaults(
    sector: Ints, loading: Floats, threshold: Floats, z: Floats, scale: Floats, streams: Streams
) -> tuple[Ints, Ints, Floats]:
    """Return the point, the borrower and the uniform number of each default, in any order.

    At a point, with the factors ``z[point, sector]`` and the ``loading`` a, a borrower defaults if

        uniform < Phi((threshold * scale - a z) / sqrt(1 - a^2))

    Borrower i takes the i-th number of the generator SplitMix64 (Steele, Lea and Flood, 2014),
    started from ``streams[point]``. So its number does not change with any other argument.
    """
    counters = np.arange(1, len(loading) + 1, dtype=np.uint64)
    state = streams[:, None] + counters * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    uniform = (((state ^ state >> np.uint64(31)) >> np.uint64(12)) + 0.5) * 2.0**-52
    level = threshold * scale[:, None] - loading * z[:, sector]
    point, borrower = np.nonzero(uniform < ndtr(level / np.sqrt(1 - loading**2 + 1e-28)))
    return point.astype(np.int32), borrower.astype(np.int32), uniform[point, borrower]


def default_effects(
    point: Ints,
    borrower: Ints,
    time: Floats,
    first: Ints,
    terms: Floats,
    repaid_by: Ints,
    held_until: float,
    ends: Floats,
    points: int,
) -> Floats:
    """Return three sums over each point's defaults by each step's end, as ``[point, 3, step]``.

    The first is the loss. The second is the loss if each default is moved to the middle of its
    step, or of the part of it that the loan lives through. The third is what the defaulted loans
    would still owe.

    Borrower i has the loans ``first[i]:first[i + 1]``. ``terms[loan]`` holds the balance, the rate
    at which that falls after ``held_until``, the LGD and the maturity. ``repaid_by[loan]`` is the
    first step that ends after the maturity.
    """
    counts = np.diff(first)[borrower]
    default = np.repeat(np.arange(len(time)), counts)
    loan = np.arange(len(default)) - (counts.cumsum() - counts - first[borrower])[default]
    is_live = time[default] <= np.minimum(terms[loan, 3], ends[-1])
    loan, point, time = loan[is_live], point[default[is_live]], time[default[is_live]]
    (balance, rate, lgd, maturity), step = terms[loan].T, ends.searchsorted(time)
    middle = (np.append(0.0, ends)[step] + np.minimum(ends[step], maturity)) / 2

    def cumulative(amounts: Floats, from_step: Ints) -> Floats:
        width = len(ends) + 1
        changes = np.bincount(point * width + from_step, amounts, points * width)
        return changes.reshape(points, width).cumsum(axis=1, dtype=float)[:, :-1]

    def loss_at(when: Floats) -> Floats:
        return cumulative(lgd * (balance - rate * np.maximum(when - held_until, 0)), step)

    balances, rates = (
        cumulative(amounts, step) - cumulative(amounts, repaid_by[loan])
        for amounts in (balance, rate)
    )
    owed = balances - rates * np.maximum(ends - held_until, 0)
    return np.stack([loss_at(time), loss_at(middle), owed], axis=1)

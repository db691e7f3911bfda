"""Defaults drawn at given values of the factors, and what they do to a loan pool."""

import numpy as np
from scipy.special import ndtr

from cdoprice.kernels.arrays import Floats, Ints, Streams
from cdoprice.kernels.twins.factor import normal_pdf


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


def controlled_gaps(
    sums: Floats,
    cumulants: Floats,
    strikes: Floats,
    call_weights: Floats,
    weights: Floats,
    order: int,
) -> Floats:
    """Return the sums over points of g, c, ``g c`` and ``c^2``, as ``[4, strike, column]``.

    g is a point's weight times the gap between ``min(S, K)`` and its approximation from the first
    ``order`` of ``cumulants[point, panel, 3, lane]``. c is the weight times a control variate.
    From each, ``call_weights[strike, column]`` times its value at the last strike is taken away.

    ``sums[point, 2, column]`` holds a draw of S, and a draw near it that has exactly these
    cumulants. With m its mean and s its deviation, let ``x = (draw - m) / s`` and
    ``d = (K - m) / s``. If S were normal, the best fit to ``min(S, K)`` in the first two Hermite
    polynomials would be its mean plus

        s Phi(d) x - s phi(d) (x^2 - 1) / 2

    That is the control, whose mean is 0 whatever the law of S. Where that law is very skewed the
    terms would add noise, so they are damped.
    """
    mean, variance, third = np.moveaxis(cumulants, 2, 0).reshape(3, len(weights), -1)
    variance, caps = np.maximum(variance, 1e-24), strikes[:, None, None]
    sd, skew_squared = np.sqrt(variance), third**2 / variance**3
    x, d = (sums[:, 1] - mean) / sd, (caps - mean) / sd
    below, density = ndtr(d), normal_pdf(d)
    control = sd * below * x / (1 + (skew_squared / 16) ** 2)
    control -= sd * density * (x * x - 1) / (2 + skew_squared / 4)
    approximation = np.minimum(mean, caps)
    if order > 1:
        corrector = third * d / (6 * variance) if order > 2 else 0.0
        approximation = mean + (caps - mean) * (1 - below) - density * (sd + corrector)
    gap = np.minimum(sums[:, 0], caps) - approximation
    g, c = (weights[:, None] * (v - call_weights[:, None] * v[-1]) for v in (gap, control))
    return np.array([term.sum(axis=1) for term in (g, c, g * c, c * c)])

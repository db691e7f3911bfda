"""An independent pricer for small pools: every set of defaults, and SciPy's own integration."""

import itertools

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import ndtr, ndtri


def coupon_times(maturity=5, frequency=4):
    return np.arange(maturity, 1e-9, -1 / frequency)[::-1]


def standard_legs(expected, times, rate=0.04, gone=None):
    """The two legs from expected[date, tranche], one period at a time."""
    gone = expected if gone is None else gone
    default = premium = before = gone_before = start = 0
    for end, now, gone_now in zip(times, expected, gone, strict=True):
        middle = np.exp(-rate * (start + end) / 2)
        default = default + middle * (now - before)
        premium = premium + np.exp(-rate * end) * (end - start) * (1 - gone_now)
        premium = premium + middle * (end - start) / 2 * (gone_now - gone_before)
        before, gone_before, start = now, gone_now, end
    return default, premium


def break_evens(expected, times, rate=0.04, gone=None):
    default, premium = standard_legs(expected, times, rate, gone)
    return 1e4 * default / premium


def tranched(losses, points):
    """[..., tranche]: each tranche's share lost."""
    return np.diff(np.minimum(np.asarray(losses)[..., None], points)) / np.diff(points)


def outcomes(names):
    return np.array(list(itertools.product([0, 1], repeat=names)))


def outcome_chances(intensity, loading, times):
    """[date, outcome] under the Gaussian copula."""
    sets = outcomes(len(intensity))
    threshold = ndtri(-np.expm1(-np.outer(times, intensity)))
    loading = np.broadcast_to(loading, len(intensity))
    rest = np.sqrt(1 - loading**2) + 1e-200

    def given(v):
        p = ndtr((threshold - loading * v) / rest)[:, None]
        return np.where(sets, p, 1 - p).prod(axis=2) * np.exp(-v * v / 2) / np.sqrt(2 * np.pi)

    sharp = np.abs(loading) > 0.99
    turns = (threshold[:, sharp] / loading[sharp]).ravel()
    near_turns = np.concatenate([turns + k * rest[sharp].max(initial=0) for k in (-6, 0, 6)])
    points = np.unique(np.append(near_turns[np.abs(near_turns) < 8.5], [-4, -2, 0, 2]))
    return quad_vec(given, -8.5, 8.5, epsabs=1e-11, epsrel=0, points=points, norm="max")[0]


def enumerated(intensity, nominal, recovery, loading, points, maturity, frequency, rate):
    times = coupon_times(maturity, frequency)
    losses = outcomes(len(intensity)) @ (nominal * (1 - recovery)) / nominal.sum()
    expected = outcome_chances(intensity, loading, times) @ tranched(losses, points)
    return break_evens(expected, times, rate)

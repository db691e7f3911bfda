"""An independent pricer for small pools: every set of defaults, and SciPy's own integration."""

import itertools

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import ndtr, ndtri
from scipy.stats import binom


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


def _given_factor(probability, correlation, factor):
    return ndtr((ndtri(probability) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))


def _law_of_sums(names, top, nodes):
    """The sums below the top, ascending, and their chances[sum, node].

    Each name is a list of (amount, chance[node]), one for each way in which it can default.
    """
    sums, law = np.zeros(1), np.ones((1, nodes))
    for ways in names:
        ways = [(0.0, 1 - sum(chance for _, chance in ways)), *ways]
        moved = [(sums[sums + amount < top] + amount).round(8) for amount, _ in ways]
        sums, before = np.unique(np.concatenate(moved)), law
        law = np.zeros((len(sums), nodes))
        for after, (_, chance) in zip(moved, ways, strict=True):
            law[sums.searchsorted(after)] += before[: len(after)] * chance
    return sums, law


def _puts_on_fixed_amounts(groups, strikes, correlation, time, factor, krekel):
    """[strike, node]. Names that stand alone have one law, and the groups another."""
    alone, grouped = [], []
    for count, nominal, recovery, intensity in groups:
        default = -np.expm1(-intensity * time)
        width = np.clip(recovery - 0.1, 0, 1 - recovery)
        recoveries = recovery + width * np.array([1, 0, -1] if krekel else [0])
        shares = [1, 0.65, 0.35, 0] if krekel else [1, 0]
        chances = -np.diff(
            [_given_factor(default * s, correlation, factor) for s in shares], axis=0
        )
        ways = list(zip(nominal * (1 - recoveries), chances, strict=True))
        (alone if count == 1 else grouped).extend([ways] * count)
    first, first_law = _law_of_sums(alone, strikes.max(), len(factor))
    second, second_law = _law_of_sums(grouped, strikes.max(), len(factor))
    mass, mean = (
        np.pad((second_law * weight).cumsum(axis=0), ((1, 0), (0, 0)))
        for weight in (1, second[:, None])
    )
    room = strikes[:, None] - first
    below = second.searchsorted(room)
    return (first_law * (room[:, :, None] * mass[below] - mean[below])).sum(axis=1)


def _puts_on_marked_down_amounts(groups, strikes, correlation, time, factor):
    """[strike, node], from every count of defaults in every group."""
    laws = []
    for count, nominal, recovery, intensity in sorted(groups):
        default = -np.expm1(-intensity * time)
        chance = _given_factor(default, correlation, factor).clip(1e-100)
        amount = nominal * _given_factor(default * (1 - recovery), correlation, factor) / chance
        laws.append((amount.clip(1e-9), binom.pmf(np.arange(count + 1)[:, None], count, chance)))
    sums, law = np.zeros((1, len(factor))), np.ones((1, len(factor)))
    for amount, chances in laws[:-1]:
        sums = (sums[:, None] + np.arange(len(chances))[:, None] * amount).reshape(-1, len(factor))
        law = (law[:, None] * chances).reshape(-1, len(factor))
    amount, chances = laws[-1]
    mass, mean = (
        np.pad((chances * weight).cumsum(axis=0), ((1, 0), (0, 0)))
        for weight in (1, np.arange(len(chances))[:, None] * amount)
    )
    room, nodes = strikes[:, None, None] - sums, np.arange(len(factor))
    below = np.ceil(room / amount).clip(0, len(chances)).astype(int)
    return (law * (room * mass[below, nodes] - mean[below, nodes])).sum(axis=1)


def grouped_break_evens(groups, model, correlation, points, maturity, frequency, rate, nodes=None):
    """With no lattice, for groups of (count, nominal, recovery, intensity).

    The recovery model is None, "krekel" or "markdown". Marked-down losses cross the strikes as the
    factor moves, and those kinks call for many more nodes.
    """
    factor = np.linspace(-7, 7, nodes or (6001 if model == "markdown" else 201))
    weights = np.exp(-(factor**2) / 2) / np.exp(-(factor**2) / 2).sum()
    strikes = np.array(points) * sum(count * nominal for count, nominal, *_ in groups)
    times = coupon_times(maturity, frequency)
    if model == "markdown":
        puts = [
            _puts_on_marked_down_amounts(groups, strikes, correlation, t, factor) for t in times
        ]
    else:
        puts = [
            _puts_on_fixed_amounts(groups, strikes, correlation, t, factor, model == "krekel")
            for t in times
        ]
    return break_evens(1 - np.diff(np.array(puts) @ weights) / np.diff(strikes), times, rate)

"""The kernels of a tape's conditional methods, against their twins and against plain sums."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr

from cdoprice.kernels import twins

pytestmark = pytest.mark.once
close = np.testing.assert_allclose


def cumulant_arguments(rng, borrowers, nodes, steps=5):
    counts = rng.integers(1, 4, borrowers)
    first = np.append(0, counts.cumsum()).astype(np.int32)
    maturity = np.concatenate([np.sort(rng.choice([0.4, 2, 2.5, 9], n)) for n in counts])[:, None]
    ends, size = np.arange(1.0, steps + 1), rng.random((first[-1], 1))
    threshold = rng.uniform(-3, -1, borrowers).repeat(counts)[:, None]
    threshold = threshold + 0.4 * np.minimum(ends, maturity)
    amount = size * rng.choice([0, 0.3, 1], size.shape) * (ends - 1 < maturity) * (1 - ends / 10)
    balance = np.add.reduceat(size * (ends <= maturity), first[:-1])
    loading = rng.uniform(-0.9, 0.9, borrowers)
    return first, loading, threshold, amount, balance, rng.normal(size=nodes), rng.random(nodes)


def test_cumulants_match_their_twin(native, rng):
    arguments = cumulant_arguments(rng, 40, 61)
    close(native.loan_cumulants(*arguments), twins.loan_cumulants(*arguments), atol=1e-10)


def test_cumulants_are_those_of_every_outcome_listed(rng):
    arguments = first, loading, threshold, amount, balance, z, scale = cumulant_arguments(rng, 3, 1)
    step, laws = 2, []
    for borrower, loans in enumerate(itertools.starmap(slice, itertools.pairwise(first))):
        a, own = loading[borrower], threshold[loans, : step + 1]
        levels = np.unique(own)
        chances = np.diff(ndtr((levels * scale - a * z) / np.sqrt(1 - a * a)), prepend=0, append=1)
        losses = []
        for level in levels:
            when = (own[-1] >= level).argmax()
            losses.append(amount[loans, when] @ (own[:, when] >= level))
        both = [(loss, loss - balance[borrower, step]) for loss in losses] + [(0, 0)]
        laws.append(list(zip(chances, both, strict=True)))
    outcomes = list(itertools.product(*laws))
    chance = np.array([np.prod([p for p, _ in outcome]) for outcome in outcomes])
    sums = np.array([np.sum([both for _, both in outcome], axis=0) for outcome in outcomes])
    mean = chance @ sums
    expected = [mean, chance @ (sums - mean) ** 2, chance @ (sums - mean) ** 3]
    close(twins.loan_cumulants(*arguments)[step, :, :, 0].T, expected, atol=1e-13)


@pytest.mark.parametrize("scales", [1, 7])
def test_sector_sums_reproduce_polynomials_of_the_fifth_degree(native, rng, scales):
    def polynomial(scale, place):
        return (place - 3) ** 5 * (1 + scale**5)

    factors = rng.random((2, 8))
    table = polynomial(np.arange(scales)[:, None, None], np.arange(9.0)[:, None])
    place, scale_place = rng.uniform(0, 8, (30, 2)), rng.uniform(0, scales - 1, 30)
    place[0], scale_place[0] = (0, 8), scales - 1
    expected = polynomial(scale_place[:, None], place) @ factors
    for backend in (native, twins):
        sums = backend.sector_sums(table * factors[:, None, None], place, scale_place)
        close(sums, expected, rtol=1e-9, atol=1e-6)


def test_drawn_defaults_match_their_twin(native, rng):
    borrowers = rng.integers(0, 3, 50), rng.uniform(-1, 1, 50), rng.normal(-1, 1, 50)
    borrowers[1][0] = 1
    points = rng.normal(size=(53, 3)), rng.random(53), rng.integers(2**64, size=53, dtype=np.uint64)
    ours, theirs = (
        sorted(zip(*backend.draw_defaults(*borrowers, *points), strict=True))
        for backend in (native, twins)
    )
    assert ours == theirs and len(ours) > 500


def test_the_generator_is_splitmix64():
    """Its first output from the state 0 is 0xE220A8397B1DCDAF."""
    certain = np.zeros(1, int), np.zeros(1), np.full(1, 9.0), np.zeros((1, 1)), np.ones(1)
    uniform = twins.draw_defaults(*certain, np.zeros(1, np.uint64))[2]
    close(uniform, 0xE220A8397B1DCDAF / 2**64, rtol=1e-14)


@pytest.mark.parametrize("steps", [1, 2, 7])
def test_default_effects_match_their_twin(native, rng, steps):
    first = np.append(0, rng.integers(1, 4, 9).cumsum()).astype(np.int32)
    terms, ends = rng.random((first[-1], 4)) * [1, 0.1, 1, 9], np.arange(1.0, steps + 1)
    terms[:2, 3] = np.inf, 1
    defaults = *rng.integers(0, [[5], [9]], (2, 60), np.int32), rng.uniform(0, 8, 60)
    defaults[2][0] = steps
    repaid_by = ends.searchsorted(terms[:, 3], "right").astype(np.int32)
    arguments = *defaults, first, terms, repaid_by, 0.7, ends, 6
    close(native.default_effects(*arguments), twins.default_effects(*arguments), atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_controlled_gaps_match_their_twin(native, rng, order):
    cumulants = rng.random((9, 2, 3, 8)) * np.array([0.1, 1e-3, 1e-4])[:, None]
    cumulants[0, :, 1:] = 0
    sums, strikes = 0.1 * rng.random((9, 2, 16)), np.array([0.01, 0.05, 100])
    sums[0] = cumulants[0, :, 0].ravel()
    arguments = sums, cumulants, strikes, rng.random((3, 16)), rng.random(9), order
    close(native.controlled_gaps(*arguments), twins.controlled_gaps(*arguments), atol=1e-11)

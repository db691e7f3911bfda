"""Thin tranches on pools with a few large names, against a law that uses no lattice."""

import re

import numpy as np
import pytest
from brute import grouped_break_evens
from helpers import deal

import cdoprice

pytestmark = pytest.mark.once
TOLERANCE_BP, RATE = 0.01, 0.04


def price_and_truth(groups, model, correlation, points, maturity=3, frequency=1, **keys):
    """The result, and the true break-even, for groups of (count, nominal, recovery, intensity)."""
    count, *columns = zip(*groups, strict=True)
    for key, column in zip(("nominal", "recovery", "intensity"), columns, strict=True):
        keys[key] = np.repeat(column, count).tolist()
    if model:
        keys["recovery_model"] = model
    terms = {"tranches": points, "maturity": maturity, "frequency": frequency, "rate": RATE}
    truth = grouped_break_evens(groups, model, correlation, points, maturity, frequency, RATE)
    return cdoprice.price(deal(correlation, **terms, **keys)), truth[0]


def assert_within_tolerance(*terms):
    result, truth = price_and_truth(*terms)
    assert result.tranches[0].break_even_bp == pytest.approx(truth, abs=TOLERANCE_BP)
    assert not result.warnings


def draw_pool(rng, model):
    """One or two large names, among small ones whose losses bunch."""

    def intensity():
        return rng.uniform(0.01, 0.04)

    large = [
        (1, rng.uniform(30, 200), rng.choice([0.25, 0.4, 0.55]), intensity())
        for _ in range(rng.integers(1, 3))
    ]
    if model is None:  # With only a few distinct losses, fixed recoveries would need no lattice.
        return large + [(3, 10 * (1 + k % 2) + k / 10, 0.4, intensity()) for k in range(-10, 11)]
    second = rng.choice([10, 10.1, 15, 20]), rng.choice([0.25, 0.4])
    return [*large, (rng.integers(30, 70), 10, 0.4, intensity()), (12, *second, intensity())]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("model", [None, "krekel", "markdown"])
def test_seeded_lumpy_pools(model, seed):
    rng = np.random.default_rng(seed)
    groups, attach = draw_pool(rng, model), rng.uniform(0.1, 0.25)
    points = [attach, attach + rng.choice([0.0025, 0.005, 0.01])]
    correlation = rng.choice([0, 0.1, 0.3] if model == "markdown" else [0.5, 0.7, 0.8])
    assert_within_tolerance(groups, model, correlation, points, 2)


@pytest.mark.parametrize("large_nominal", [127.1, 127.1234])
def test_lumpy_krekel(large_nominal):
    """Coarse lattices smooth away the small names' bunches, and agree on a price 0.15 bp low."""
    groups = [(1, large_nominal, 0.4, 0.03), (79, 10, 0.4, 0.03)]
    assert_within_tolerance(groups, "krekel", 0.5, [0.191, 0.196], 3, 4)


def test_bunches_that_move_with_the_factor():
    """An even grid in the factor and its staggered check are both 0.02 bp low here."""
    groups = [(1, 30.989, 0.55, 0.0097), (27, 13.26, 0.4, 0.0103), (27, 8.77, 0.3, 0.0122)]
    assert_within_tolerance(groups, "markdown", 0.5, [0.234, 0.244])


@pytest.mark.slow
def test_bunches_that_cancel_over_the_factor_give_no_warning():
    """The finest lattices still differ at single nodes, but not in the price."""
    large = [(1, 43.9, 0.55, 0.0149), (1, 70.034, 0.25, 0.0478)]
    small = [(30, 5, 0.25, 0.0335), (30, 15, 0.4, 0.0464)]
    assert_within_tolerance(large + small, "markdown", 0.3, [0.098, 0.103])


def test_a_tolerance_out_of_reach_gives_the_size_of_the_error():
    """The attachment is exactly the loss of ten small names, where a lattice converges slowly."""
    groups = [(1, 127.1234, 0.4, 0.03), (40, 10, 0.4, 0.03)]
    attach = 60 / 527.1234
    result, truth = price_and_truth(groups, "krekel", 0.5, [attach, attach + 0.001])
    (warning,) = result.warnings
    stated = float(re.search(r"tolerance.* as much as (\S+) bp", warning)[1])
    error = abs(result.tranches[0].break_even_bp - truth)
    assert TOLERANCE_BP < error < stated < 10 * error


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.02, 0.3, 0.8])
@pytest.mark.parametrize("intensities", [[0.03], [0.01, 0.05], [0.004, 0.02, 0.08]])
def test_markdown_with_one_recovery(intensities, correlation):
    """The losses nearly coincide, so the price comes from the count of defaults."""
    groups = [(36 // len(intensities), 10, 0.4, intensity) for intensity in intensities]
    assert_within_tolerance(groups, "markdown", correlation, [0.07, 0.08], 2)


def test_markdown_with_one_recovery_and_widely_scattered_losses():
    """At a high correlation the safe names lose far less than the rest, and a lattice is needed."""
    groups = [(21, 10, 0.6, 0.0045), (23, 10, 0.6, 0.088)]
    assert_within_tolerance(groups, "markdown", 0.9, [0.079, 0.089], 2)

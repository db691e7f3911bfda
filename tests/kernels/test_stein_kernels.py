"""The pooled moments and the next terms, against their twins and against exact sums."""

import numpy as np
import pytest
from scipy.stats import binom

from cdoprice.engines.shared.grain import loss_grain
from cdoprice.kernels import twins
from cdoprice.market.exposures import Exposures

pytestmark = pytest.mark.once


@pytest.mark.parametrize("names", [1, 7, 125, 1001])
@pytest.mark.parametrize("reach", [0, 1e-9, 0.1, 0.75, 3, 20])
def test_pooled_moments_are_the_sums_over_the_names(native, names, reach):
    rng = np.random.default_rng(1)
    level = rng.uniform(-2 - reach, -2 + reach, (3, names))
    dates, scale = np.array([0, 0, 2, 1, 1, 0], np.int32), np.array([1, 1, 0.3, 0.5, 1.7, 1])
    arguments = level, 0.7, dates, scale, rng.uniform(-8, 8, (6, 8)), rng.random((names, 6)) / names
    ours, direct = native.pooled_moments(*arguments), twins.pooled_moments(*arguments)
    np.testing.assert_allclose(ours, direct, rtol=0, atol=1e-10)


@pytest.mark.parametrize("threshold", [-1.0, 15.0, np.inf])
@pytest.mark.parametrize("cumulants", [2, 3, 4])
def test_the_compiled_next_terms_match_their_twin(native, threshold, cumulants):
    rng = np.random.default_rng(1)
    p = rng.random((4, 100, 8)) * np.geomspace(1e-9, 1, 8)
    sums = twins.moments(p, np.tile([0.5, 0, 0.25, 0, 0, 0.125], (100, 1)))
    arguments = sums, np.array([1.5, 3.2, 9, 24.1]), threshold, cumulants, 0.5, 1.2, rng.random(4)
    np.testing.assert_allclose(
        native.next_terms(*arguments), twins.next_terms(*arguments), atol=1e-11
    )


@pytest.mark.parametrize(
    ("chance", "threshold", "cumulants"), [(0.03, np.inf, 3), (0.15, -1.0, 3), (0.15, -1.0, 2)]
)
def test_the_next_terms_explain_most_of_the_error_on_a_binomial(chance, threshold, cumulants):
    names, defaults = 200, np.arange(201)
    strikes = names * chance * np.linspace(0.6, 1.5, 11)
    exact = np.minimum(defaults, strikes[:, None]) @ binom.pmf(defaults, names, chance)
    sums = twins.moments(np.full((1, names, 8), chance), np.tile([1.0, 0, 1, 0, 0, 1], (names, 1)))
    used = sums * np.array([1, 1, cumulants > 2])[:, None]
    error = exact - twins.corrected(used, strikes, 1.0, threshold)[0, :, 0]
    grain = loss_grain(Exposures(np.ones(names), np.ones(names)), strikes)
    estimate = twins.next_terms(sums, strikes, threshold, cumulants, *grain)[0, :, 0]
    assert np.abs(estimate - error).max() < 0.15 * np.abs(error).max()

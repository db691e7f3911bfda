"""Inputs that have broken other pricers, against closed forms and enumeration."""

import brute
import numpy as np
import pytest
from helpers import COPULAS, column, deal, near, spreads
from scipy.special import gammaln, ndtr, ndtri

import cdoprice
from cdoprice.engines import METHODS

TIMES = brute.coupon_times()
POINTS = np.array([0, 0.03, 0.06, 0.1, 1])
SOME_METHODS = [m for m in METHODS if not m.startswith("hipp") or m in ("hipp1", "hipp3", "hipp12")]


def binomial(count, p):
    k, p = np.arange(count + 1), np.asarray(p)[..., None]
    log_choose = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    return np.exp(log_choose + k * np.log(p) + (count - k) * np.log1p(-p))


@pytest.mark.parametrize("chances", [[0.01, 0.01, 0.5, 0.99], [0.7, 0.9], [1] * 100, [0] * 100])
def test_extreme_default_probabilities(chances):
    intensity = -np.log(np.maximum(1 - np.array(chances, float), 1e-300))
    extreme = deal(intensity=intensity, maturity=1, tranches=[0, 0.1, 0.3, 1], paths=2000)
    mean = 0.6 * np.mean(chances)
    law = cdoprice.loss_distribution(extreme)
    assert law.probabilities.min() >= 0
    near([law.probabilities.sum(), law.probabilities @ law.losses], [1, mean], 1e-9)
    near(column(cdoprice.price(extreme), "expected_loss") @ [0.1, 0.2, 0.7], mean, 1e-9)
    for method in SOME_METHODS:
        result = cdoprice.price(extreme, method)
        losses = column(result, "expected_loss")
        assert np.isfinite(column(result)).all() and losses.min() >= 0 and losses.max() <= 1, method


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_one_name(copula):
    expected = np.outer(-np.expm1(-0.02 * TIMES), brute.tranched(0.6, POINTS))
    near(
        spreads(deal(companies=1, intensity=0.02, copula=copula)),
        brute.break_evens(expected, TIMES),
        0.01,
    )


@pytest.mark.parametrize(
    "copula",
    [
        {"correlation": 0},
        {"type": "clayton", "theta": 0},
        {**COPULAS["double-t"], "correlation": 0},
        {**COPULAS["nig"], "correlation": 0},
    ],
)
@pytest.mark.parametrize("recovery", [0, 0.4])
def test_independence_is_binomial(copula, recovery):
    payoffs = brute.tranched(np.arange(101) * (1 - recovery) / 100, POINTS)
    expected = binomial(100, -np.expm1(-0.01 * TIMES)) @ payoffs
    ours = spreads(deal(companies=100, recovery=recovery, copula=copula))
    near(ours, brute.break_evens(expected, TIMES), 0.01)


@pytest.mark.parametrize("kind", ["gaussian", "student", "double-t", "nig"])
def test_full_correlation_defaults_in_order(kind):
    intensity = np.linspace(0.03, 0.002, 40)
    default = -np.expm1(-np.outer(TIMES, intensity))
    chances = -np.diff(default, axis=1, append=0)
    expected = chances @ brute.tranched(np.arange(1, 41) * 0.6 / 40, POINTS)
    ours = spreads(deal(intensity=intensity, copula={**COPULAS[kind], "correlation": 1}))
    near(ours, brute.break_evens(expected, TIMES), 0.01)


@pytest.mark.parametrize("correlation", [1e-6, 0.05, 0.6, 0.9, 0.99, 0.9999, 1 - 1e-7, 1 - 1e-12])
def test_every_correlation(correlation):
    """A homogeneous pool, on a dense grid in the conditional default probability's own score."""
    a, b = np.sqrt(correlation), np.sqrt(1 - correlation)
    payoffs, expected = brute.tranched(np.arange(101) * 0.006, POINTS), []
    for c in ndtri(-np.expm1(-0.01 * TIMES)):
        edges = np.linspace(max((c - 8 * b) / a, -9), min((c + 8 * b) / a, 9), 4001)
        middles = (edges[1:] + edges[:-1]) / 2
        weights = np.exp(-(middles**2) / 2) * np.diff(edges) / np.sqrt(2 * np.pi)
        law = weights @ binomial(100, ndtr((c - a * middles) / b))
        expected.append(law @ payoffs + ndtr(edges[0]) * payoffs[-1])
    near(spreads(deal(correlation)), brute.break_evens(expected, TIMES), 0.01)


def test_full_recovery_loses_nothing():
    result = cdoprice.price(deal(companies=10, recovery=1))
    near(column(result, "default_leg"), 0)
    near(column(result, "premium_leg"), 0.25 * np.exp(-0.04 * TIMES).sum(), 1e-12)


@pytest.mark.parametrize("method", ["exact", "stein", "poisson", "hipp3"])
def test_a_nominal_of_zero_is_no_name(method):
    near(
        spreads(deal(nominal=[1] * 50 + [0] * 5), method), spreads(deal(companies=50), method), 1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("each", [3, pytest.param(30, marks=pytest.mark.once)])
def test_recoveries_that_share_no_handy_unit(each):
    """Against the three groups' binomials, multiplied out."""
    losses = (1 - np.array([0.4, 0.3713, 0.25])) / (3 * each)
    counts = np.meshgrid(*[np.arange(each + 1)] * 3, indexing="ij")
    payoffs = brute.tranched(np.tensordot(losses, counts, 1), POINTS)
    times, v = brute.coupon_times(5, 1), np.linspace(-8, 8, 161)
    threshold = ndtri(-np.expm1(-0.01 * times))[:, None]
    law = binomial(each, ndtr((threshold - 0.3**0.5 * v) / 0.7**0.5))
    weights = np.exp(-v * v / 2) / np.exp(-v * v / 2).sum()
    expected = np.einsum(
        "v,dvi,dvj,dvk,ijkt->dt", weights, law, law, law, payoffs, optimize="greedy"
    )
    mixed = deal(recovery=[0.4, 0.3713, 0.25] * each, frequency=1)
    for method in ("exact", "pgf", "fft"):
        result = cdoprice.price(mixed, method)
        near(column(result), brute.break_evens(expected, times), 0.01)
        assert not any("out of reach" in note for note in result.warnings)


@pytest.mark.parametrize("method", ["exact", "hipp3", "fft", "pgf", "hull-white"])
def test_expected_loss_never_falls_with_time(method):
    terms = {"companies": 100, "intensity": 0.03, "tranches": [0.03, 0.14], "frequency": 0.1}
    prices = [cdoprice.price(deal(maturity=t, **terms), method) for t in np.arange(0.25, 10, 0.75)]
    assert (np.diff([result.tranches[0].expected_loss for result in prices]) > 0).all()


@pytest.mark.parametrize("method, tolerance", [("exact", 1e-8), ("hipp3", 2e-4), ("poisson", 3e-3)])
def test_eight_hundred_expected_defaults(method, tolerance):
    points = np.array([0, 0.097, 0.1, 0.103, 1])
    large = deal(
        0, companies=5000, intensity=-np.log(1 - 1 / 6), maturity=1, frequency=1, tranches=points
    )
    expected = binomial(5000, 1 / 6) @ brute.tranched(np.arange(5001) * 0.6 / 5000, points)
    near(column(cdoprice.price(large, method), "expected_loss"), expected, tolerance)


@pytest.mark.parametrize(
    "copula",
    [
        {"type": "clayton", "theta": 0.01},
        {"type": "clayton", "theta": 5},
        {"type": "clayton", "theta": 200},
        {"type": "student", "correlation": 0.3, "dof": 2.5},
        {"type": "double-t", "correlation": 0.3, "factor_dof": 2.05, "name_dof": 2.5},
        {"type": "double-t", "correlation": 0.95, "factor_dof": "inf", "name_dof": 2.5},
        {"type": "nig", "correlation": 0.7, "alpha": 0.1, "beta": 0.09},
        {"type": "nig", "correlation": 0.01, "alpha": 30, "beta": -20},
    ],
)
def test_marginals_are_kept(copula):
    """The second tranche stops just short of the largest loss, so it goes through the copula."""
    tranches = [{"attach": 0, "detach": 1}, {"attach": 0, "detach": 0.6 - 1e-9}]
    intensity = np.array([1e-4, 0.003, 0.02, 0.4])
    mean = 0.6 * -np.expm1(-np.outer(TIMES, intensity)).mean(axis=1, keepdims=True)
    ours = spreads(deal(intensity=intensity, copula=copula, tranches=tranches))
    near(ours, brute.break_evens(mean / [1, 0.6], TIMES), 0.01)


def test_thin_and_remote_tranches():
    intensity, nominal = np.linspace(0.01, 0.06, 7), np.array([1, 2, 3, 5, 7, 11, 13.5])
    points = np.array([0, 0.0001, 0.1, 0.1001, 0.6, 0.7])
    ours = spreads(deal(intensity=intensity, nominal=nominal, tranches=points))
    near(ours, brute.enumerated(intensity, nominal, 0.4, 0.3**0.5, points, 5, 4, 0.04), 0.01)
    assert ours[-1] == 0


@pytest.mark.parametrize("maturity, rate", [(0.1, 0.04), (4.7, 0.04), (5, -0.01)])
def test_broken_periods_and_negative_rates(maturity, rate):
    intensity = np.linspace(0.01, 0.06, 6)
    expected = brute.enumerated(intensity, np.ones(6), 0.4, 0.3**0.5, POINTS, maturity, 4, rate)
    near(spreads(deal(intensity=intensity, maturity=maturity, rate=rate)), expected, 0.01)


def test_a_tranche_that_pays_no_premium_has_no_break_even():
    with pytest.raises(cdoprice.PricingError, match="no break-even"):
        cdoprice.price(deal(companies=10, intensity=1000, legs="period-end"))

"""The methods against each other and against closed forms; copulas against simulation."""

from dataclasses import replace
from itertools import pairwise
from math import factorial

import brute
import numpy as np
import pytest
from helpers import COPULAS, REFERENCE, column, deal, near, spreads
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import cdoprice
from cdoprice import Recovery
from cdoprice.engines import METHODS
from scripts.validation import experiments

BETA, UNIFORM = {"beta": {"mean": 0.5, "sd": 0.26}}, {"uniform": [0.2, 0.6]}
INDEX = cdoprice.load_deal(REFERENCE / "index.yaml")


def within_four_errors(priced):
    exact, simulated = cdoprice.price(priced), cdoprice.price(priced, "mc")
    errors = column(simulated, "standard_error_bp")
    assert (np.abs(column(simulated) - column(exact)) < 4 * errors).all()
    assert (errors < 0.05 * column(exact) + 0.5).all()


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("recovery", [0.4, BETA, UNIFORM], ids=["fixed", "beta", "uniform"])
@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_exact_is_within_four_standard_errors(copula, recovery):
    intensity = np.linspace(0.005, 0.04, 30)
    within_four_errors(deal(intensity=intensity, recovery=recovery, copula=copula, frequency=1))


@pytest.mark.once
@pytest.mark.parametrize("kind", ["gaussian", "student", "double-t"])
def test_loadings_of_both_signs_with_amortisation(kind):
    copula = {**COPULAS[kind], "correlation": None, "loading": [0.8, 0.5, 0, -0.6] * 4}
    points = [0, 0.1, 0.3, 0.8, 0.9, 1]
    within_four_errors(
        deal(intensity=0.05, copula=copula, tranches=points, amortise=True, frequency=1)
    )


@pytest.mark.once
def test_standard_errors_match_the_spread_over_seeds():
    small = deal(companies=20, intensity=0.03, paths=2000, frequency=1)
    runs = [cdoprice.price(replace(small, seed=seed), "mc") for seed in range(60)]
    stated = np.mean([column(run, "standard_error_bp") for run in runs], axis=0)
    near(np.std([column(run) for run in runs], axis=0, ddof=1), stated, relative=0.3)


def test_monte_carlo_is_seeded_and_reports_progress():
    small, seen = deal(companies=20, paths=3000, method="monte carlo"), []
    first = cdoprice.price(small, progress=lambda done, total: seen.append((done, total)))
    assert seen == [(1, 3), (2, 3), (3, 3)]
    near(spreads(small), column(first))
    assert (spreads(replace(small, seed=1)) != column(first)).all()


@pytest.mark.parametrize("method", ["exact", "stein", "hipp3", "mc"])
def test_threads_change_nothing(method):
    heavy = deal(intensity=np.linspace(0.002, 0.03, 500), paths=5000, frequency=2)
    one, three = (cdoprice.price(heavy, method, threads=threads) for threads in (1, 3))
    assert one.tranches == three.tranches


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_every_copula_works_with_every_method(copula):
    pool = deal(
        companies=100, intensity=0.02, copula=copula, maturity=2, frequency=0.5, paths=20_000
    )
    comparison = cdoprice.compare(pool, "all")
    assert [result.method for result in comparison.results] == list(METHODS)
    exact = column(comparison.results[0])
    for result in comparison.results:
        if result.method in ("pgf", "fft", "hull-white", "hipp12"):
            near(column(result), exact, 0.01)
        elif result.method == "monte-carlo":
            assert (np.abs(column(result) - exact) < 4 * column(result, "standard_error_bp")).all()
        elif result.method == "lhp":
            assert column(result)[0] > exact[0]  # By Jensen's inequality.
        elif result.method in ("stein", "poisson", "hipp2", "hipp3"):
            near(column(result), exact, relative=0.002)
        else:
            near(column(result), exact, relative=0.06)


@pytest.mark.parametrize(
    "recovery", [Recovery.beta(0.5, 0.26), Recovery.beta(0.3, 0.4), Recovery.uniform(0.2, 0.6)]
)
def test_random_recovery_of_one_name(recovery):
    """E min(1 - R, K) is the integral of P(R < 1 - x) up to K."""
    from scipy.special import betainc

    (a, b), (low, high), points = recovery.shapes, recovery.support, [0, 0.2, 0.55, 0.7, 1]
    near([low + (high - low) * a / (a + b)], recovery.mean, 1e-12)

    def above(x):
        return betainc(a, b, np.clip((1 - x - low) / (high - low), 0, 1))

    shares = [quad(above, *span)[0] / (span[1] - span[0]) for span in pairwise(points)]
    times = brute.coupon_times()
    expected = brute.break_evens(np.outer(-np.expm1(-0.03 * times), shares), times)
    near(
        spreads(deal(companies=1, intensity=0.03, recovery=recovery, tranches=points)),
        expected,
        0.01,
    )


@pytest.mark.parametrize(
    "method, tolerance", [("hipp5", 0.02), ("fft", 0.02), ("gauss", 3), ("stein", 3)]
)
def test_random_recovery_by_other_methods(method, tolerance):
    pool = deal(companies=100, intensity=0.02, recovery=BETA, frequency=0.4)
    near(spreads(pool, method), spreads(pool), tolerance)


def test_random_recovery_moments():
    """The corrected expansions, from moments found by direct integration of the beta density."""
    p, names, strike = 0.2, 50, 0.16
    a, b = Recovery.beta(0.3, 0.2).shapes
    raw = [
        quad(lambda r, k=k: (1 - r) ** k * r ** (a - 1) * (1 - r) ** (b - 1), 0, 1)[0]
        for k in range(5)
    ]
    m1, m2, m3, m4 = (p * raw[k] / raw[0] / names**k for k in range(1, 5))
    variance, third = names * (m2 - m1**2), names * (m3 - 3 * m1 * m2 + 2 * m1**3)
    fourth = names * (m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4)
    d = (strike - names * m1) / variance**0.5
    density = np.exp(-d * d / 2) / np.sqrt(2 * np.pi)
    normal = variance**0.5 * (density - d * ndtr(-d))
    gauss = normal + third * d * density / (6 * variance)
    gram = gauss + fourth * (d * d - 1) * density / (24 * variance**1.5)
    for method, call in (("normal", normal), ("gauss", gauss), ("gram-charlier", gram)):
        ours, _ = experiments.calls(
            np.full(names, p), np.array([strike]), method, recovery=Recovery.beta(0.3, 0.2)
        )
        near(ours, 1e4 * call, relative=1e-7)


def test_saddle_points_keep_their_relative_accuracy_in_the_tail():
    """Nominals with no shared unit, since the expansions are for a loss with a density."""
    nominal = np.random.default_rng(3).uniform(1, 3, 100)
    tranches = [{"attach": strike, "detach": 1} for strike in (0.08, 0.1, 0.13)]
    pool = deal(
        0, nominal=nominal, intensity=0.02, frequency=0.2, tranches=tranches, tolerance_bp=1e-4
    )
    first, second, gauss = (
        spreads(pool, m) / spreads(pool) - 1 for m in ("saddlepoint1", "saddlepoint2", "gauss")
    )
    assert np.abs(second).max() < 0.02 < np.abs(first).max() < 0.2 < np.abs(gauss).max()


@pytest.mark.parametrize(
    "method, pool, instead",
    [
        ("poisson", {"nominal": [1, 2, 3] * 10}, "gauss or exact"),
        ("poisson", {"companies": 30, "recovery": BETA}, "gauss or exact"),
        ("pgf", {"nominal": np.sqrt(np.arange(100, 200))}, "exact"),
        ("pgf", {"companies": 30, "recovery": BETA}, "exact"),
        ("hull-white", {"companies": 30, "recovery": BETA}, "exact"),
        ("saddlepoint1", {"companies": 30, "recovery": BETA}, "gauss or exact"),
    ],
)
def test_a_method_that_does_not_apply_names_one_that_does(method, pool, instead):
    with pytest.raises(cdoprice.PricingError, match=f"method {method} .*; use {instead}$"):
        cdoprice.price(deal(**pool), method)


def test_stein_warns_on_a_concentrated_pool():
    warnings = cdoprice.price(deal(nominal=[1] * 99 + [100]), "stein").warnings
    assert any("as concentrated as 4 equal names" in note for note in warnings)


def test_hipp_falls_back_where_it_diverges_and_says_so():
    risky = deal(0.6, companies=20, intensity=0.2, tranches=[0, 0.3, 0.5, 0.59], frequency=1)
    result = cdoprice.price(risky, "hipp12")
    assert any("exact recursion was used" in note for note in result.warnings)
    near(column(result), spreads(risky), relative=0.01)


def test_hipp_on_a_few_unequal_losses_is_the_product_of_each_names_series():
    """With no correlation, ``exp g`` is multiplied out over the counts of each name's defaults."""
    nominal, p = np.sqrt([2, 3, 5, 7, 11, 13]), -np.expm1(-0.2)
    default = np.polynomial.Polynomial([-p, p])
    g = default - default**2 / 2
    rest = g - g.coef[0]
    by_count = np.exp(g.coef[0]) * sum(rest**k / factorial(k) for k in range(6)).coef[:6]
    counts = np.indices([6] * 6).reshape(6, -1)
    losses, chances = 0.6 * nominal @ counts / nominal.sum(), by_count[counts].prod(axis=0)
    points = np.array([0, 0.08, 0.17, 0.25])
    base = points - np.maximum(points[:, None] - losses, 0) @ chances
    pool = deal(0, nominal=nominal, intensity=0.2, maturity=1, frequency=1, tranches=points)
    result = cdoprice.price(pool, "hipp2")
    near(column(result, "expected_loss"), np.diff(base) / np.diff(points), 1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_hipp_warns_when_it_is_far_from_exact_and_not_when_it_is_close(seed):
    rng = np.random.default_rng(seed)
    intensity = rng.choice([0.005, 0.02, 0.06]) * rng.lognormal(0, 0.6, rng.choice([10, 40, 125]))
    pool, method = deal(rng.uniform(0.1, 0.7), intensity=intensity), f"hipp{1 + seed % 3}"
    result, exact = cdoprice.price(pool, method), spreads(pool)
    share = (np.abs(column(result) - exact) / np.maximum(1, 0.005 * exact)).max()
    warned = any("outside the range" in note for note in result.warnings)
    assert share > 0.7 if warned else share < 1.3


@pytest.mark.parametrize("method", ["hipp1", "hipp2", "hipp4"])
def test_check_reports_the_errors_and_hurlimanns_bound_holds(method):
    quiet = deal(0.05, companies=60, intensity=0.01)
    result = cdoprice.price(quiet, method, check=True)
    errors = spreads(quiet, method) - spreads(quiet)
    near(column(result, "method_error_bp"), errors, 0.01)
    assert column(result, "numerical_error_bp").max() < 0.01
    assert (np.abs(errors) <= column(result, "hurlimann_bound_bp")).all()
    assert method != "hipp4" or column(result, "hurlimann_bound_bp").max() < 10


def test_continuous_legs_of_one_name():
    """With a flat intensity and no recovery, the fair spread is the intensity."""
    single = deal(
        companies=1, intensity=0.03, recovery=0, tranches=[0, 1], legs="continuous", maturity=4.7
    )
    (tranche,) = cdoprice.price(single).tranches
    near([tranche.break_even_bp, tranche.premium_leg], [300, -np.expm1(-0.07 * 4.7) / 0.07], 1e-9)


def test_terms_give_upfront_and_value():
    terms = {"attach": 0, "detach": 0.03, "running_bp": 500, "upfront": "30%", "notional": 1e7}
    (t,) = cdoprice.price(deal(intensity=INDEX.portfolio.intensity, tranches=[terms])).tranches
    fair = 0.623349434 - 0.05 * 2.65703277
    near([t.fair_upfront, t.value, t.value_amount / 1e7], [fair, fair - 0.3, fair - 0.3], 1e-6)


def gaussian_function(p, u):
    return ndtr((ndtri(p) - 0.3**0.5 * ndtri(u)) / 0.7**0.5)


def test_a_users_own_function_can_be_the_gaussian_copula():
    own = replace(INDEX, copula=cdoprice.Copula("custom", function=gaussian_function))
    near(spreads(own), spreads(INDEX), 0.01)


@pytest.mark.once
def test_a_users_function_may_be_scalar_and_have_steps():
    def mixture(p, u):
        return p if u > 0.3 else float(u < 0.3 * p)

    pool = {"intensity": [0.01, 0.02, 0.05], "frequency": 1, "tranches": [0, 0.2, 0.4, 0.6]}
    mixed, apart, together = (
        column(cdoprice.price(deal(copula=copula, **pool)), "expected_loss")
        for copula in (mixture, {"correlation": 0}, {"correlation": 1})
    )
    near(mixed, 0.7 * apart + 0.3 * together, 1e-6)
    within_four_errors(deal(copula=mixture, paths=30_000, **pool))


@pytest.mark.parametrize(
    "function, message",
    [(lambda p, u: p * u, "must average"), (lambda p, u: p - u, "not a probability")],
)
def test_a_users_function_must_keep_the_marginals(function, message):
    with pytest.raises(cdoprice.DealError, match=message):
        cdoprice.price(deal(companies=5, copula=function))

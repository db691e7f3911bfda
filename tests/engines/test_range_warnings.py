"""Range warnings against full ``exact`` prices, on seeded deals in and out of range.

For a longer sweep, run this file with a number of deals, and then any methods.
"""

import sys
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import cdoprice
from cdoprice import Copula, Deal, Portfolio, PricingError, Recovery, Tranche, price
from cdoprice.pricing import method_range

QUICK = ["stein", "gauss", "poisson", "normal", "gram-charlier", "lhp"]
SLOW = ["hipp1", "hipp3", "saddlepoint1", "saddlepoint2", "hull-white"]
STRUCTURES = [
    [0, 0.03, 0.06, 0.09, 0.12, 0.22, 1],
    [0, 0.03, 0.07, 0.1, 0.15, 0.3, 1],
    [0, 0.1, 0.15, 0.25, 0.35, 1],
    [0, 0.01, 0.02, 0.04, 0.05],
]


def draw_deal(seed):
    rng = np.random.default_rng(seed)
    names = int(rng.choice([20, 40, 60, 100, 125, 125, 200]))
    level = np.exp(rng.uniform(np.log(0.001), np.log(0.08)))
    intensity = level * rng.lognormal(0, rng.choice([0, 0.5, 1]), names)
    nominal, recovery = np.ones(names), rng.choice([0.25, 0.4, 0.5])
    match rng.integers(9):
        case 0:
            nominal = rng.lognormal(0, rng.uniform(0.05, 0.8), names)
        case 1:
            nominal = rng.integers(1, 4, names).astype(float)
        case 2:
            nominal[: rng.integers(1, 5)] = rng.uniform(1.5, 8)
        case 3:
            recovery = rng.choice([0.2, 0.4, 0.4, 0.4], names)
        case 4:
            recovery = Recovery.beta(0.4, rng.uniform(0.02, 0.3))
    correlation = rng.choice(
        [0, rng.uniform(0, 0.15), *rng.uniform(0.1, 0.6, 3), rng.uniform(0.6, 0.95)]
    )
    copula = Copula(correlation=correlation)
    match rng.integers(8):
        case 0:
            copula = Copula("clayton", theta=0.02 + correlation)
        case 1:
            copula = Copula("double-t", correlation=correlation, factor_dof=5, name_dof=5)
        case 2:
            skew = {0.03: 0.7 * correlation, 0.15: 0.7 * correlation + 0.2}
            copula = Copula("base-correlation", correlations=skew)
    points = [*STRUCTURES, np.sort(rng.uniform(0.01, 0.3, 3)).tolist()][rng.integers(5)]
    return Deal(
        Portfolio(intensity=intensity, nominal=nominal, recovery=recovery),
        copula,
        [Tranche(attach, detach) for attach, detach in pairwise(points)],
        maturity=float(rng.choice([1, 3, 5, 5, 10])),
        amortise=bool(rng.random() < 0.2),
    )


def verdicts(seed, methods):
    """Yield each method that prices the deal, whether it warns, and its true error.

    The error is the worst tranche's, as a share of the larger of 1 bp and 0.5%.
    """
    deal = draw_deal(seed)
    exact = np.array([tranche.break_even_bp for tranche in price(deal, "exact").tranches])
    for method in methods:
        try:
            result = price(deal, method)
        except PricingError:
            continue
        errors = np.array([tranche.break_even_bp for tranche in result.tranches]) - exact
        warned = any("outside the range" in warning for warning in result.warnings)
        yield method, warned, np.max(np.abs(errors) / np.maximum(1, 0.005 * np.abs(exact)))


def count_warnings(seeds, methods, false_below=1.0, missed_above=1.0):
    """Count each method's deals, warnings, and missed and false warnings."""
    counts = {method: Counter() for method in methods}
    for seed in seeds:
        for method, warned, error in verdicts(seed, methods):
            missed, false = not warned and error > missed_above, warned and error < false_below
            counts[method].update(deals=1, warned=int(warned), missed=int(missed), false=int(false))
    return counts


@pytest.mark.parametrize(("methods", "seeds"), [(QUICK, range(30)), (SLOW, range(3))])
def test_no_warning_is_missed_or_false(methods, seeds):
    # The check joins three dates by lines, so a deal near the limit may fall on either side.
    counts = count_warnings(seeds, methods, false_below=0.7, missed_above=1.1)
    assert sum(count["warned"] for count in counts.values())
    for method, count in counts.items():
        assert (count["missed"], count["false"]) == (0, 0), method


@pytest.mark.parametrize("seed", [*range(30, 45), 223, 241, 315, 376])
def test_an_own_estimate_gives_the_verdict_of_the_rough_exact_price(seed, monkeypatch):
    with_estimates = [verdict[:2] for verdict in verdicts(seed, QUICK)]
    monkeypatch.setattr(method_range, "_estimated_gaps", lambda *_: None)
    assert with_estimates == [verdict[:2] for verdict in verdicts(seed, QUICK)]


@pytest.mark.parametrize("method", QUICK)
def test_an_index_is_judged_without_exact(method, monkeypatch):
    monkeypatch.delattr(method_range, "_errors_against_exact")
    pool = Portfolio(intensity=np.linspace(0.002, 0.03, 125), recovery=0.4)
    tranches = [Tranche(attach, detach) for attach, detach in pairwise(STRUCTURES[0])]
    warnings = price(Deal(pool, Copula(correlation=0.3), tranches), method).warnings
    assert len(warnings) == (method == "lhp")


if __name__ == "__main__":
    totals = count_warnings(range(int(sys.argv[1])), sys.argv[2:] or QUICK + SLOW)
    for name, total in totals.items():
        print(name, dict(total))


@pytest.mark.once
@pytest.mark.parametrize("rank", [4, 6])
def test_a_basket_that_is_lost_early_gets_its_warning(rank):
    copula = {"type": "random-loadings", "loadings": [0.85, 0.3], "threshold": -1}
    pool = {"companies": 50, "intensity": 0.08}
    basket = cdoprice.load_deal(
        {"portfolio": pool, "copula": copula, "maturity": 10, "baskets": [rank]}
    )
    rough, exact = cdoprice.price(basket, "lhp"), cdoprice.price(basket)
    assert rough.baskets[0].break_even_bp > 1.02 * exact.baskets[0].break_even_bp
    assert any("outside the range of lhp" in warning for warning in rough.warnings)

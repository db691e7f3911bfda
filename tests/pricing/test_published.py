"""Published tables, each at the tolerance that its source allows."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import REFERENCE, cli_json, column, deal, near, spreads

import cdoprice
from scripts.validation import experiments, published


@pytest.mark.parametrize("copula, parameter, expected, tolerance", published.PREMIA)
def test_premia(copula, parameter, expected, tolerance):
    near(spreads(published.premia_deal(copula, parameter)), expected, tolerance)


def test_premia_legs():
    result = cdoprice.price(published.premia_deal("Gaussian", 0.03))
    near(column(result, "default_leg_amount")[:3], [0.0224514, 0.00401213, 0.0000803632], 0, 5e-6)
    near(column(result, "premium_leg_amount"), [0.0753713, 0.130902, 0.180318, 4.0582], 0, 5e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("table", [1, 2, 3])
def test_hurlimann(table, order):
    """The figures that follow from his inputs; docs/validation.md shows the others."""
    sound = {1: [0, 1, 2], 2: [0, 2] if order == 1 else [0], 3: [0, 1]}[table]
    ours = spreads(cdoprice.load_deal(REFERENCE / f"hurlimann-{table}.yaml"), f"hipp{order}") / 100
    near(ours[sound], np.array(published.HURLIMANN[table][order - 1])[sound], 0.001)


def test_hurlimann_exact_and_large_pool():
    first = cdoprice.load_deal(REFERENCE / "hurlimann-1.yaml")
    near(spreads(first) / 100, [21.876, 6.024, 0.269], 0.001)
    near(spreads(first, "vasicek") / 100, [24.618, 5.860, 0.250], 0.001)


@pytest.mark.parametrize(
    "baskets, share, correlation, dofs, expected",
    [(False, 0.025, *row) for row in published.HULL_WHITE_TRANCHES]
    + [(True, 0.017, *row) for row in published.HULL_WHITE_BASKETS],
)
def test_hull_and_white(baskets, share, correlation, dofs, expected):
    ours = spreads(published.hull_white_deal(correlation, dofs, baskets))
    assert (np.abs(ours - expected) <= np.maximum(share * np.array(expected), 1)).all()


def test_hull_mezzanine():
    """The book's intensity of 0.83% is rounded: its legs come from a spread of 50 bp."""
    terms = {"companies": 125, "rate": 0.035, "tranches": [0.03, 0.06]}
    (tranche,) = cdoprice.price(deal(0.15, spread_bp=50, **terms)).tranches
    near([tranche.default_leg, tranche.premium_leg], [0.1496, 4.3033], 5e-5)
    near([tranche.break_even_bp, *spreads(deal(0.15, intensity=0.0083, **terms))], 348, 0.5)


def test_hull_third_to_default():
    near(spreads(deal(companies=10, intensity=0.02, rate=0.05, frequency=1, baskets=[3])), 153, 0.5)


def test_hull_base_and_compound_correlations():
    quotes = published.itraxx_deal(2007)
    base = cdoprice.calibrate(quotes, "base")
    near(100 * column(base, "base_correlation"), published.ITRAXX_BASE, 0.3)
    compound = cdoprice.calibrate(quotes, "compound")
    near(
        [100 * t.compound_correlations[0] for t in compound.tranches],
        published.ITRAXX_COMPOUND,
        0.1,
    )


@pytest.mark.once
@pytest.mark.parametrize("year", [2007, 2008])
def test_implied_law_on_hulls_quotes(year):
    quotes = published.itraxx_deal(year)
    implied, gaussian = (cdoprice.calibrate(quotes, model) for model in ("implied", "gaussian"))
    size = [np.sqrt(np.mean(column(fit, "residual_bp") ** 2)) for fit in (implied, gaussian)]
    assert size[0] < size[1] / 5
    fitted = replace(quotes, copula=implied.copula)
    near(spreads(fitted, "stein"), spreads(fitted), 1.15)


def test_isda_contract_dates():
    text = """
    valuation_date: 2009-02-20
    maturity: 2010-03-20
    portfolio: {companies: 1}
    tranches: [{attach: 0, detach: 100%, running_bp: 100, notional: 36000000}]
    """
    result = cli_json("price", "-", "--cashflows", stdin=text)
    flows = result["cashflows"]
    assert (flows[0]["start"], flows[-1]["end"]) == ("2008-12-22", "2010-03-20")
    assert [flow["days"] for flow in flows] == [88, 94, 91, 91, 90]
    near([flow["coupons"][0] for flow in flows], [88e3, 94e3, 91e3, 91e3, 90e3], 1e-6)
    near(result["tranches"][0]["accrued"] * 36e6, 61e3, 1e-6)


@pytest.mark.parametrize("volatility", [0, 0.5, 1])
@pytest.mark.parametrize("defaults", [1, 5, 10, 15, 20, 30])
def test_el_karoui_mixed_call_is_within_a_basis_point(defaults, volatility):
    chances = experiments.lognormal_chances(defaults, volatility)
    assert np.abs(experiments.call_errors(chances, "stein")).max() < 1


@pytest.mark.once
def test_el_karoui_gauss_improves_with_expected_defaults():
    recovery = cdoprice.Recovery.beta(0.5, 0.26)
    errors = [experiments.call_errors(np.full(100, n / 100), "gauss", recovery) for n in (1, 5, 20)]
    assert (np.diff(np.abs(errors).max(axis=1)) < 0).all()


def test_el_karoui_sensitivities():
    ours, exact = (experiments.sensitivities(method, 0.3) for method in ("stein", "exact"))
    allowed = np.where(np.array(experiments.SENSITIVITY_STRIKES) > 0.15, 0.02, 0.01)
    assert (np.abs(ours / exact - 1).max(axis=1) < allowed).all()

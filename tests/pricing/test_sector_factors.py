"""Sector factors on pools of CDS."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import REFERENCE, cli, cli_json, column, near, spreads
from scipy.stats import multivariate_normal, multivariate_t, norm, t

import cdoprice
from cdoprice import Copula, Deal, Portfolio, PricingError, Tranche
from cdoprice.copulas.sector_factors import SectorFactors, bump_sector_correlation, principal_root
from cdoprice.report.deal_file import deal_yaml

INDEX = REFERENCE / "loans/sectors-index.yaml"
INDEX_BP = np.array(
    [row["break_even_bp"] for row in json.loads(INDEX.with_suffix(".json").read_text())["tranches"]]
)
MATRIX = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
BY_SECTOR = {"A": {"B": 0.6, "C": -0.2}, "B": {"C": 0.3}}


def small_deal(pool=(), **copula):
    """Return twelve names in three sectors, of which many are alike but for their sector."""
    portfolio = {"intensity": [0.02, 0.04] * 6, "sector": list("ABC") * 4, **dict(pool)}
    copula = {"correlation": 0.5, "sector_correlation": BY_SECTOR, **copula}
    keys = {"portfolio": portfolio, "copula": copula, "tranches": [0, 0.07, 0.2], "paths": 16384}
    return cdoprice.load_deal(keys)


def assert_agree(first, second):
    errors = np.hypot(column(first, "standard_error_bp"), column(second, "standard_error_bp"))
    assert (np.abs(column(first) - column(second)) < 4 * errors).all()


@pytest.mark.parametrize(
    "matrix, count", [(MATRIX, 3), (0.5 + 0.5 * np.eye(5), 5), (1.5 * np.eye(3) - 0.5, 2)]
)
def test_the_root_has_the_largest_factor_first_and_moves_smoothly(matrix, count):
    root = principal_root(matrix)
    near(root @ root.T, matrix, 1e-12)
    near(root.T @ root, np.diag(np.linalg.eigvalsh(matrix)[::-1][:count]), 1e-12)
    factors = SectorFactors(np.arange(len(matrix)), np.ones(len(matrix)), root, np.inf)
    moved = bump_sector_correlation(factors, 1e-4).root
    near(moved @ moved.T, matrix + 1e-4 * (1 - np.eye(len(matrix))), 1e-12)
    near(moved[:, :count], root, 2e-4)
    with pytest.raises(PricingError, match="cannot move by"):
        bump_sector_correlation(factors, -0.9)


def test_tied_factors_keep_their_axes_as_the_correlation_changes():
    low, high = (principal_root(level + (1 - level) * np.eye(7)) for level in (0.5, 0.501))
    near(low, high, 2e-3)
    assert (low[:, 0] > 0).all()


@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
@pytest.mark.once
def test_the_reference_index(method):
    result = cdoprice.price(cdoprice.load_deal(INDEX), method)
    errors = column(result, "standard_error_bp")
    assert (np.abs(column(result) - INDEX_BP) < 4 * errors + 0.001 * INDEX_BP).all()
    assert method != "exact" or (errors < 0.2 + 0.005 * INDEX_BP).all()
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.once
def test_standard_errors_cover_the_reference():
    index = cdoprice.load_deal(INDEX, ["paths=4096"])
    runs = [cdoprice.price(replace(index, seed=seed)) for seed in range(100)]
    scores = np.array([(column(r) - INDEX_BP) / column(r, "standard_error_bp") for r in runs])
    # Student's law for 32 batches puts 94.6% within 2, and 100 runs measure that to 2.3%.
    assert ((np.abs(scores) < 2).mean(axis=0) > 0.87).all()
    near(np.sqrt(np.square(scores).mean(axis=0)), 1, 0.25)


@pytest.mark.once
def test_sampling_noise_sets_off_no_range_warning():
    index = cdoprice.load_deal(INDEX, ["paths=4096"])
    for method in ("stein", "gram-charlier", "saddlepoint1"):
        for seed in range(4):
            result = cdoprice.price(replace(index, seed=seed), method)
            assert not [text for text in result.warnings if "outside the range" in text]
    assert "outside the range" in cdoprice.price(index, "lhp").warnings[0]


@pytest.mark.parametrize("dof", [np.inf, 4])
@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
def test_baskets_against_the_joint_law(method, dof):
    intensity, loadings = np.array([0.05, 0.08, 0.1]), np.array([0.8, 0.6, 0.7])
    pool = Portfolio(intensity=intensity, recovery=0, sector=list("CAB"))
    copula = Copula("student", loading=loadings, dof=dof, sector_correlation=BY_SECTOR)
    result = cdoprice.price(Deal(pool, copula, [], baskets=[1, 3]), method)
    between_names = np.outer(loadings, loadings) * MATRIX[np.ix_([2, 0, 1], [2, 0, 1])]
    np.fill_diagonal(between_names, 1)
    if dof == np.inf:
        margin, law = norm, multivariate_normal(cov=between_names, seed=0)
    else:
        margin, law = t(dof), multivariate_t(shape=between_names, df=dof, seed=0)
    barriers = margin.ppf(-np.expm1(-5 * intensity))
    expected = [1 - law.cdf(-barriers), law.cdf(barriers)]
    near(column(result, "expected_loss"), expected, 5e-4 if method == "exact" else 5e-3)


@pytest.mark.parametrize(
    "pool",
    [{}, pytest.param({"recovery_model": "markdown"}, marks=pytest.mark.once)],
    ids=["plain", "markdown"],
)
def test_the_sampled_factors_agree_with_simulation(pool):
    deal = small_deal(pool, type="student", dof=5)
    assert_agree(cdoprice.price(deal), cdoprice.price(replace(deal, paths=50_000), "monte-carlo"))


@pytest.mark.parametrize(
    "pool, between", [({}, 1), ({}, np.ones((3, 3))), ({"sector": ["A"] * 12}, 0.3)]
)
def test_one_common_factor_is_the_ordinary_copula(pool, between):
    deal = small_deal(pool, sector_correlation=between)
    result = cdoprice.price(deal)
    near(column(result), spreads(replace(deal, copula=Copula(correlation=0.5))))
    assert result.tranches[0].standard_error_bp is None


@pytest.mark.once
def test_independent_sectors_have_the_convolution_of_their_losses():
    deal = replace(small_deal(sector_correlation=0), paths=100_000)
    alone = Deal(Portfolio(intensity=[0.02, 0.04] * 2), Copula(correlation=0.5))
    one = cdoprice.loss_distribution(alone).probabilities
    found = cdoprice.loss_distribution(deal)
    near(found.probabilities, np.convolve(np.convolve(one, one), one), 5e-4)
    assert "sampling error" in found.warnings[0]


@pytest.mark.once
@pytest.mark.parametrize("copula", [{}, {"type": "student", "dof": 5}], ids=["gaussian", "student"])
def test_risk_agrees_with_pricing_again(copula):
    def quoted(pool=(), **changes):
        return replace(small_deal(pool, **copula, **changes), tranches=[Tranche(0.07, 0.2, 300)])

    def value_of(deal):
        return cdoprice.price(deal).tranches[0].value

    (found,) = cdoprice.risk(quoted()).tranches
    up, down = (value_of(quoted(correlation=0.5 + step)) for step in (0.005, -0.005))
    near(found.correlation_delta, up - down, relative=1e-3)
    for name in (0, 2):
        bump = 0.5e-4 * (np.arange(12) == name)
        up, down = (value_of(quoted({"intensity": [0.02, 0.04] * 6 + b})) for b in (bump, -bump))
        near(found.intensity_delta[name], up - down, relative=1e-3)


def test_risk_is_refused_where_names_default_together():
    with pytest.raises(PricingError, match="too near to 1"):
        cdoprice.risk(small_deal(correlation=1))


def test_too_much_work_is_refused_with_advice():
    nominal = np.random.default_rng(0).uniform(1, 2, 5000)
    pool = Portfolio(nominal=nominal, intensity=0.01, sector=list("AB") * 2500)
    deal = Deal(pool, Copula(correlation=0.3, sector_correlation=0.5), paths=1_000_000)
    with pytest.raises(PricingError, match="fewer paths"):
        cdoprice.loss_distribution(deal)


@pytest.mark.once
def test_calibration_holds_the_sectors(here):
    deal = small_deal()
    prices = cdoprice.price(deal).tranches
    quotes = [Tranche(each.attach, each.detach, each.break_even_bp) for each in prices]
    (here / "deal.yaml").write_text(deal_yaml(replace(deal, tranches=quotes)))
    cli("calibrate", "--model", "gaussian", "--set", "copula.correlation=0.1", "--output", "f.yaml")
    fitted = cdoprice.load_deal("f.yaml").copula.parameters
    near(fitted["correlation"], 0.5, 1e-4)
    assert fitted["sector_correlation"] == deal.copula.parameters["sector_correlation"]
    for model in ("base", "nig"):
        assert "would lose the sectors" in cli("calibrate", "--model", model, status=2).stderr


@pytest.mark.once
def test_a_book_has_the_deals_value_and_correlation_risk(here):
    dated = {"valuation_date": "2026-11-17", "maturity": "2031-12-20"}
    deal = replace(small_deal(), tranches=[Tranche(0.07, 0.2, 300)], **dated)
    (here / "market.yaml").write_text(deal_yaml(replace(deal, tranches=[Tranche(0, 1)])))
    (here / "trades.csv").write_text(
        "Tranche,Maturity,Side,Notional,Coupon (bp)\n7-20%,2031-12-20,Buy,1000000,300\n"
    )
    total = cli_json("book", "trades.csv", "--market", "market.yaml", "--jobs", 1)["total"]
    (expected,) = cdoprice.risk(deal).tranches
    near(total["value"], 1e6 * expected.value, relative=1e-3)
    near(total["correlation01"], 1e6 * expected.correlation_delta, relative=1e-2)

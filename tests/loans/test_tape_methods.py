"""A tape's methods against closed forms, the ordinary pool, and each other."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import column, near
from loans.tapes import assert_within_errors, ordinary_pool, random_loans, tape_deal
from scipy.integrate import quad

import cdoprice
from cdoprice import DealError, PricingError, Tranche, price

SECTORS = {"correlation": 0.3, "sector_correlation": 0.4}
STUDENT = {"type": "student", "dof": 4, **SECTORS}


def widths(result):
    return column(result, "detach") - column(result, "attach")


@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
@pytest.mark.parametrize("copula", [{}, {"type": "student", "dof": 5}])
def test_bullets_with_one_factor_price_as_the_ordinary_pool(method, copula):
    loans = random_loans(40, amortising=False)
    copula, terms = (
        {"correlation": 0.3, **copula},
        {"tranches": [0, 0.03, 0.1, 0.9, 1], "rate": 0.03},
    )
    pool = cdoprice.Deal(ordinary_pool(loans), copula, amortise=True, tolerance_bp=0.05, **terms)
    copula |= {"sector_correlation": 1}
    result = price(tape_deal(loans | {"Maturity": 5}, copula=copula, paths=20_000, **terms), method)
    expected = price(pool)
    assert_within_errors(result, column(expected), 0.01)
    near(column(result, "average_life"), column(expected, "average_life"), 0.03)


@pytest.mark.once
@pytest.mark.parametrize("legs", ["standard", "period-end", "continuous"])
def test_dated_bullets_price_as_the_ordinary_dated_pool(legs):
    loans = random_loans(40, amortising=False)
    tranches = [Tranche(0, 0.03, running_bp=500), Tranche(0.03, 0.1), Tranche(0.1, 1)]
    terms = {"valuation_date": "2024-11-19", "tranches": tranches, "rate": 0.03, "legs": legs}
    expected = price(cdoprice.Deal(ordinary_pool(loans), {"correlation": 0.2}, **terms))
    result = price(tape_deal(loans, **terms))
    assert_within_errors(result, column(expected), 0.01)
    near(result.tranches[0].fair_upfront, expected.tranches[0].fair_upfront, 0.003)
    assert not result.warnings


@pytest.mark.parametrize("held", [0, 1.5])
@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_exact_has_no_bias_on_thin_tranches_of_one_linear_loan(held, correlation):
    """The loss is half of the balance at the default, so it has a density."""
    loan = {"Balance": [100], "PD": [0.2], "LGD": [0.5], "Maturity": [2], "Repayment": ["linear"]}
    points, intensity = [0, 0.01, 0.26, 0.27, 0.49, 1], -np.log(0.8)
    keys = {"replenish_until": held} if held else {}
    deal = tape_deal(loan, tranches=points, copula={"correlation": correlation}, **keys)

    def capped_loss(cap):
        def weighted(t):
            return min(0.5 * min(1 - (t - held) / 2, 1), cap) * intensity * np.exp(-intensity * t)

        return quad(weighted, 0, held + 2, points=[held, held + 2 - 4 * min(cap, 0.5)])[0]

    expected = np.diff([capped_loss(cap) for cap in points]) / np.diff(points)
    near(column(price(replace(deal, frequency=1)), "expected_loss"), expected, 1e-4, 0.012)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize(
    "keys",
    [
        {"copula": SECTORS},
        {"copula": STUDENT, "replenish_until": 1.1},
        {"copula": {"correlation": 1, "sector_correlation": -0.2}},
        {"copula": {"loading": np.linspace(-0.3, 0.9, 30), "sector_correlation": 0.5}},
        {"copula": SECTORS, "valuation_date": "2025-03-07", "maturity": "2028-06-20"},
        {"copula": SECTORS, "frequency": 1, "amortise": False},
    ],
)
def test_exact_agrees_with_simulation_on_a_lumpy_amortising_tape(keys):
    deal = tape_deal(random_loans(60), tranches=[0, 0.02, 0.06, 0.3, 0.35, 1], **keys)
    simulated = price(replace(deal, paths=400_000), "monte-carlo")
    assert_within_errors(price(deal), column(simulated), column(simulated, "standard_error_bp"))


@pytest.mark.once
def test_exact_agrees_with_simulation_on_term_structures_of_default():
    loans = random_loans(60)
    loans["Rating"] = np.where(loans.pop("PD") > 0.015, "B", "A")
    ratings = {"A": {"1Y": 0, "3Y": 0.02, "4Y": 0.02, "6Y": 0.1}, "B": {"1Y": 0.06, "5Y": 0.15}}
    deal = tape_deal(loans, ratings=ratings, copula=STUDENT)
    simulated = price(replace(deal, paths=400_000), "monte-carlo")
    assert_within_errors(price(deal), column(simulated), column(simulated, "standard_error_bp"))


@pytest.mark.parametrize("method", ["exact", "stein", "normal", "lhp", "monte-carlo"])
def test_the_tranches_losses_add_up_to_the_pools_exact_one(method):
    loans = random_loans(200)

    def expected_loss(balance, pd, lgd, maturity, repayment):
        intensity, slope = -np.log1p(-pd), (repayment == "linear") / maturity
        density = lambda t: (1 - slope * t) * intensity * np.exp(-intensity * t)  # noqa: E731
        return balance * lgd * quad(density, 0, min(maturity, 5))[0]

    columns = [loans[key] for key in ("Balance", "PD", "LGD", "Maturity", "Repayment")]
    pool_loss = sum(map(expected_loss, *columns)) / loans["Balance"].sum()
    result = price(tape_deal(loans, copula=SECTORS, paths=4096), method)
    near(widths(result) @ column(result, "expected_loss"), pool_loss, 1e-12)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("method", ["exact", "stein", "monte-carlo"])
def test_standard_errors_cover_the_truth_as_often_as_they_should(method):
    """Of 300 estimates, 68% should be within one standard error and 95% within two."""
    deal = tape_deal(random_loans(120), copula=SECTORS, tranches=[0, 0.02, 0.05, 0.1], frequency=1)
    # An approximation's standard error is about its own limit, and leaves out its bias.
    truth = column(price(replace(deal, paths=2**20), "stein" if method == "stein" else "exact"))
    results = [price(replace(deal, paths=4096, seed=seed + 1), method) for seed in range(100)]
    scores = np.array([(column(r) - truth) / column(r, "standard_error_bp") for r in results])
    assert 0.58 < np.mean(np.abs(scores) < 1) < 0.78
    assert 0.90 < np.mean(np.abs(scores) < 2) < 0.99
    assert np.abs(scores.mean(axis=0)).max() < 0.45


@pytest.mark.parametrize("method", ["exact", "stein", "monte-carlo"])
@pytest.mark.parametrize(
    ("maturity", "today", "life"), [(2, None, 2), (5, None, 5), ("2027-02-03", "2025-02-03", 2)]
)
def test_a_riskless_bullet_lives_to_its_maturity(method, maturity, today, life):
    loans = {"Balance": [1, 2], "PD": [0.0, 0.0], "LGD": [0.4, 0.4], "Maturity": [maturity] * 2}
    keys = {"valuation_date": today} if today else {}
    result = price(tape_deal(loans, paths=256, **keys), method)
    near(column(result, "average_life"), life, 1e-6)
    near(column(result), 0, 1e-9)


@pytest.mark.parametrize("method", ["exact", "stein"])
def test_threads_do_not_change_the_result(method):
    deal = tape_deal(random_loans(60), copula=STUDENT, paths=1024)
    assert price(deal, method, threads=2).tranches == price(deal, method).tranches


def test_stein_warns_of_one_large_borrower_among_many():
    loans = random_loans(1000)
    loans["Balance"][0], loans["Maturity"][0], loans["PD"][:2] = (
        0.08 * loans["Balance"].sum(),
        9,
        0.03,
    )
    deal = tape_deal(loans, paths=2**15)
    assert "outside the range of stein" in price(deal, "stein").warnings[0]


@pytest.mark.once
def test_check_gives_the_methods_error_and_that_of_the_steps():
    deal = tape_deal(random_loans(400), paths=2**14)
    result, exact = price(deal, "lhp", check=True), price(deal)
    near(column(result, "method_error_bp"), column(result) - column(exact), 1e-9)
    near(column(result, "numerical_error_bp"), column(result, "standard_error_bp"))
    finer = price(replace(deal, steps_per_period=16))
    near(column(result, "time_step_error_bp"), column(exact) - column(finer), 0.6)


def test_compare_skips_what_cannot_price_a_tape():
    deal = tape_deal(random_loans(60), paths=1024)
    comparison = cdoprice.compare(deal)
    assert [result.method for result in comparison.results] == ["stein", "exact", "monte-carlo"]
    assert not comparison.skipped
    assert "cannot price a loan tape" in cdoprice.compare(deal, "all").skipped["hipp3"]
    comparison = cdoprice.compare(replace(deal, clean_up=0.1), "stein,exact")
    assert [result.method for result in comparison.results] == ["monte-carlo"]
    assert all("gives way to monte-carlo" in comparison.skipped[m] for m in ("stein", "exact"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"baskets": [1]}, "only what is listed under tranches"),
        ({"contracts": [{"type": "index"}]}, "only what is listed under tranches"),
        ({"tranches": [{"attach": 0, "detach": 0.1, "fixed_recovery": 0}]}, "fixed_recovery"),
        ({"tranche_units": "amount", "tranches": [0, 1e12]}, "above the tape's live balance"),
        ({"copula": {"type": "clayton", "theta": 1}}, "gaussian or student"),
        ({"copula": {"matrix": np.eye(5).tolist()}}, "gaussian or student"),
    ],
)
def test_what_does_not_apply_to_a_tape_is_refused(keys, cause):
    with pytest.raises(DealError, match=cause):
        price(tape_deal(random_loans(10), **keys))


def test_a_tape_is_neither_calibrated_nor_booked():
    deal = tape_deal(random_loans(10))
    with pytest.raises(DealError, match="is a loan tape"):
        cdoprice.calibrate(deal)
    trade = {"id": "a", "attach": 0, "detach": 0.1, "side": "buy", "notional": 1, "running_bp": 1}
    with pytest.raises(DealError, match="is a loan tape"):
        cdoprice.book([trade | {"maturity": 5}], deal)


def test_stein_refuses_a_correlation_that_it_cannot_tabulate():
    with pytest.raises(PricingError, match="use exact"):
        price(tape_deal(random_loans(10), copula={"correlation": 1}), "stein")


def test_a_tape_is_not_carried_past_a_loans_maturity():
    loans = random_loans(4) | {"Maturity": ["2025-06-30"] + ["2031-01-15"] * 3}
    deal = tape_deal(loans, valuation_date="2025-01-15")
    with pytest.raises(DealError, match="has matured by this date"):
        price(replace(deal, valuation_date="2025-07-01"))

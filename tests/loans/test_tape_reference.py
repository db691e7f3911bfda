"""The reference deals on loan tapes, whose values come from an independent simulation."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import MARKET, REFERENCE, column, near, needs_market
from loans.tapes import assert_within_errors

import cdoprice

pytestmark = pytest.mark.once
GRANULAR = ["one-factor", "sectors", "sector-matrix", "student"]
TAPES = [*GRANULAR, "concentrated", "replenished", "pro-rata"]


@cache
def reference_deal(name):
    return cdoprice.load_deal(REFERENCE / f"loans/{name}.yaml")


def assert_agrees(name, result, relative):
    tranches = json.loads((REFERENCE / f"loans/{name}.json").read_text())["tranches"]
    expected = {key: np.array([tranche[key] for tranche in tranches]) for key in tranches[0]}
    assert_within_errors(result, expected["break_even_bp"], expected["standard_error_bp"], relative)
    near(column(result, "average_life"), expected["average_life"], 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
@pytest.mark.parametrize("name", TAPES)
def test_methods_without_bias_agree(name, method):
    result = cdoprice.price(reference_deal(name), method)
    assert_agrees(name, result, 0.001)
    if method == "exact":
        assert all(column(result, "standard_error_bp") < 0.2 + 0.005 * column(result))


@pytest.mark.parametrize("name", GRANULAR)
def test_stein_agrees_on_granular_tapes_and_does_not_warn(name):
    result = cdoprice.price(reference_deal(name), "stein")
    assert_agrees(name, result, 0.006)
    assert not result.warnings
    if name == "sector-matrix":
        assert all(column(result, "standard_error_bp") < np.maximum(0.1, 0.001 * column(result)))


@pytest.mark.parametrize("method", ["stein", "gauss"])
def test_the_approximations_warn_on_the_concentrated_tape(method):
    (warning,) = cdoprice.price(reference_deal("concentrated"), method).warnings
    assert "as concentrated as 52 equal borrowers" in warning and "1-2.5% by about +" in warning


@pytest.mark.parametrize("method", ["exact", "stein", "hipp3"])
def test_a_method_gives_way_to_simulation_on_pro_rata_and_says_so(method):
    result = cdoprice.price(replace(reference_deal("pro-rata"), paths=2000), method)
    assert result.method == "monte-carlo"
    assert f"which {method} does not follow, so monte-carlo is used" in result.warnings[0]


@needs_market
def test_a_published_tape_prices_as_it_stands():
    portfolio = {"file": MARKET / "portfolio.pois.csv", "columns": {"sector": "Business"}}
    copula = {"correlation": 0.2, "sector_correlation": 0.5}
    deal = cdoprice.load_deal({"portfolio": portfolio, "copula": copula, "maturity": 1})
    result = cdoprice.price(deal)
    widths = column(result, "detach") - column(result, "attach")
    near(widths @ column(result, "expected_loss"), 0.08698656, 1e-8)

"""Mapping an index's skew to a bespoke pool loses no point, recovery model or maturity."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
import yaml
from helpers import cli, column, deal, near, spreads

import cdoprice
from cdoprice import Copula

RULES = ["tlp", "atm", "probability"]
SKEW = {0.03: 0.2, 0.07: 0.35, 0.15: 0.5}
POINTS = [0, 0.02, 0.05, 0.1, 0.2, 0.4, 1]
TODAY = "2026-11-17"


def base(skew):
    return {"type": "base-correlation", "correlations": skew}


def mapped_from(index, rule="tlp"):
    return {"type": "base-correlation", "index": index, "mapping": rule}


def onto_itself(index, rule="tlp"):
    return replace(index, copula=Copula(**mapped_from(index, rule)))


def defaults(count):
    """Each costs a pool of 40 names 2%."""
    return {str(name + 1): 0.2 for name in range(count)}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("defaulted", [0, 1, 2, 4, 9])
@pytest.mark.parametrize(
    "skew",
    [SKEW, {0: 0.1, **SKEW, 0.7: 0.8, 1: 0.9}, {3: SKEW, 7: {0.04: 0.3, 0.2: 0.6}}],
    ids=["skew", "points that no loss reaches", "surface"],
)
def test_a_pool_mapped_onto_itself_keeps_its_prices(skew, defaulted, rule):
    index = deal(companies=40, defaulted=defaults(defaulted), copula=base(skew), tranches=POINTS)
    near(spreads(onto_itself(index, rule)), spreads(index), 1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_a_lumpy_pool_mapped_onto_itself_keeps_its_prices(rule):
    """No loss lies between 12% and 48%, so all those strikes have the same probability."""
    index = deal(nominal=[1] * 5 + [20], copula=base({0.05: 0.2, 0.3: 0.6}), tranches=POINTS)
    near(spreads(onto_itself(index, rule)), spreads(index), 1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_a_wiped_strike_maps_to_a_pool_with_half_the_losses(rule):
    """Every loss is halved, past and future, so every strike is halved."""
    index = deal(companies=40, defaulted=defaults(2), copula=base(SKEW))
    halved = {"companies": 40, "recovery": 0.7, "defaulted": {"1": 0.6, "2": 0.6}}
    result = cdoprice.price(deal(**halved, copula=mapped_from(index, rule)))
    expected = [(strike / 2, correlation) for strike, correlation in SKEW.items()]
    near(list(result.copula.parameters["correlations"].items()), expected, 1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_a_fresh_pool_of_the_survivors_starts_where_the_index_has_got_to(rule):
    """The index has lost 4%, where its skew is 0.2375, and 95% of it is left."""
    index = deal(companies=40, defaulted=defaults(2), copula=base(SKEW))
    result = cdoprice.price(deal(companies=38, copula=mapped_from(index, rule)))
    expected = [(0, 0.2375), (0.03 / 0.95, 0.35), (0.11 / 0.95, 0.5)]
    near(list(result.copula.parameters["correlations"].items()), expected, 1e-6)


def test_a_point_beyond_the_whole_pool_still_slopes_the_skew():
    """Three times the expected loss takes 10% to 30% and 50% to 150%."""
    index = deal(companies=40, recovery=0.8, copula=base({0.1: 0.2, 0.5: 0.8}))
    result = cdoprice.price(deal(companies=40, copula=mapped_from(index, "atm")))
    near(list(result.copula.parameters["correlations"].items()), [(0.3, 0.2), (1, 0.55)], 1e-6)


def trade(maturity="5Y"):
    terms = {"id": "A", "tranche": "4-6%", "coupon": 100, "notional": 1e7, "side": "buy"}
    return [{**terms, "maturity": maturity}]


def test_a_book_keeps_the_risk_and_scenarios_of_a_wiped_strike():
    pool = {"companies": 40, "defaulted": defaults(2), "valuation_date": TODAY}
    index = deal(**pool, copula=base(SKEW))
    direct, mapped = (
        cdoprice.book(trade(), market, scenarios=[{"correlation": 0.05, "spread_bp": 20}])
        for market in (index, onto_itself(index))
    )
    near(mapped.total.value, direct.total.value, 1)
    near(mapped.scenarios[0].pnl, direct.scenarios[0].pnl, 1)
    near(*(list(b.total.correlation01_by_strike.items()) for b in (mapped, direct)), 0, 1e-6)


def bespoke_on(index_model, **pool):
    index = deal(companies=20, recovery_model=index_model, copula=base(SKEW), valuation_date=TODAY)
    return deal(
        companies=15, intensity=0.02, **pool, copula=mapped_from(index), valuation_date=TODAY
    )


def recovery_warnings(result):
    return [warning for warning in result.warnings if "recovery model" in warning]


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("model", ["markdown", "krekel", {"type": "markdown", "floor": 0.1}])
def test_a_pool_with_no_recovery_model_takes_its_indexs(model):
    inherited, stated = bespoke_on(model), bespoke_on(model, recovery_model=model)
    for run, field in ((cdoprice.price, "break_even_bp"), (cdoprice.risk, "recovery_delta")):
        result, expected = run(inherited), run(stated)
        near(column(result, field), column(expected, field), 1e-12)
        (warning,) = recovery_warnings(result)
        assert "so this pool uses it too" in warning
        assert not recovery_warnings(expected)


@pytest.mark.slow
@pytest.mark.once
def test_a_book_inherits_the_recovery_model_in_its_scenarios_too():
    inherited, stated = (
        cdoprice.book(trade(), market, scenarios=[{"spread_bp": 30, "recovery": -0.1}])
        for market in (bespoke_on("markdown"), bespoke_on("markdown", recovery_model="markdown"))
    )
    assert (inherited.total, inherited.scenarios) == (stated.total, stated.scenarios)
    assert inherited.scenarios[0].complete
    assert len(recovery_warnings(inherited)) == 1


@pytest.mark.once
@pytest.mark.parametrize(
    "index_model, pool, words",
    [
        ("markdown", {"recovery_model": "krekel"}, "priced with the recovery model krekel"),
        ("markdown", {"recovery_model": {"type": "markdown", "floor": 0.1}}, "(floor 0.1)"),
        (None, {"recovery_model": "markdown"}, "go with no recovery model"),
        ("markdown", {"recovery": {"uniform": [0.2, 0.6]}}, "beta or uniform"),
        ({"type": "markdown", "floor": 0.3}, {"recovery": 0.2}, "below the floor of 0.3"),
    ],
)
def test_a_pool_priced_under_another_recovery_model_gets_a_warning(index_model, pool, words):
    (warning,) = recovery_warnings(cdoprice.price(bespoke_on(index_model, **pool)))
    assert words in warning


@pytest.mark.once
def test_a_default_that_is_spelled_out_is_the_same_recovery_model():
    spelled_out = bespoke_on("markdown", recovery_model={"type": "markdown", "floor": 0})
    assert not recovery_warnings(cdoprice.price(spelled_out))


@pytest.mark.once
def test_a_method_that_cannot_take_the_indexs_recovery_model_is_refused():
    with pytest.raises(cdoprice.PricingError, match="index's correlations go with; use exact"):
        cdoprice.price(bespoke_on("markdown"), "hipp3")


THREE_YEARS = date(2029, 12, 20)
QUOTES = [
    {"attach": 0, "detach": 0.05, "running_bp": 500, "upfront": 0.12, "maturity": "3Y"},
    {"attach": 0.05, "detach": 0.1, "running_bp": 220, "maturity": "3Y"},
]


def calibrate_to_file(pool, **keys):
    tranches = [*QUOTES, {"attach": 0.1, "detach": 0.2}]
    quotes = {"valuation_date": TODAY, "portfolio": {"companies": 30, **pool}, "tranches": tranches}
    Path("quotes.yaml").write_text(yaml.safe_dump(quotes | keys))
    cli("calibrate", "quotes.yaml", "--output", "index.yaml")
    return cdoprice.load_deal("index.yaml")


@pytest.mark.parametrize("keys", [{}, {"maturity": "5Y"}], ids=["default", "stated"])
@pytest.mark.parametrize(
    "pool",
    [{"spread_bp": {"3Y": 60, "5Y": 90}}, {"spread_bp": 60}, {"index_spread_bp": 60}],
    ids=["tenors", "no tenor", "index spread"],
)
def test_a_saved_skew_is_mapped_from_its_quotes_maturity(here, pool, keys):
    """With a stated maturity of 5Y, the file is as earlier releases wrote it."""
    index = calibrate_to_file(pool, **keys)
    near(spreads(index), column(cdoprice.calibrate(cdoprice.load_deal("quotes.yaml"))), 1e-6)
    near(spreads(onto_itself(index)), spreads(index), 1e-4)
    bespoke = {"companies": 20, "spread_bp": {"3Y": 150, "5Y": 160}, "valuation_date": TODAY}
    result = cdoprice.price(deal(**bespoke, maturity="3Y", copula=mapped_from("index.yaml", "atm")))

    def expected_loss(pool_deal):
        whole = cdoprice.Tranche(0, 1, maturity=THREE_YEARS)
        return cdoprice.price(replace(pool_deal, tranches=[whole])).tranches[0].expected_loss

    ratio = expected_loss(deal(**bespoke)) / expected_loss(index)
    near(list(result.copula.parameters["correlations"]), [0.05 * ratio, 0.1 * ratio], 0, 2e-3)


def test_a_saved_deal_takes_its_skews_maturity_in_place_of_the_default(here):
    assert calibrate_to_file({"spread_bp": {"3Y": 60, "5Y": 90}}).maturity == THREE_YEARS


def test_mapping_a_skew_to_a_default_maturity_gets_a_warning():
    index = deal(companies=20, maturity=3, copula=base(SKEW))

    def warnings(**keys):
        result = cdoprice.price(deal(companies=20, copula=mapped_from(index), **keys))
        return [warning for warning in result.warnings if "default maturity" in warning]

    assert len(warnings()) == 1
    assert not warnings(maturity=5)
    assert not warnings(tranches=[{"attach": 0, "detach": 0.05, "maturity": 3}])


def test_a_tranche_that_the_skew_was_not_fitted_to_does_not_date_it():
    index = deal(companies=20, copula=base(SKEW), tranches=QUOTES)
    result = cdoprice.price(deal(companies=20, copula=mapped_from(index)))
    near(list(result.copula.parameters["correlations"]), list(SKEW), 1e-9)

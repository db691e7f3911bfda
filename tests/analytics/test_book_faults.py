"""A book holds one kind of quote, checks its markets, and drops no warning and no cell."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from helpers import near

import cdoprice
from cdoprice import book, load_deal

DAY, END = date(2026, 11, 17), "2031-12-20"
NAMES = [f"N{at}" for at in range(10)]
SPREADS = np.linspace(150, 900, 10)
UPFRONTS = np.linspace(-0.1, 0.25, 10)
NAME_QUOTES = {
    "par": {"spread_bp": {END: SPREADS}},
    "conventional": {"conventional_spread_bp": {END: SPREADS}, "coupon_bp": 500},
    "upfront": {"upfront": {END: UPFRONTS}, "coupon_bp": 500},
    "intensity": {"intensity": SPREADS / 7e3},
}
INDEX_QUOTES = {
    "none": {},
    "par": {"index_spread_bp": 520},
    **{
        form: {"index_quotes": {"coupon_bp": 500, "recovery": 0.3, form: {END: quote}}}
        for form, quote in (("spread_bp", 560), ("upfront", 0.04), ("price", 96))
    },
}


def market(names="par", index="none", pool=(), **keys):
    portfolio = {"names": NAMES, "recovery": 0.3, **NAME_QUOTES[names], **INDEX_QUOTES[index]}
    terms = {"valuation_date": DAY, "maturity": END, "rate": 0.04, "copula": {"correlation": 0.4}}
    return load_deal(terms | {"portfolio": portfolio | dict(pool)} | keys)


def trade(id, **terms):
    return dict(id=id, side="sell", notional=1e7, maturity=END, running_bp=500) | terms


EQUITY, INDEX = trade("equity", attach=0, detach=0.15), trade("index", type="index")
TRADES = [EQUITY, INDEX, trade("single", type="cds", name="N9")]


def scenario_changes(result):
    return [np.array([change.pnl for change in each.trades]) for each in result.scenarios]


@pytest.mark.parametrize("index", INDEX_QUOTES)
@pytest.mark.parametrize("names", NAME_QUOTES)
def test_scenarios_and_sensitivities_hold_the_same_quote(names, index):
    large = {"recovery": -0.1, "rate_bp": 50}
    scenarios = [
        large,
        large | {"spread_bp": 1e-4},
        large | {"spread_factor": 1 + 1e-7},
        {"recovery": 1e-4, "spread_bp": 1e-9},
        {"rate_bp": 0.1, "spread_bp": 1e-9},
    ]
    result = book(TRADES, market(names, index, tolerance_bp=1e-4), scenarios=scenarios)
    alone, shifted, scaled, recovery, rate = scenario_changes(result)
    near(shifted, alone, 2)
    near(scaled, alone, 2)
    near(100 * recovery, [t.recovery01 for t in result.trades], 1, 2e-3)
    near(10 * rate, [t.ir01 for t in result.trades], 0.05, 2e-3)


def test_a_contract_quoted_by_upfront_keeps_its_value_when_recoveries_move():
    deal = market("upfront", "price", pool={"defaulted": {"N0": 0.2}})
    scenarios = [{"spread_factor": 1.2}, {"spread_factor": 1.2, "recovery": -0.1}]
    wider, wider_at_lower_recovery = scenario_changes(book(TRADES[1:], deal, scenarios=scenarios))
    assert (wider < -1e5).all()
    near(wider_at_lower_recovery, wider, 10)


@pytest.mark.parametrize("names", ["par", "conventional", "upfront"])
def test_a_small_spread_scenario_is_the_cs01(names):
    result = book(TRADES, market(names, tolerance_bp=1e-4), scenarios=[{"spread_bp": 0.1}])
    near(10 * scenario_changes(result)[0], [t.cs01 for t in result.trades], relative=1e-3)


def test_the_hedge_ratio_follows_cs01_and_the_hedge_of_a_book_follows_index_cs01():
    deal = market(index="spread_bp", tranches=[{"attach": 0, "detach": 0.15, "running_bp": 500}])
    equity, index = book([EQUITY, INDEX], deal).trades
    hedge_ratio = cdoprice.risk(deal).tranches[0].hedge_ratio
    book_ratio = book([EQUITY], deal).hedges[0].notional_alone / 1e7
    near(hedge_ratio, equity.cs01 / index.cs01, relative=1e-4)
    near(book_ratio, equity.index_cs01 / index.index_cs01, relative=1e-4)
    assert book_ratio > 1.02 * hedge_ratio


THIN = trade("thin", attach=0.28, detach=0.3)


def skewed(top, **keys):
    correlations = {0.15: 0.3, 0.3: top}
    return market(copula={"type": "base-correlation", "correlations": correlations}, **keys)


def arbitrages(result):
    return [text for text in result.warnings if "arbitrage" in text]


def price_warns_of_arbitrage(deal):
    thin = cdoprice.Tranche(THIN["attach"], THIN["detach"])
    return bool(arbitrages(cdoprice.price(replace(deal, tranches=[thin]))))


@pytest.mark.parametrize("bespoke", [False, True])
def test_a_scenario_gives_its_own_warnings_under_its_name(bespoke):
    deal = skewed(0.35)
    if bespoke:
        deal = market(copula={"type": "base-correlation", "index": deal})
    scenarios = [{"name": "calm", "rate_bp": 1}, {"name": "tight", "spread_factor": 0.05}]
    warnings = arbitrages(book([THIN], deal, scenarios=scenarios))
    assert warnings and all(": tight: " in text for text in warnings)


def test_a_scenario_does_not_repeat_the_warnings_of_its_market():
    deal = skewed(0.9)
    assert price_warns_of_arbitrage(deal)
    with_scenario = book([THIN], deal, scenarios=[{"name": "calm", "rate_bp": 1}], since=deal)
    assert arbitrages(with_scenario) == arbitrages(book([THIN], deal)) != []


def test_a_scenario_warns_of_the_index_basis_that_it_causes():
    deal = market("intensity", "spread_bp")
    result = book([EQUITY], deal, scenarios=[{"name": "rich", "recovery": 0.3}])
    (warning,) = result.warnings
    assert ": rich: the index basis is far from 1" in warning


def test_the_explain_gives_the_warnings_of_the_earlier_market_once():
    today, earlier = skewed(0.35), skewed(0.9, valuation_date=date(2026, 11, 16))
    assert price_warns_of_arbitrage(earlier) and not price_warns_of_arbitrage(today)
    warnings = arbitrages(book([THIN], today, since=earlier))
    assert warnings and all("in the earlier market" in text for text in warnings)

"""A fixed recovery pays as the same intensities would, in a pool that has that recovery."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import COPULAS, REFERENCE, column, deal, near

import cdoprice
from cdoprice import (
    Basket,
    DealError,
    Tranche,
    book,
    calibrate,
    load_deal,
    loss_distribution,
    price,
    risk,
)
from cdoprice.engines import METHODS

TERMS = load_deal(REFERENCE / "terms/fixed-recovery.yaml")
DAY, END = "2026-11-17", "2031-12-20"
POOL = {"names": list("ABCDEF"), "intensity": [0.01, 0.02, 0.03, 0.015, 0.04, 0.05]}
CONTRACTS = [
    {"type": "tranche", "attach": 0, "detach": 0.2},
    {"type": "tranche", "attach": 0.2, "detach": 1},
    {"type": "basket", "rank": 2},
    {"type": "index"},
    {"type": "cds", "name": "A"},
    {"type": "cds", "name": "B"},
]


def pair(fixed, contracts=CONTRACTS, past=False, market=None, **keys):
    """Return a deal with fixed recoveries, and a standard one that must have the same values."""
    keys |= POOL | {"valuation_date": DAY, "maturity": END}
    contracts = [terms | {"running_bp": 100} for terms in contracts]
    with_fixed = [terms | {"fixed_recovery": fixed} for terms in contracts]
    market = {"recovery": [0.4, 0.3, 0.5, 0.4, 0.2, 0.4]} | (market or {})
    ours, theirs = ({"defaulted": {"A": rate}} if past else {} for rate in (0.7, fixed))
    return (
        deal(contracts=with_fixed, **market, **ours, **keys),
        deal(contracts=contracts, recovery=fixed, **theirs, **keys),
    )


def test_the_reference_values():
    expected = json.loads((REFERENCE / "terms/fixed-recovery.json").read_text())["tranches"]
    result = price(TERMS)
    for field in expected[0]:
        tolerance = 0.02 if field == "break_even_bp" else 2e-6
        near(column(result, field), [tranche[field] for tranche in expected], tolerance)


def test_the_reference_risk_agrees_with_bumps():
    tight = replace(TERMS, tolerance_bp=1e-4)
    result, pool = risk(tight), tight.portfolio

    def difference(moved):
        return (column(price(moved(1)), "value") - column(price(moved(-1)), "value")) / 2

    def with_recovery(sign):
        return replace(tight, portfolio=replace(pool, recovery=0.4 + sign * 0.001))

    def with_correlation(sign):
        skew = {k: c + sign * 0.001 for k, c in tight.copula.parameters["correlations"].items()}
        return replace(tight, copula={"type": "base-correlation", "correlations": skew})

    near(column(result, "recovery_delta"), 10 * difference(with_recovery), 2e-7, 1e-3)
    near(column(result, "correlation_delta"), 10 * difference(with_correlation), 2e-7, 1e-3)
    rate_bump = difference(lambda sign: replace(tight, rate=0.04 + sign * 1e-4))
    near(column(result, "rate_delta"), rate_bump, 2e-8, 1e-3)

    # A name's spread delta holds the index basis, so it is bumped with no index.
    no_index = replace(pool, index_quotes=None)

    def with_spread(sign):
        spreads = pool.spread_bp + sign * 0.1 * (np.arange(125) == 35)[:, None]
        return replace(tight, portfolio=replace(no_index, spread_bp=spreads))

    deltas = column(risk(with_spread(0)), "spread_delta")[:, 35]
    near(deltas, 10 * difference(with_spread), 2e-9, 1e-3)


@pytest.mark.parametrize("past", [False, True])
@pytest.mark.parametrize("fixed", [0, 0.25, 1])
@pytest.mark.parametrize(
    "market",
    [
        {},
        {"recovery_model": "krekel"},
        {"recovery_model": "markdown"},
        {"recovery": {"uniform": [0.2, 0.6]}},
    ],
)
def test_price_and_risk_ignore_the_markets_recoveries(fixed, past, market):
    ours, theirs = map(risk, pair(fixed, past=past, market=market))
    for field in ("value", "expected_loss", "intensity_delta", "jump_to_default", "rate_delta"):
        near(column(ours, field), column(theirs, field), 1e-9)
    near(column(ours, "recovery_delta"), 0, 1e-12)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_every_copula(copula):
    ours, theirs = map(price, pair(0.25, CONTRACTS[:2], copula=copula))
    near(column(ours), column(theirs), 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method):
    ours, theirs = (price(each, method) for each in pair(0.25, paths=2000))
    near(column(ours), column(theirs), 1e-6)


def test_a_jump_to_default_is_the_payment_plus_the_change_in_value():
    before, after = risk(pair(0.25)[0]), price(pair(0.25, past=True)[0])
    paid = [0.75 / 6 / 0.2, 0, 0, 0.75 / 6, 0.75, 0]
    change = paid + column(after, "value") - column(before, "value")
    near(column(before, "jump_to_default")[:, 0], change, 5e-6)


def rows(**more):
    shared = {"maturity": END, "side": "buy", "notional": 1e6, "running_bp": 100}
    return [shared | terms | more | {"id": f"{at}{more}"} for at, terms in enumerate(CONTRACTS)]


def test_a_book_keeps_them_apart_in_its_risk_scenarios_and_explain():
    def run(trades, recovery, realised):
        today = deal(valuation_date=DAY, recovery=recovery, defaulted={"A": realised}, **POOL)
        before = deal(valuation_date="2026-11-16", recovery=recovery, **POOL)
        scenario = {"name": "B fails", "defaults": {"B": realised}, "spread_factor": 2}
        result = book(trades, today, scenarios=[scenario], since=before)
        assert not result.errors
        pairs = zip(result.trades, result.scenarios[0].trades, strict=True)
        return [(t.value, t.cs01, t.theta, t.accrued, t.pnl, change.pnl) for t, change in pairs]

    mixed = run(rows(fixed_recovery="25%") + rows(), 0.4, 0.7)
    near(mixed, run(rows(), 0.25, 0.25) + run(rows(), 0.4, 0.7), 1e-3)


@pytest.mark.parametrize("text", [0.25, "25%", "25"])
def test_a_column_of_trades_is_read_as_a_share(text):
    market = deal(valuation_date=DAY, **POOL)
    (trade,) = book(rows(fixed_recovery=text)[:1], market).trades
    assert trade.contract.startswith("0-20% at 25% recovery") and trade.fixed_recovery == 0.25


def test_it_is_shown_only_when_set():
    result = price(
        replace(
            deal(),
            tranches=[Tranche(0, 0.1), Tranche(0, 0.1, fixed_recovery=0)],
            baskets=[Basket(1, fixed_recovery="20%")],
        )
    ).to_dict()
    shown = [c.get("fixed_recovery", "absent") for c in result["tranches"] + result["baskets"]]
    assert shown == ["absent", 0, 0.2]


def test_a_recovery_above_one_is_refused():
    with pytest.raises(DealError, match="for percent write 40%"):
        Tranche(0, 0.1, fixed_recovery=40)


@pytest.mark.parametrize("model", ["base", "compound", "gaussian"])
def test_calibration_does_not_take_it_for_a_quote(model):
    plain = deal(tranches=[0, 0.03, 0.07])
    quotes = [Tranche(t.attach, t.detach, t.break_even_bp) for t in price(plain).tranches]
    bespoke = Tranche(0, 0.03, 500, fixed_recovery=0)
    fit = calibrate(replace(plain, tranches=[bespoke, *quotes]), model)
    near(column(fit), column(price(replace(plain, tranches=[bespoke, *quotes]))), 0.1)
    assert fit.tranches[0].residual_bp is None and "left out of the fit" in " ".join(fit.warnings)
    with pytest.raises(DealError, match="none is quoted"):
        calibrate(replace(plain, tranches=[bespoke]), model)


def test_the_loss_distribution_gives_it_no_odds():
    result = loss_distribution(replace(deal(), tranches=[Tranche(0, 0.1, fixed_recovery=0)]))
    assert not result.tranches and "left out" in result.warnings[-1]


def test_false_is_not_a_recovery_of_zero():
    with pytest.raises(cdoprice.DealError, match="False is not a number"):
        cdoprice.Tranche(0, 0.1, fixed_recovery=False)
    with pytest.raises(cdoprice.DealError, match="False is not a number"):
        cdoprice.price(deal(contracts=[{"type": "index", "fixed_recovery": False}]))

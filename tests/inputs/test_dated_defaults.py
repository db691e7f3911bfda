"""A default with a date: the name is live before it, and needs no quote from it."""

import pickle
from dataclasses import replace
from datetime import date

import pytest

from cdoprice import Copula, Deal, DealError, Portfolio, load_deal, price
from cdoprice.report.deal_file import deal_yaml

DATED = {"B": {"recovery": "20%", "date": "2026-11-17"}}


def deal_on(day, defaulted, spreads=(50, 300, 80)):
    pool = {"names": ["A", "B", "C"], "spread_bp": list(spreads), "defaulted": defaulted}
    keys = {"portfolio": pool, "copula": {"correlation": 0.3}, "tranches": [0, 0.5, 1]}
    return load_deal(keys | {"valuation_date": day})


def legs(deal):
    return [(tranche.default_leg, tranche.premium_leg) for tranche in price(deal).tranches]


def saved(deal, folder):
    (folder / "saved.yaml").write_text(deal_yaml(deal))
    return folder / "saved.yaml"


def test_the_name_is_live_before_the_date_and_defaulted_from_it():
    before, on = deal_on("2026-11-16", DATED), deal_on("2026-11-17", DATED)
    assert (before.portfolio.defaulted, on.portfolio.defaulted) == ({}, {"B": 0.2})
    assert legs(before) == legs(deal_on("2026-11-16", {}))
    assert legs(on) == legs(deal_on("2026-11-17", {"B": 0.2}))


def test_a_copy_on_another_date_settles_the_default_again():
    before = pickle.loads(pickle.dumps(deal_on("2026-11-16", DATED)))
    before = replace(before, portfolio=replace(before.portfolio, recovery=0.3))
    after = replace(before, valuation_date=date(2026, 11, 18))
    assert after.portfolio.defaulted == {"B": 0.2}
    assert replace(after, valuation_date=date(2026, 11, 2)).portfolio.defaulted == {}


def test_a_portfolio_takes_a_dated_default():
    pool = Portfolio(3, defaulted={"2": {"recovery": 0.2, "date": date(2026, 11, 17)}})
    copula = Copula(correlation=0.3)
    assert Deal(pool, copula, valuation_date=date(2026, 11, 16)).portfolio.defaulted == {}
    with pytest.raises(DealError, match="has a date, so set valuation_date"):
        Deal(pool, copula)


@pytest.mark.parametrize("day", ["2026-11-16", "2026-11-17"])
def test_a_saved_deal_keeps_the_date(tmp_path, day):
    file = saved(deal_on(day, DATED), tmp_path)
    assert load_deal(file, ["valuation_date=2026-11-16"]).portfolio.defaulted == {}
    assert load_deal(file, ["valuation_date=2026-11-17"]).portfolio.defaulted == {"B": 0.2}


def test_a_quote_is_needed_only_while_the_name_is_live(tmp_path):
    deal = deal_on("2026-11-17", DATED, (50, None, 80))
    assert (
        legs(deal) == legs(deal_on("2026-11-17", DATED)) == legs(load_deal(saved(deal, tmp_path)))
    )
    with pytest.raises(DealError, match="B has no quote on 2026-11-16"):
        load_deal(saved(deal, tmp_path), ["valuation_date=2026-11-16"])
    with pytest.raises(DealError, match="B is live until 2026-11-17, so it needs a quote"):
        replace(deal, valuation_date=date(2026, 11, 16))


def test_a_default_needs_its_recovery():
    with pytest.raises(DealError, match=r"defaulted\.B: needs the realised recovery"):
        deal_on("2026-11-17", {"B": {"date": "2026-11-17"}})

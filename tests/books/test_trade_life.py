"""A trade's life and its currency, against ``price`` and against hand arithmetic."""

from dataclasses import asdict
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from helpers import near

import cdoprice
from cdoprice import DealError, book, load_deal
from cdoprice.books.fx import read_exchange_rates

END = "2031-12-20"
WEEK = [date(2026, 12, day) for day in (16, 17, 18, 21, 22, 23)]
"""A coupon is paid on Monday the 21st."""
FIRST, LAST = WEEK[0], WEEK[-1]
NAMES = [f"N{number}" for number in range(10)]


def market(day=LAST, widening=0.0, defaulted=None, **keys):
    portfolio = {
        "names": NAMES,
        "recovery": 0.4,
        "spread_bp": np.linspace(60, 240, 10) + widening,
        "index_quotes": {"coupon_bp": 100, "spread_bp": {END: 150 + widening}},
        "defaulted": defaulted or {},
    }
    terms = {"valuation_date": day, "rate": 0.04, "copula": {"correlation": 0.3}}
    return load_deal({**terms, "portfolio": portfolio, "tolerance_bp": 1e-4, **keys})


def equity(id="equity", side="sell", **columns):
    terms = {"attach": 0, "detach": 0.1, "maturity": END, "running_bp": 500, "notional": 1e7}
    return {"id": id, "side": side, **terms, **columns}


def cds(id="cds", **columns):
    terms = {"type": "cds", "name": "N3", "maturity": END, "running_bp": 100, "notional": 1e6}
    return {"id": id, "side": "buy", **terms, **columns}


def fair_upfront(day=LAST):
    tranche = {"attach": 0, "detach": 0.1, "maturity": END, "running_bp": 500}
    return cdoprice.price(market(day, tranches=[tranche])).tranches[0].fair_upfront


def has_warning(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("column", ["upfront", "price"])
def test_a_trade_done_at_the_markets_upfront_earns_nothing(side, column):
    quote = fair_upfront() if column == "upfront" else 100 * (1 - fair_upfront())
    trade = equity(side=side, trade_date=LAST, **{column: quote})
    result = book([trade], market(), since=market(FIRST, -20))
    near([*asdict(result.explain).values(), result.trades[0].pnl_to_date], 0, 0.05)
    assert result.total.value == book([equity(side=side)], market()).total.value
    assert not result.warnings


def test_a_trade_unwound_at_the_markets_upfront_earns_nothing_by_it():
    earlier = market(FIRST, -20)
    unwound = equity(status="Terminated", unwind_date=LAST, unwind_upfront=fair_upfront())
    result = book([unwound], market(), since=earlier, scenarios=[{"spread_bp": 10}])
    held = book([equity()], market(), since=earlier)
    near(list(asdict(result.explain).values()), list(asdict(held.explain).values()), 0.05)
    total = result.total
    assert (total.value, total.cs01, total.theta, result.scenarios[0].pnl) == (0, 0, 0, 0)
    assert not result.warnings


def test_a_round_trip_earns_its_two_prices_and_its_coupon():
    dates = {"trade_date": date(2026, 12, 1), "unwind_date": date(2026, 12, 11)}
    trade = equity(upfront="31%", unwind_price=70, **dates)
    result = book([trade], market(), since=market(date(2026, 11, 30)))
    profit = 1e7 * (0.31 - 0.30 + 0.05 * 10 / 360)
    near([result.explain.total, result.trades[0].pnl_to_date], profit, 1e-6)


def test_profit_to_date_is_the_value_less_the_upfront_with_the_coupons():
    (trade,) = book([cds(trade_date=LAST - timedelta(200), upfront="1.5%")], market()).trades
    near(trade.pnl_to_date, trade.value - 15_000 - 1e6 * 0.01 * 200 / 360, 1e-6)


def test_a_trade_does_not_exist_before_its_trade_date():
    result = book([cds(), equity(trade_date=LAST + timedelta(1))], market())
    assert [trade.id for trade in result.trades] == ["cds"] and result.total.complete
    assert has_warning(result, "traded after 2026-12-23, and left out (1): equity")


def test_a_missing_price_is_said_and_makes_no_profit():
    result = book([equity(trade_date=LAST), cds(unwind_date=LAST)], market(), since=market(FIRST))
    assert (result.explain.new_trades, result.explain.unwinds) == (0, 0)
    assert has_warning(result, "no upfront or price") and has_warning(result, "no unwind_upfront")


@pytest.mark.parametrize(
    "columns, warning",
    [
        ({"Upfront": "1.5%"}, ""),
        ({"Upfront": 0.015}, ""),
        ({"Upfront (%)": 1.5}, ""),
        ({"Points upfront": 1.5}, ""),
        ({"Price": 98.5, "Upfront": "150bp"}, ""),
        ({"Upfront": 1.5}, "read as percent"),
        ({"Upfront": 15000}, "read as money"),
        ({"Upfront": "15k"}, "read as money"),
        ({"Price": 0.985}, "read as a price of 98.5"),
    ],
)
def test_an_upfront_is_read_in_any_unit_and_no_guess_is_silent(columns, warning):
    result = book([cds(trade_date=date(2026, 11, 23), **columns)], market())
    near(result.total.pnl_to_date, result.total.value - 15_000 - 1e4 * 30 / 360, 1e-6)
    assert has_warning(result, warning) if warning else not result.warnings


def test_a_percent_that_looks_like_a_fraction_is_reported():
    result = book([cds(trade_date=date(2026, 11, 23), upfront=0.8)], market())
    assert has_warning(result, "check its unit")


@pytest.mark.parametrize("columns", [{"Price": "par"}, {"Price": 98, "Upfront": "1%"}])
def test_a_bad_upfront_is_reported_and_leaves_the_value(columns):
    result = book([cds(trade_date=FIRST, **columns)], market())
    assert result.total.complete and result.trades[0].pnl_to_date is None
    assert has_warning(result, "no upfront was read")


def markets_on(day):
    """N3 defaults on the 18th, and a new series starts on the 21st."""
    widening = 3.0 * WEEK.index(day)
    default = {"recovery": 0.25, "date": WEEK[2]}
    defaulted = {"N3": default} if day >= WEEK[2] else {}
    markets = {"old": market(day, widening, defaulted, upfront_on="original", rate=widening / 300)}
    return markets | ({"new": market(day, widening + 10)} if day >= WEEK[3] else {})


WEEKS_TRADES = [
    equity("held", market="old"),
    cds("defaults", market="old"),
    cds("new before the default", market="old", trade_date=WEEK[1], upfront="1%"),
    cds("unwound before it", market="old", unwind_date=WEEK[1], unwind_upfront="1.2%"),
    equity("new after it", "buy", market="old", trade_date=WEEK[3], upfront="20%"),
    equity("rolled out", market="old", unwind_date=WEEK[3], unwind_upfront="19%"),
    equity("rolled in", market="new", trade_date=WEEK[3], upfront="35%"),
    equity("just done", market="old", trade_date=FIRST, upfront="30%"),
]


def test_a_week_of_daily_explains_sums_to_the_weeks():
    def pnl_by_id(earlier, later):
        result = book(WEEKS_TRADES, markets_on(later), since=markets_on(earlier))
        assert result.total.complete
        near(result.explain.unexplained, 0, 1e-6)
        return {trade.id: trade.pnl for trade in result.trades}

    week = pnl_by_id(FIRST, LAST)
    days = [pnl_by_id(*pair) for pair in pairwise(WEEK)]
    assert len(week) == len(WEEKS_TRADES)
    for id, pnl in week.items():
        near(sum(day.get(id, 0) for day in days), pnl, 0.05)
    near(week["new before the default"], 750_000 - 10_000 - 1e4 / 360, 1e-6)


def test_only_a_market_of_new_trades_may_lack_an_earlier_one():
    with pytest.raises(DealError, match="the market new has no earlier one"):
        book([equity(market="new")], markets_on(LAST), since=markets_on(FIRST))


def two_currencies(day, widening=0.0):
    return {code: market(day, widening, currency=code) for code in ("USD", "EUR")}


IN_TWO_CURRENCIES = [cds(market="USD"), equity(market="EUR")]


def test_currencies_are_never_added_without_a_rate():
    result = book(IN_TWO_CURRENCIES, two_currencies(LAST))
    assert not result.total.complete and "give --fx EURUSD=RATE" in result.errors[0]


def test_a_frame_of_rates_may_have_its_dates_as_its_index():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"EURUSD": [1.1, 1.25]}, index=pandas.to_datetime([FIRST, LAST]))
    rates = read_exchange_rates(frame, "EUR", [])
    assert rates.rate("USD", LAST) == 0.8 and rates.is_dated("USD")


@pytest.mark.parametrize(
    "fx", [{"EURUSD": 1.25}, "USD/EUR=0.8", ["EURGBP=0.5", {"GBPUSD": 2.5}]], ids=str
)
def test_figures_are_converted_at_the_rate(fx):
    result = book(IN_TWO_CURRENCIES, two_currencies(LAST), currency="usd", fx=fx)
    dollars, euros = (book([trade], market()).total for trade in (cds(), equity()))
    for figure in ("value", "accrued", "cs01", "theta"):
        expected = getattr(dollars, figure) + 1.25 * getattr(euros, figure)
        near(getattr(result.total, figure), expected, 1e-6)
    assert [result.currency, *(each.currency for each in result.markets)] == ["USD", "USD", "EUR"]
    near(result.markets[1].total.value, 1.25 * euros.value, 1e-6)


def test_the_exchange_rate_is_the_explains_last_step(tmp_path):
    rates = tmp_path / "fx.csv"
    rates.write_text(f"Date,EURUSD\n{FIRST},1.10\n{LAST},1.15\n")
    today, earlier = market(currency="EUR"), market(FIRST, -20, currency="EUR")
    result = book([equity()], today, since=earlier, currency="USD", fx=rates)
    in_euros, before = book([equity()], today, since=earlier), book([equity()], earlier).total
    worth_before = before.value + before.accrued
    worth_now = worth_before + in_euros.explain.total
    near(result.explain.index, 1.10 * in_euros.explain.index, 1e-6)
    near(result.explain.fx, 0.05 * worth_now, 1e-6)
    near(result.explain.total, 1.15 * worth_now - 1.10 * worth_before, 1e-6)
    with pytest.raises(DealError, match="no rate between EUR and USD for 2026-12-17"):
        book([equity()], today, since=market(WEEK[1]), currency="USD", fx=rates)


@pytest.mark.parametrize(
    "fx, cause",
    [
        ("EUR=1.1", "not a pair"),
        ("EURUSD=0", "above 0"),
        ("EURUSD=high", "not a number"),
        (["EURUSD=1.1", "USDEUR=1.1"], "given twice"),
    ],
)
def test_a_bad_rate_is_refused(fx, cause):
    with pytest.raises(DealError, match=cause):
        book([cds()], market(), currency="USD", fx=fx)

"""A book holds one kind of quote, checks its markets, and drops no warning and no cell."""

import io
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from helpers import cli_json, near

import cdoprice
from cdoprice import book, load_deal
from cdoprice.report.book import book_file, file_warnings, workbook
from cdoprice.report.book.terminal import print_book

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
    return {"id": id, "side": "sell", "notional": 1e7, "maturity": END, "running_bp": 500} | terms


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
    deal = skewed(0.75)
    if bespoke:
        deal = market(copula={"type": "base-correlation", "index": deal})
    scenarios = [{"name": "calm", "rate_bp": 1}, {"name": "up", "correlation": 0.2}]
    warnings = arbitrages(book([THIN], deal, scenarios=scenarios))
    from_scenarios = [text for text in warnings if text not in book([THIN], deal).warnings]
    assert from_scenarios and all(": up: " in text for text in from_scenarios)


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


def quotes_at(deal, points=(0, 0.15, 0.3)):
    """Return tranches quoted at the deal's fair upfronts."""
    spans = [{"attach": a, "detach": d, "running_bp": 500} for a, d in pairwise(points)]
    tranches = [cdoprice.Tranche(**span) for span in spans]
    prices = cdoprice.price(replace(deal, tranches=tranches)).tranches
    return [span | {"upfront": t.fair_upfront} for span, t in zip(spans, prices, strict=True)]


def calls_to_calibrate(result):
    return [text for text in result.warnings if "calibrate" in text]


@pytest.mark.parametrize("form", ["upfront", "price", "spread"])
def test_a_market_that_misses_its_quotes_says_to_calibrate(form):
    (fair,) = cdoprice.price(market(tranches=[0, 0.15])).tranches
    quote = {"running_bp": fair.break_even_bp + 50}
    if form != "spread":
        unpaid = {"attach": 0, "detach": 0.15, "running_bp": fair.break_even_bp - 450}
        upfront = cdoprice.price(market(tranches=[unpaid])).tranches[0].fair_upfront * 500 / 450
        quote = unpaid | {form: upfront if form == "upfront" else 100 * (1 - upfront)}
    result = book([EQUITY], market(tranches=[{"attach": 0, "detach": 0.15} | quote]))
    near(result.markets[0].largest_residual_bp, 50, 0.05)
    (warning,) = calls_to_calibrate(result)
    assert "50.0 bp" in warning and "0-15%" in warning


def test_a_calibrated_market_gives_no_warning_even_if_the_others_fix_its_top_tranche():
    quotes = quotes_at(skewed(0.4), (0, 0.15, 0.3, 1))
    quotes[-1]["upfront"] += 0.005
    unfitted = market(tranches=quotes)
    assert calls_to_calibrate(book([EQUITY], unfitted))
    result = book([EQUITY], replace(unfitted, copula=cdoprice.calibrate(unfitted).copula))
    assert not calls_to_calibrate(result) and result.markets[0].largest_residual_bp > 5


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"running_bp": 500},
        {"running_bp": 500, "upfront": 0.1, "notional": 1e7},
        {"running_bp": 500, "upfront": 0.1, "maturity": "2025-12-20"},
    ],
)
def test_a_contract_that_is_no_live_quote_is_not_checked(terms):
    result = book([EQUITY], market(tranches=[{"attach": 0, "detach": 0.15} | terms]))
    assert not calls_to_calibrate(result) and result.markets[0].largest_residual_bp is None


def test_the_earlier_market_and_the_index_of_a_bespoke_pool_are_checked():
    quotes = quotes_at(skewed(0.4))
    fitted, stale = skewed(0.4, tranches=quotes), skewed(0.45, tranches=quotes)
    (warning,) = calls_to_calibrate(book([EQUITY], fitted, since=stale))
    assert "in the earlier market" in warning
    bespoke = market(copula={"type": "base-correlation", "index": stale})
    (warning,) = calls_to_calibrate(book([EQUITY], bespoke))
    assert "the index that it maps from" in warning


def test_every_report_names_the_copula_and_the_method_that_was_used(capsys):
    result = book([EQUITY], {"HY": skewed(0.4, method="monte-carlo")})
    row = ["HY", "base-correlation", "exact"]
    (described,) = result.to_dict()["markets"]
    assert [described[key] for key in ("label", "copula", "method")] == row
    sheet = openpyxl.load_workbook(io.BytesIO(book_file(result, "book", ".xlsx")))["Summary"]
    assert row in [list(cells[:3]) for cells in sheet.values]
    assert "".join(f"<td>{cell}</td>" for cell in row) in book_file(result, "b", ".html").decode()
    print_book(result, "book", 10)
    assert row in [line.split()[:3] for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("length, is_cut", [(32_767, False), (32_768, True)])
def test_a_cell_that_a_workbook_cuts_gives_a_warning(tmp_path, length, is_cut):
    trades, deal, output = (tmp_path / name for name in ("t.csv", "m.yaml", "book.xlsx"))
    trades.write_text(
        "Id,Tranche,Maturity,Side,Notional,Coupon,Comment\n"
        f"A,0-10%,{END},Buy,1mm,500,{'x' * length}\n"
    )
    deal.write_text(
        f"valuation_date: {DAY}\nrate: 4%\ncopula: {{correlation: 30%}}\n"
        "portfolio: {companies: 10, recovery: 40%, spread_bp: 100}\n"
    )
    warnings = cli_json("book", trades, "--market", deal, "-o", output)["warnings"]
    sheets = openpyxl.load_workbook(output)
    comment = sheets["Trades"][2][-1]
    assert (len(comment.value) < length) == is_cut
    expected = f"sheet Trades cuts the text of cell {comment.coordinate} to 32,767 characters"
    assert any(expected in text for text in warnings) == is_cut
    assert any(expected in text for _, text in sheets["Messages"].values) == is_cut


def test_rows_and_columns_beyond_the_limits_of_a_sheet_give_warnings(monkeypatch):
    result = book([EQUITY], market())
    assert file_warnings(result, ".xlsx") == []
    monkeypatch.setattr(workbook, "MOST_ROWS", 10)
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 15)
    columns, rows = file_warnings(result, ".xlsx")
    assert "Trades holds 15 columns, so it leaves out the last 1;" in columns
    assert "Names holds 10 rows, so it leaves out the last 1;" in rows

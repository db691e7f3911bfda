"""Markets on many dates, from stacked files."""

import json
from collections import Counter
from contextlib import closing
from datetime import date

import pytest

from cdoprice import DealError, calibrate, load_deal
from cdoprice.analytics.calibration import history as fits
from cdoprice.books.market_history import MarketHistory, MarketSource
from cdoprice.books.workers import Workers
from cdoprice.inputs.deal import read_tree
from cdoprice.inputs.tables import sheet
from scripts.speed.history import write_history

TODAY, YESTERDAY = date(2026, 11, 17), date(2026, 11, 16)


@pytest.fixture
def market(tmp_path):
    return write_history(tmp_path, 5)


def history_of(*files, calibrate=True):
    return MarketHistory({file.stem: MarketSource(read_tree(file)) for file in files}, calibrate)


def correlations(copula):
    return [c for skew in copula.parameters["correlations"].values() for c in skew.values()]


def drop_lines(file, *words):
    lines = file.read_text().splitlines(keepends=True)
    file.write_text("".join(line for line in lines if not all(word in line for word in words)))


def test_today_gives_back_the_correlations_that_made_its_quotes(market):
    market.write_text(market.read_text().replace(f"valuation_date: {TODAY}\n", ""))
    deal = history_of(market).deals_on(None)["market"]
    assert deal.valuation_date == TODAY
    assert correlations(deal.copula) == pytest.approx([0.52, 0.6, 0.72, 0.5, 0.58, 0.7], abs=2e-5)


def test_a_fit_from_its_neighbour_equals_a_bootstrap_of_that_day(market):
    history = history_of(market)
    past = history.past_deals("market", history.dates("market"), Workers())
    assert len(past) == 5
    for day, entry in past.items():
        alone = load_deal(market, [f"valuation_date={day}", "copula={correlation: 0.3}"])
        expected = correlations(calibrate(alone).copula)
        assert correlations(entry.deal.copula) == pytest.approx(expected, abs=2e-5)


def test_the_number_of_jobs_changes_no_fit(market, monkeypatch):
    monkeypatch.setattr(fits, "_RUN_DAYS", 2)

    def fitted(jobs):
        history = history_of(market)
        with closing(Workers(jobs)) as workers:
            past = history.past_deals("market", history.dates("market"), workers)
        return [correlations(entry.deal.copula) for entry in past.values()]

    assert fitted(1) == fitted(2)


def test_each_file_is_read_once_by_each_history(market, monkeypatch):
    reads, read_bytes = Counter(), sheet.read_bytes
    monkeypatch.setattr(sheet, "read_bytes", lambda p: reads.update([p.name]) or read_bytes(p))
    for count in (1, 2):
        history = history_of(market)
        history.deals_on(None)
        history.past_deals("market", history.dates("market"), Workers())
        assert reads == dict.fromkeys(["spreads.csv", "quotes.csv", "rates.csv"], count)
    assert {file.name for file in history.input_files()} == {"market.yaml", *reads}


def test_a_past_day_says_what_it_lacks_and_fills_in_a_missing_name(market):
    drop_lines(market.with_name("rates.csv"), "2026-11-13")
    drop_lines(market.with_name("spreads.csv"), str(YESTERDAY), "N007")
    history = history_of(market)
    past = history.past_deals("market", history.dates("market"), Workers())
    assert "rates.csv: has no rows for 2026-11-13" in past[date(2026, 11, 13)].error
    assert (past[YESTERDAY].unquoted, past[TODAY].unquoted) == ({"N007"}, set())
    assert past[YESTERDAY].deal.portfolio.companies == 125
    with pytest.raises(DealError, match="N007 has no quote on 2026-11-16"):
        history.deals_on(YESTERDAY)


def test_a_warning_of_every_day_is_given_only_today(market):
    rates = market.with_name("rates.csv")
    rates.write_text(rates.read_text().replace("%", ""))
    history = history_of(market)
    deals = [history.deals_on(day)["market"] for day in (None, YESTERDAY)]
    deals.append(history.past_deals("market", [YESTERDAY], Workers())[YESTERDAY].deal)
    assert [sum("read as percent" in w for w in deal.warnings) for deal in deals] == [1, 0, 0]


@pytest.mark.parametrize("index_is_in_book", [True, False])
def test_a_bespoke_pool_maps_from_the_fitted_index_of_its_day(market, index_is_in_book):
    bespoke = market.with_name("bespoke.yaml")
    copula = {"type": "base-correlation", "index": "market.yaml"}
    pool = {"companies": 50, "spread_bp": 90}
    bespoke.write_text(json.dumps({"portfolio": pool, "copula": copula}))
    history = history_of(bespoke, market) if index_is_in_book else history_of(bespoke)
    assert history.deals_on(None)["bespoke"].copula.parameters["index"].valuation_date == TODAY
    deal = history.past_deals("bespoke", [YESTERDAY], Workers())[YESTERDAY].deal
    index = history_of(market).deals_on(YESTERDAY)["market"]
    assert deal.copula.parameters["index"].valuation_date == YESTERDAY
    assert correlations(deal.copula) == pytest.approx(correlations(index.copula), abs=2e-5)


def test_a_far_index_basis_is_not_repeated_on_past_days(market):
    history = MarketHistory(
        {"market": MarketSource(read_tree(market), ["portfolio.spread_bp=20"])}, calibrate=True
    )
    today = history.deals_on(None)["market"]
    assert any("index basis is far" in warning for warning in calibrate(today).warnings)
    past = history.past_deals("market", history.dates("market"), Workers())
    assert not any("index basis" in w for entry in past.values() for w in entry.deal.warnings)


def test_a_change_to_the_markets_reaches_the_index_that_a_bespoke_pool_maps_from(tmp_path):
    skew = {"type": "base-correlation", "correlations": {"3%": 0.3, "7%": 0.4}}
    copulas = {"index": skew, "bespoke": {"type": "base-correlation", "index": "index.yaml"}}
    sources = {}
    for label, copula in copulas.items():
        file = tmp_path / f"{label}.yaml"
        file.write_text(json.dumps({"portfolio": {"companies": 50}, "copula": copula}))
        sources[label] = MarketSource(read_tree(file), {"rate": "7%"})
    deals = MarketHistory(sources).deals_on(None)
    assert deals["bespoke"].copula.parameters["index"].rate == deals["index"].rate == 0.07

"""A book's reports in the terminal, on the page and in the workbook, and the starter's history."""

import csv
import io
import os
import shutil
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from helpers import cli, cli_json

from cdoprice.report.book import book_file
from cdoprice.report.book.charts import build_histogram
from cdoprice.report.book.terminal import print_book
from cdoprice.report.starter_desk import book_files
from cdoprice.results import book as results
from cdoprice.results.value_at_risk import DayChange, SkippedDate, ValueAtRisk

TODAY, END = date(2026, 11, 17), date(2031, 12, 20)
MARKUP = "=1+1<img src=x onerror=document.title=1>"


def total(value, **fields):
    return results.Total(
        complete=True, **dict.fromkeys(results.FIGURES, 0.0) | {"value": value}, **fields
    )


def trade(label, **fields):
    terms = {"market": "IG", "contract": "3-7%", "maturity": END, "side": "buy", "notional": 1e7}
    figures = dict.fromkeys(results.FIGURES, 1.0)
    return results.TradeResult(id=label, running_bp=62.5, **terms, **figures, **fields)


def market(label, currency, value, strike_risk, **fields):
    market_total = total(value, correlation01_by_strike={0.03: strike_risk})
    return results.MarketResult(label, "gaussian", "exact", None, currency, market_total, **fields)


# Each figure is distinct, so that a report which lacks one is caught.
VAR = ValueAtRisk(
    days=tuple(DayChange(TODAY - timedelta(39 - n), 1000.0 * n - 25_014) for n in range(40)),
    var={0.95: 11_001.0, 0.975: 11_002.0, 0.99: 11_003.0},
    es={0.95: 12_001.0, 0.975: 12_002.0, 0.99: 12_003.0},
    days_asked=40,
    complete=True,
    unquoted_moves=1_234,
)
EVENING = results.BookResult(
    valuation_date=TODAY,
    trades=(trade("A", pnl=13_001.0, pnl_to_date=13_002.0, es_contribution=13_003.0),),
    total=total(14_001.0, pnl_to_date=14_002.0),
    names=tuple(results.NameRisk(f"N{n:02}", 50.0 - n, 1.0, {}, 15_001.0 + n) for n in range(20)),
    hedges=(),
    markets=(
        market(
            "IG",
            "USD",
            16_001.0,
            16_002.0,
            index_cs01_by_maturity={END: 16_003.0},
            correlation01_by_maturity={END: {0.07: 16_004.0}},
        ),
        market("Main", "EUR", 16_005.0, 16_006.0),
    ),
    since=TODAY - timedelta(1),
    explain=results.Explain(*[0.0] * 8, 51_006.0, 17_001.0, 17_002.0, 17_003.0),
    currency="USD",
    var=VAR,
    what_if=results.WhatIf(total=total(32_002.0), trades=(trade("EXTRA"),), markets=()),
    hedge_trades=(
        results.HedgeTrade(
            id="H",
            market="IG",
            type="index",
            maturity=END,
            side="sell",
            notional=19_001.0,
            running_bp=100.0,
        ),
    ),
    warnings=("a quote is stale",),
)
FIGURES = [
    *(11_001, 11_002, 11_003, 12_001, 12_002, 12_003, -25_014, 13_001, 13_002, 13_003, 15_001),
    *(16_001, 16_002, 16_003, 16_004, 16_005, 16_006, 17_001, 17_002, 17_003, 51_006),
    *(14_002, 32_002, 18_001, 19_001),
]


def open_workbook(result):
    return openpyxl.load_workbook(io.BytesIO(book_file(result, "book", ".xlsx")))


@pytest.fixture(params=["terminal", "page", "workbook"])
def report(request, capsys):
    """Give a function that returns all the text of one kind of report."""

    def read(result):
        if request.param == "page":
            return book_file(result, "book", ".html").decode()
        if request.param == "workbook":
            cells = [
                cell for sheet in open_workbook(result) for row in sheet.values for cell in row
            ]
            return " ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
        print_book(result, "book", 10)
        lines = capsys.readouterr().out.splitlines()
        assert max(map(len, lines)) <= 80
        return " ".join(lines)

    return read


def test_every_figure_of_an_evening_is_shown(report):
    text = report(EVENING)
    assert [figure for figure in FIGURES if f"{figure:,}" not in text] == []
    for phrase in ("in USD", "EUR", "EXTRA", "New trades", "Exchange rates", "1,234"):
        assert phrase in text
    assert "incomplete" not in text.lower()


@pytest.mark.parametrize("days", [0, 1, 40])
def test_a_short_history_is_marked(report, days):
    skipped = (SkippedDate(date(2026, 3, 2), "no tranche is quoted"),)
    var = replace(VAR, days=VAR.days[:days], days_asked=250, complete=False, skipped=skipped)
    text = report(replace(EVENING, var=var))
    assert f"{days} of 250" in text and "INCOMPLETE" in text
    assert "2026-03-02" in text and "no tranche is quoted" in text


def test_an_unwound_trade_is_marked(report):
    text = report(replace(EVENING, trades=(trade("A", unwind_date=date(2026, 11, 2)),)))
    assert "unwound" in text or ("Unwind date" in text and "2026-11-02" in text)


def test_a_failed_what_if_trade_is_marked(report):
    what_if = replace(EVENING.what_if, trades=(results.TradeResult(id="X", error="no such name"),))
    assert "1 of 1 what-if trades" in report(replace(EVENING, what_if=what_if))


@pytest.mark.parametrize("pnls", [[0.0], [5.0, 9.0], [-9.0, -5.0], [-3.0, -1e-9, 0.0, 1e6]])
def test_the_histogram_counts_each_day_once_and_on_its_side_of_zero(pnls):
    bins = build_histogram(replace(VAR, days=[DayChange(TODAY, pnl) for pnl in pnls])).bins
    assert sum(column.days for column in bins) == len(pnls)
    assert sum(column.days for column in bins if column.low < 0) == sum(pnl < 0 for pnl in pnls)


def test_the_workbook_is_laid_out_to_filter_and_print():
    book = open_workbook(EVENING)
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToWidth in (
            None,
            1,
        )
        if sheet.title != "Summary":
            assert sheet.auto_filter.ref.startswith("A1:") and sheet.freeze_panes == "B2"
    titles, cells = book["Trades"][1], book["Trades"][2]
    for title, cell in zip(titles, cells, strict=True):
        if cell.value is not None:
            side = "right" if cell.data_type == "n" else "left"
            assert title.alignment.horizontal == cell.alignment.horizontal == side
    assert (cells[6].value, cells[6].number_format) == (62.5, "0.00")


def test_a_label_stays_text_in_the_summary():
    book = open_workbook(replace(EVENING, markets=(replace(EVENING.markets[0], label=MARKUP),)))
    cells = [cell for row in book["Summary"] for cell in row if MARKUP in str(cell.value)]
    assert len(cells) >= 2 and {cell.data_type for cell in cells} == {"s"}


@pytest.mark.once
def test_the_page_leads_with_the_day_and_filters_on_a_phone(here):
    if not (chromium := shutil.which("chromium")):
        assert not os.environ.get("CI"), "CI installs Chromium"
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    (here / "book.html").write_bytes(book_file(replace(EVENING, warnings=(MARKUP,)), "b", ".html"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 375, "height": 667})
        page.goto((here / "book.html").as_uri())
        for text in ("51,006", "11,003", MARKUP):
            assert page.get_by_text(text).first.bounding_box()["y"] < 600
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.locator("img").count() == 0 and page.locator("#distribution rect").count() > 20
        names = page.locator("section", has=page.get_by_label("Filter Names"))
        for words, expected in (("n07", ["N07"]), ("N1 15,012", ["N11"]), ("none", [])):
            names.get_by_role("searchbox").fill(words)
            assert names.locator("td:first-child:visible").all_inner_texts() == expected
        names.get_by_role("searchbox").fill("")
        assert names.locator("tbody tr:visible").count() == 20


def test_the_starter_has_a_year_of_weekdays_and_whole_dates():
    files = book_files()
    weekdays = np.busday_offset(TODAY, np.arange(-250, 1)).astype(str).tolist()
    for name in ("spreads.csv", "quotes.csv", "rates.csv"):
        rows = csv.DictReader(io.StringIO(files[name]))
        assert list(dict.fromkeys(row["Date"] for row in rows)) == weekdays
    trades = csv.DictReader(io.StringIO(files["trades.csv"]))
    assert {date.fromisoformat(row["Maturity"]).day for row in trades} == {20}


@pytest.mark.slow
@pytest.mark.parametrize("day", ["2025-12-02", "2026-03-19", "2026-03-20", "2026-09-21"])
def test_the_starters_past_quotes_fit_near_its_present_skew(here, day):
    cli("init", "--book")
    fit = cli_json("calibrate", "market.yaml", "--model", "base", "--set", f"valuation_date={day}")
    correlations = [tranche["base_correlation"] for tranche in fit["tranches"]]
    assert correlations == pytest.approx([0.44, 0.52, 0.63, 0.41, 0.50, 0.62], abs=0.03)
    assert not [warning for warning in fit["warnings"] if "NumPy" not in warning]

"""A desk's evening, from the raw stacked files, in one command."""

import json

import pytest
from helpers import MARKET, cli, cli_json, near, needs_market

from cdoprice import book

pytestmark = [pytest.mark.once, pytest.mark.slow]
BOOK = ("book", "trades.csv", "--market", "market.yaml", "--calibrate", "-j", 1)


def test_one_command_equals_its_steps(here):
    cli("init", "--book")
    outputs = ("-o", "b.html", "-o", "b.xlsx", "--write-hedge", "hedge.csv")
    evening = cli_json(*BOOK, "--since", "2026-11-16", "--var", 5, *outputs)
    assert evening["warnings"] == [] and len(evening["var"]["days"]) == 5
    assert (here / "b.html").exists() and (here / "b.xlsx").exists()
    for day in ("16", "17"):
        cli(
            "calibrate",
            "market.yaml",
            "--set",
            f"valuation_date=2026-11-{day}",
            "-o",
            f"{day}.yaml",
        )
    by_steps = cli_json("book", "trades.csv", "--market", "17.yaml", "--since", "16.yaml", "-j", 1)
    near(evening["explain"]["total"], by_steps["explain"]["total"], 5)
    monday = cli_json(*BOOK, "--date", "2026-11-16")
    near(monday["total"]["value"], cli_json(*BOOK[:3], "16.yaml", "-j", 1)["total"]["value"], 5)
    hedged = cli_json(*BOOK, "--what-if", "hedge.csv")
    for risk in ("index_cs01", "correlation01"):
        assert abs(hedged["what_if"]["total"][risk]) < 0.01 * abs(hedged["total"][risk])


def test_no_input_is_overwritten_and_a_bad_what_if_trade_is_an_error(here):
    cli("init", "--book")
    for option, name in (("--write-hedge", "quotes.csv"), ("-o", "trades.csv")):
        assert "one of the book's inputs" in cli(*BOOK, option, name, "--force", status=2).stderr
    assert "named twice" in cli(*BOOK, "-o", "a.csv", "--write-hedge", "a.csv", status=2).stderr
    (here / "more.csv").write_text(
        "Id,Type,Name,Maturity,Side,Notional,Coupon\nx,cds,NOBODY,5Y,B,1mm,100\n"
    )
    assert "(what-if trade x)" in cli(*BOOK, "--what-if", "more.csv", status=1).stderr


@needs_market
def test_nine_real_dates(here):
    quotes = {"file": str(MARKET / "cdx_timeseries.csv")}
    pool = {"file": str(MARKET / "constituents_timeseries.csv"), "recovery": 0.4}
    market = {
        "valuation_date": "2024-12-03",
        "portfolio": pool | {"index_quotes": quotes | {"coupon_bp": 100}},
        "rate": str(MARKET / "ois_timeseries.csv"),
        "tranches": quotes | {"running_bp": 100},
    }
    (here / "market.yaml").write_text(json.dumps(market))
    (here / "trades.csv").write_text(
        "id,tranche,maturity,notional,side,coupon\na,0-3%,2029-12-20,10mm,S,100\n"
    )
    result = cli_json(*BOOK, "--basis", "tranches", "--since", "2024-12-01", "--var", 8)
    (skipped,) = result["var"]["skipped"]
    assert skipped["date"] == "2024-11-25" and "7-10%" in skipped["cause"]
    assert not result["var"]["complete"] and result["var"]["unquoted_moves"] == 50


CDS = {"id": "a", "type": "cds", "name": "A", "maturity": "2031-12-20", "side": "buy"}
CDS |= {"notional": 1e7, "running_bp": 100, "trade_date": "2026-11-10", "upfront": "0%"}
DATED = {"A": {"recovery": 0.2, "date": "2026-11-13"}}


@pytest.mark.parametrize(
    "terms, defaulted, message",
    [
        ({}, {"A": 0.2}, "the default of A has no date"),
        ({"trade_date": "2026-11-13"}, DATED, "done on or after a default"),
        ({"unwind_date": "2026-11-13", "unwind_upfront": "79%"}, DATED, "paid for it as well"),
        ({"status": "Cancelled", "unwind_date": "2026-11-17"}, {}, "not live, and left out"),
        ({"status": "Terminated", "unwind_upfront": "1%"}, {}, "an unwind price but no date"),
        ({"unwind_date": "2026-11-17", "Unwind notional": "4mm"}, {}, "as two trades"),
    ],
)
def test_a_doubtful_life_is_reported(terms, defaulted, message):
    pool = {"names": ["A", "B"], "spread_bp": 100, "defaulted": defaulted}
    market = {"valuation_date": "2026-11-17", "portfolio": pool, "copula": {"correlation": 0.3}}
    result = book([CDS | terms, CDS | {"id": "b", "name": "B"}], market, since="2026-11-12")
    assert any(message in text for text in (*result.warnings, *result.errors))


def test_an_explain_since_a_date_names_the_quotes_that_have_no_history(here):
    cli("init", "--book")
    cli("calibrate", "market.yaml", "-o", "fitted.yaml")
    (saved,) = book("trades.csv", "fitted.yaml", since="2026-11-16").warnings
    assert "the same on 2026-11-16" in saved
    assert "in them: names' quotes, index quotes, correlations;" in saved
    (typed,) = book("trades.csv", "today.yaml", since="2026-11-16").warnings
    assert "in them: correlations;" in typed
    swap = {"id": "1", "type": "cds", "name": "AUTO07", "side": "buy", "maturity": "5Y"}
    swap |= {"notional": 1e6, "running_bp": 100}
    assert book([swap], "today.yaml", since="2026-11-16").warnings == ()

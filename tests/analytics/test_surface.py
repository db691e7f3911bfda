"""Calibration to tables of quotes: surfaces, the index level, and histories."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIGS, MARKET, cli, cli_json, column, deal, near, needs_market

import cdoprice

pytestmark = pytest.mark.usefixtures("here")
SURFACE = CONFIGS / "surface.yaml"
# The synthetic quotes of 17 November are this surface's prices at these index levels, rounded.
MADE_FROM = [[0.46, 0.55, 0.66], [0.44, 0.52, 0.63], [0.42, 0.5, 0.61]]
LEVELS = [36, 58, 78]
CDX = f"""
portfolio: {{file: {MARKET / "constituents_timeseries.csv"}, recovery: 0.4, unquoted: drop}}
rate: {MARKET / "ois_timeseries.csv"}
tranches: {{file: {MARKET / "cdx_timeseries.csv"}, running_bp: 100}}
"""


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_surface_and_the_index_level_come_back_and_are_saved():
    wrong = "portfolio.index_quotes={coupon_bp: 100, spread_bp: {5Y: 70}}"
    fit = cli_json("calibrate", SURFACE, "--basis", "tranches", "--set", wrong, "-o", "fit.yaml")
    near(list(fit["index_quotes"]["spread_bp"].values()), LEVELS, 0.02)
    near([list(skew.values()) for skew in fit["copula"]["correlations"].values()], MADE_FROM, 1e-3)
    saved = cdoprice.price(cdoprice.load_deal("fit.yaml"))
    near(1e4 * column(saved, "value") / column(saved, "premium_leg"), 0, 0.01)
    assert "csv" not in Path("fit.yaml").read_text()
    between = cli_json("price", "fit.yaml", "--set", "tranches=[4%, 5%]", "--set", "maturity=4Y")
    assert 138 < between["tranches"][0]["break_even_bp"] < 400


def test_a_wrong_index_level_is_named_with_the_right_one():
    wrong = "portfolio.index_quotes={coupon_bp: 100, spread_bp: {3Y: 36, 5Y: 56, 7Y: 78}}"
    warnings = cli_json("calibrate", SURFACE, "--set", wrong)["warnings"]
    assert any("index level is the cause" in w and "58.00 bp to 2031-12-20" in w for w in warnings)


@pytest.mark.slow
@pytest.mark.once
def test_a_history_goes_on_past_a_bad_date():
    text = (CONFIGS.parent / "data/tranches.csv").read_text()
    Path("q.csv").write_text(text.replace(",108.53,", ",,"))
    options = ["--basis", "tranches", "--all-dates", "--set", "tranches.file=q.csv"]
    days = lines(
        cli(
            "calibrate",
            SURFACE,
            *options,
            "--format",
            "json",
            "-o",
            "days",
            "--plot",
            "h.svg",
            status=1,
        )
    )
    assert [day["valuation_date"][-2:] for day in days] == ["16", "17", "18", "19"]
    assert (
        days[2].keys() == {"valuation_date", "error"}
        and "7-15% at 5Y has no quote" in days[2]["error"]
    )
    assert len(list(Path("days").iterdir())) == 3 and Path("h.svg").exists()
    table = cli("calibrate", SURFACE, *options, status=1).stdout
    assert "failed" in table and max(map(len, table.splitlines())) <= 80
    assert cli("calibrate", SURFACE, *options, "--format", "csv", status=1).stdout.count("\n") == 38
    assert "already exists" in cli("calibrate", SURFACE, *options, "-o", "days", status=2).stderr


@pytest.mark.slow
@pytest.mark.once
@needs_market
def test_the_real_history():
    Path("cdx.yaml").write_text(CDX)
    days = lines(
        cli(
            "calibrate",
            "cdx.yaml",
            "--basis",
            "tranches",
            "--all-dates",
            "--format",
            "json",
            status=1,
        )
    )
    (failed,) = [day for day in days if "error" in day]
    assert (
        failed["valuation_date"] == "2024-11-25"
        and "7-10%" in failed["error"]
        and "10-15%" in failed["error"]
    )
    quotes = [t for day in days for t in day.get("tranches", ())]
    near([t["residual_bp"] for t in quotes if t["detach"] - t["attach"] < 1], np.zeros(240), 0.01)
    # The file has rows for only 100 of the 125 names on 2 December.
    with pytest.raises(cdoprice.DealError, match="no quote on 2024-12-02, nor have 24 more names"):
        cdoprice.load_deal("cdx.yaml", ["valuation_date=2024-12-02", "portfolio.unquoted=null"])


@pytest.mark.slow
@pytest.mark.once
@needs_market
def test_each_real_row_implies_its_own_index_spread_but_for_the_four_known():
    Path("cdx.yaml").write_text(CDX)
    apart = []
    for day in ("11-19", "11-20", "11-21", "11-24", "11-26", "12-01", "12-02", "12-03"):
        quotes = cdoprice.load_deal("cdx.yaml", [f"valuation_date=2024-{day}"])
        for years in (1, 2, 3, 5, 7, 10):
            row = replace(quotes, tranches=[t for t in quotes.tranches if t.maturity == years])
            if abs(cdoprice.calibrate(row, basis="tranches").tranches[-1].residual_bp) > 0.1:
                apart.append((day, years))
    assert apart == [("11-24", 5), ("11-26", 5), ("12-01", 5), ("12-03", 5)]


@pytest.mark.once
def test_markdown_reaches_a_senior_quote():
    falling = cdoprice.load_deal(CONFIGS / "senior.yaml")
    near(column(cdoprice.calibrate(falling), "residual_bp"), 0, 0.01)
    fixed = cdoprice.calibrate(
        replace(falling, portfolio=replace(falling.portfolio, recovery_model=None))
    )
    near(fixed.tranches[-1].residual_bp, -4, 1e-6)
    assert any("no loss reaches it" in w and "markdown" in w for w in fixed.warnings)


def quoted(copula, **keys):
    keys |= {"companies": 60, "frequency": 1}
    priced = cdoprice.price(deal(copula=copula, tranches=[0, 0.03, 0.07, 0.12, 0.25], **keys))
    tranches = [
        {"attach": t.attach, "detach": t.detach, "running_bp": t.break_even_bp}
        for t in priced.tranches
    ]
    return deal(tranches=tranches, **keys)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize(
    "loadings, threshold", [([0.7, 0.4], -1.5), ([0.9, 0.25], -2.2), ([0.6, 0.2], 0.0)]
)
def test_random_loadings_come_back(loadings, threshold):
    copula = {"type": "random-loadings", "loadings": loadings, "threshold": threshold}
    fitted = cdoprice.calibrate(quoted(copula), "random-loadings").copula.parameters
    near([*fitted["loadings"], fitted["threshold"]], [*loadings, threshold], 0.01)


@pytest.mark.once
@pytest.mark.parametrize("model", ["gaussian", "compound", "implied"])
def test_fits_under_a_recovery_model(model):
    quotes = quoted({"correlation": 0.3}, recovery_model="krekel")
    near(column(cdoprice.calibrate(quotes, model), "residual_bp"), 0, 0.05)


EXPECTED = [(0, 0.03, 100, 0.352, 5), (0.03, 0.07, 100, -0.005, 5), (0.07, 0.15, 80.5, 0, 5)]


@pytest.mark.parametrize(
    "text",
    [
        "Attach,Detach,Tenor,Running,Upfront\n0,3,5Y,100,35.2\n3,7,5Y,100,-0.5\n7,15,5Y,80.5,\n",
        "attachment;detachment;maturity;spread (bp);upfront\n0;0,03;5;900;0,352\n"
        "0,03;0,07;5;90;-0,005\n0,07;0,15;5;80,5;\n",
        "Tranche,Term,Coupon,Spread,Price\n0-3%,5Y,100,,64.8\n3-7%,5Y,100,,100.5\n7-15%,5Y,,80.5,\n",
        "Tenor,Equity_0_3_Spread,Equity_0_3_Upfront,Mezz_3_7_Upfront,Mezz_7_15_Spread\n5Y,900,35.2,-0.5,80.5\n",
        "5Y 0-3% upfront,5Y 3-7% upfront,5Y 7-15% (bp)\n35.2%,-0.5%,80.5\n",
    ],
)
def test_layouts(text):
    Path("q.csv").write_text(text)
    read = deal(tranches={"file": "q.csv", "running_bp": 100}).tranches
    upfronts = [t.upfront if t.price is None else 1 - t.price / 100 for t in read]
    near(
        [
            (t.attach, t.detach, t.running_bp, u, t.maturity)
            for t, u in zip(read, upfronts, strict=True)
        ],
        EXPECTED,
        1e-12,
    )


def test_a_missing_upfront_is_not_a_spread():
    Path("q.csv").write_text(
        "Attach,Detach,Tenor,Running,Upfront\n0,3%,3Y,100,20%\n0,3%,5Y,100,#N/A\n"
    )
    read = deal(tranches="q.csv")
    assert len(read.tranches) == 1 and "q.csv:3: 0-3% at 5Y has no quote" in read.warnings[0]


@pytest.mark.parametrize(
    "text, words",
    [
        ("Tranche,Upfront\n0-3,35\n", "q.csv:2: 0-3% has an upfront or a price; give its coupon"),
        ("Tranche,Spread\n0-3,35\n7-3,10\n", "q.csv:3: points must ascend"),
        ("Tranche,Spread\nequity,35\n", "q.csv:2: column Tranche: 'equity' is not a tranche"),
        ("Tranche,Spread\n0-3,wide\n", "q.csv:2: column Spread: 'wide' is not a number"),
        ("a,b\n1,2\n", "no header row"),
    ],
)
def test_bad_tables(text, words):
    Path("q.csv").write_text(text)
    with pytest.raises(cdoprice.DealError, match=words):
        deal(tranches="q.csv")

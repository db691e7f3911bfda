"""One pool, curve or set of quotes, laid out as different desks would."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from helpers import cli, cli_json, deal, market_of, near, spreads

from cdoprice import DealError, load_deal
from cdoprice.report.deal_file import deal_yaml
from cdoprice.terms.dates import parse_tenor

DAY = "2026-11-17"
HEADER = "Name,Nominal,3Y,5Y\n"
ROWS = "A,10,40,60\nB,15,70,90\nC,7,100,150\nD,20,30,55\n"
CURVE = "Tenor,Zero rate\n1Y,3%\n5Y,4%\n"


@pytest.fixture
def read(here):
    def reader(text, key="file", **keys):
        (here / "t.csv").write_text(text)
        given = {"file": "t.csv", "running_bp": 100} if key == "tranches" else "t.csv"
        return deal(**{key: given, "valuation_date": DAY, **keys})

    return reader


def beside(left, right):
    width = left.partition("\n")[0].count(",")
    left, right = left.splitlines(), right.splitlines()
    rows = range(max(len(left), len(right)))
    return "".join(
        f"{left[at] if at < len(left) else ',' * width},,{''.join(right[at : at + 1])}\n"
        for at in rows
    )


def long(line):
    cells = [row.split(",") for row in ROWS.splitlines()]
    return "".join(line.format(*row) for row in cells)


POOLS = {
    "settings above": "Name,My pool\nDate,2026-11-17\nRecovery,0.4\nTenor,5Y\n\n" + HEADER + ROWS,
    "a curve above": "Tenor,Rate\n"
    + "".join(f"{n}M,0.03\n" for n in range(1, 150))
    + "\n"
    + HEADER
    + ROWS,
    "a curve below": HEADER + ROWS + "\nRates\n" + CURVE,
    "settings below": HEADER + ROWS + "\nCorrelation,0.3\nMaturity,5\n",
    "a curve to the right": beside(HEADER + ROWS, CURVE),
    "a curve to the left": beside(CURVE, HEADER + ROWS),
    "a note to the right": HEADER + ROWS.replace("90\n", "90,,checked on Monday\n"),
    "an empty column": "Name,Nominal,,3Y,5Y\n" + long("{0},{1},,{2},{3}\n"),
    "headings": HEADER + "Banks\n" + ROWS.replace("C,", "\nCars and parts\nC,"),
    "a ruled table": "| Name | Nominal | 3Y | 5Y |\n|---|---|---|---|\n"
    + long("| {0} | {1} | {2} | {3} |\n"),
    "a row of units": HEADER + ",USD,%,bp\nA,10,0.4,60\nB,15,0.7,90\nC,7,1,150\nD,20,0.3,55\n",
    "a group above": ",Spread (%),,\nName,3Y,5Y,Nominal\n"
    "A,.4,.6,10\nB,.7,.9,15\nC,1,1.5,7\nD,.3,.55,20\n",
    "tenors below": "Name,Nominal,Spread,\n,,3Y,5Y\n" + ROWS,
    "sides below": "Name,Nominal,3Y,,5Y,\n,,Bid,Ask,Bid,Ask\n" + long("{0},{1},{2},{2},{3},{3}\n"),
    "bid, mid and offer": "Name,Nominal,3Y Mid,Bid_5Y,Mid_5Y,Offer_5Y\n"
    + long("{0},{1},{2},1,{3},999\n"),
    "two-way cells": HEADER + ROWS.replace("60", "58/62"),
    "no corner": ",Nominal,3Y,5Y\n" + ROWS,
    "other tenors": "Issuer,Notional,CDS 36 mths,Y5\n" + ROWS,
    "bare years": "Name,Nominal,3,5\n" + ROWS,
    "long, by tenor": "Tenor,Name,Nominal,Mid\n"
    + long("5 yr,{0},{1},{3}\n")
    + long("3,{0},{1},{2}\n"),
    "long, merged": "Name,Nominal,Term,Bid,Ask\n"
    + long("{0},{1},3Y,{2},{2}\n,,5Y,{3},{3}\n")
    + "Sum,52,,,\n",
    "transposed": "My pool\n\n,A,B,C,D\n"
    "Notional,10,15,7,20\n3Y,40,70,100,30\n5Y,60,90,150,55\nSource: us\n",
    "transposed, with a total": "Name,A,B,C,D,All\nNominal,10,15,7,20,52\n"
    "3Y,40,70,100,30,1\n5Y,60,90,150,55,1\n",
    "a total first": HEADER + "CDX.NA.IG,52,50,70\n" + ROWS,
    "a total by any name": HEADER + ROWS + "Zusammen,52,50,70\n",
    "subtotals": HEADER
    + ROWS.replace("C,", "Banks,25,,\nC,")
    + "Cars total,27,50,70\nEverything,52,50,70\n",
    "bare subtotals": HEADER + ROWS.replace("C,", "Banks,25,58,78\nC,") + "Cars,27,48,80\n",
    "statistics": HEADER + ROWS + "Total,52,,\nAverage,13,60,88\nMax,20,100,150\nMin,7,30,55\n",
    "changes": "Name,Nominal,3Y,5Y,1M (chg)\n" + long("{0},{1},{2},{3},2\n"),
    "an average by name": HEADER + ROWS + "Wtd Avg Spread,52,60,88\n",
    "a gap before columns": "Name,3Y,5Y,,Nominal\n" + long("{0},{2},{3},,{1}\n") + "Total,,,,52\n",
    "weights and notionals": "Weight,Name,Notional,3Y,5Y\n" + long("0.25,{0},{1},{2},{3}\n"),
    "an average": HEADER + ROWS + "Average,13,60,88\n",
}


@pytest.mark.parametrize("layout", POOLS)
def test_pools(read, layout):
    pool = read(POOLS[layout]).portfolio
    assert pool.names == ("A", "B", "C", "D") and pool.maturities == (3, 5)
    near(
        np.c_[pool.nominal, pool.spread_bp],
        [[10, 40, 60], [15, 70, 90], [7, 100, 150], [20, 30, 55]],
        1e-12,
    )


@pytest.mark.parametrize(
    "rows",
    [
        "A,10,9,50\nB,10,9,50\nC,20,9,50\n",
        "A,5,9,50\nB,5,9,50\nC,10,9,50\nD,5,9,50\nE,5,9,50\nF,10,9,50\n",
        "A,10,9,50\nMAX,7,9,30\nB,10,9,60\nSUM,3,9,200\nALL,4,9,30\nPOOL,12,9,70\nC,5,9,25\n",
        "A,10,9,50\nB,10,9,60\nTotal SA,20,9,35\nC,10,9,70\nD,10,9,80\n",
        "A,5,9,50\nB,5,9,55\nC,5,9,60\nF,15,9,200\nD,10,9,70\nE,10,9,75\nH,10,9,80\nG,30,9,140\n",
        ROWS + "Total,9,9,50\n",
        ROWS + "Total Capital SA,9,9,50\n",
    ],
)
def test_a_name_is_not_dropped_for_a_chance_sum_or_its_name(read, rows):
    assert read(HEADER + rows).portfolio.companies == rows.count("\n")


@pytest.mark.parametrize(
    "text, warning",
    [
        (HEADER + "A,10,40,60\nB,10,40,60\nC,20,40,60\n", "t.csv:4: 'C' was read as a company"),
        ("Name,5Y,,Name,5Y\nA,50,,C,70\nB,60,,,\n", "t.csv: the block beside the table"),
        ("Name,5Y\nA,50\nB,60\nC,70\nD,100\nCDX,70\n", "t.csv:6: 'CDX' was read as a company"),
        ("Name,RR (%),5Y\nA,0.4,60\n", "t.csv:2: column RR (%): 0.4 was read as 0.4 percent"),
        ("Name,Notional,5Y\nA,10,60\nB,5mm,60\n", "t.csv:2: column Notional: 10 was read as it"),
        ("Spreads in %\nName,5Y\nA,12.5\n", "t.csv:3: column 5Y: 12.5 was read as basis points"),
        ("Name,Quote,5Y\nA,Spread,50\nB,Upfront,25\n", "t.csv:3: column Quote: 'Upfront' was not"),
        (HEADER + ROWS + "\n" + CURVE, "t.csv:7: another block"),
        ("Name,5Y\nA,0.006\nB,0.012\n", "t.csv:2: column 5Y: 0.006 was read as a fraction"),
        ("Name,5Y\nA,60\nB,0.9\nC,70\n", "t.csv:3: column 5Y: 0.9 was read as basis points"),
        ("Name,RR,5Y\nA,40,60\nB,25,70\n", "t.csv:2: column RR: bare numbers were read as percent"),
        (
            "Name,Nominal,5Y\nA,$10m,60\nB,\u20ac10m,70\n",
            "t.csv:3: column Nominal: amounts in different currencies (USD, EUR)",
        ),
        (
            "Name,3Y,5Y Bid,5Y Ask\nA,40,58,\nB,40,58,62\n",
            "t.csv:2: column 5Y mid: a bid or an ask alone",
        ),
    ],
)
def test_doubts_are_placed(read, text, warning):
    assert any(note.startswith(warning) for note in read(text).warnings)


@pytest.mark.parametrize(
    "text, error",
    [
        ("Name,Nominal,Tenor,Spread\nA,10,3Y,40\nA,11,5Y,60\n", "t.csv:3: column Nominal: differs"),
        ("Name,A,B\nNominal,1,2\n5Y,60,oops\n", "t.csv:3: 5Y, column 3: 'oops' is not a number"),
        ("Name,5Y\nA,158/62\n", "write both in full"),
        ("Name,5Y,Upfront 5Y,Coupon\nA,50,,100\nB,,25%,500\n", "t.csv:3: .* one kind of quote"),
        ("Name,03/06/2029,03/06/2031\nA,40,60\n", "two readings"),
    ],
)
def test_errors_are_placed(read, text, error):
    with pytest.raises(DealError, match=error):
        read(text)


@pytest.mark.parametrize(
    "text, years",
    [
        ("5 yrs", 5),
        ("5-Year", 5),
        ("18mo", 1.5),
        ("1Y6M", 1.5),
        ("Y7", 7),
        ("5J", 5),
        ("10 ans", 10),
        ("0M", 0),
        ("5X", None),
        ("6M1Y", None),
    ],
)
def test_tenors(text, years):
    assert parse_tenor(text) == years


@pytest.mark.parametrize(
    "header",
    [
        "20-Dec-29,20-Dec-31",
        "Dec 29,Dec 31",
        "Spread 20/12/2029,Spread 20/12/2031",
        "20291220,20311220",
    ],
)
def test_dates_as_pillars_are_saved_as_dates(read, here, header):
    dated = read(f"Name,Nominal,{header}\n{ROWS}")
    (here / "saved.yaml").write_text(deal_yaml(dated))
    assert load_deal("saved.yaml").portfolio.maturities == (date(2029, 12, 20), date(2031, 12, 20))
    near(spreads(load_deal("saved.yaml")), spreads(read(HEADER + ROWS)), 1e-9)


def test_a_front_contract_that_has_matured_is_left_out(read):
    text, day = "Name,Nominal,0M,3Y,5Y\n" + long("{0},{1},20,{2},{3}\n"), "2027-01-15"
    found = read(text, valuation_date=day)
    near(spreads(found), spreads(read(HEADER + ROWS, valuation_date=day)), 1e-9)


def test_a_name_with_no_quote(read):
    text = HEADER + ROWS + "E,11,#N/A Field Not Applicable,\n"
    near(read(text, unquoted="average").portfolio.spread_bp[-1], [60, 88.75])
    assert read(text, unquoted="drop").portfolio.total == 52
    assert read(text, defaulted={"e": 0.3}, unquoted="drop").portfolio.total == 63
    assert deal(spread_bp=[50, None, 70], nominal=[1, 2, 4], unquoted="drop").portfolio.total == 5


@pytest.mark.parametrize(
    "text",
    [
        beside(HEADER + ROWS, CURVE),
        HEADER + ROWS + "\n" + CURVE,
        "Term,Unit,Zero rate\n12,MO,3%\n5,YR,4%\n",
        "Date,1Y,5Y\n2026-11-17,3%,4%\n",
        "Tenor,1Y,5Y\nZero rate (%),3,4\n",
        "Date,1Y,5Y,7Y\n2026-11-16,1%,1%,1%\n2026-11-17,3%,4%,\n",
        "Tenor,Bid,Ask\n12 mths,2.9%,3.1%\n5 yr,3.9%,4.1%\nAverage,3.4%,3.6%\n",
    ],
)
def test_curves(read, text):
    curve = read(text, "rate").rate
    near(curve.times, [1, 1826 / 365])
    near(curve.values, [0.03, 0.04], 1e-15)


@pytest.mark.parametrize(
    "text, warning",
    [
        ("USD swap curve\nTenor,Rate\n1Y,3%\n5Y,4%\n", "its title says 'swap'"),
        ("Tenor,SOFR swap\n1Y,0.03\n5Y,0.04\n", "its title says 'swap'"),
        (
            "Tenor,Zero rate\n1Y,0.05\n5Y,0.2\n",
            "t.csv:3: column Zero rate: 0.2 was read as 20 percent",
        ),
        ("Tenor,Zero rate\n1Y,-0.25\n5Y,-0.1\n", "were read as percent"),
    ],
)
def test_curves_in_doubt(read, text, warning):
    assert any(warning in note for note in read(text, "rate").warnings)


@pytest.mark.parametrize("frequency, day_count", [(2, "30/360"), (1, "30/360"), (4, "ACT/365F")])
def test_deposits_and_swaps_against_quantlib(here, frequency, day_count):
    quotes = {"1M": 0.035, "6M": 0.036, "12M": 0.037, "2Y": 0.039, "3Y": 0.04, "7Y": 0.046}
    rows = "".join(
        f"{tenor},{'M' if tenor[-1] == 'M' else 'S'},{q}\n" for tenor, q in quotes.items()
    )
    (here / "isda.csv").write_text("Tenor,Type,Rate\n" + rows)
    ours = deal(
        valuation_date=DAY,
        rate={"swap_rates": "isda.csv", "fixed_frequency": frequency, "fixed_day_count": day_count},
    )
    (here / "saved.yaml").write_text(deal_yaml(ours))
    today = ql.Settings.instance().evaluationDate = ql.Date(17, 11, 2026)
    calendar, rule, actual = ql.WeekendsOnly(), ql.ModifiedFollowing, ql.Actual360()
    count = ql.Thirty360(ql.Thirty360.BondBasis) if day_count == "30/360" else ql.Actual365Fixed()
    index = ql.IborIndex("3M", ql.Period("3M"), 2, ql.USDCurrency(), calendar, rule, False, actual)
    helpers = [
        ql.DepositRateHelper(q, ql.Period(tenor), 2, calendar, rule, False, actual)
        if tenor[-1] == "M"
        else ql.SwapRateHelper(q, ql.Period(tenor), calendar, frequency, rule, count, index)
        for tenor, q in quotes.items()
    ]
    curve, days = (
        ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed()),
        np.arange(10, 2500, 100),
    )
    for found in (ours, load_deal("saved.yaml")):
        near(
            market_of(found).discount(days / 365),
            [curve.discount(today + int(d)) for d in days],
            1e-9,
        )


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS + "\nQuotes\nTranche,Tenor,Upfront\n0-3%,5Y,35%\n3-7%,5Y,(2%)\n",
        "Tranche,5Y Upfront Bid,5Y Upfront Ask\n0-3%,34%,36%\n3-7%,-2.5%,-1.5%\n",
        "Tranche,Upfront\n5Y,\n0-3%,35%\nIndex,58\n3-7%,-2%\n",
        "Tenor,Tranche,Upfront + 100bp\n5Y,0-3,34.5/35.5\n,3-7,-2.5/-1.5\n",
        "Attach,0,3\nDetach,3,7\nTenor,5Y,5Y\nUpfront (%),35,-2\n",
    ],
)
def test_quotes(read, text):
    found = [(t.attach, t.detach, t.maturity, t.upfront) for t in read(text, "tranches").tranches]
    near(found, [(0, 0.03, 5, 0.35), (0.03, 0.07, 5, -0.02)], 1e-15)


@pytest.mark.parametrize(
    "text, expected, warning",
    [
        (
            "Tranche,Upfront,Running\n0-3%,#N/A,500\n3-7%,5%,100\n",
            [(0.07, 100, 0.05)],
            "has no quote",
        ),
        ("Tranche,Upfront,Running\n0-3%,,500\n", [(0.03, 500, 0)], "as the tranche's whole spread"),
        (
            "Tranche,Upfront,Spread\n0-3%,35%,500\n3-7%,0,220\n",
            [(0.03, 500, 0.35), (0.07, 220, 0)],
            "",
        ),
        ("Tranche,Upfront,Spread\n0-3%,35%,1400\n", [(0.03, 100, 0.35)], "not used"),
        ("Tenor,0-3% Upfront (500bp)\n5Y,35%\n", [(0.03, 500, 0.35)], ""),
        ("Tranche,Upfront\n15-100%,-0.62\n", [(1, 100, -0.62)], "-0.62 was read as -62 percent"),
        ("Tranche,Spread\n0.5-1,2000\n1-3,900\n", [(0.01, 2000, 0), (0.03, 900, 0)], ""),
    ],
)
def test_what_a_quote_pays(read, text, expected, warning):
    found = read(text, "tranches")
    near([(t.detach, t.running_bp, t.upfront) for t in found.tranches], expected, 1e-15)
    assert warning in found.warnings[0] if warning else not found.warnings


def test_one_table_holds_one_currencys_curve(read):
    with pytest.raises(DealError, match="several currencies"):
        read("Ccy,Tenor,Zero rate\nUSD,1Y,3%\nEUR,2Y,2%\n", "rate")


def test_show(read, here):
    read("Pool\n" + HEADER.replace("5Y", "5Y (bp),Rating") + ROWS + "Portfolio,52,1,1\n")
    (here / "curve.csv").write_text(CURVE)
    (here / "deal.yaml").write_text(
        f"valuation_date: {DAY}\nportfolio: {{file: t.csv}}\nrate: curve.csv\n"
    )
    shown = cli_json("show")
    assert (shown["companies"], shown["total_nominal"], shown["tenors"]["3Y"]) == (
        4,
        52,
        "2029-12-20",
    )
    pool, curve = shown["tables"]
    assert [c["meaning"] for c in pool["columns"]][-2:] == ["par spread at 5Y, in bp", "not used"]
    assert [row["line"] for row in pool["skipped"]] == [1, 7]
    assert curve["columns"][1]["meaning"] == "zero rates, in percent"
    near(shown["rates"]["pillars"][0]["discount_factor"], np.exp(-0.03), 1e-15)
    text = cli("show").stdout
    assert "Line 7: 'Portfolio'" in text and max(map(len, text.splitlines())) <= 80


def test_anchors_and_merges(here):
    (here / "deal.yaml").write_text(
        "templates:\n  quoted: &quoted {running_bp: 100, notional: 10m}\n"
        "  wide: &wide {running_bp: 500}\n"
        "portfolio:\n  groups:\n    - &g {companies: 2, intensity: 1%}\n"
        "    - {<<: *g, Intensity: 2%}\n"
        "tranches:\n  - {<<: [*wide, *quoted], attach: 0, detach: &k 3%}\n"
        "  - {<<: *quoted, attach: *k, detach: 7%}\n"
    )
    found = load_deal("deal.yaml")
    assert [(t.attach, t.running_bp, t.notional) for t in found.tranches] == [
        (0, 500, 1e7),
        (0.03, 100, 1e7),
    ]
    near(found.portfolio.intensity, [0.01, 0.01, 0.02, 0.02])
    (here / "deal.yaml").write_text("maturty: &m 3\nportfolio: {companies: *m}\n")
    with pytest.raises(DealError, match="did you mean maturity"):
        load_deal("deal.yaml")

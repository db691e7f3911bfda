"""``where``, ``columns`` and ``units``; and that the line which a message prints does settle it."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
import yaml
from helpers import deal, near

from cdoprice import DealError, load_deal, price
from cdoprice.terms.indices import parse_index, series_maturity, series_start

DAY = "2026-11-17"
COMPOSITES = (
    "Ticker,Tier,Ccy,DocClause,Spread5y\n"
    "A,SNRFOR,USD,XR14,60\nA,SUBLT2,USD,XR14,120\nA,SNRFOR,JPY,XR14,50\nB,SNRFOR,USD,XR,90\n"
)
SECTIONS = {
    "portfolio": lambda table: {"portfolio": table},
    "rate": lambda table: {"rate": table},
    "tranches": lambda table: {"tranches": table | {"running_bp": 100}},
    "index": lambda table: {
        "portfolio": {"spread_bp": [200, 300], "index_quotes": table | {"coupon_bp": 500}}
    },
    "matrix": lambda table: {
        "portfolio": {"names": ["A", "B"]},
        "copula": {"type": "gaussian", "matrix": table},
    },
}


@pytest.fixture
def read(here):
    def reader(text, section="portfolio", **settings):
        (here / "t.csv").write_text(text)
        base = {
            "valuation_date": DAY,
            "portfolio": {"companies": 3},
            "copula": {"correlation": 0.3},
        }
        return load_deal(base | SECTIONS[section]({"file": "t.csv", **settings}))

    return reader


def settling_line(message):
    return yaml.safe_load(re.search(r"(where|columns|units): \{.*?}(?=$|;)", message)[0])


def test_where_keeps_rows_whatever_their_case(read):
    where = {"tier": "snrfor", "Ccy": "USD", "DocClause": ["XR14", "XR"]}
    found = read(COMPOSITES, where=where)
    assert found.portfolio.spread_bp.tolist() == [[60], [90]] and not found.warnings


def test_a_name_that_where_loses_for_its_clause_is_reported(read):
    found = read(COMPOSITES, where={"Tier": "SNRFOR", "Ccy": "USD", "DocClause": "XR14"})
    assert found.portfolio.names == ("A",) and "B: no row passes where" in found.warnings[0]


def test_columns_win_over_the_usual_headers(read):
    text = "Name,Who,Recovery,Mine (%),Level 5Y,5Y\nx,A,0.4,25,60,1\ny,B,0.4,30,90,1\n"
    found = read(text, columns={"name": "Who", "recovery": "mine (%)", "spread_bp": "Level 5Y"})
    pool = found.portfolio
    assert (pool.names, pool.maturities, found.warnings) == (("A", "B"), (5,), ())
    near(np.c_[pool.recovery, pool.spread_bp], [[0.25, 60], [0.3, 90]])


@pytest.mark.parametrize("units", [{"3Y": "percent", "5Y": "percent"}, {"spread_bp": "percent"}])
def test_units_win_over_guesses_and_headers(read, units):
    found = read(
        "Name,Notional (mm),3Y,5Y\nA,2,0.01,0.02\n", units=units | {"nominal": "thousands"}
    )
    assert (found.portfolio.total, found.portfolio.spread_bp.tolist()) == (2000, [[1, 2]])
    assert not found.warnings


def test_a_frame_takes_the_same_keys():
    frame = pd.DataFrame({"Who": ["A", "B"], "S": [0.6, 0.9], "Book": ["x", "y"]})
    settings = {"columns": {"name": "Who", "5Y": "S"}, "units": {"S": "%"}, "where": {"Book": "y"}}
    pool = load_deal({"portfolio": {"file": frame, **settings}}).portfolio
    assert (pool.names, pool.spread_bp.tolist()) == (("B",), [[90]])


@pytest.mark.parametrize(
    "settings, error",
    [
        ({"where": {"Teir": "SNRFOR"}}, "no column 'Teir'; did you mean Tier"),
        ({"where": {"Tier": "SENIOR"}}, "no row is left with Tier SENIOR; .* SNRFOR, SUBLT2"),
        ({"where": {"Tier": []}}, "the list is empty"),
        ({"columns": {"recovry": "Tier"}}, "did you mean recovery"),
        ({"columns": {"ignore": ["Depth"]}}, "no column 'Depth'"),
        ({"columns": {"recovery": "Tier", "ignore": "Tier"}}, "two meanings"),
        ({"units": {"Spread5y": "points"}}, "'points' is not known"),
        ({"units": {"Notional": "thousands"}}, "no column 'Notional'"),
        ({"units": {"Spread5y": "millions"}, "where": {"Ticker": "B"}}, "holds no amounts"),
    ],
)
def test_bad_settings(read, settings, error):
    with pytest.raises(DealError, match=error):
        read(COMPOSITES, **settings)


def test_settings_need_a_file():
    with pytest.raises(DealError, match="needs a file key"):
        load_deal({"portfolio": {"companies": 3, "where": {"Tier": "SNRFOR"}}})


@pytest.mark.parametrize(
    "section, text",
    [
        ("portfolio", COMPOSITES.replace("XR,", "XR14,")),
        ("portfolio", 'Name,5Y,Depth,"Odd: a, b",\nA,60,3,x,y\n'),
        ("portfolio", "Name,5Y,Recovry\nA,60,0.3\n"),
        ("portfolio", "Name,5Y,RR\nA,60,40\n"),
        ("portfolio", "Name,3Y,5Y\nA,0.004,0.006\n"),
        ("portfolio", "Name,3Y,5Y\nA,4,6\n"),
        ("portfolio", "Name,5Y,60M\nA,60,60\n"),
        ("portfolio", "Name,Intensity,5Y\nA,0.01,60\n"),
        ("portfolio", "Name,Coupon,Upfront 5Y\nA,5.00,2%\n"),
        ("portfolio", "Name,5Y,Foo Bid,Foo Ask\nA,60,1,2\n"),
        ("portfolio", "Name,5Y,Convention\nA,60,Mid\n"),
        ("portfolio", "Name,5Y,,Setting,Value\nA,60,,x,1\nB,70,,,\n"),
        ("portfolio", "Dates,A,B\n2026-11-17,0.006,0.009\n"),
        ("rate", "Tenor,Zero rate,Shift\n1Y,3%,1\n5Y,4%,1\n"),
        ("rate", "Tenor,Zero rate\n1Y,3\n5Y,4\n"),
        ("rate", "Date,1Y,5Y\n2026-11-17,3,4\n"),
        ("rate", "Ccy,Tenor,Zero rate\nUSD,1Y,3%\nEUR,1Y,2%\n"),
        ("rate", "Curve,Tenor,Zero rate\nSOFR,1Y,4%\nESTR,3Y,2%\nSOFR,5Y,4%\n"),
        ("tranches", "Tranche,Upfront,Delta\n0-3%,35%,7\n"),
        ("tranches", "Tranche,Upfront\n0-3%,35\n"),
        ("tranches", "Index,Tranche,Upfront\nCDX IG 47,0-3%,35%\nCDX HY 47,0-15%,50%\n"),
        ("index", "Tenor,Index\n5Y,111.5\n"),
        ("index", "Name,Series,Term,Price\nCDX.NA.HY,46,5Y,107\nCDX.NA.HY,47,5Y,108\n"),
        ("matrix", ",A,B,C\nA,1,.3,.3\nB,.3,1,.3\nC,.3,.3,1\n"),
    ],
)
def test_the_printed_line_settles_the_message(read, section, text):
    try:
        (message,) = read(text, section).warnings
    except DealError as error:
        message = str(error)
    assert not read(text, section, **settling_line(message)).warnings


@pytest.mark.parametrize(
    "text, warning",
    [
        ("Recovery: 30%\nName,5Y\nA,60\n", "t.csv:1: 'Recovery: 30%' stands above the header"),
        ("A,60\nName,5Y\nB,70\n", "t.csv:1: 'A 60' stands above the header"),
        ("Name,5Y\nA,60,,defaulted\n", "t.csv:2: 'defaulted' stands beside the table"),
        ('Name,Nominal,5Y\nA,1.250,"60,5"\n', "1.250 was read as 1250"),
        ("Date,Name,5Y\n2026-11-17,A,60\n2026-11-18,B,70\n", "B: no row until after"),
    ],
)
def test_what_is_not_read_is_reported(read, text, warning):
    assert any(warning in note for note in read(text).warnings)


@pytest.mark.parametrize(
    "above, below, multiple",
    [
        ("Amounts in thousands\n", "", 1e3),
        ("Pool (USD mm)\n", "", 1e6),
        ("EUR '000\n", "", 1e3),
        ("", "All figures in $ millions\n", 1e6),
        ("Deal of USD 500m, as of 2000\n", "", 1),
    ],
)
def test_a_note_gives_the_unit_of_amounts(read, above, below, multiple):
    found = read(f"{above}Name,Nominal,5Y\nA,2,60\nB,5,70\n{below}")
    assert (found.portfolio.total, found.warnings) == (7 * multiple, ())


def test_a_name_with_no_row_today_keeps_its_place_and_its_nominal(read):
    rows = "2026-11-13,B,9,1\n2026-11-16,A,1,1\n2026-11-16,B,2,1\n2026-11-16,C,4,1\n"
    text = f"Date,Name,Nominal,5Y\n{rows}{DAY},A,1,60\n{DAY},C,4,80\n"
    with pytest.raises(DealError, match=f"t.csv:4: B has no quote on {DAY}"):
        read(text)
    pool = read(text, unquoted="average").portfolio
    near(np.c_[pool.nominal, pool.spread_bp], [[1, 60], [2, 70], [4, 80]])
    assert read(text, defaulted={"B": 0.3}).portfolio.total == 7
    assert read(text, names=["C", "A"]).portfolio.nominal.tolist() == [4, 1]


def test_names_beside_a_file(read):
    text = "Ticker,Company,5Y\nA,Acme,60\nB,Brisk,90\n"
    assert read(text, names=["brisk", "acme"]).portfolio.spread_bp.tolist() == [[90], [60]]
    assert "label its rows in order" in read(text, names=["x", "y"]).warnings[0]
    with pytest.raises(DealError, match="no row for Z, which is in names"):
        read(text, names=["B", "Z"])


def test_tickers_give_their_tenors(read):
    quotes = {
        "A CDS USD SR 3Y": 80,
        "A CDS USD SR 5Y": 100,
        "B CDS USD SR 3Y": 150,
        "B CDS USD SR 5Y": 200,
    }
    text = "Security,PX_LAST\n" + "".join(f"{name} D14 Corp,{bp}\n" for name, bp in quotes.items())
    pool = read(text, columns={"spread_bp": "PX_LAST"}).portfolio
    assert (pool.maturities, pool.spread_bp.tolist()) == ((3, 5), [[80, 100], [150, 200]])
    with pytest.raises(DealError, match="spread_bp: YOUR HEADER"):
        read(text)


def test_a_history_with_a_column_for_each_name_and_tenor(read):
    text = f"Date,3M 3Y,3M 5Y,B_3Y,B_5Y\n2026-11-16,1,1,1,1\n{DAY},40,60,70,90\n"
    pool = read(text).portfolio
    assert (pool.names, pool.spread_bp.tolist()) == (("3M", "B"), [[40, 60], [70, 90]])
    with pytest.raises(DealError, match="both give the spreads of A"):
        read(f"Date,A CDS USD SR 5Y Corp,A CDS USD SUB 5Y Corp\n{DAY},60,120\n")


@pytest.mark.parametrize(
    "text, name, series",
    [
        ("CDX.NA.IG.45", "CDX.NA.IG", 45),
        ("CDX HY CDSI S47 5Y PRC", "CDX.NA.HY", 47),
        ("CDX.NA.IG.45-V1 5Y 3-7%", "CDX.NA.IG", 45),
        ("CDX IG 5Y 3-7", "CDX.NA.IG", None),
        ("IG47", "CDX.NA.IG", 47),
        ("ITRAXX-EUROPES44V1-5Y", "iTraxx Europe", 44),
        ("iTraxx Europe Crossover Series 44 Version 2", "iTraxx Crossover", 44),
        ("My pool 2", "MY POOL 2", None),
    ],
)
def test_index_names(text, name, series):
    assert parse_index(text)[:2] == (name, series)


@pytest.mark.parametrize("series", [30, 41, 46, 47])
def test_a_series_matures_as_quantlib_says_of_a_trade_done_at_its_roll(series):
    start = series_start("CDX.NA.IG", series)
    assert series_start("CDX.NA.IG", 41) == series_start("iTraxx Europe", 40) == date(2023, 9, 20)
    for years in (3, 5, 10):
        rule, tenor = ql.DateGeneration.CDS2015, ql.Period(years, ql.Years)
        expected = ql.cdsMaturity(ql.Date.from_date(start), tenor, rule).to_date()
        assert series_maturity(start, years) == expected


def test_a_deal_of_an_old_series_has_its_maturities():
    old = deal(valuation_date=DAY, index="CDX.NA.IG.45", maturity="5Y")
    assert price(old).tranches[0].maturity == date(2030, 12, 20)
    unknown = price(deal(valuation_date=DAY, series=45, maturity="5Y"))
    assert "without a known index" in unknown.warnings[0]


ISDA = """<?xml version="1.0"?>{}<interestRateCurve><effectiveasof>2026-11-16</effectiveasof>
<deposits><daycountconvention>ACT/365</daycountconvention>
<curvepoint><tenor>6M</tenor><parrate>0.03</parrate></curvepoint></deposits>
<swaps><fixeddaycountconvention>30/360</fixeddaycountconvention>
<fixedpaymentfrequency>6M</fixedpaymentfrequency>
<curvepoint><tenor>5Y</tenor><parrate>0.04</parrate></curvepoint></swaps></interestRateCurve>"""


def test_isdas_curve_brings_its_conventions(read):
    found = read(ISDA.format(""), "rate")
    curve = found.rate
    assert (curve.values.tolist(), curve.deposits, curve.fixed_frequency) == ([0.03, 0.04], 1, 2)
    assert (curve.fixed_day_count, curve.deposit_day_count) == ("30/360", "ACT/365F")
    assert "is dated 2026-11-16" in found.warnings[0]


@pytest.mark.parametrize(
    "section, text, error",
    [
        ("rate", ISDA.format('<!DOCTYPE a [<!ENTITY b "c">]>'), "an entity is not read"),
        ("rate", ISDA.format("").replace("0.04", "four"), "parrate at 5Y: 'four' is not a number"),
        ("rate", ISDA.format("")[:-9], "t.csv:6: not valid XML"),
        ("portfolio", '<dataDocument xmlns="http://www.fpml.org/FpML-5"><trade/>', "in FpML"),
        ("rate", "20261117 ZERO/RATE/USD/USD1D/A365/1Y 0.03\n", "ORE's market data"),
    ],
)
def test_other_formats_are_named(read, section, text, error):
    with pytest.raises(DealError, match=error):
        read(text, section)


@pytest.mark.parametrize("credit", ["Spread,Recovery", "PD,LGD"])
def test_a_correlation_column_that_the_copula_overrules_is_named(read, credit):
    cells = "90,40%" if "Spread" in credit else "1%,60%"
    pool = read(f"Name,Notional,{credit},Correlation\nA,1,{cells},0.1\nB,2,{cells},0.5\n")
    assert pool.copula.parameters["correlation"] == 0.3
    assert any("in place of the correlation column" in text for text in pool.warnings)


def test_a_series_column_may_name_the_index_too(read):
    found = read("Series name,Tranche,Tenor,Upfront\nCDX.NA.IG.46,0-3%,5Y,30%\n", "tranches")
    assert found.tranches[0].maturity == date(2031, 6, 20)
    assert not any("no known index" in text for text in found.warnings)


def test_a_bid_and_an_ask_under_any_headers_give_their_mid(read):
    text = "Name,Geld,Brief,Tiefe\nA,58,62,x\nB,100,110,y\n"
    found = read(text, columns={"5Y bid": "Geld", "5Y ask": "Brief"})
    near(found.portfolio.spread_bp.ravel(), [60, 105])
    assert any("'Tiefe' is not used" in warning for warning in found.warnings)
    with pytest.raises(DealError, match="'5Y bid' is not known"):
        read(text, columns={"5Y bid": "Geld"})


def test_an_unused_column_is_offered_as_the_recoveries_of_a_pool_that_has_none(read):
    text = "Name,Spread,Quote2\nA,60,0.25\nB,90,0.3\n"
    assert any("so they are 40%" in warning for warning in read(text).warnings)
    assert not any("40%" in warning for warning in read(text, recovery=0.3).warnings)

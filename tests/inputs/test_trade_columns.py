"""A column that changes what a trade is: it is honoured, or the trade's row fails."""

import re
from datetime import date

import openpyxl
import pytest
import yaml
from helpers import cli, cli_json, deal, near

from cdoprice import DealError, book

DAY = "2026-11-17"
INDEX = {
    "Id": "a",
    "Type": "index",
    "Maturity": "5Y",
    "Side": "Buy",
    "Notional": 1e7,
    "Coupon": 100,
}
CDS = INDEX | {"Type": "cds", "Name": "B"}


def market(**keys):
    pool = {"names": ["A", "B", "C", "B SUB"], "spread_bp": [60, 110, 240, 200]}
    index = {"coupon_bp": 100, "spread_bp": {"5Y": 140}}
    return deal(valuation_date=DAY, nominal=[1, 1, 2, 0], index_quotes=index, **pool | keys)


def value(*rows, **keys):
    found = book(list(rows), market(**keys))
    assert not found.errors
    return found.total.value


@pytest.mark.parametrize(
    "column, text, cause",
    [
        ("Fixed recovery", "Yes", "fixed, but not at what"),
        ("Fixed recovery", "1", "could mean 1%, 100% or yes"),
        ("Fixed recovery", "140%", "above 100%"),
        ("Recovery Rate", "25%", "fixed_recovery: Recovery Rate"),
        ("Recovery Rate", "25%", "recovery is 0.25, but the market's is 0.4"),
        ("Day Count", "30/360", "day count is 30/360"),
        ("Fixed rate day count convention-leg 1", "ACT/365F", "day count"),
        ("Payment Frequency", "6M", "only quarterly"),
        ("Index factor", "0.98", "factor is 0.98, but the market's is 1"),
        ("Option Type", "Payer", "option"),
        ("Strike", "65", "option"),
        ("Kind", "Call", "option"),
        ("Product name", "Credit:Swaption:CDX", "not priced"),
        ("Description", "CDX IG total return swap", "not priced"),
        ("Type", "Recovery lock", "not priced"),
        ("Status", "Partially terminated", "cannot tell whether"),
        ("Start date", "2027-06-20", "forward starts"),
        ("Effective", "soon", "'soon' is not a date"),
        ("Deal date", "10/04/2024", "could be 2024-04-10 or 2024-10-04"),
        ("Series", "old", "not a series"),
        ("Notional", "(10mm)", "protection_bought"),
    ],
)
def test_a_term_that_is_not_priced_fails_its_row_alone(column, text, cause):
    found = book([INDEX | {"Id": "plain"}, INDEX | {column: text}], market())
    assert cause in found.trades[1].error and not found.total.complete
    assert found.total.value == value(INDEX)


def test_terms_that_agree_change_nothing_and_need_no_warning():
    terms = {"Day Count": "Actual/360", "Frequency": "Q", "Factor": "1", "Recovery": "40"}
    terms |= {"Status": "Live", "Ccy": "USD", "Index": "CDX.NA.IG.47", "Fixed recovery": "No"}
    found = book([INDEX | terms | {"Trader": "kim", "Book": "b"}], market())
    assert (found.total.value, found.warnings) == (value(INDEX), ())
    assert found.label_columns == ("Trader", "Book") and found.trades[0].columns["Ccy"] == "USD"


def test_a_factor_agrees_with_the_markets_defaults():
    gone = {"defaulted": {"A": 0.3}}
    assert value(INDEX | {"Index Factor": "75%"}, **gone) == value(INDEX, **gone)


def test_unknown_columns_get_one_note_and_can_be_declared():
    rows = [INDEX | {"Colour": "red", "Trade dte": "2024-04-10", "Desk": "x"}]
    (note,) = book(rows, market()).warnings
    assert "'Colour', 'Trade dte' (did you mean tradedate?)" in note
    found = book(
        {"file": rows, "columns": {"ignore": ["Colour"], "trade_date": "Trade dte"}}, market()
    )
    assert (found.trades[0].maturity, found.warnings) == (date(2029, 6, 20), ())


@pytest.mark.parametrize(
    "column, dead",
    [
        ("Trade Status", "TERMINATED"),
        ("State", "void"),
        ("Stauts", "Cancelled"),
        ("Cancelled", "Y"),
        ("Active", "false"),
        ("Unwind date", "2026-11-02"),
    ],
)
def test_dead_trades_are_left_out_and_counted(column, dead):
    found = book([INDEX, INDEX | {"Id": "gone", column: dead}], market())
    assert found.total.complete and found.total.value == value(INDEX)
    assert (
        len(found.trades) == 1 and "left out" in found.warnings[0] and "gone" in found.warnings[0]
    )


def test_a_comment_that_says_cancelled_is_reported():
    assert "not acted on" in book([INDEX | {"Comment": "was cancelled"}], market()).warnings[0]


@pytest.mark.parametrize(
    "column, first, second",
    [
        ("Underlying", "ITRX EUR S46", "iTraxx Crossover 46"),
        ("Name", "CDX.NA.IG.47", "CDX.NA.IG.45"),
        ("Series", "47", "S46"),
        ("Whatever", "CDX IG 47", "CDX HY 47"),
    ],
)
def test_two_indices_do_not_share_a_market(column, first, second):
    found = book([INDEX | {column: first}, INDEX | {"Id": "b", column: second}], market())
    assert all("its own --market" in trade.error for trade in found.trades)


def test_a_trade_picks_its_market_by_index_series_or_currency():
    markets = {"old": market(index="CDX.NA.IG.45"), "IG47": market(), "x": market(index="CDX HY")}
    names = ("CDX.NA.IG.47", "CDX.NA.IG.45", "CDX.NA.HY.47", "iTraxx Europe 46")
    found = book([INDEX | {"Id": name, "Index": name} for name in names], markets)
    assert [trade.market for trade in found.trades] == ["IG47", "old", "x", None]
    assert [trade.maturity.year for trade in found.trades[:3]] == [2031, 2030, 2031]
    in_euros = book([INDEX | {"Notional": "EUR 10m"}], market(currency="usd"))
    assert "its currency is EUR, but the market market has USD" in in_euros.errors[0]


def test_a_subordinated_cds_takes_a_subordinated_curve():
    assert value(CDS | {"Tier": "SUBLT2"}) == value(CDS | {"Name": "B SUB"}) != value(CDS)
    assert value(CDS | {"Seniority": "Senior Unsecured"}) == value(CDS)


def test_signed_notionals():
    sold = INDEX | {"Id": "b", "Side": "Sell", "Notional": 4e6}
    rows = [INDEX, sold | {"Notional": "(4,000,000)"}]
    assert value(*rows) == value(INDEX, sold)
    unsided = [{key: cell for key, cell in row.items() if key != "Side"} for row in rows]
    with pytest.raises(DealError, match=r"columns: \{protection_bought: Notional}"):
        book(unsided, market())
    for key, sign in (("protection_bought", 1), ("protection_sold", -1)):
        found = book({"file": unsided, "columns": {key: "Notional"}}, market())
        near(found.total.value, sign * value(INDEX, sold), 1e-6)


@pytest.mark.parametrize(
    "columns, rows, expected",
    [
        (["Tranche"], [["0-1"], ["0.03-0.07"]], [1, 0.07]),
        (["Tranche"], [["0-1"], ["1-3"]], [0.01, 0.03]),
        (["Attach", "Detach"], [[0, 1], [3, 7]], [0.01, 0.07]),
        (["Tranche"], [["0.03-0.07"], ["7-15"]], [None, 0.15]),
    ],
)
def test_points_that_depend_on_another_row_are_reported(columns, rows, expected):
    tranche = INDEX | {"Type": "tranche"}
    trades = [tranche | dict(zip(columns, row, strict=True)) | {"Id": str(row)} for row in rows]
    found = book(trades, market())
    assert [trade.detach for trade in found.trades] == expected
    assert "rows:1" in [*found.errors, *found.warnings][0]


def test_a_merged_trade_date_holds_for_each_of_its_rows(here):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Trade date", *INDEX])
    workbook.active.append([date(2024, 4, 10), *INDEX.values()])
    workbook.active.append([None, *(INDEX | {"Id": "b"}).values()])
    workbook.active.merge_cells("A2:A3")
    workbook.save("trades.xlsx")
    assert [t.maturity for t in book("trades.xlsx", market()).trades] == [date(2029, 6, 20)] * 2


@pytest.mark.slow
def test_a_yaml_file_says_how_to_read_the_trades(here):
    cli("init", "--book")
    (here / "mine.csv").write_text(
        "Ref,Type,Ends,B/S,Size,Cpn,Fund\nx,index,Dec-31,B,10000,1,A\ny,index,Dec-31,B,5,1,B\n"
    )
    (here / "mine.yaml").write_text(
        "file: mine.csv\nwhere: {Fund: A}\ncolumns: {maturity: Ends, coupon: Cpn}\n"
        "units: {Size: thousands, Cpn: percent}\n"
    )
    shown = cli_json("show", "mine.yaml")
    assert [(t["id"], t["notional"], t["running_bp"]) for t in shown["trades"]] == [("x", 1e7, 100)]
    assert cli_json("book", "mine.yaml", "--market", "today.yaml")["warnings"] == []
    refused = cli(
        "book", "mine.yaml", "--market", "today.yaml", "-o", "mine.csv", "--force", status=2
    )
    assert "one of the book's inputs" in refused.stderr
    assert (
        "Kept only as labels: Desk." in cli("book", "trades.csv", "--market", "today.yaml").stdout
    )
    assert max(map(len, cli("show", "trades.csv").stdout.splitlines())) <= 80


@pytest.mark.parametrize(
    "terms, cause",
    [
        ({"UPI Underlier Name": "CDX.NA.HY"}, "its index is CDX.NA.HY"),
        ({"Product": "CDSIndexOption"}, "not priced"),
        ({"Description": "CDX IG 5Y Payer 60"}, "not priced"),
        ({"Expiry": "2027-03-17"}, "option"),
        ({"Eff Dt": "2027-06-20"}, "forward starts"),
        ({"Type": "cds", "Name": "A", "Rank": "Subordinated"}, "no such curve"),
        ({"Type": "cds", "Name": "A", "Security": "A CDS USD SUB 5Y D14 Corp"}, "no such curve"),
        ({"Type": "cds", "Name": "A", "Description": "A CDS EUR SR 5Y"}, "its currency is EUR"),
    ],
)
def test_terms_in_other_columns(terms, cause):
    (error,) = book([INDEX | terms], market(index="CDX.NA.IG", currency="USD")).errors
    assert cause in error


def test_a_currency_in_the_notionals_header():
    row = {key.replace("Notional", "Notional (EUR)"): cell for key, cell in INDEX.items()}
    (error,) = book([row], market(currency="USD")).errors
    assert error.endswith("its currency is EUR, but the market market has USD (trade a)")


def test_the_back_offices_columns_are_labels():
    labels = {"Settlement Status": "Settled", "Reporting Status": "Rejected"}
    labels |= {"Collateral Currency": "EUR", "Valuation Frequency": "Daily"}
    labels |= {"Description": "Digital Realty, fixed payer", "Seniority": "Sr Unsec"}
    found = book([CDS | labels], market(currency="USD"))
    assert (found.total.value, found.warnings) == (value(CDS), ())


def test_the_line_for_an_unclear_status_keeps_every_trade_that_is_not_dead():
    statuses = ["Live", "", "BO Verified", "Settled", "Cancelled"]
    rows = [INDEX | {"Id": str(at), "Status": status} for at, status in enumerate(statuses)]
    line = re.search(r"where: \{.*}", book(rows, market()).errors[0])[0]
    found = book({"file": rows, **yaml.safe_load(line)}, market())
    assert ([trade.id for trade in found.trades], found.rows_filtered_out) == (list("0123"), 1)

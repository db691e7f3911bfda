"""``cdoprice book``: trade tables, faults, and each kind of output."""

import csv
import io
import json
import os
import shutil

import openpyxl
import pytest
from helpers import cli, cli_json, near

pytestmark = [pytest.mark.once, pytest.mark.slow]
BOOK = ("book", "trades.csv", "--market", "today.yaml")
WHOLE = (
    *BOOK,
    "--since",
    "yesterday.yaml",
    "--scenarios",
    "scenarios.yaml",
    "--by",
    "desk",
    "-j",
    1,
)
HEADER = "id,market,type,attach,detach,name,maturity,notional,side,running_bp\n"
GOOD = "ok,IG,tranche,0.03,0.07,,2031-12-20,10000000,buy,100\n"
HOSTILE = "=1+1<img src=x onerror=document.title=1>"


@pytest.fixture(autouse=True)
def starter(here):
    cli("init", "--book")


@pytest.fixture
def hostile(here):
    text = (here / "trades.csv").read_text()
    (here / "trades.csv").write_text(
        text.replace("EQ-31", HOSTILE).replace("Curve", "@[bold]x")
        + "bad,Carry,cds,,NOBODY,5Y,B,1mm,100\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        "Trade ID;Tranche;Maturity;Notional;B/S;Coupon\nok;3-7%;Dec-31;10mm;B;100\n",
        "My book\n\nRef,AP,DP,Tenor,Notional (mm),Side,Coupon (%)\n"
        "ok,3,7,5Y,10,Buy protection,1\nTotal,,,,10,,\n",
        'id,strikes,maturity,notional,side,running\nok,3%-7%,20/12/2031,"$10,000,000",BOUGHT,1%\n',
        "id,ok\nattach,3%\ndetach,7%\n"
        "maturity,20-Dec-2031\nnotional,USD 10m\nside,buy\ncoupon,100bp\n",
    ],
)
def test_a_desks_spellings(here, text):
    found = []
    for table in (HEADER + GOOD, text):
        (here / "trades.csv").write_text(table)
        found.append(cli_json(*BOOK)["total"])
    assert found[0] == found[1] and found[0]["value"] > 1e5


@pytest.mark.parametrize(
    "row, cause",
    [
        ("x,IG,cds,,,AUTO7,5Y,1e6,buy,100", "did you mean AUTO"),
        ("x,HY,index,,,,5Y,1e6,buy,100", "market 'HY' is not known"),
        ("ok,IG,index,,,,5Y,1e6,buy,100", "repeated; it is also at trades.csv:2"),
        ("x,IG,index,,,,2026-06-20,1e6,buy,100", "matured"),
        ("x,IG,index,,,,5Y,1e6,long,100", "opposite things"),
        ("x,IG,index,,,,5Y,-1e6,buy,100", "negative"),
        ("x,IG,index,,,,5Y,1,000,000,buy,100", "more cells"),
        ("x,IG,tranche,0.07,0.03,,5Y,1e6,buy,100", "ascend"),
        ("x,IG,index,0,0.03,,5Y,1e6,buy,100", "has a tranche's points"),
        ("x,IG,option,,,,5Y,1e6,buy,100", "type 'option'"),
        ("x,IG,basket,,,,5Y,1e6,buy,100", "needs a rank"),
    ],
)
def test_a_bad_row_leaves_the_others_priced(here, row, cause):
    (here / "trades.csv").write_text(f"{HEADER}{GOOD}{row}\n")
    found = cli_json("book", "trades.csv", "--market", "IG=today.yaml", status=1)
    good, bad = found["trades"]
    assert (
        bad["error"].startswith("trades.csv:3: ") and cause in bad["error"] and "value" not in bad
    )
    assert found["total"]["complete"] is False and found["total"]["value"] == good["value"]


def test_the_terminal(hostile):
    result = cli(*WHOLE, status=1)
    lines = result.stdout.splitlines()
    assert max(map(len, lines)) <= 80 and "INCOMPLETE" in lines[1] and "INCOMPLETE" in lines[-1]
    assert "@[bold]x" in result.stdout and "Carry (incomplete)" in result.stdout
    assert "trades.csv:10: " in result.stderr


def test_json_csv_and_workbook_agree(here, hostile):
    for suffix in ("json", "csv", "xlsx"):
        cli(*WHOLE, "-o", f"out.{suffix}", status=1)
    data = json.loads((here / "out.json").read_text())
    values = [trade["value"] for trade in data["trades"][:-1]]
    rows = list(csv.DictReader(io.StringIO((here / "out.csv").read_text())))
    assert [float(row["value"]) for row in rows[:-1]] == values and rows[-1]["error"]
    assert rows[0]["id"] == f"'{HOSTILE}" and data["trades"][0]["Desk"] == "Carry"
    book = openpyxl.load_workbook("out.xlsx")
    assert {"Summary", "Trades", "Names", "Scenarios by trade", "Messages"} < set(book.sheetnames)
    header, *cells = book["Trades"].values
    near([row[header.index("Value")] for row in cells[:-1]], values, relative=1e-14)
    assert (book["Trades"]["A2"].value, book["Trades"]["A2"].data_type) == (HOSTILE, "s")
    assert "INCOMPLETE" in book["Summary"]["A3"].value


@pytest.mark.parametrize("name", ["trades.csv", "spreads.csv", "out.pdf"])
def test_no_input_is_replaced(here, name):
    before = {path: path.read_bytes() for path in here.iterdir()}
    cli(*BOOK, "-o", name, "--force", status=2)
    assert before == {path: path.read_bytes() for path in here.iterdir()}


def test_an_existing_output_is_kept(here):
    (here / "out.html").write_text("mine")
    assert "--force" in cli(*BOOK, "-o", "out.html", status=2).stderr
    cli("book", "none.csv", "--market", "today.yaml", "-o", "out.html", "--force", status=2)
    assert (here / "out.html").read_text() == "mine"


def test_workers_change_nothing():
    assert cli_json(*WHOLE) == cli_json(*WHOLE, "-j", 2)


def test_the_starters_quotes_are_its_markets():
    fitted = cli_json("calibrate", "market.yaml", "--model", "base")
    near(
        [t["base_correlation"] for t in fitted["tranches"]],
        [0.445, 0.523, 0.63, 0.416, 0.502, 0.621],
        1e-3,
    )
    assert not [note for note in fitted["warnings"] if "NumPy" not in note]


@pytest.mark.once
def test_the_page_in_a_browser(here, hostile):
    if not (chromium := shutil.which("chromium")):
        assert not os.environ.get("CI"), "CI installs Chromium"
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    data = cli_json(*WHOLE, "-o", "book.html", status=1)
    requests, errors = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((here / "book.html").as_uri())
        assert "INCOMPLETE" in page.get_by_role("alert").inner_text()
        assert page.locator("img").count() == 0 and page.title().startswith("trades.csv")
        assert page.locator("svg").count() == 6
        assert all(chart.locator("rect").count() >= 3 for chart in page.locator("svg").all())
        trades = page.locator("section", has=page.get_by_role("heading", name="Trades", exact=True))
        ids = [t["id"] for t in sorted(data["trades"][:-1], key=lambda trade: trade["value"])]
        for expected in (ids, ids[::-1]):
            trades.get_by_role("button", name="Value").click()
            assert trades.locator("td:first-child").all_inner_texts() == [*expected, "bad"]
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert requests == [(here / "book.html").as_uri()] and not errors and HOSTILE in ids

"""``show`` on loan tapes, and ``init --loans``."""

import pytest

from cdoprice import load_deal
from tests.helpers import cli, cli_json, near

pytestmark = pytest.mark.once
TAPE = """\
Loan,Borrower,Balance,Rating,PD,LGD,Maturity,Repayment,Sector
L1,Acme,100,BB,2%,40%,4,linear,Autos
L2,=Bolt,500,A,1%,50%,3,bullet,Food
L3,Acme,300,BB,2%,20%,6,bullet,Autos
L4,Cork,100,BB,4%,50%,,bullet,Food
"""


@pytest.fixture
def tape(tmp_path):
    (tmp_path / "tape.csv").write_text(TAPE)
    return tmp_path / "tape.csv"


def test_show_adds_up_a_tape(tape):
    deal = tape.with_name("deal.yaml")
    deal.write_text("portfolio: {file: tape.csv, replenish_until: 2}\ncopula: {correlation: 0.2}")
    data = cli_json("show", deal)
    totals = data["tape"]
    figures = ("loans", "borrowers", "balance", "pd", "lgd", "expected_loss")
    near([totals[key] for key in figures], [4, 3, 1000, 0.017, 0.4, 0.8 + 2.5 + 1.2 + 2], 1e-12)
    near(totals["scheduled_average_life"], 2 + (100 * 2 + 500 * 3 + 300 * 6) / 900, 1e-12)
    assert [(row["rating"], row["loans"]) for row in totals["by_rating"]] == [("A", 1), ("BB", 3)]
    assert [row["sector"] for row in totals["by_sector"]] == ["Food", "Autos"]
    near([row["expected_loss"] for row in totals["by_sector"]], [4.5, 2], 1e-12)
    assert [row["name"] for row in data["names"]] == ["=Bolt", "Acme", "Cork"]
    text = " ".join(cli("show", deal, "--top", "1").stdout.split())
    assert "including 2.00 of replenishment" in text
    assert "leaves out 1 loan with no maturity, 10.0% of the pool" in text
    assert "rating, a label, as PD gives the PD" in text
    assert "=Bolt" in text and "Acme" not in text and "and 2 more" in text


def test_show_takes_a_tape_by_itself(tape):
    assert "4 loans to 3 borrowers" in cli("show", tape).stdout
    assert cli("show", tape, "--format", "csv").stdout.splitlines()[1].startswith("'=Bolt,A,Food,1")
    tape.write_text(TAPE.replace("PD", "Risk"))
    assert "pd" not in cli_json("show", tape)["tape"]
    assert "The tape has no PDs" in cli("show", tape).stdout
    near(cli_json("show", tape, "--set", "portfolio.columns.pd=Risk")["tape"]["pd"], 0.017, 1e-15)


def test_trades_with_ratings_are_still_trades(tape):
    tape.write_text("Type,Name,Side,Notional,Maturity,Coupon,Rating\ncds,A,buy,10m,5Y,100,BB\n")
    assert len(cli_json("show", tape)["trades"]) == 1


def test_the_starter_prices_with_no_warning_and_is_not_overwritten(tmp_path):
    cli("init", tmp_path, "--loans")
    deal = tmp_path / "deal.yaml"
    pool = load_deal(deal).portfolio
    assert (len(pool.loans.ids), len(set(pool.sector))) == (2000, 8)
    assert pool.companies < 2000 and 0 < pool.loans.linear.mean() < 1
    assert cli_json("price", deal)["warnings"] == []
    text = deal.read_text()
    for key in ("replenish_until", "paydown", "sequential_trigger", "clean_up"):
        text = text.replace(f"# {key}:", f"{key}:")
    deal.write_text(text)
    cli("init", tmp_path, "--loans", status=2)
    changed = load_deal(deal)
    assert (changed.paydown, changed.clean_up, changed.warnings) == ("pro-rata", 0.1, ())
    cli("init", tmp_path / "both", "--loans", "--book", status=2)

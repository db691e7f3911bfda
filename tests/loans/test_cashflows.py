"""The expected cash flows of a tape's tranches, in results and in every format."""

import csv
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, cli_json, near

from cdoprice import load_deal, price

pytestmark = pytest.mark.once

RATE, PD, LGD = 0.03, 0.04, 0.4
DEAL = """\
maturity: 3
rate: 3%
portfolio: {file: tape.csv}
copula: {correlation: 20%}
paths: 4000
tranches:
  - {attach: 0, detach: 4%, running_bp: 900, notional: 2000000}
  - {attach: 4%, detach: 100%}
  - {attach: 0, detach: 100%}
"""
DATED = ["valuation_date=2026-11-17", "maturity=2029-12-20"]
TERMS = {
    "sequential": [],
    "pro rata": ["paydown=pro-rata", "clean_up=0.3"],
    "period end": ["legs=period-end"],
    "continuous": ["legs=continuous"],
    "dated": DATED,
    "dated continuous": [*DATED, "legs=continuous"],
}


@pytest.fixture(autouse=True)
def tape(here):
    """Half of the balance is in bullets of 1.5 years, and half runs off over 4 years."""
    terms = ["1.5,bullet", "4,linear"]
    rows = [f"L{at},100,{PD},{LGD},{terms[at % 2]}\n" for at in range(200)]
    Path("tape.csv").write_text("Loan,Balance,PD,LGD,Maturity,Repayment\n" + "".join(rows))
    Path("deal.yaml").write_text(DEAL)


def priced(*overrides):
    return price(load_deal("deal.yaml", overrides))


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_the_flows_account_for_the_notional_and_the_legs(terms):
    today = date(2026, 11, 17)
    for tranche in priced(*terms).tranches:
        flows = tranche.cashflows
        near(flows.loss.sum(), tranche.expected_loss, 1e-12)
        near((flows.loss + flows.principal).cumsum() + flows.outstanding, 1, 1e-12)
        years = [(t - today).days / 365 if isinstance(t, date) else t for t in flows.payment]
        discounted = flows.premium @ np.exp(-RATE * np.array(years)) - (tranche.accrued or 0)
        leg = tranche.premium_leg * (tranche.running_bp or tranche.break_even_bp) / 1e4
        # Part of a premium is paid before its period ends: half a period early, if it all is.
        share_early = 1 if "legs=continuous" in terms else 0.2 * ("legs=period-end" not in terms)
        near(discounted, leg, 1e-12, share_early * 1.05 * RATE / 8)


def test_the_whole_pools_flows_have_a_closed_form():
    flows, intensity = priced().tranches[2].cashflows, -np.log1p(-PD)
    times = np.arange(1, 13) / 4
    near([flows.end, flows.payment], [times, times], 1e-12)
    near(flows.outstanding, (1 - PD) ** times * ((times < 1.5) + 1 - times / 4) / 2, 1e-6)
    in_bullets = 1 - (1 - PD) ** times.clip(0, 1.5)
    in_linear = 1 - (1 - PD) ** times * (1 - times / 4) - (1 - (1 - PD) ** times) / intensity / 4
    near(flows.loss.cumsum(), LGD * (in_bullets + in_linear) / 2, 1e-6)


@pytest.mark.parametrize(
    ("maturity", "terms"),
    [
        *((0.5, TERMS[name]) for name in ("sequential", "period end", "continuous")),
        (0.5, ["paydown=pro-rata"]),
        ("2027-03-21", DATED),
        ("2027-03-22", DATED),
    ],
)
def test_a_bullet_that_matures_on_a_coupon_date_is_repaid_with_that_coupon(maturity, terms):
    """The second dated period ends on 21 March, and is paid on the 22nd."""
    Path("tape.csv").write_text(f"Balance,PD,LGD,Maturity\n30,1e-9,1,{maturity}\n70,1e-9,1,9\n")
    flows = priced(*terms).tranches[2].cashflows
    near(flows.principal[:3], [0, 0.3, 0], 1e-6)
    near(flows.outstanding[:3], [1, 0.7, 0.7], 1e-6)


def test_the_whole_pools_average_life_has_a_closed_form():
    intensity = -np.log1p(-PD)
    in_bullets = (1 - (1 - PD) ** 1.5) / intensity
    in_linear = (1 - (1 - PD) ** 3 / 4 - (1 - (1 - PD) ** 3) / intensity / 4) / intensity
    life = priced("steps_per_period=8").tranches[2].average_life
    near(life, (in_bullets + in_linear) / 2, 1e-5)


def test_a_dated_deals_flows_have_dates():
    flows = priced(*DATED).tranches[0].cashflows
    assert (flows.end[0], flows.payment[0]) == (date(2026, 12, 20), date(2026, 12, 21))
    assert flows.rows()[-1]["end"] == "2029-12-20"


def test_the_listing_is_on_each_tranches_notional_in_every_format():
    data = cli_json("price", "deal.yaml", "--cashflows")
    listed = cli("price", "deal.yaml", "--cashflows", "--format", "csv").stdout
    for records in (data["cashflows"], list(csv.DictReader(listed.splitlines()))):
        for key in ("outstanding", "premium", "loss", "principal"):
            per_unit = np.array([tranche["cashflows"][key] for tranche in data["tranches"]])
            near([float(row[key]) for row in records], (per_unit.T * [2e6, 1, 1]).T.ravel(), 1e-9)
    shown = cli("price", "deal.yaml", "--cashflows").stdout
    assert "Expected cash flows of 0-4%, on 2,000,000 at 900 bp" in shown
    assert f"{2e6 * data['tranches'][0]['expected_loss']:,.2f}" in shown
    assert "before any further loss" not in shown


@pytest.mark.parametrize("command", ["price", "compare", "batch"])
def test_a_row_for_each_contract_leaves_the_flows_out(command):
    text = cli(command, "deal.yaml", "--format", "csv").stdout
    assert "cashflows" not in text and "average_life" in text


@pytest.mark.parametrize("portfolio", ["{file: tape.csv}", "{companies: 20, spread_bp: 60}"])
def test_the_csv_of_cash_flows_says_that_it_leaves_the_check_out(portfolio):
    Path("deal.yaml").write_text(DEAL.replace("{file: tape.csv}", portfolio))
    arguments = ("price", "deal.yaml", "--cashflows", "--format", "csv")
    assert "--check is left out" in cli(*arguments, "--check").stderr
    assert "--check" not in cli(*arguments).stderr

"""The average life of a contract, against closed forms."""

import csv
import shutil

import numpy as np
import pytest
from helpers import ROOT, cli, column, deal, near
from scipy.integrate import quad
from scipy.stats import binom

from cdoprice import price

pytestmark = pytest.mark.once

RELEASED = ROOT / "tests/stored/0.2.0"


def lives(method=None, **keys):
    return column(price(deal(**keys), method), "average_life")


def life_of_a_name(intensity, years=5):
    return -np.expm1(-intensity * years) / intensity


@pytest.mark.parametrize("intensity", [0.01, 0.3])
def test_a_single_name_lives_until_its_default(intensity):
    contracts = [{"type": "cds", "name": "A"}, {"type": "index"}]
    keys = {"names": ["A"], "intensity": [intensity], "baskets": [1], "contracts": contracts}
    dated = deal(**keys, valuation_date="2026-12-21", maturity="2031-12-20")
    near(column(price(dated), "average_life"), life_of_a_name(intensity, 1825 / 365), 1e-6)


@pytest.mark.parametrize("amortise", [False, True])
@pytest.mark.parametrize("steps", [1, 3])
def test_the_whole_pool_on_fixed_steps_takes_the_trapezoid_rule(amortise, steps):
    times = np.linspace(0, 5, 20 * steps + 1)
    outstanding = 1 + (1 if amortise else 0.6) * np.expm1(-0.2 * times)
    keys = {"companies": 10, "intensity": 0.2, "recovery": 0.4, "tranches": [0, 1]}
    life = lives(**keys, amortise=amortise, steps_per_period=steps)
    near(life, (outstanding[1:] + outstanding[:-1]) @ np.diff(times) / 2, 1e-10)


def test_tranches_of_independent_names_follow_the_binomial_law():
    points, losses = [0, 0.03, 0.1, 1], np.arange(51) * 0.6 / 50

    def outstanding(time, attach, detach):
        chances = binom.pmf(np.arange(51), 50, -np.expm1(-0.02 * time))
        return chances @ (detach - losses.clip(attach, detach)) / (detach - attach)

    expected = [quad(outstanding, 0, 5, (points[at], points[at + 1]))[0] for at in range(3)]
    keys = {"companies": 50, "intensity": 0.02, "recovery": 0.4, "tranches": points}
    near(lives(correlation=0, **keys), expected, 1e-5)


def test_past_defaults_shorten_the_life_per_unit_of_original_notional():
    keys = {"names": list("ABCD"), "intensity": 0.05, "defaulted": {"A": 0.4}, "amortise": True}
    life = lives(**keys, tranches=[0, 0.1, 1], steps_per_period=16)
    near(life, [0, 0.75 / 0.9 * life_of_a_name(0.05)], 1e-5)


@pytest.mark.parametrize("command", ["price", "risk", "compare", "batch"])
def test_it_is_the_last_column_of_a_csv(command):
    text = cli(command, RELEASED / "seasoned.yaml", "--format", "csv").stdout
    header, first, *_ = csv.reader(text.splitlines())
    assert header[-1] == "average_life" and 0 < float(first[-1]) < 10


def test_a_released_batch_file_resumes_with_its_own_columns(here):
    shutil.copytree(RELEASED, here, dirs_exist_ok=True)
    cli("batch", "seasoned.yaml", "baskets.yaml", "-j", 1, "-o", "batch.csv", "--resume")
    header, *rows = csv.reader((here / "batch.csv").read_text().splitlines())
    assert header[-1] == "maturity" and {len(row) for row in rows} == {len(header)}

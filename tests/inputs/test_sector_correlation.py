"""The forms of ``copula.sector_correlation``, and its errors."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli, near

import cdoprice
from cdoprice import Copula, Deal, DealError, Portfolio, limits
from cdoprice.copulas import build_copula

pytestmark = pytest.mark.once
LABELS = ["Autos", "Banks", "Real Estate"]
MATRIX = [[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]]
POOL = Portfolio(intensity=[0.01] * 4, sector=["Real Estate", "Autos", "Banks", " autos"])
DEAL = """\
portfolio: {file: pool.csv}
copula:
  correlation: 0.3
  sector_correlation: %s
"""


def with_sectors(value, pool=POOL):
    return Deal(pool, Copula(correlation=0.3, sector_correlation=value))


def implied_matrix(deal):
    pool = deal.portfolio
    root = build_copula(deal.copula, pool.companies, pool.sector).sector_factors().root
    return root @ root.T


def load(value, *overrides, table="", sectors=("Autos", "Banks", "Food")):
    rows = "".join(f"N{at},100,{sector}\n" for at, sector in enumerate(sectors))
    Path("pool.csv").write_text(f"Name,5Y,Sector\n{rows}")
    Path("m.csv").write_text(table)
    Path("deal.yaml").write_text(DEAL % value)
    return cdoprice.load_deal("deal.yaml", overrides)


@pytest.mark.parametrize(
    "value",
    [
        "m.csv",
        {"file": "m.csv"},
        pd.DataFrame(MATRIX, LABELS, LABELS).iloc[[2, 0, 1], [1, 2, 0]],
        {"BANKS": {"autos": "20%", "Real Estate": 0.4}, "Autos": {"RealEstate ": 0.3}},
    ],
    ids=["file", "file key", "frame", "mapping"],
)
def test_a_labelled_matrix_is_read_in_any_order(here, value):
    Path("m.csv").write_text(
        "Sector,banks,RealEstate,Autos\nAUTOS,0.2,30%,1\nRealEstate,0.4,1,\n Banks,1,,\n"
    )
    deal = with_sectors(value)
    near(implied_matrix(deal), MATRIX, 1e-12)
    near(implied_matrix(replace(deal, maturity=3)), MATRIX, 1e-12)
    assert not deal.warnings


@pytest.mark.parametrize("form", [list, np.array])
def test_bare_rows_are_alphabetical_and_warn_if_that_matters(form):
    deal = with_sectors(form(MATRIX))
    near(implied_matrix(deal), MATRIX, 1e-12)
    (warning,) = deal.warnings
    assert "alphabetical order (Autos, Banks, Real Estate)" in warning
    assert not with_sectors(form(MATRIX), replace(POOL, sector=[*LABELS, "Autos"])).warnings
    assert not with_sectors(form((0.5 + 0.5 * np.eye(3)).tolist())).warnings


def test_sectors_that_the_pool_does_not_use_are_reported():
    frame = pd.DataFrame(MATRIX, LABELS, LABELS)
    for value in (frame, frame.to_dict()):
        deal = with_sectors(value, replace(POOL, sector=["Autos", "Real Estate"] * 2))
        near(implied_matrix(deal), [[1, 0.3], [0.3, 1]], 1e-12)
        (warning,) = deal.warnings
        assert "Banks" in warning and "not used" in warning


@pytest.mark.parametrize(
    "value, rows, message",
    [
        (
            "m.csv",
            "Autos,1,0,0\nBanks,0,0.3,0\nFood,0,0,1",
            "m.csv:3: .*Banks has 0.3 on the diagonal",
        ),
        ("m.csv", "Autos,1,0,0\nBanks,0,1,0.2\nFood,0,0.1,1", "m.csv:3: .*differs from its mirror"),
        ("m.csv", "Autos,1,0.9,0.9\nBanks,,1,-0.9\nFood,,,1", "deal.yaml:4: .*eigenvalue is -0.8"),
        ("-0.6", "", "deal.yaml:4: .*lowest possible value is -0.5"),
        ("50", "", "deal.yaml:4: .*write 50%"),
        ("absent.csv", "", "deal.yaml:4: .*no file absent.csv"),
        ("[[1, 0], [0, 1]]", "", "deal.yaml:4: .*2 rows, but the pool has 3 sectors"),
        ("\n  - [1, 0, 0]\n  - [0, 1]\n  - [0, 0, 1]", "", "deal.yaml:6: .*a row has 2 values"),
        ("\n  - [1, 0, 0]\n  - [0, 1, 0.1]\n  - [0, 0, 1]", "", "deal.yaml:6: .*not symmetric"),
        ("\n  - [1, 0, 0]\n  - [0, 1, 0]\n  - [0, 0, 0.5]", "", "deal.yaml:7: .*on the diagonal"),
        ("{Autos: {Banks: 0, Food: 0}}", "", "deal.yaml:4: .*between Banks and Food"),
        ("{Autos: {Banks: 0, banks: 0}}", "", "deal.yaml:4: .*repeated key"),
        ("{Autos: {Bank: 0, Food: 0}}", "", "pool.csv:3: .*'Banks'; did you mean Bank"),
        ("0.5\n  type: nig", "", "deal.yaml:4: .*only for the gaussian and student"),
        ("0.5\n  matrix: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]", "", "deal.yaml:4: .*with matrix"),
    ],
)
def test_a_bad_matrix_is_refused_at_its_line(here, value, rows, message):
    with pytest.raises(DealError, match=message):
        load(value, table=f"Sector,Autos,Banks,Food\n{rows}\n")


def test_a_names_bad_sector_is_refused_at_its_line(here):
    table = "Sector,Autos,Banks\nAutos,1,0.5\nBanks,0.5,1\n"
    with pytest.raises(DealError, match=r"pool.csv:4: .*m.csv has no sector 'Auto'; did you mean"):
        load("m.csv", table=table, sectors=["Autos", "Banks", "Auto"])
    with pytest.raises(DealError, match=r"pool.csv:3: .*a name has no sector"):
        load("0.5", sectors=["Autos", "", "Banks"])


def test_the_pool_needs_sectors_within_the_limit(here):
    Path("deal.yaml").write_text(DEAL.replace("file: pool.csv", "companies: 5") % 0.5)
    with pytest.raises(DealError, match=r"deal.yaml:4: .*needs each name's sector"):
        cdoprice.load_deal("deal.yaml")
    with pytest.raises(DealError, match=r"deal.yaml:4: .*sectors is over the limit"):
        load("0.5", sectors=[f"S{at}" for at in range(limits.SECTORS + 1)])


def test_an_override_changes_the_sectors_but_never_drops_them(here):
    near(implied_matrix(load("0.5", "copula.sector_correlation=20%")), 0.2 + 0.8 * np.eye(3), 1e-12)
    clayton = "--set", "copula.type=clayton", "--set", "copula.theta=1"
    assert "remove it to use clayton" in cli("price", *clayton, status=2).stderr
    assert "clayton" in cli("price", *clayton, "--set", "copula.sector_correlation=null").stdout

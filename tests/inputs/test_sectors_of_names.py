"""The sectors of a CDS pool's names, from a list, from groups and from a table."""

from dataclasses import replace

import pytest

from cdoprice import DealError, Portfolio, load_deal
from cdoprice.report.deal_file import deal_yaml

pytestmark = pytest.mark.once


def load(tmp_path, portfolio, table=""):
    (tmp_path / "pool.csv").write_text(table)
    (tmp_path / "deal.yaml").write_text(f"copula: {{correlation: 0.3}}\nportfolio:\n{portfolio}")
    return load_deal(tmp_path / "deal.yaml")


def test_a_list_has_one_spelling_for_each_sector_and_survives_copies(tmp_path):
    deal = load(tmp_path, "  spread_bp: 80\n  sector: [Real estate, Autos, real  Estate, null]")
    expected = ("Real estate", "Autos", "Real estate", "")
    assert deal.portfolio.sector == replace(deal.portfolio, recovery=0.3).sector == expected
    (tmp_path / "copy.yaml").write_text(deal_yaml(deal))
    assert load_deal(tmp_path / "copy.yaml").portfolio.sector == expected
    assert Portfolio(2, sector="Autos").sector == ("Autos", "Autos")


def test_a_list_of_the_wrong_length_is_refused(tmp_path):
    with pytest.raises(DealError, match=r"deal.yaml:4: portfolio.sector: the list has 2 values"):
        load(tmp_path, "  companies: 3\n  sector: [A, B]")


def test_a_group_may_give_one_sector_for_all_its_names(tmp_path):
    groups = "  groups:\n  - {companies: 2, sector: A}\n  - {sector: [B, A]}\n  - {companies: 1}"
    deal = load(tmp_path, groups)
    assert deal.portfolio.sector == ("A", "A", "B", "A", "")
    assert deal.origins["portfolio.sector[2]"].endswith("deal.yaml:5")


def test_a_column_of_sectors_warns_of_nothing(tmp_path):
    table = "Name,Sector,Industry,5Y\nA,Autos,x,50\nB,AUTOS,y,60\nC,,y,75\nD,Food,z,90\n"
    deal = load(tmp_path, "  file: pool.csv", table)
    assert (deal.portfolio.sector, deal.warnings) == (("Autos", "Autos", "", "Food"), ())
    with pytest.raises(DealError, match=r"pool.csv:4: portfolio.sector: .*no sector"):
        load_deal(tmp_path / "deal.yaml", ["copula.sector_correlation=0.5"])
    deal = load(tmp_path, "  file: pool.csv\n  columns: {sector: Industry}", table)
    assert (deal.portfolio.sector, deal.warnings) == (("x", "y", "y", "z"), ())


def test_a_dropped_name_takes_its_sector_with_it(tmp_path):
    table = "Name,Sector,5Y\nA,Autos,50\nB,Media,\nC,Food,90\n"
    deal = load(tmp_path, "  file: pool.csv\n  unquoted: drop", table)
    assert deal.portfolio.sector == ("Autos", "Food")

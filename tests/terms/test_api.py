"""The Python interface."""

from dataclasses import FrozenInstanceError, replace
from datetime import date

import numpy as np
import pytest
import yaml
from helpers import CONFIGS, ROOT, deal, near, spreads

import cdoprice
from cdoprice import Copula, Curve, Deal, DealError, Portfolio, Recovery, Tranche
from cdoprice.report.deal_file import deal_yaml


def test_every_exported_name_loads():
    assert all(getattr(cdoprice, name).__name__ == name for name in cdoprice.__all__)


def test_a_deal_from_dataclasses_is_the_deal_from_a_mapping():
    intensity = np.linspace(0.01, 0.03, 20)
    built = Deal(
        Portfolio(intensity=intensity, recovery=Recovery.beta(0.4, 0.2)),
        Copula("clayton", theta=0.3),
        [Tranche(0, 0.05), Tranche(0.05, 0.2)],
        rate=Curve([5, 1], [0.04, 0.03]),
        method="Stein",
    )
    keys = {
        "copula": {"type": "clayton", "theta": 0.3},
        "tranches": [0, 0.05, 0.2],
        "rate": {1: 0.03, 5: 0.04},
    }
    near(
        spreads(built),
        spreads(deal(intensity=intensity, recovery={"beta": [0.4, 0.2]}, **keys), "stein"),
    )


def test_dataclasses_get_the_warnings_about_units():
    doubtful = Deal(Portfolio(2, spread_bp=0.01), Copula(correlation=0.3), rate=Curve([1], [3.5]))
    keys = [note.partition(":")[0] for note in cdoprice.price(doubtful).warnings]
    assert keys[-2:] == ["portfolio.spread_bp", "rate"]


def test_deals_and_results_cannot_change():
    intensity = np.full(5, 0.01)
    built = Deal(Portfolio(intensity=intensity), Copula(correlation=0.3))
    before = spreads(built)
    intensity[:] = 1
    near(spreads(built), before)
    with pytest.raises(ValueError, match="read-only"):
        built.portfolio.intensity[0] = 1
    with pytest.raises(FrozenInstanceError):
        cdoprice.price(built).tranches[0].break_even_bp = 0


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Portfolio(intensity=[0.01, np.nan]), "portfolio.intensity: nan"),
        (lambda: Portfolio(3, nominal=[1, 2]), "has 2 values, but companies is 3"),
        (lambda: Portfolio(3, recovery=40), "40%"),
        (lambda: Portfolio(intensity=np.ma.masked_greater([0.01, 9], 1)), "masked"),
        (lambda: Tranche(0.1, 0.05), "ascend"),
        (lambda: replace(deal(), maturity=date(2030, 1, 1)), "valuation_date"),
        (
            lambda: cdoprice.price(replace(deal(), copula=Copula(corelation=0.3))),
            "did you mean correlation",
        ),
        (lambda: cdoprice.price(deal(), "quick"), "not known"),
        (lambda: cdoprice.price("deal.yaml"), "load_deal"),
    ],
)
def test_bad_values(make, message):
    with pytest.raises(DealError, match=message):
        make()


@pytest.mark.once
@pytest.mark.parametrize("name", ["groups", "baskets", "quotes", "nsp", "uneven"])
def test_a_written_deal_reads_back_the_same(here, name):
    original = cdoprice.load_deal(CONFIGS / f"{name}.yaml")
    (here / "copy.yaml").write_text(deal_yaml(original))
    near(spreads(cdoprice.load_deal("copy.yaml")), spreads(original), 1e-8)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/stored").glob("*.yaml")), ids=lambda p: p.stem
)
def test_stored_calibrated_deals_still_reprice_their_quotes(path):
    """These files are as a release wrote them, and never change."""
    stored = yaml.safe_load(path.read_text())
    quoted = [quote.get("upfront", 0) for quote in stored["tranches"]]
    if "version" in stored:
        near(
            [t.fair_upfront for t in cdoprice.price(cdoprice.load_deal(path)).tranches],
            quoted,
            1e-5,
        )
        return
    # Version 1 was fitted at one step a period, with the upfront paid on the valuation date.
    tranches = cdoprice.price(cdoprice.load_deal(path, ["steps_per_period=1"])).tranches
    near([t.default_leg - t.running_bp / 1e4 * t.premium_leg for t in tranches], quoted, 1e-5)


def test_a_pool_reports_its_exposures_and_whether_its_quotes_repeat():
    pool = Portfolio(nominal=[1, 3], recovery=[0.4, Recovery.uniform(0.2, 0.8)])
    near(pool.exposures.share, [0.6, 0.5], 1e-15)
    near(pool.exposures.loss, [0.15, 0.375], 1e-15)
    near(pool.exposures.worst, [0.15, 0.6], 1e-15)
    near(pool.exposures.variance, [0, 0.75**2 * 0.6**2 / 12], 1e-15)
    near(pool.exposures.complement().take([0]).unit, 0.1, 1e-15)
    assert pool.repetitive
    assert not Portfolio(spread_bp={3: 50, 5: [60, 70, 80]}).repetitive

"""Each way in which ``exact`` saves work, against the plain recursion on seeded pools."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, column, deal, near, spreads

import cdoprice
from cdoprice import engines
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal import resolve_deal

POINTS = [0, 0.03, 0.07, 0.15, 1]


@pytest.fixture
def plain(monkeypatch):
    """The recursion alone, at every loss date."""
    monkeypatch.setitem(engines.METHODS, "plain", "exact.recursion.Recursion")
    monkeypatch.setitem(engines._SPELLINGS, "plain", "exact.recursion.Recursion")
    return "plain"


def ways(deal):
    parts = resolve_deal(deal)
    terms = value(parts.contracts, parts.market, parts.model)[0].curves.terms
    return [type(found.engine).__name__ for _, found in terms[0].write_down.parts]


def same_risk(deal, plain, relative):
    ours, theirs = cdoprice.risk(deal), cdoprice.risk(deal, plain)
    near(column(ours), column(theirs), 0.01)
    for field in ("intensity_delta", "jump_to_default", "correlation_delta"):
        for found, expected in zip(column(ours, field), column(theirs, field), strict=True):
            near(found, expected, relative * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(6))
def test_halves(seed, plain):
    """The losses share a fine unit, so the recursion is exact too."""
    rng = np.random.default_rng(seed)
    names, kinds = [(40, 2), (50, 4), (14, 14)][seed % 3]
    recovery = rng.permutation(np.arange(0.2, 0.6, 0.01))[np.arange(names) % kinds]
    pool = deal(
        rng.uniform(0, 0.8),
        intensity=rng.lognormal(-4, 0.8, names),
        recovery=recovery,
        tranches=POINTS,
        maturity=1,
    )
    assert ways(pool) == ["Halves"]
    same_risk(pool, plain, 1e-5)


@pytest.mark.once
@pytest.mark.parametrize("seed", range(6))
def test_the_expansion(seed, plain):
    rng = np.random.default_rng(seed)
    nominal = rng.integers(1, [2, 3, 6][seed % 3], 1500)
    pool = deal(
        rng.uniform(0.05, 0.7),
        intensity=rng.lognormal(-4, 0.8, 1500),
        nominal=nominal,
        tranches=[0, 0.004, *POINTS[1:]],
        maturity=2,
        frequency=1,
    )
    assert ways(pool)[0] != ways(pool)[-1] == "Expansion"
    same_risk(pool, plain, 3e-4)


@pytest.mark.once
def test_the_expansion_with_random_recoveries(plain):
    intensity = np.random.default_rng(1).lognormal(-3.5, 0.5, 600)
    pool = deal(
        intensity=intensity,
        recovery={"beta": [0.4, 0.2]},
        tranches=[0, 0.1, 0.2],
        maturity=2,
        frequency=1,
    )
    assert ways(pool) == ["Expansion"]
    near(spreads(pool), spreads(pool, plain), 0.01)


@pytest.mark.once
@pytest.mark.parametrize("odd", [{"recovery": [0.4, 0.399] * 150}, {"nominal": [1] * 298 + [9, 9]}])
def test_the_expansion_gives_way_to_a_ripple_or_a_lumpy_pool(odd, plain):
    pool = deal(0.02, intensity=np.linspace(0.03, 0.06, 300), tranches=[0.1, 0.11], **odd)
    assert "Expansion" not in ways(pool)
    near(spreads(pool), spreads(pool, plain), 0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_curve_through_fewer_dates(seed, plain):
    rng = np.random.default_rng(seed)
    level = np.exp(rng.uniform(-6, -2)) * rng.lognormal(0, 0.7, 30)
    intensity = {"2Y": level, "5Y": level * rng.uniform(0.3, 3)} if seed % 2 else level
    pool = deal(
        rng.uniform(0, 0.95),
        intensity=intensity,
        tranches=POINTS,
        maturity=rng.uniform(4, 10),
        steps_per_period=2,
    )
    near(spreads(pool), spreads(pool, plain), 0.005)


def test_recoveries_that_cannot_reach_a_tranche_need_no_law(plain):
    keys = {
        "companies": 125,
        "intensity": 0.3,
        "recovery": {"beta": [0.4, 0.25]},
        "maturity": 1,
        "frequency": 1,
    }
    near(
        *(spreads(deal(**keys, tranches=[0.1, 0.15], amortise=flag)) for flag in (True, False)),
        1e-9,
    )


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize(
    "name",
    [
        "index",
        "recoveries",
        "bespoke",
        "beta",
        "high-yield-student",
        "small-student",
        "baskets",
        "large",
    ],
)
def test_desk_deals_meet_the_tolerance_on_any_number_of_threads(name):
    desk = cdoprice.load_deal(ROOT / f"tests/desk/{name}.yaml")
    result = cdoprice.price(desk)
    assert "out of reach" not in "".join(result.warnings)
    near(column(result), spreads(replace(desk, tolerance_bp=0.001)), 0.01)
    near(column(result), column(cdoprice.price(desk, threads=2)))

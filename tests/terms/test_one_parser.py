"""``Deal(**keys)`` and ``load_deal(keys)`` accept, refuse, warn and price alike."""

import random
from copy import deepcopy
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from cdoprice import (
    Basket,
    CdoPriceError,
    Copula,
    Curve,
    Deal,
    DealError,
    Portfolio,
    Recovery,
    Tranche,
    load_deal,
    price,
)

NAMES = ["A", "B", "C", "D"]
BETA = Recovery.beta(0.4, 0.1)
CREDIT = [
    {},
    {"intensity": "2%"},
    {"intensity": np.array([0.01, 0.02, 0.03, 0.04])},
    {"intensity": pd.Series([0.01, 0.02, 0.03, 0.04], NAMES)},
    {"spread_bp": 0.5},
    {"intensity": {1: 0.01, "5Y": "200bp"}},
    {"spread_bp": {"3Y": [50, 60, np.nan, 80], "5Y": 100}},
    {"spread_bp": [[50, 60], [70, None], [80, 90], [20, 30]], "tenors": ["3Y", 5]},
    {"spread_bp": np.full((4, 2), 80.0), "tenors": np.array([3, 5])},
    {"spread_bp": pd.DataFrame({"3Y": [50, 60, 70, 80], "5Y": [60, 70, np.nan, 90]}, NAMES)},
    {"spread_bp": pd.DataFrame(np.full((4, 2), 70.0)), "tenors": [3, 5]},
    {"spread_bp": [50, None, 70, 80], "unquoted": "average"},
    {"upfront": "1%", "coupon_bp": 100},
    {"tenors": [3, 5]},
    {"groups": [{"companies": 3, "intensity": 0.02}, {"companies": 1, "correlation": 0.5}]},
    {"file": pd.DataFrame({"5Y": [60, 70, 80, 90]}, NAMES)},
]
POOL_TERMS = [
    {},
    {"recovery": "35%", "nominal": "10mm"},
    {"recovery": {"beta": {"mean": 0.4, "sd": 0.1}}},
    {"recovery": {"uniform": (0.2, 0.6)}},
    {"recovery": [BETA, 0.3, BETA, "20%"]},
    {"recovery": [{"beta": [0.4, 0.1]}, 0.3, 0.3, BETA]},
    {"recovery_model": {"type": "markdown", "floor": "10%"}},
    {"names": NAMES, "defaulted": {"b": "25%"}},
    {"names": pd.Index(NAMES), "defaulted": pd.Series({"B": 0.25})},
    {"index_quotes": {"coupon_bp": 100, "spread_bp": {"5Y": 90}}, "recovery": 0.3},
]
SECTIONS = {
    "copula": [
        {"correlation": "30%"},
        {"type": "Gaussian", "loading": [0.3, 0.4, 0.5, 0.6]},
        {"type": "clayton", "parameters": {"theta": 0.3}},
        {"type": "Random Loadings", "loadings": [0.7, 0.4], "threshold": -1},
        {"type": "base-correlation", "correlations": {"30%": 0.2, 0.6: 0.3, 1: 0.3}},
        Copula("clayton", theta=0.2),
        Copula(correlation=0.2),
        None,
    ],
    "tranches": [
        [0, "30%", 0.6],
        "0 30% 60%",
        np.array([0, 0.3, 1]),
        [],
        [{"attach": 0, "detach": "30%", "running_bp": "5%", "upfront": 0.1, "maturity": "3Y"}],
        [{"attach": 0, "detach": 0.3, "running_bp": 100, "upfront": 0, "price": 90}],
        [Tranche(0, 0.3), {"attach": 0.3, "detach": 0.6, "notional": "1m", "name": "senior"}],
        pd.DataFrame({"attach": [0, 0.3], "detach": [0.3, 0.6], "running_bp": [500, None]}),
    ],
    "baskets": [[1, "2"], 1, [{"rank": 2, "running_bp": 100}, Basket(1)], range(1, 3), []],
    "rate": [
        "3%",
        0.35,
        {"1Y": 0.03, 5: "4%"},
        pd.Series({"1Y": 0.03, "5Y": 0.04}),
        {"discount_factors": {1: 0.97, 5: 0.8}},
        {"zero_rates": {"5Y": 0.03}, "fixed_frequency": 2},
        {"swap_rates": {"2Y": 0.03, "5Y": 0.035}, "deposit_rates": {"6M": 0.02}},
        Curve([1, 5], [0.03, 0.04]),
    ],
    "maturity": [3, "2Y", "18 months", "2029-12-20", date(2029, 6, 20), "47400"],
    "valuation_date": ["17 Nov 2026", date(2026, 11, 17), np.datetime64("2026-11-17")],
    "method": ["Stein", "gauss"],
    "calendar": ["London", "none"],
    "amortise": ["yes", False, 1],
    "version": [2],
}
BAD_VALUES = ["abc", -1, 1e12, np.nan, "1,000", [], {}, [[1]], {"x": 1}]


def mappings_in(value):
    if isinstance(value, dict | list):
        if isinstance(value, dict) and value:
            yield value
        for child in value.values() if isinstance(value, dict) else value:
            yield from mappings_in(child)


def random_keys(seed):
    """Return a deal's keys. Some have a key in another spelling, and some are broken."""
    draw = random.Random(seed)
    keys = {"portfolio": {"companies": 4} | draw.choice(CREDIT) | draw.choice(POOL_TERMS)}
    if draw.random() < 0.1:
        keys["portfolio"] = Portfolio(4, 0.02)
    for key, forms in SECTIONS.items():
        if key == "copula" or draw.random() < (0.6 if key in ("tranches", "rate") else 0.2):
            keys[key] = draw.choice(forms)
    keys = deepcopy(keys)
    mapping = draw.choice(list(mappings_in(keys)))
    key, change = draw.choice(list(mapping)), draw.random()
    if change < 0.2:
        mapping[str(key).replace("_", " ").title()] = mapping.pop(key)
    elif change < 0.4:
        mapping[key] = draw.choice(BAD_VALUES)
    elif change < 0.45:
        mapping[f"{key}x"] = mapping.pop(key)
    elif change < 0.5:
        del mapping[key]
    return keys


def outcome(build, keys):
    """Return the legs and warnings, or the message. Any other exception fails the test."""
    try:
        result = price(build(keys))
    except CdoPriceError as error:
        return str(error)
    legs = [(c.default_leg, c.premium_leg) for c in (*result.tranches, *result.baskets)]
    return legs, list(result.warnings)


@pytest.mark.slow
@pytest.mark.once
def test_the_class_and_the_loader_agree():
    priced = 0
    for seed in range(250):
        keys = random_keys(seed)
        loaded = outcome(load_deal, keys)
        assert outcome(lambda keys: Deal(**keys), keys) == loaded, keys
        priced += not isinstance(loaded, str)
    assert 75 < priced < 200, "both sound and broken deals must be common"


def test_replace_reads_the_forms_and_keeps_the_lines_and_warnings(tmp_path):
    path = tmp_path / "deal.yaml"
    path.write_text("portfolio: {companies: 4}\nbaskets: [4]\n")
    original = load_deal(path)
    changed = replace(original, tranches=[0, "30%"], rate={"5Y": "3%"})
    assert changed.tranches == (Tranche(0, 0.3),)
    assert (changed.warnings, changed.unstated) == (original.warnings, original.unstated)
    with pytest.raises(DealError, match=r"deal.yaml:2: baskets: rank 4 is above"):
        replace(original, portfolio={"companies": 3})


def test_a_deal_to_calibrate_needs_no_parameters():
    assert Deal({"companies": 4}, "clayton").copula.parameters == {}

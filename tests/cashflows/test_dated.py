"""Dated contracts on market quotes, against tests/reference/market and each other."""

import json
from datetime import date

import numpy as np
import pytest
import yaml
from helpers import CONFIGS, REFERENCE, cli, cli_json, column, deal, near, spreads

import cdoprice

FOLDER = REFERENCE / "market"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))
TODAY = {"valuation_date": "2026-11-17"}


def reference(name, *changes):
    return cdoprice.load_deal(FOLDER / f"{name}.yaml", changes)


@pytest.mark.parametrize("name", NAMES)
def test_reference_values(name):
    ours, theirs = (
        cli_json("price", FOLDER / f"{name}.yaml"),
        json.loads((FOLDER / f"{name}.json").read_text()),
    )
    assert ours["valuation_date"] == str(reference(name).valuation_date)
    for kind, contracts in theirs.items():
        for found, expected in zip(ours[kind], contracts, strict=True):
            for field, value in expected.items():
                near(found[field], value, 0.01 if field.endswith("_bp") else 2e-6)


@pytest.mark.once
@pytest.mark.parametrize(
    "name, known_error", [("distressed-thin", -725), ("distressed-basket", -13)]
)
def test_check_reports_the_error_of_fixed_steps(name, known_error):
    first = cdoprice.price(reference(name, "steps_per_period=1"), check=True).contracts[0]
    near(first.time_step_error_bp, known_error, 1)
    assert first.numerical_error_bp >= abs(first.time_step_error_bp)
    assert cdoprice.price(reference(name), check=True).contracts[0].time_step_error_bp is None


@pytest.mark.once
@pytest.mark.parametrize("seed", range(8))
def test_continuous_time_is_the_limit_of_many_steps(seed):
    rng = np.random.default_rng(seed)
    level = np.exp(rng.uniform(-6, -2))
    keys = {
        "intensity": {tenor: level * rng.lognormal(0, 0.7, 12) for tenor in ("6M", "2Y", "5Y")},
        "recovery": rng.choice([0.25, 0.4], 12),
        "correlation": rng.uniform(0, 0.9),
        "tranches": [0, 0.05, 0.2, 0.7, 1],
        "baskets": [1, 3],
        "maturity": f"{rng.integers(1, 8)}Y",
    }
    coarse, fine = (
        spreads(deal(**keys, **TODAY, steps_per_period=n, tolerance_bp=1e-4)) for n in (91, 182)
    )
    near(spreads(deal(**keys, **TODAY)), fine + (fine - coarse) / 3, 0.01)


def test_each_contract_has_its_own_name_maturity_and_price():
    pool = {"companies": 20, "spread_bp": {"3Y": 80, "7Y": 150}, **TODAY}
    terms = {"attach": 0.05, "detach": 0.15, "running_bp": 500}
    both = cdoprice.price(
        deal(
            **pool,
            tranches=[{**terms, "maturity": "7Y", "name": "Long", "price": 97}, terms],
            baskets=[{"rank": 2, "running_bp": 100, "maturity": "2029-12-20", "notional": 5}],
        )
    )
    assert [c.maturity for c in both.contracts] == [
        date(year, 12, 20) for year in (2033, 2031, 2029)
    ]
    alone = cdoprice.price(deal(**pool, maturity="7Y", tranches=[{**terms, "upfront": 0.03}]))
    assert both.tranches[0].name == "Long"
    near(both.tranches[0].value, alone.tranches[0].value, 1e-12)
    basket = cdoprice.price(deal(**pool, maturity="3Y", baskets=[2])).baskets[0]
    near(both.baskets[0].value_amount, 5 * (basket.default_leg - 0.01 * basket.premium_leg), 1e-9)


def test_an_index_quote_keeps_its_own_maturity():
    whole = "tranches=[{attach: 0, detach: 1, running_bp: 100}]"
    for tenor, spread in (("3Y", 36), ("5Y", 58), ("7Y", 80)):
        index = cdoprice.price(reference("index-by-tenor", whole, f"maturity={tenor}")).tranches[0]
        flat = deal(
            companies=1,
            spread_bp=spread,
            maturity=tenor,
            tranches=yaml.safe_load(whole[9:]),
            **TODAY,
        )
        near(index.fair_upfront, cdoprice.price(flat).tranches[0].fair_upfront, 1e-7)


def test_a_basis_far_from_one_is_shown_and_warned_of():
    index = {"index_quotes": {"coupon_bp": 100, "spread_bp": {"5Y": 60}}, **TODAY}
    usual, moved = (cdoprice.price(deal(companies=9, spread_bp=bp, **index)) for bp in (60, 120))
    near([*usual.index_basis.values(), *moved.index_basis.values()], [1, 0.5], 1e-4)
    assert "far from 1" in moved.warnings[-1] and "basis" not in "".join(usual.warnings)


def test_a_par_index_spread_points_to_index_quotes_and_can_be_removed():
    keys = {
        "portfolio": {"companies": 5, "index_spread_bp": 60},
        "copula": {"correlation": 0.3},
        **TODAY,
    }
    assert "index_quotes" in "".join(cdoprice.price(cdoprice.load_deal(keys)).warnings)
    assert (
        cdoprice.load_deal(keys, ["portfolio.index_spread_bp=null"]).portfolio.index_spread_bp
        is None
    )


def test_an_upfront_on_what_is_left_gives_back_the_correlation():
    priced = cdoprice.price(reference("seasoned", "copula={correlation: 0.45}")).tranches[0]
    equity = f"{{attach: 0, detach: {priced.detach}, running_bp: {priced.running_bp}"
    quote = f"tranches=[{equity}, upfront: {priced.quoted_upfront}}}]"
    fit = cdoprice.calibrate(reference("seasoned", quote, "upfront_on=outstanding"))
    near(fit.tranches[0].base_correlation, 0.45, 1e-5)
    assert "upfront_on" not in "".join(fit.warnings)
    assert "upfront_on" in "".join(
        cdoprice.price(reference("seasoned", quote, "upfront_on=null")).warnings
    )


def test_a_saved_contract_ages(here):
    cli("calibrate", CONFIGS / "quotes.yaml", "--output", "fitted.yaml")
    saved = yaml.safe_load((here / "fitted.yaml").read_text())
    assert saved["version"] == 2 and saved["maturity"] == date(2031, 12, 20)
    assert list(saved["portfolio"]["index_quotes"]["spread_bp"]) == [date(2031, 12, 20)]
    assert (
        "to 2031-12-20" in cli("price", "fitted.yaml", "--set", "valuation_date=2027-11-17").stdout
    )
    assert "newer release" in cli("price", "fitted.yaml", "--set", "version=3", status=2).stderr


def test_the_index_hedges_itself_one_for_one():
    index = deal(
        companies=100,
        spread_bp=330,
        recovery=0.3,
        index_quotes={"coupon_bp": 500, "spread_bp": {"5Y": 330}, "recovery": 0.3},
        tranches=[{"attach": 0, "detach": 1, "running_bp": 500}],
        **TODAY,
    )
    near(column(cdoprice.risk(index), "hedge_ratio"), 1, 1e-9)


@pytest.mark.parametrize(
    "lines, words",
    [
        ("index_quotes: 58", [":6:", "5Y: 58"]),
        ("index_quotes: {coupon_bp: 100, spread_bp: 58}", [":6:", "needs its tenor"]),
        (
            "index_quotes:\n    coupon_bp: 500\n    price:\n      5Y: 0",
            [":9:", "price.5Y", "above 0"],
        ),
        (
            "index_quotes:\n    coupon_bp: 500\n    price:\n      5Y: 20",
            [":9:", "price of 20 at 5Y"],
        ),
        ("index_quotes: {coupon_bp: 100, price: {5Y: 99}, upfront: {5Y: 1%}}", [":6:", "not both"]),
        ("index_quotes: {spread_bp: {5Y: 58}}", [":6:", "coupon_bp"]),
        ("coupon_bp: 100\n  upfront:\n    3Y: 1%\n    5Y: [2%, 75%]", [":9:", "ACME", "75% at 5Y"]),
        ("coupon_bp: 100\n  upfront: {5Y: [2%, -9%]}", [":7:", "ACME", "-9% at 5Y"]),
        ("upfront: 2%\n  spread_bp: 50", [":6:", "not both"]),
        ("conventional_spread_bp: 50", [":6:", "needs coupon_bp"]),
    ],
)
def test_bad_quotes(lines, words):
    text = "valuation_date: 2026-11-17\ncopula: {correlation: 0.3}\n\nportfolio:\n"
    text += f"  names: [A, ACME]\n  {lines}\n"
    message = cli("price", "-", stdin=text, status=2).stderr
    assert all(word in message for word in ["<stdin>", *words]), message


def test_a_table_of_upfronts_names_the_row_at_fault(here):
    (here / "pool.csv").write_text("Name,Coupon,Upfront 5Y (%)\nA,100,2\nB,500,70\n")
    with pytest.raises(
        cdoprice.DealError, match=r"pool.csv:3: .*company B: an upfront of 70% at 5Y"
    ):
        cdoprice.price(deal(file="pool.csv", **TODAY))

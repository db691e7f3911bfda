"""A product is one file and one line of the registry, and nothing else asks which one it has."""

import ast
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from helpers import ROOT, cli, cli_json, column, deal, near

from cdoprice import DealError, book, load_deal, price, risk
from cdoprice.products import PRODUCTS
from cdoprice.report.deal_file import deal_yaml

DAY, END = "2026-11-17", "2031-12-20"
MARKET = {
    "valuation_date": DAY,
    "maturity": END,
    "names": ["A", "B", "C", "D"],
    "spread_bp": [60, 110, 240, 200],
}
MEASURES = ("value", "spread_delta", "jump_to_default", "recovery_delta", "rate_delta")


@pytest.fixture
def toy_product(monkeypatch):
    """Register the product of the manual's recipe, whose file is the manual's own example."""
    recipe = (ROOT / "docs/architecture.md").read_text().partition("## Adding a product")[2]
    source, module = re.search(r"```py\n(.*?)```", recipe, re.DOTALL)[1], {"__name__": __name__}
    exec(source, module)
    monkeypatch.setitem(PRODUCTS, "stop-loss", module["StopLoss"])


def test_the_manuals_product_has_the_price_and_risk_of_the_equal_tranche(toy_product):
    contracts = [{"type": "stop-loss", "cap": "20%", "running_bp": 300}]
    tranches = [{"attach": 0, "detach": 0.2, "running_bp": 300}]
    for past in ({}, {"defaulted": {"A": 0.7}}):
        keys = MARKET | past | {"amortise": False}
        result = risk(deal(contracts=contracts, tranches=tranches, **keys))
        for field in (*MEASURES, "correlation_delta", "hedge_ratio"):
            tranche, toy = column(result, field)
            near(toy, tranche, 1e-6, 1e-3)
    (shown,) = result.to_dict()["other_contracts"]
    assert (shown["type"], shown["terms"]) == ("stop-loss", {"cap": 0.2})


def test_the_manuals_product_is_booked_like_the_equal_tranche(toy_product):
    shared = {"Maturity": END, "Side": "Sell", "Notional": 1e6, "Coupon": 300}
    rows = [
        shared | {"Id": "toy", "Type": "Stop loss", "Cap": "20%"},
        shared | {"Id": "tranche", "Type": "tranche", "Tranche": "0-20%"},
        shared | {"Id": "no cap", "Type": "Stop loss"},
        shared | {"Id": "stray cap", "Type": "index", "Cap": "20%"},
    ]
    market = deal(amortise=False, **MARKET)
    result = book(rows, market, scenarios=[{"name": "A fails", "defaults": {"A": 0.5}}])
    toy, tranche, no_cap, stray_cap = result.trades
    for field in ("value", "accrued", "cs01", "correlation01", "recovery01", "ir01", "theta"):
        near(getattr(toy, field), getattr(tranche, field), 0.1, 1e-3)
    near(*(change.pnl for change in result.scenarios[0].trades), 0.1)
    assert "needs a cap" in no_cap.error and "its type is index" in stray_cap.error
    assert result.label_columns == ()


@pytest.mark.parametrize("credit", [{}, {"spread_bp": None, "intensity": [0.01, 0.02, 0.04, 0.03]}])
def test_a_deals_cds_and_index_have_the_risk_of_bumps(credit):
    contracts = [{"type": "cds", "name": "c"}, {"type": "index"}]
    contracts = [terms | {"running_bp": 100} for terms in contracts]
    market = {key: value for key, value in (MARKET | credit).items() if value is not None}

    def values(**keys):
        return column(price(deal(contracts=contracts, **market | keys)), "value")

    result, key = risk(deal(contracts=contracts, **market)), "intensity" if credit else "spread_bp"
    step = np.array([0, 0, 1e-4 if credit else 1, 0])
    by_name = values(**{key: market[key] + step}) - values(**{key: market[key] - step})
    near(column(result, "intensity_delta" if credit else "spread_delta")[:, 2], by_name / 2, 1e-8)
    near(column(result, "rate_delta"), (values(rate=0.0401) - values(rate=0.0399)) / 2, 1e-8)
    by_recovery = values(recovery=0.401) - values(recovery=0.399)
    near(column(result, "recovery_delta"), 5 * by_recovery, 1e-8)
    jumps = np.array([0.6, 0.15]) + values(defaulted={"C": 0.4}) - values()
    near(column(result, "jump_to_default")[:, 2], jumps, 1e-7)


def test_a_deals_cds_and_index_reprice_their_own_quotes():
    contracts = [{"type": "cds", "name": "C"}, {"type": "index"}]
    index = {"coupon_bp": 140, "spread_bp": {END: 140}}
    result = price(deal(contracts=contracts, index_quotes=index, **MARKET))
    near(column(result), [240, 140], 0.01)


def test_contracts_are_shown_priced_and_written_back(tmp_path):
    contracts = [{"type": "cds", "name": "C", "maturity": "3Y"}, {"type": "basket", "rank": 2}]
    original, path = deal(contracts=contracts, **MARKET), tmp_path / "deal.yaml"
    path.write_text(deal_yaml(original))
    assert str(yaml.safe_load(path.read_text())["contracts"][0]["maturity"]) == "2029-12-20"
    near(column(price(load_deal(path))), column(price(original)))
    assert [c["contract"] for c in cli_json("show", path)["contracts"]] == ["rank 2", "C"]
    assert all("rank 2" in cli(command, path).stdout for command in ("price", "risk", "show"))


@pytest.mark.parametrize(
    "entry, cause",
    [
        ("{type: trance}", "did you mean tranche"),
        ("{type: basket, rank: 1, runing_bp: 5}", "no such term; did you mean running_bp"),
        ("{type: tranche, attach: 3%}", "needs detach"),
        ("{type: tranche, attach: 7%, detach: 3%}", "points must ascend"),
        ("{type: basket, rank: 1.5}", "not a whole number"),
        ("{type: basket, rank: 11}", "rank 11 is above the pool's 10 names"),
        ("{type: cds, name: ACME}", "no companies called 'ACME'"),
        ("{type: index, upfront: 1%}", "needs running_bp"),
    ],
)
def test_a_bad_contract_is_refused_at_its_line(tmp_path, entry, cause):
    path = tmp_path / "deal.yaml"
    path.write_text(f"portfolio: {{companies: 10}}\ncontracts:\n- {{type: index}}\n- {entry}\n")
    with pytest.raises(DealError, match=f"deal.yaml:4: contracts.*{cause}"):
        price(load_deal(path))


def asks_for_a_product(node):
    """Whether the code tests a contract's class, or compares a type with a product's name."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
        return any(cls.__name__ in ast.unparse(node.args[1]) for cls in PRODUCTS.values())
    if not isinstance(node, ast.Compare):
        return False
    left, right = ast.unparse(node.left), ast.unparse(node.comparators[0])
    names = [*map(repr, PRODUCTS), *(cls.__name__ for cls in PRODUCTS.values())]
    return bool(re.search(r"\b(type|kind)\b", left)) and any(name in right for name in names)


@pytest.mark.slow
def test_no_code_outside_the_products_asks_which_one_it_has():
    offenders = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "cdoprice").rglob("*.py")
        if path.parent.name != "products"
        and any(map(asks_for_a_product, ast.walk(ast.parse(path.read_text()))))
    }
    assert not offenders


def test_a_result_can_be_built_from_its_fields():
    for result in price(deal(tranches=[0, 0.1], baskets=[1])).contracts:
        assert type(result).of(dict(vars(result)), error_bp=2.0) == replace(result, error_bp=2.0)

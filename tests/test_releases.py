"""What release 0.1.0 promised: its names, arguments, flags, outputs and stored files."""

import inspect
import json
import pickle
from dataclasses import replace
from datetime import date

import pytest
from helpers import ROOT, cli, cli_json, near, spreads

import cdoprice
from cdoprice import Copula, Curve, Deal, Portfolio, Recovery, Tranche
from cdoprice.cli.main import main

STORED = ROOT / "tests/stored"
RELEASE = json.loads((STORED / "interface-0.1.0.json").read_text())
VARYING = {"seconds", "backend", "warnings", "numerical_error_bp"}
CORRECTED_WHEN_DATED = {"fair_upfront", "value", "rate_delta"}


def holds(new, old, skipped, key=""):
    """The new output has every field of the old, with its value."""
    if isinstance(old, dict):
        assert new.keys() >= old.keys()
        if "value_amount" in old:
            near(new["value_amount"], new["value"] * old["notional"], 1e-9)
        for name in old.keys() - skipped - {"value_amount"}:
            holds(new[name], old[name], skipped, name)
    elif isinstance(old, list):
        for ours, theirs in zip(new, old, strict=True):
            holds(ours, theirs, skipped, key)
    elif isinstance(old, float) and key.endswith("_bp"):
        near(new, old, 0.01, 0.01 * ("bound" in key))
    elif isinstance(old, float):
        rough = key.endswith(("delta", "correlation", "correlations", "hedge_ratio"))
        near(new, old, 1e-8 if rough else 5e-6, 1e-3 * rough)
    else:
        assert new == old, key


@pytest.mark.parametrize("run", RELEASE["runs"], ids=lambda run: " ".join(run["arguments"][:2]))
def test_outputs(run, monkeypatch):
    monkeypatch.chdir(ROOT / "tests")
    dated = run["arguments"][1].startswith("stored")
    skipped = VARYING | (CORRECTED_WHEN_DATED if dated else set())
    holds(cli_json(*run["arguments"]), run["json"], skipped)
    assert cli(*run["arguments"], "--format", "csv").stdout.startswith(run["csv_header"])


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_arguments_keep_their_places_and_defaults(name):
    assert name in cdoprice.__all__
    if not (old := RELEASE["signatures"][name]):
        return
    new = inspect.signature(getattr(cdoprice, name)).parameters
    for place, (argument, kind, default) in enumerate(old):
        assert new[argument].kind.name == kind
        assert default is None or repr(new[argument].default) == default
        assert kind != "POSITIONAL_OR_KEYWORD" or list(new).index(argument) == place
    added = [p for p in new.values() if p.name not in [argument for argument, *_ in old]]
    assert all(p.default is not p.empty for p in added)


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_flags(command):
    flags = {flag for option in main.get_command(None, command).params for flag in option.opts}
    assert flags >= set(RELEASE["flags"][command])


def test_classes_can_be_read_replaced_and_pickled():
    pool = Portfolio(3, None, [1, 2, 3], Recovery.beta(0.4, 0.1), [[50, 60]] * 3, [3, 5])
    deal = Deal(pool, Copula("gaussian", {"correlation": 0.3}), [Tranche(0, 0.1, 100, 0.2, 5)], 3)
    assert (deal.steps_per_period, deal.amortises, deal.point_scale) == (1, False, 1)
    assert (pool.labels, pool.total, pool.mean_recovery[0]) == (("1", "2", "3"), 6, 0.4)
    assert replace(deal, steps_per_period=2 * deal.steps_per_period).steps_per_period == 2
    assert replace(deal, baskets=[1, 2]).baskets == (1, 2)
    assert replace(deal, notes=["mine"]).warnings == ("mine",)
    same = replace(
        deal,
        portfolio=replace(pool, names=["A", "B", "C"]),
        copula=replace(deal.copula, type="gaussian"),
        tranches=[replace(deal.tranches[0], upfront=0.1)],
        rate=replace(Curve([1], [0.01]), values=[0.04]),
    )
    near(spreads(pickle.loads(pickle.dumps(same))), spreads(deal), 1e-6)
    dated = replace(deal, valuation_date=date(2026, 11, 17), maturity=date(2029, 12, 20))
    result = cdoprice.price(dated)
    assert replace(result.tranches[0], value=0).value == 0 and result.contracts == result.tranches


def test_stein_keeps_its_released_values():
    deal = cdoprice.load_deal({"Number of companies": 100, "Copula parameters": 0.5477})
    near(spreads(deal), [1483.774, 474.967, 205.491, 7.442], 0.001)

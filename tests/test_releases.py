"""What each release promised: its names, members, arguments, flags, outputs and stored files.

Release 0.1.0 is commit 9e3e9a9, and 0.2.0 is a0b550b. Their own code wrote the files that these
tests read. A release promises each value to its tolerance, and not to the last digit.
"""

import dataclasses
import inspect
import json
import pickle
import shutil
import typing
from dataclasses import replace
from datetime import date
from functools import cache

import pytest
from helpers import ROOT, cli, cli_json, near, spreads

import cdoprice
from cdoprice import Copula, Curve, Deal, Portfolio, Recovery, Tranche
from cdoprice.cli.main import main

STORED = ROOT / "tests/stored"
SECOND = STORED / "0.2.0"
FIRST_RUNS = json.loads((STORED / "interface-0.1.0.json").read_text())["runs"]
SECOND_RUNS = json.loads((SECOND / "outputs.json").read_text())
INTERFACES = {
    "0.1.0": json.loads((STORED / "members-0.1.0.json").read_text()),
    "0.2.0": json.loads((SECOND / "interface.json").read_text()),
}
VARYING = {"seconds", "backend", "warnings", "numerical_error_bp"}
PROSE = {"error", "meaning", "reason"}
CORRECTED_WHEN_DATED = {"fair_upfront", "value", "rate_delta"}

VALUE_TOLERANCE = 5e-6
"""Per unit of notional: the default tolerance of 0.01 bp a year, over five years."""
RISK_TOLERANCE = 1e-3
"""Relative to the sensitivity."""
SENSITIVITIES = ("delta", "jump_to_default", "hedge_ratio", "01", "gamma", "theta")


def tolerances(path, notional):
    """The absolute and relative tolerances of the number that these keys lead to."""
    key = path[-1]
    if key.endswith("_bp"):
        return 0.01, 0.01 * ("bound" in key)
    if key.endswith("_amount"):
        return VALUE_TOLERANCE * notional, VALUE_TOLERANCE
    if "hedges" in path or any(
        word.removesuffix("_by_strike").removesuffix("_by_tenor").endswith(SENSITIVITIES)
        for word in path
    ):
        return 1e-8 * notional, RISK_TOLERANCE
    if any(word.endswith(("correlation", "correlations")) for word in path):
        return 1e-8, RISK_TOLERANCE
    if key in ("attach", "detach", "notional"):
        return 0, 1e-12
    return VALUE_TOLERANCE * notional, 0


def is_by_strike(mapping):
    return bool(mapping) and all(key.replace(".", "", 1).isdigit() for key in mapping)


def holds(new, old, skipped, path=(), notional=1.0):
    """The new output has every field of the old, with its value.

    ``notional`` is the money that a figure's tolerance is a share of.
    """
    if isinstance(old, dict) and is_by_strike(old):
        # A mapped strike is itself a result, so it has a tolerance too.
        near([float(key) for key in new], [float(key) for key in old], 0, 1e-4)
        holds(list(new.values()), list(old.values()), skipped, path, notional)
    elif isinstance(old, dict):
        assert new.keys() >= old.keys(), path
        if "value_amount" in old:
            near(new["value_amount"], new["value"] * old["notional"], 1e-9)
        if "hedges" in old:
            notional = sum(trade.get("notional", 0) for trade in old["trades"])
        elif "side" in old:
            notional = old["notional"]
        for key in old.keys() - skipped - {"value_amount"}:
            holds(new[key], old[key], skipped, (*path, key), notional)
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            holds(new_item, old_item, skipped, path, notional)
    elif isinstance(old, float):
        absolute, relative = tolerances(path, notional)
        assert abs(new - old) <= absolute + relative * abs(old), path
    elif path[-1] in PROSE:
        assert type(new) is type(old) and bool(new) == bool(old), path
    else:
        assert new == old, path


def run_id(run):
    return " ".join(run["arguments"][:2])


@pytest.mark.parametrize("run", FIRST_RUNS, ids=run_id)
def test_outputs_of_the_first_release(run, monkeypatch):
    monkeypatch.chdir(ROOT / "tests")
    dated = run["arguments"][1].startswith("stored")
    skipped = VARYING | (CORRECTED_WHEN_DATED if dated else set())
    holds(cli_json(*run["arguments"]), run["json"], skipped)
    assert cli(*run["arguments"], "--format", "csv").stdout.startswith(run["csv_header"])


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("run", SECOND_RUNS, ids=run_id)
def test_outputs_of_the_second_release(run, monkeypatch):
    monkeypatch.chdir(SECOND)
    text, table = (
        cli(*run["arguments"], "--format", form, status=run["status"]).stdout
        for form in ("json", "csv")
    )
    by_line = "--all-dates" in run["arguments"]
    # That release left a bespoke pool out of the index hedge, which was a wrong result.
    corrected = {"hedges"} if "mixed-trades.csv" in run["arguments"] else set()
    holds(json_lines(text) if by_line else json.loads(text), run["json"], VARYING | corrected)
    assert set(table.splitlines()[0].split(",")) >= set(run["csv_header"].split(","))


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.once
def test_batch_keeps_its_released_output(monkeypatch):
    monkeypatch.chdir(SECOND)
    run = cli("batch", "seasoned.yaml", "baskets.yaml", "--risk", "-j", 1, "--format", "json")
    holds(json_lines(run.stdout), json_lines((SECOND / "batch.jsonl").read_text()), VARYING)


@pytest.mark.once
@pytest.mark.parametrize("name, flags", [("batch.jsonl", ["--risk"]), ("batch.csv", [])])
def test_released_batch_output_resumes(here, name, flags):
    shutil.copytree(SECOND, here, dirs_exist_ok=True)
    deals = ["seasoned.yaml", "baskets.yaml", "bespoke.yaml"]
    cli("batch", *deals, *flags, "-j", 1, "-o", name, "--resume")
    stored, resumed = (SECOND / name).read_text(), (here / name).read_text()
    assert resumed.startswith(stored[: stored.index("baskets.yaml")])
    assert all(deal in resumed for deal in deals)
    assert resumed.count("seasoned.yaml") == stored.count("seasoned.yaml")


@pytest.mark.once
def test_a_released_skew_is_mapped_from_its_quotes_maturity():
    """The file has the default maturity of 5Y, and a skew that was fitted to 3Y quotes."""
    index = cdoprice.load_deal(SECOND / "fitted-3y.yaml")
    copula = Copula("base-correlation", index=index)
    bespoke = replace(index, copula=copula, maturity=date(2029, 12, 20))
    near(spreads(bespoke), spreads(index), 1e-4)


def released(section):
    """Each entry of a section of the releases' interfaces, as a test's parameters."""
    return [
        pytest.param(name, entry, id=f"{release} {name}")
        for release, interface in INTERFACES.items()
        for name, entry in interface[section].items()
    ]


def keeps_parameters(function, old):
    new = inspect.signature(function).parameters
    for place, (argument, kind, default) in enumerate(old):
        assert new[argument].kind.name == kind
        assert default is None or repr(new[argument].default) == default
        assert kind != "POSITIONAL_OR_KEYWORD" or list(new).index(argument) == place
    added = [p for p in new.values() if p.name not in [argument for argument, *_ in old]]
    assert all(p.default is not p.empty for p in added)


@pytest.mark.parametrize("name, parameters", released("signatures"))
def test_arguments_keep_their_places_and_defaults(name, parameters):
    assert name in cdoprice.__all__
    exported = getattr(cdoprice, name)
    if parameters:
        keeps_parameters(exported, parameters)


@pytest.mark.parametrize("command, old_flags", released("flags"))
def test_flags(command, old_flags):
    options = main.get_command(None, command).params
    assert {flag for o in options for flag in (*o.opts, *o.secondary_opts)} >= set(old_flags)


@cache
def public_classes():
    """The exported classes and those that results hold, by name, in whichever module they are."""
    classes = {}

    def visit(hint):
        ours = inspect.isclass(hint) and hint.__module__.startswith("cdoprice")
        if ours and hint.__name__ not in classes:
            classes[hint.__name__] = hint
            for field_hint in typing.get_type_hints(hint).values():
                visit(field_hint)
        for argument in typing.get_args(hint):
            visit(argument)

    for name in cdoprice.__all__:
        exported = getattr(cdoprice, name)
        visit(exported if inspect.isclass(exported) else typing.get_type_hints(exported)["return"])
    return classes


def members_of(cls):
    if issubclass(cls, Exception):
        return set(dir(cls("a cause")))
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return {*dir(cls), *(field.name for field in fields)}


@pytest.mark.parametrize("name, members", released("members"))
def test_classes_keep_their_members(name, members):
    """A member's entry holds its parameters if it is a method."""
    cls = public_classes()[name]
    assert not members.keys() - members_of(cls)
    for member, parameters in members.items():
        if parameters is not None:
            keeps_parameters(getattr(cls, member), parameters)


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


def test_stein_keeps_its_released_values_to_its_tolerance():
    """Its switch between two laws is a jump, which leaves about 0.1 bp: see docs/checking.md."""
    deal = cdoprice.load_deal({"Number of companies": 100, "Copula parameters": 0.5477})
    for tolerance_bp in (deal.tolerance_bp, 1e-5):
        prices = spreads(replace(deal, tolerance_bp=tolerance_bp))
        near(prices, [1483.774, 474.967, 205.491, 7.442], 0.1)

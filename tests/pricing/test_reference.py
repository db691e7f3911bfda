"""The deals in tests/reference, whose values come from an independent brute-force pricer."""

import json

import pytest
from helpers import REFERENCE, column, near, needs_market, spreads

import cdoprice

NAMES = sorted(path.stem for path in REFERENCE.glob("*.json"))
VALUES = {name: json.loads((REFERENCE / f"{name}.json").read_text()) for name in NAMES}


def marks(name):
    return [needs_market] * (name == "nsp-files") + [pytest.mark.once] * (name == "nsp-student")


@pytest.mark.parametrize(
    "name, method", [pytest.param(n, m, marks=marks(n)) for n in NAMES for m in VALUES[n]]
)
def test_values(name, method):
    result = cdoprice.price(cdoprice.load_deal(REFERENCE / f"{name}.yaml"), method)
    tolerance = 0.5 if method == "stein" else 0.01
    expected = VALUES[name][method]
    near(column(result), expected["break_even_bp"], tolerance)
    for field in ("default_leg", "premium_leg", "expected_loss"):
        near(column(result, field), expected[field], tolerance * 5e-4)
    warnings = [note for note in result.warnings if "NumPy" not in note]
    # The paper's own first order is 8 bp off on this deal.
    assert len(warnings) == ((name, method) == ("hurlimann-4", "hipp1"))


@pytest.mark.once
@pytest.mark.parametrize("method", ["pgf", "fft", "hull-white"])
@pytest.mark.parametrize("name", ["hurlimann-4", "index", "index-clayton", "nsp-nig"])
def test_other_exact_methods(name, method):
    deal = cdoprice.load_deal(REFERENCE / f"{name}.yaml")
    near(spreads(deal, method), VALUES[name]["exact"]["break_even_bp"], 0.01)


@needs_market
@pytest.mark.once
@pytest.mark.parametrize("method, tolerance", [("fft", 0.01), ("hipp6", 0.01), ("hull-white", 0.2)])
def test_other_methods_off_a_lattice(method, tolerance):
    deal = cdoprice.load_deal(REFERENCE / "nsp-files.yaml")
    near(spreads(deal, method), VALUES["nsp-files"]["exact"]["break_even_bp"], tolerance)


def test_stein_resolves_its_jump_when_asked():
    deal = cdoprice.load_deal(REFERENCE / "index.yaml", ["tolerance_bp=0.002"])
    near(spreads(deal, "stein"), VALUES["index"]["stein"]["break_even_bp"], 0.003)

"""The deals in tests/faults: each has its twin's price, or a message with the expected word."""

import json

import pytest
from helpers import ROOT, near, spreads

from cdoprice import DealError, load_deal

FAULTS = ROOT / "tests/faults"
EXPECTED = json.loads((FAULTS / "expected.json").read_text())
REFUSED = ("uncalculated", "deposits-and-swaps")
WARNED = ("bare-percent", "currencies")


@pytest.mark.parametrize("name", EXPECTED)
def test_fault(name, monkeypatch):
    monkeypatch.chdir(FAULTS)
    expected = EXPECTED[name]
    if name in REFUSED:
        with pytest.raises(DealError, match=rf"\]?:\d: .*{expected['word']}"):
            load_deal(f"{name}.yaml")
        return
    deal = load_deal(f"{name}.yaml")
    if "word" in expected:
        assert any(expected["word"] in note.split(": ", 1)[1] for note in deal.warnings)
    if name not in WARNED:
        near(spreads(deal), spreads(load_deal(f"{expected['twin']}.yaml")), 1e-9)

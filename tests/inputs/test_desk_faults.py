"""The cases in tests/faults/desk_files, each of which once gave wrong money in silence.

In expected.json, ``run`` must give the figures of ``twin``, or ``break_even_bp``. Where there is
``or_says``, a message that matches it will do. ``refuses`` needs a failure with such a message.
"""

import json
import re
import shutil

import pytest
from click.testing import CliRunner
from helpers import ROOT, cli, cli_json, near

from cdoprice.cli.main import main

CASES = ROOT / "tests/faults/desk_files"
EXPECTED = json.loads((CASES / "expected.json").read_text())
# These could pass on a message alone, but must give their twin's figures.
READ_RIGHT = {
    *("names-order", "old-series", "quote-convention", "foreign-blotter", "strike-units"),
    *("bespoke-model", "lumpy-krekel"),
}


def figures(result):
    if "total" in result:
        scenarios = [scenario["pnl"] for scenario in result.get("scenarios", ())]
        return [result["total"]["value"], result["total"]["cs01"], *scenarios]
    return [tranche["break_even_bp"] for tranche in result["tranches"]]


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("name", EXPECTED)
def test_case(name, here):
    shutil.copytree(CASES, here, dirs_exist_ok=True)
    case = EXPECTED[name]
    if "first" in case:
        cli(*case["first"].split())
    jobs = ["-j", "1"] * case["run"].startswith("book")
    run = CliRunner().invoke(main, [*case["run"].split(), *jobs, "--format", "json"])
    # A message counts by its words, and not by the name of the case's file.
    said = re.sub(rf"{name}[\w.-]*", "", run.stderr)
    if "refuses" in case:
        assert run.exit_code != 0 and re.search(case["refuses"], said)
    elif "or_says" in case and name not in READ_RIGHT:
        assert re.search(case["or_says"], said)
    elif "twin" in case:
        twin = cli_json(*case["twin"].split(), *jobs)
        near(figures(json.loads(run.stdout)), figures(twin), 1e-6, 2e-5)
    else:
        near(figures(json.loads(run.stdout)), [case["break_even_bp"]], 0.01)

"""Every example in configs/, and every command, program and deal that the docs show."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIGS, ROOT, cli, spreads

import cdoprice
from cdoprice import limits
from cdoprice.copulas import COPULAS
from cdoprice.engines import METHODS
from cdoprice.inputs.deal import KEYS
from scripts.make_data import data_files

pytestmark = pytest.mark.once
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# scripts/test is what runs this; test_batch.py starts a cluster, on a free port; and the benchmark
# installs its peer and takes minutes.
RUN_ELSEWHERE = re.compile(r"scripts/(test|benchmark)|dask |.* --scheduler ")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def checkout(here):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, here / folder)
    return here


@pytest.mark.parametrize("path", sorted(CONFIGS.iterdir()), ids=lambda path: path.name)
def test_example_deals(path):
    result = cdoprice.price(cdoprice.load_deal(path), check=True)
    assert all(c.break_even_bp > 0 and c.numerical_error_bp < 0.01 for c in result.contracts)
    assert not [note for note in result.warnings if "NumPy" not in note]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, checkout):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line in "".join(blocks(page, "sh")).splitlines():
        if not RUN_ELSEWHERE.match(line):
            command = [
                "bash",
                "-eo",
                "pipefail",
                "-c",
                line.replace("scripts/", f"{ROOT}/scripts/"),
            ]
            done = subprocess.run(
                command, capture_output=True, text=True, env={**os.environ, "PATH": path}
            )
            assert done.returncode == 0, f"{line}\n{done.stderr}"
    for program in blocks(page, "python"):
        exec(program, {})
    for text in blocks(page, "yaml"):
        (checkout / "shown.yaml").write_text(text)
        assert np.isfinite(spreads(cdoprice.load_deal("shown.yaml"))).all()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower(), anchor


def test_the_readme_needs_no_clone_once_installed(here):
    for line in "".join(blocks(ROOT / "README.md", "sh")[1:]).splitlines():
        cli(*line.split()[1:])
    exec(*blocks(ROOT / "README.md", "python"), {})


def test_the_manuals_hedge_is_the_reports(here):
    cli("init", "--book")
    cli("calibrate", "market.yaml", "--model", "base", "--output", "tuesday.yaml")
    before = cdoprice.book("trades.csv", "tuesday.yaml")
    with open("trades.csv", "a") as trades:
        trades.write(re.search(r'echo "(.*)"', (ROOT / "docs/hedging.md").read_text())[1])
    after = cdoprice.book("trades.csv", "tuesday.yaml")
    assert abs(after.total.index_cs01) < 0.002 * abs(before.total.index_cs01)


def test_the_limits_table_is_complete():
    table = (ROOT / "docs/deal-file.md").read_text().partition("## Limits")[2]
    stated = {name: value for name, value in vars(limits).items() if type(value) is int}
    for name, value in stated.items():
        assert (f"{value // 2**20} MB" if "BYTES" in name else f" {value:,}") in table, name


def test_the_readme_shows_real_output(checkout):
    (shown,) = blocks(ROOT / "README.md", "text")
    assert shown.splitlines()[3:] == cli("price", "configs/deal.yaml").stdout.splitlines()[3:]


def test_the_references_are_complete():
    deal_file, methods, python = (
        (ROOT / "docs" / f"{n}.md").read_text() for n in ("deal-file", "methods", "python")
    )
    assert [key for key in (*KEYS, *COPULAS) if key not in deal_file] == ["custom"]
    assert not [name for name in METHODS if name not in methods and not name.startswith("hipp")]
    assert not [name for name in cdoprice.__all__ if name not in python]


def test_the_data_files_come_from_their_script():
    assert {path.name: path.read_text() for path in (ROOT / "data").iterdir()} == data_files()

"""Many deals: order, bad deals, dead workers and resuming."""

import csv
import json
import os
import runpy
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import COMMAND, ROOT, cli, deal, near, shell, spreads

import cdoprice
from cdoprice.batch.local import LocalPool
from cdoprice.batch.stream import stream

pytestmark = [pytest.mark.once, pytest.mark.slow, pytest.mark.usefixtures("here")]


def book(count, more=""):
    Path("book").mkdir()
    files = [f"book/{number:04}.yaml" for number in range(count)]
    for number, file in enumerate(files):
        Path(file).write_text(
            f"portfolio: {{companies: {10 + number % 90}}}\ncopula: {{correlation: 0.3}}\n{more}"
        )
    return files


SLOW = "method: mc\npaths: 20000\n"


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_for_lines(path, count):
    deadline = time.monotonic() + 60
    while not (path.exists() and path.read_bytes().count(b"\n") >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("jobs", [1, 3])
def test_rows_keep_their_order_and_a_bad_deal_costs_only_its_own(jobs):
    files = book(60)[::-1]
    Path(files[7]).write_text("portfolio: {companies: many}")
    result = shell(
        "batch", "-", "--format", "json", "--jobs", jobs, input="\r\n".join([*files, "none.yaml"])
    )
    rows = lines(result.stdout)
    assert result.returncode == 1 and [row["file"] for row in rows] == [*files, "none.yaml"]
    assert [at for at, row in enumerate(rows) if "error" in row] == [7, 60]
    near([t["break_even_bp"] for t in rows[0]["tranches"]], spreads(deal(companies=69)), 1e-9)


def test_formats_and_risk():
    book(3)
    table = shell("batch", "book", "--risk").stdout.splitlines()
    assert len(table) == 14 and max(map(len, table)) <= 80
    assert len(lines(shell("batch", "book", "--risk", "--format", "json").stdout)[2]["names"]) == 12
    assert shell("batch", "book", "--risk", "-m", "stein", "-o", "out.csv").returncode == 0
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert len(rows) == 12 and rows[0]["method"] == "stein" and float(rows[0]["hedge_ratio"]) > 1


@pytest.mark.parametrize("flags", [(), ("--resume",), ("--resume", "--format", "csv")])
def test_someone_elses_file_is_left_alone(flags):
    book(1)
    Path("notes").write_text("my notes")
    assert shell("batch", "book", "-o", "notes", *flags).returncode == 2
    assert Path("notes").read_text() == "my notes"


def test_force_replaces_output_but_never_a_deal():
    (file,) = book(1)
    Path("out").write_text("old\n" * 1000)
    assert shell("batch", "book", "-o", "out", "--force").returncode == 0
    assert len(lines(Path("out").read_text())) == 1
    Path("pool.dat").write_text("1")
    for paths, output in (("book", file), ("book", "pool.dat"), ("mistyped", "out")):
        before = Path(output).read_text()
        assert shell("batch", paths, "-o", output, "--force").returncode == 2
        assert Path(output).read_text() == before


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_killed_batch_resumes_with_every_deal_once(name):
    files, output = book(40, SLOW), Path(name)
    with subprocess.Popen(
        [*COMMAND, "batch", "book", "-j", "2", "-o", name], stderr=subprocess.PIPE
    ) as child:
        wait_for_lines(output, 10)
        child.kill()
        child.communicate(timeout=30)  # The pipe closes only once the workers have gone too.
    assert child.returncode == -signal.SIGKILL
    output.write_bytes(output.read_bytes()[:-25])
    for _ in range(2):
        assert shell("batch", "book", "-o", name, "--resume").returncode == 0
        if name.endswith("csv"):
            rows = list(csv.DictReader(output.read_text().splitlines()))
            assert [row["file"] for row in rows] == [file for file in files for _ in range(4)]
        else:
            assert [row["file"] for row in lines(output.read_text())] == files


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_resuming_needs_the_same_options_but_not_the_same_spelling(name):
    files, changed = book(3), ("--set", "copula.correlation=0.9")
    assert shell("batch", *files[:2], "-o", name, *changed).returncode == 0
    assert "other options" in shell("batch", "book", "-o", name, "--resume").stderr
    assert shell("batch", Path("book").absolute(), "-o", name, "--resume", *changed).returncode == 0
    assert len({Path(name).read_text().count(file) for file in files}) == 1


@pytest.mark.parametrize("name", ["batch.jsonl", "batch.csv"])
def test_stored_output_still_resumes(name):
    """These files are as a release wrote them, and never change."""
    files = book(3)
    stored = (ROOT / "tests/stored" / name).read_text()
    Path(name).write_text(stored)
    assert shell("batch", "book", "-o", name, "--resume").returncode == 0
    resumed = Path(name).read_text()
    assert resumed.startswith(stored[: stored.index(files[1])])
    assert len({resumed.count(file) for file in files}) == 1


def fatal_on_thirteen(number):
    if number == 13:
        os.kill(os.getpid(), signal.SIGKILL)
    return number


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_deal_that_kills_its_worker_costs_only_its_own_row():
    with closing(LocalPool(2)) as pool:
        rows = list(stream(pool, fatal_on_thirteen, range(200), 200, lambda number: -number))
    assert rows == [-13 if number == 13 else number for number in range(200)]


@pytest.mark.parametrize("name", ["out.xlsx", "out.HTML"])
def test_text_is_not_written_under_another_formats_name(name):
    assert "writes .csv or .jsonl" in cli("batch", *book(1), "-o", name, status=2).stderr
    assert not Path(name).exists()


def test_the_table_has_value_and_notional():
    (file,) = book(1, "tranches: [{attach: 0, detach: 10%, running_bp: 100, notional: 10m}]")
    worth = cdoprice.price(cdoprice.load_deal(file)).tranches[0].value_amount
    shown = shell("batch", file).stdout
    assert (
        f"notional 10,000,000, worth {worth:,.2f}" in shown
        and max(map(len, shown.splitlines())) <= 80
    )


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(LocalPool, "_start", staticmethod(lambda workers: workers))
    monkeypatch.setattr(sys, "platform", "win32")
    assert LocalPool(128)._executor == 61


def test_windows_builds_no_kernels(monkeypatch):
    builds = []
    tools = SimpleNamespace(
        Extension=lambda *_, **__: "kernels", setup=lambda **keys: builds.append(keys)
    )
    monkeypatch.setitem(sys.modules, "setuptools", tools)
    for platform in ("linux", "win32"):
        monkeypatch.setattr(sys, "platform", platform)
        runpy.run_path(ROOT / "setup.py")
    assert [build["ext_modules"] for build in builds] == [["kernels"], []]


def test_the_example_script():
    book(2)
    result = subprocess.run(
        [ROOT / "scripts/price-book", "book"], capture_output=True, text=True, check=True
    )
    rows = [row for row in csv.DictReader(result.stdout.splitlines()) if row["attach"] == "0.0"]
    assert [row["correlation"] for row in rows] == ["0.2", "0.2", "0.3", "0.3", "0.4", "0.4"]
    near(float(rows[4]["break_even_bp"]), spreads(deal(0.4, companies=10))[0], 1e-9)

"""A Dask cluster on loopback, and each way in which one fails."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, cli, deal, near, shell, spreads
from test_batch import SLOW, book, lines, wait_for_lines

pytestmark = [pytest.mark.once, pytest.mark.slow]
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    """Its processes work in another folder, so they cannot see the deals."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        folder.mkdir()
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", "at.json")
        wait_for_lines(folder / "at.json", 5)
        self.address = json.loads((folder / "at.json").read_text())["address"]

    def start(self, *command, **options):
        child = self._stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, text=True, **options)
        )
        self._stack.callback(child.kill)
        return child

    def _dask(self, *arguments, **variables):
        command = (sys.executable, "-m", "dask", *arguments, *LOCAL)
        return self.start(
            *command, cwd=self._folder, stderr=subprocess.DEVNULL, env=os.environ | variables
        )

    def worker(self, **variables):
        return self._dask("worker", self.address, "--nthreads", "1", "--no-nanny", **variables)

    def batch(self):
        arguments = ("batch", "book", "--scheduler", self.address, "-o", "out.jsonl")
        return self.start(*COMMAND, *arguments, stderr=subprocess.PIPE)


@pytest.fixture
def cluster(here):
    with ExitStack() as stack:
        yield Cluster(stack, here / "elsewhere")


def test_a_worker_killed_midway(cluster):
    files, workers = book(60, SLOW), [cluster.worker() for _ in range(2)]
    client = cluster.batch()
    wait_for_lines(Path("out.jsonl"), 15)
    assert client.poll() is None
    workers[0].kill()
    assert client.wait(100) == 0
    rows = lines(Path("out.jsonl").read_text())
    assert [row["file"] for row in rows] == files
    expected = spreads(deal(companies=69, paths=20000), "mc")
    near([t["break_even_bp"] for t in rows[-1]["tranches"]], expected, 1e-9)


def test_a_book(cluster):
    cluster.worker()
    cli("init", "--book")
    command = (
        "book",
        "trades.csv",
        "--market",
        "today.yaml",
        "--scenarios",
        "scenarios.yaml",
        "--format",
        "csv",
    )
    assert shell(*command, "--scheduler", cluster.address).stdout == cli(*command).stdout


@pytest.mark.parametrize(
    "change, found",
    [
        ("__version__ = '0.1.0'", "has cdoprice 0.1.0 "),
        ("# The same version, and other code.", "(source "),
        ("raise ImportError", "has no cdoprice"),
    ],
)
def test_a_worker_with_another_cdoprice_is_refused_before_any_work(cluster, here, change, found):
    shutil.copytree(ROOT / "cdoprice", here / "other/cdoprice")
    with (here / "other/cdoprice/__init__.py").open("a") as file:
        file.write(change)
    cluster.worker(PYTHONPATH=str(here / "other"))
    book(2)
    client = cluster.batch()
    message = client.communicate(timeout=60)[1]
    assert client.returncode == 1 and found in message and message.count("\n") == 1
    assert not Path("out.jsonl").exists()


def test_a_scheduler_that_dies_leaves_the_finished_rows(cluster):
    files = book(200, SLOW)
    cluster.worker()
    client = cluster.batch()
    wait_for_lines(Path("out.jsonl"), 5)
    cluster.scheduler.kill()
    message = client.communicate(timeout=60)[1]
    assert (client.returncode, message) == (
        1,
        f"error: the scheduler at {cluster.address} has gone away\n",
    )
    rows = [row["file"] for row in lines(Path("out.jsonl").read_text())]
    assert len(rows) >= 5 and rows == files[: len(rows)]


def test_tls_with_no_certificates(cluster):
    book(1)
    result = shell("batch", "book", "--scheduler", cluster.address.replace("tcp", "tls"))
    assert (
        result.returncode == 2
        and "certificates" in result.stderr
        and result.stderr.count("\n") == 1
    )


def test_the_manuals_dashboards_are_bound_to_loopback():
    commands = [
        line
        for line in (ROOT / "docs/commands.md").read_text().splitlines()
        if line.startswith("dask ")
    ]
    assert len(commands) == 2 and all("--dashboard-address 127.0.0.1:" in line for line in commands)

"""Interleaved timing, and the time and memory of whole commands."""

import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

from cdoprice.report.prices import duration

ROOT = Path(__file__).resolve().parents[2]
CDOPRICE = str(Path(sys.executable).with_name("cdoprice"))
Timer = Callable[[], float]
_BURST_SECONDS = 0.03


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


def timer(function: Callable[..., object], *arguments: Any) -> Timer:
    def seconds() -> float:
        began = perf_counter()
        function(*arguments)
        return perf_counter() - began

    return seconds


def _warm(time: Timer) -> float:
    """The best of a short burst of calls."""
    times = [time()]
    while sum(times) < _BURST_SECONDS:
        times.append(time())
    return min(times)


def ratio(top: Timer, bottom: Timer, rounds: int = 25) -> tuple[float, float, float]:
    """The median ratio over rounds that take turns, and each side's median seconds."""
    pairs = [(_warm(top), _warm(bottom)) for _ in range(rounds + 1)][1:]
    return median(a / b for a, b in pairs), median(a for a, _ in pairs), median(b for _, b in pairs)


@contextmanager
def one_core() -> Iterator[None]:
    """Holds this process, and any that it starts, to one core, where the system allows."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def peer(request: dict[str, Any], name: str = "financepy") -> Iterator[Timer]:
    """The last answer's other fields are added to the request."""
    command = [str(ROOT / f".venv-{name}/bin/python"), str(ROOT / f"scripts/speed/{name}_peer.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def seconds() -> float:
            assert child.stdin and child.stdout
            print(json.dumps(request), file=child.stdin, flush=True)
            request.update(json.loads(child.stdout.readline()))
            return float(request["seconds"])

        yield seconds


def show(label: str, figure: float, target: str, detail: str = "") -> None:
    sign, bound = target.split()
    met = figure >= float(bound) if sign == ">=" else figure <= float(bound)
    print(
        f"{label:38}{figure:8.2f} {target:>7} {'ok' if met else 'MISS':4} {detail}".rstrip(),
        flush=True,
    )


def versus(label: str, top: Timer, bottom: Timer, target: str, rounds: int = 15) -> None:
    figure, first, second = ratio(top, bottom, rounds)
    show(label, figure, target, f"{duration(first)} / {duration(second)}")


def run(*command: str) -> None:
    environment = {k: v for k, v in os.environ.items() if k != "OPENBLAS_NUM_THREADS"}
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True, env=environment)


def peak_megabytes(command: Sequence[str]) -> float:
    """Of the command's largest process. A small launcher keeps our own size out of it."""
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output(
        [sys.executable, "-c", launcher, *command], stderr=subprocess.DEVNULL
    )
    return int(peak) / (2**20 if sys.platform == "darwin" else 2**10)

"""Runs the examples of a page of the manual, in order, as a reader would in an empty folder.

sh       is run by bash. A command that is meant to fail ends in ``# exit status N``.
python   is run as a program.
text     shows the output of the block before it. A line of ``...`` stands for any lines.
yaml     is priced if it is a whole deal, and is otherwise only parsed.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from helpers import spreads

import cdoprice

# These install the package, need the clone, or start a cluster, which test_batch.py does.
RUN_ELSEWHERE = re.compile(r"^(pip |python3 -m venv |\. \S+/activate|scripts/|dask )|--scheduler ")
NUMBER = re.compile(r"[-+]?\d[\d,]*\.?\d*")
DURATION = re.compile(r"(native|numpy) back end, .*")


def blocks(page):
    """Return the language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run_page(page):
    """Run every example of the page in the working folder, and check any output that it shows."""
    output = None
    for language, text in blocks(page):
        if language == "sh":
            output = run_shell(text)
        elif language == "python":
            output = run([sys.executable, "-c", text], text)
        elif language == "text":
            assert output is not None, f"no command comes before this output:\n{text}"
            assert_shown(text, output)
        elif language == "yaml" and {"portfolio", "tranches"} <= set(yaml.safe_load(text)):
            Path("shown.yaml").write_text(text)
            assert np.isfinite(spreads(cdoprice.load_deal("shown.yaml"))).all()


def run_shell(text):
    """Run the commands and return their output. A ``cd`` holds for the blocks that follow."""
    lines = [line for line in text.splitlines() if not RUN_ELSEWHERE.search(line)]
    script = re.sub(
        r"^(.*?) +# exit status (\d+)$",
        r"status=0; \1 || status=$?; test $status = \2",
        "\n".join(lines),
        flags=re.MULTILINE,
    )
    *output, folder = run(["bash", "-eo", "pipefail", "-c", f"{script}\npwd"], text).splitlines()
    os.chdir(folder)
    return "\n".join(output)


def run(command, text):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    )
    assert done.returncode == 0, f"{text}\n{done.stdout}"
    return done.stdout


def assert_shown(shown, output):
    """Each line that is shown must be in the output, in order. Times may be anything."""
    remaining, is_timings = iter(output.splitlines()), False
    for line in shown.splitlines():
        is_timings = is_timings or line.startswith("Timings")
        if line.strip() not in ("", "...") and not any(
            is_same_line(line, real, is_timings) for real in remaining
        ):
            raise AssertionError(f"the manual shows\n{line}\nbut the output is\n{output}")


def is_same_line(shown, real, any_numbers):
    """Processors round differently, so a number may be off by one in its last digit."""
    shown, real = (DURATION.sub("", line).replace("─", "") for line in (shown, real))
    if NUMBER.sub("0", shown).split() != NUMBER.sub("0", real).split():
        return False
    for ours, theirs in zip(NUMBER.findall(shown), NUMBER.findall(real), strict=True):
        gap = abs(float(ours.replace(",", "")) - float(theirs.replace(",", "")))
        if gap > 1.01 * 10 ** -len(ours.partition(".")[2]) and not any_numbers:
            return False
    return True

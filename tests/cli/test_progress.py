"""A slow command on a terminal."""

import os
import select
import signal
import subprocess

import pytest
from helpers import COMMAND, ROOT

pty = pytest.importorskip("pty")
pytestmark = pytest.mark.once
SLOW = [
    str(ROOT / "tests/desk/large.yaml"),
    "--set",
    "copula={type: student, correlation: 0.3, dof: 4}",
    "--set",
    "tolerance_bp=1e-5",
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command, label", [("risk", b"risk"), ("price", b"Pricing"), ("batch", b"Pricing")]
)
def test_progress_shows_and_ctrl_c_stops(command, label):
    ours, theirs = pty.openpty()
    arguments = [*COMMAND, command, *SLOW]
    child = subprocess.Popen(
        arguments,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    seen = b""
    try:
        while label not in seen:
            assert select.select([ours], [], [], 30)[0], seen
            seen += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130
        while select.select([ours], [], [], 0)[0]:
            seen += os.read(ours, 4096)
    finally:
        child.kill()
        os.close(ours), os.close(theirs)
    assert b"interrupted" in seen and b"Traceback" not in seen

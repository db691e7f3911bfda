"""Run calls in worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from cdoprice.batch.stream import WorkerDiedError

_MOST_ON_WINDOWS = 61


def usable_cores() -> int:
    """Return the number of cores on which this process is allowed to run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare_worker() -> None:
    """Make a new worker leave Ctrl-C to its parent, and exit when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


class LocalPool:
    """A ``WorkerPool`` of local processes. It starts new ones if a worker dies."""

    def __init__(self, workers: int) -> None:
        self.workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        self._executor = self._start(self.workers)
        self._spare: LocalPool | None = None

    @staticmethod
    def _start(workers: int) -> ProcessPoolExecutor:
        # A fork shares the parent's imports, which cost more than a hundred deals do.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        return ProcessPoolExecutor(workers, context, _prepare_worker)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Hand a task to a worker process, and return a ticket for its result."""
        try:
            return self._executor.submit(function, *arguments)
        except BrokenProcessPool:
            self._executor.shutdown()
            self._executor = self._start(self.workers)
            return self._executor.submit(function, *arguments)

    def result(self, ticket: Future[Any]) -> Any:
        """Wait for the task's result from its worker process, and return it."""
        # Ctrl-C can reach another thread, and then does not end a wait that has no timeout.
        while not ticket.done():
            wait([ticket], 0.2)
        try:
            return ticket.result()
        except BrokenProcessPool:
            raise WorkerDiedError from None

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self._spare = self._spare or LocalPool(1)
        return self.result(self._spare.submit(function, *arguments))

    def close(self) -> None:
        """Stop the workers at once, whatever they are doing."""
        for child in multiprocessing.active_children():
            child.kill()
        for pool in filter(None, (self, self._spare)):
            pool._executor.shutdown()

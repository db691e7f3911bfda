"""Run a book's tasks in this process, on several, or on a Dask cluster, with the same results."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from cdoprice.batch.pools import open_pool
from cdoprice.batch.stream import WorkerPool, stream

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers:
    """Runs each stage of a book's work on one pool, which starts when it is first needed.

    ``progress`` is called with the tasks done so far and the tasks known so far.
    """

    def __init__(
        self,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self._jobs, self._scheduler, self._progress = jobs, scheduler, progress
        self._pool: WorkerPool | None = None
        self._done = 0

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        result_if_lost: Callable[[Task], Result],
    ) -> list[Result]:
        """Return each task's result, in order. One that kills its worker is lost."""
        outcomes: Iterator[Result] = map(function, tasks)
        if tasks and (self._scheduler or min(self._jobs, len(tasks)) > 1):
            self._pool = self._pool or open_pool(self._jobs, self._scheduler)
            outcomes = stream(self._pool, function, tasks, len(tasks), result_if_lost)
        results, total = [], self._done + len(tasks)
        for outcome in outcomes:
            results.append(outcome)
            self._done += 1
            if self._progress:
                self._progress(self._done, total)
        return results

    def close(self) -> None:
        if self._pool:
            self._pool.close()

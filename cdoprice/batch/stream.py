"""Run a function over many items on a pool of workers, in order, even if a worker dies."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Row = TypeVar("Row")
_LARGEST_CHUNK = 24


class WorkerDiedError(Exception):
    """The worker went away before it finished."""


class WorkerPool(Protocol):
    """The processes that do the work. ``workers`` is how many can run at once."""

    workers: int

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start the call, and return a ticket for ``result``."""

    def result(self, ticket: Any) -> Any:
        """Wait for the call and return its value, or raise ``WorkerDiedError``."""

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Make the call by itself, so that a ``WorkerDiedError`` can be blamed on it."""

    def close(self) -> None:
        """Release the workers, without waiting for unfinished calls."""


def _run_chunk(function: Callable[[Item], Row], chunk: list[Item]) -> list[Row]:
    return [function(item) for item in chunk]


def stream(
    pool: WorkerPool,
    function: Callable[[Item], Row],
    items: Iterable[Item],
    count: int,
    row_if_lost: Callable[[Item], Row],
) -> Iterator[Row]:
    """Yield ``function(item)`` for each of the ``count`` items, in their order.

    Items go to the workers in chunks, a few at a time, so that memory does not grow with ``count``.
    If a worker dies, its chunk runs again one item at a time. An item that kills its worker again
    yields ``row_if_lost(item)``.
    """
    chunk_size = max(min(count // (8 * pool.workers), _LARGEST_CHUNK), 1)
    unsent = iter(items)
    running: deque[tuple[list[Item], Any]] = deque()
    while True:
        while len(running) < 4 * pool.workers and (chunk := list(islice(unsent, chunk_size))):
            running.append((chunk, pool.submit(_run_chunk, function, chunk)))
        if not running:
            return
        chunk, ticket = running.popleft()
        try:
            yield from pool.result(ticket)
        except WorkerDiedError:
            for item in chunk:
                try:
                    yield pool.alone(function, item)
                except WorkerDiedError:
                    yield row_if_lost(item)

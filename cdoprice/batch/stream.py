"""The order, the window of work in hand, and recovery from dead workers, for any kind of pool."""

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
    workers: int

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Starts the call, and returns a ticket for it."""

    def result(self, ticket: Any) -> Any:
        """Waits for the call. Raises ``WorkerDiedError``."""

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Makes the call where a death can be blamed on it alone. Raises ``WorkerDiedError``."""

    def close(self) -> None: ...


def _each(function: Callable[[Item], Row], chunk: list[Item]) -> list[Row]:
    return [function(item) for item in chunk]


def stream(
    pool: WorkerPool,
    function: Callable[[Item], Row],
    items: Iterable[Item],
    count: int,
    lost: Callable[[Item], Row],
) -> Iterator[Row]:
    """A chunk whose worker dies runs again item by item; ``lost`` stands in for one that kills."""
    size, waiting = max(min(count // (8 * pool.workers), _LARGEST_CHUNK), 1), iter(items)
    running: deque[tuple[list[Item], Any]] = deque()
    while True:
        while len(running) < 4 * pool.workers and (chunk := list(islice(waiting, size))):
            running.append((chunk, pool.submit(_each, function, chunk)))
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
                    yield lost(item)

"""Workers of a Dask cluster. Items travel to them whole, so they need no shared disk."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from cdoprice.batch.stream import WorkerDiedError
from cdoprice.errors import DealError, PricingError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            cause = "--scheduler needs Dask: in the checkout, run pip install '.[cluster]'"
            raise PricingError(cause) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._killed = distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except ValueError as error:
            raise DealError(f"'{address}' is not an address: {error}", "--scheduler") from None
        except OSError:
            raise PricingError(f"no Dask scheduler answers at {address}") from None
        self._await_worker()
        self.workers = max(sum(self._client.nthreads().values()), 2)

    def _await_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, _WORKER_SECONDS)
        except (OSError, RuntimeError):
            raise PricingError(f"the cluster has had no worker for {_WORKER_SECONDS} s") from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Bound together, so that Dask does not search the arguments for tasks of its own.
        return self._client.submit(lambda: function(*arguments), pure=False)

    def result(self, ticket: Any) -> Any:
        while True:
            try:
                return ticket.result(5)
            except TimeoutError:
                self._await_worker()
            except self._killed:
                raise WorkerDiedError from None
            except (CancelledError, OSError, ImportError, RuntimeError) as error:
                cause = f"the cluster failed ({error}); is it up, with cdoprice on every worker?"
                raise PricingError(cause) from None

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.result(self.submit(function, *arguments))

    def close(self) -> None:
        self._client.close(2)

"""Workers of a Dask cluster. Items travel to them whole, so they need no shared disk."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from cdoprice.batch.stream import WorkerDiedError
from cdoprice.errors import CdoPriceError, DealError, PricingError

_CONNECT_SECONDS, _POLL_SECONDS, _WORKER_SECONDS = 5, 0.5, 60
_CERTIFICATES = (
    "a tls:// address needs certificates in Dask's configuration: set "
    "distributed.comm.tls.ca-file, and the client's cert and key"
)


def _portable() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, bytes]]]:
    """Nested functions travel as code, so these run on a worker that cannot import this module."""

    def installed() -> str:
        """The version, and a digest of the source: two checkouts can share a version."""
        import hashlib
        from importlib import import_module
        from pathlib import Path

        try:
            cdoprice = import_module("cdoprice")
        except ImportError:
            return "no cdoprice"
        home = Path(str(cdoprice.__file__)).parent
        files = sorted(path.as_posix() for path in home.rglob("*.py"))
        source = b"".join(Path(file).read_bytes().replace(b"\r", b"") for file in files)
        version = getattr(cdoprice, "__version__", "of no version")
        return f"cdoprice {version} (source {hashlib.sha256(source).hexdigest()[:8]})"

    def run(expected: str, call: bytes) -> tuple[str, bytes]:
        """A worker can join at any time, so each task checks again."""
        if (found := installed()) != expected:
            return found, b""
        function, arguments = pickle.loads(call)
        return found, pickle.dumps(function(*arguments))

    return installed, run


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            cause = "--scheduler needs Dask: in the checkout, run pip install '.[cluster]'"
            raise PricingError(cause) from None
        for library in ("distributed", "distributed.client", "tornado.application", "asyncio"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        installed, self._run = _portable()
        self._address, self._ours, self._killed = address, installed(), distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except ValueError as error:
            raise DealError(f"'{address}' is not an address: {error}", "--scheduler") from None
        except Exception as error:
            if address.startswith(("tls:", "wss:")) and isinstance(
                error, TypeError | FileNotFoundError
            ):
                raise DealError(_CERTIFICATES, "--scheduler") from None
            raise PricingError(f"no Dask scheduler answers at {address}") from None
        try:
            with self._explained():
                self._await_worker()
                for worker, theirs in self._client.run(installed).items():
                    self._check(theirs, f"the worker {worker}")
                self.workers = max(sum(self._client.nthreads().values()), 2)
        except BaseException:
            self.close()
            raise

    def _check(self, theirs: str, worker: str) -> None:
        if theirs != self._ours:
            cause = f"{worker} has {theirs}, but this is {self._ours}"
            raise PricingError(f"{cause}; install the same version on every worker")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._killed:
            raise WorkerDiedError from None
        except CdoPriceError:
            raise
        except (Exception, CancelledError) as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise PricingError(f"the scheduler at {self._address} has gone away") from None
            raise PricingError(f"the cluster failed: {type(error).__name__}: {error}") from None

    def _await_worker(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        try:
            self._client.wait_for_workers(1, _WORKER_SECONDS)
        except TimeoutError:
            raise PricingError(f"the cluster has had no worker for {_WORKER_SECONDS} s") from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # As bytes, so that neither the scheduler nor a worker imports anything before the check.
        call = pickle.dumps((function, arguments))
        with self._explained():
            return self._client.submit(self._run, self._ours, call, pure=False)

    def result(self, ticket: Any) -> Any:
        with self._explained():
            while True:
                try:
                    theirs, outcome = ticket.result(_POLL_SECONDS)
                    break
                except TimeoutError:
                    self._await_worker()
        self._check(theirs, "a worker that joined")
        return pickle.loads(outcome)

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.result(self.submit(function, *arguments))

    def close(self) -> None:
        with suppress(Exception, CancelledError):
            self._client.close(1)

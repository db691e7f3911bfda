"""Run calls on a Dask cluster. Items are sent whole, so workers need no shared disk."""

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


def _make_worker_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, bytes]]]:
    """Return the two functions that run on a worker: one names its version, and one makes a call.

    Dask sends a nested function as code, so they run even on a worker that lacks this module.
    """

    def describe_version() -> str:
        """Return the version and a digest of the source, as two checkouts can share a version."""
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

    def run(expected_version: str, call: bytes) -> tuple[str, bytes]:
        """Return this worker's version and, if it is the expected one, the call's pickled result.

        A worker can join at any time, so every task checks the version.
        """
        if (version := describe_version()) != expected_version:
            return version, b""
        function, arguments = pickle.loads(call)
        return version, pickle.dumps(function(*arguments))

    return describe_version, run


class ClusterPool:
    """A ``WorkerPool`` on a Dask cluster, whose workers must all have this version of cdoprice."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            cause = "--scheduler needs Dask: in the checkout, run pip install '.[cluster]'"
            raise PricingError(cause) from None
        for library in ("distributed", "distributed.client", "tornado.application", "asyncio"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        describe_version, self._run = _make_worker_functions()
        self._address, self._our_version, self._killed_worker_error = (
            address,
            describe_version(),
            distributed.KilledWorker,
        )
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
            with self._translate_errors():
                self._await_worker()
                for worker, their_version in self._client.run(describe_version).items():
                    self._check_version(their_version, f"the worker {worker}")
                self.workers = max(sum(self._client.nthreads().values()), 2)
        except BaseException:
            self.close()
            raise

    def _check_version(self, their_version: str, worker: str) -> None:
        if their_version != self._our_version:
            cause = f"{worker} has {their_version}, but this is {self._our_version}"
            raise PricingError(f"{cause}; install the same version on every worker")

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Turn Dask's exceptions into ``WorkerDiedError``, or a ``PricingError`` with a cause."""
        try:
            yield
        except self._killed_worker_error:
            raise WorkerDiedError from None
        except CdoPriceError:
            raise
        except (Exception, CancelledError) as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise PricingError(f"the scheduler at {self._address} has gone away") from None
            raise PricingError(f"the cluster failed: {type(error).__name__}: {error}") from None

    def _await_worker(self) -> None:
        """Wait until the cluster has a worker, and raise an error if none comes."""
        if self._client.status != "running":
            raise ConnectionError
        try:
            self._client.wait_for_workers(1, _WORKER_SECONDS)
        except TimeoutError:
            raise PricingError(f"the cluster has had no worker for {_WORKER_SECONDS} s") from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # As bytes, so that neither the scheduler nor a worker imports anything before the check.
        call = pickle.dumps((function, arguments))
        with self._translate_errors():
            return self._client.submit(self._run, self._our_version, call, pure=False)

    def result(self, ticket: Any) -> Any:
        """Wait for the task's result on the cluster, and return it."""
        with self._translate_errors():
            while True:
                try:
                    their_version, outcome = ticket.result(_POLL_SECONDS)
                    break
                except TimeoutError:
                    self._await_worker()
        self._check_version(their_version, "a worker that joined")
        return pickle.loads(outcome)

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.result(self.submit(function, *arguments))

    def close(self) -> None:
        with suppress(Exception, CancelledError):
            self._client.close(1)

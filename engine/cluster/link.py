"""The few calls that Coterie makes to Dask. None waits for ever on a cluster that has gone."""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from coterie.cluster.traffic import Traffic
from coterie.errors import ClusterError
from coterie.runtime.deadlines import in_background

if TYPE_CHECKING:
    from distributed import Future

T = TypeVar("T")

LOOK_SECONDS = 0.5  # between looks at who is still there
PATIENCE_SECONDS = 15  # with no worker at all


class WorkerLostError(Exception):
    """Work or state went with a worker."""


class Sealed(Generic[T]):
    """Keeps Dask from searching a value for tasks, or splitting it up."""

    def __init__(self, value: T) -> None:
        self.value = value


class Link:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.traffic = Traffic()
        if self.client.status != "running" or self.client.asynchronous:
            raise ClusterError("cluster: the Dask client must be open, and not asynchronous")
        self.address: str = self.client.scheduler.address

    @contextmanager
    def explaining(self) -> Iterator[None]:
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        try:
            yield
        except (CommClosedError, ClosedClientError) as error:
            raise self._scheduler_lost() from error

    def _scheduler_lost(self) -> ClusterError:
        return ClusterError(f"cluster: the scheduler at {self.address} went away")

    def workers(self) -> dict[str, int]:
        """Their addresses, and how many threads each has."""
        if self.client.status != "running":
            raise self._scheduler_lost()
        try:
            return dict(self.client.nthreads())
        except OSError as error:
            raise self._scheduler_lost() from error

    def await_workers(self) -> dict[str, int]:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (workers := self.workers()):
            if time.monotonic() > deadline:
                raise ClusterError(f"cluster: the scheduler at {self.address} has no workers; start some")
            time.sleep(0.1)
        return workers

    def scatter(self, value: Sealed[T], worker: str | None) -> "Future[Sealed[T]]":
        """To one worker, or with None to all."""
        where = {"broadcast": True} if worker is None else {"workers": [worker]}
        try:
            future: Future[Sealed[T]] = self.client.scatter(value, hash=False, timeout=2, **where)
        except (OSError, KeyError, ValueError) as error:
            workers = self.workers()
            if workers and worker in (None, *workers) and not isinstance(error, OSError):
                raise
            raise WorkerLostError("a worker was lost") from error
        return future

    def submit(self, function: Callable[..., T], *arguments: Any, worker: str | None = None) -> "Future[T]":
        key = f"coterie-{uuid.uuid4().hex}"
        future: Future[T] = self.client.submit(function, *arguments, key=key, workers=worker and [worker])
        return future

    def gather(self, futures: Sequence["Future[T]"], needed: Sequence[str] | None) -> list[T]:
        """Raises what a task raised, or WorkerLostError if one of the `needed` workers goes."""
        from distributed import KilledWorker

        # On a thread, since Dask waits without end for a task whose only allowed worker is gone.
        gathering = in_background(lambda: list(self.client.gather(list(futures))))
        try:
            while not wait([gathering], LOOK_SECONDS).done:
                self._check(needed)
            return gathering.result()
        except (KilledWorker, CancelledError) as error:
            self.workers()
            raise WorkerLostError("a worker was lost") from error
        finally:
            if not gathering.done():
                in_background(lambda: self.client.cancel(list(futures)))

    def _check(self, needed: Sequence[str] | None) -> None:
        if needed is None:
            self.await_workers()
        elif lost := set(needed).difference(self.workers()):
            raise WorkerLostError(f"the worker {min(lost)} was lost")

    def cancel(self, futures: Sequence["Future[Any]"]) -> None:
        """Letting go of a future ends its task too, and needs no answer from the scheduler."""
        for future in futures:
            with suppress(Exception):
                future.release()  # type: ignore[no-untyped-call]

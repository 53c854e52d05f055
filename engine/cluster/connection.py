"""The calls that Coterie makes to Dask, and their traffic. None waits for ever on a cluster that has gone."""

import dataclasses
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from coterie.errors import ClusterError
from coterie.loaders import option
from coterie.runtime.deadlines import in_background

if TYPE_CHECKING:
    from distributed import Future

T = TypeVar("T")

POLL_SECONDS = 0.5  # between checks that the workers are still there
NO_WORKERS_SECONDS = 15  # after which a cluster with no worker is given up
STARTING_SECONDS = 600  # or after this, if its cluster manager has asked for one
PAUSED_SECONDS = 10  # after which a worker that has paused for lack of memory counts as lost


def cluster_error(text: str) -> ClusterError:
    return ClusterError(option("cluster") + ": " + text)


class WorkerLostError(Exception):
    """A worker died, and its tasks or its state were lost with it."""


class Opaque(Generic[T]):
    """Keeps Dask from searching a value for tasks, or splitting it up."""

    def __init__(self, value: T) -> None:
        self.value = value


class DaskConnection:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.traffic = Traffic()
        self._paused_since: dict[str, float] = {}
        self._demand: Future[int] | None = None
        if self.client.status != "running" or self.client.asynchronous:
            raise cluster_error("the Dask client must be open, and not asynchronous")
        self.address: str = self.client.scheduler.address

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        try:
            yield
        except (CommClosedError, ClosedClientError) as error:
            raise self._scheduler_lost() from error

    def _scheduler_lost(self) -> ClusterError:
        return cluster_error(f"the scheduler at {self.address} went away")

    def workers(self) -> dict[str, int]:
        """The number of threads of each worker, by its address. One that stays paused is left out."""
        if self.client.status != "running":
            raise self._scheduler_lost()
        try:
            found = self.client.sync(self.client.scheduler.identity, n_workers=-1)["workers"]
        except OSError as error:
            raise self._scheduler_lost() from error
        now, paused = time.monotonic(), [at for at, worker in found.items() if worker["status"] == "paused"]
        self._paused_since = {address: self._paused_since.get(address, now) for address in paused}
        return {
            address: worker["nthreads"]
            for address, worker in found.items()
            if now - self._paused_since.get(address, now) < PAUSED_SECONDS
        }

    def await_workers(self) -> dict[str, int]:
        started = time.monotonic()
        while not (workers := self.workers()):
            if self._paused_since:
                raise cluster_error(f"all workers at {self.address} have paused for lack of memory")
            # An adaptive cluster starts a worker only for a task that waits.
            if self._demand is None or self._demand.status != "pending":
                self._demand = self.submit(int)
            is_coming = bool(getattr(self.client.cluster, "plan", None))
            if time.monotonic() - started > (STARTING_SECONDS if is_coming else NO_WORKERS_SECONDS):
                raise cluster_error(f"the scheduler at {self.address} has no workers; start some")
            time.sleep(0.1)
        return workers

    def scatter(self, value: Opaque[T], worker: str | None) -> "Future[Opaque[T]]":
        """Sends a value to one worker, or with None to all."""
        where = {"broadcast": True} if worker is None else {"workers": [worker]}
        try:
            future: Future[Opaque[T]] = self.client.scatter(value, hash=False, timeout=2, **where)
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
            while not wait([gathering], POLL_SECONDS).done:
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
            fate = "has paused for lack of memory" if min(lost) in self._paused_since else "was lost"
            raise WorkerLostError(f"the worker {min(lost)} {fate}")

    def cancel(self, futures: Sequence["Future[Any]"]) -> None:
        """Releases the futures, which ends their tasks and needs no answer from the scheduler."""
        for future in futures:
            with suppress(Exception):
                future.release()  # type: ignore[no-untyped-call]


def count_bytes(value: Any) -> int:
    """The size of a value's arrays and text, without Dask's own framing."""
    if isinstance(size := getattr(value, "nbytes", None), int):
        return size
    if isinstance(value, bytes | str):
        return len(value)
    if isinstance(value, Mapping):
        return sum(map(count_bytes, value.values()))
    if isinstance(value, list | tuple):
        return sum(map(count_bytes, value))
    if dataclasses.is_dataclass(value):
        return sum(count_bytes(getattr(value, field.name)) for field in dataclasses.fields(value))
    return 0 if value is None else 8


class Traffic:
    """The steps and the bytes that go to, from and between workers, in each round of a job."""

    def __init__(self) -> None:
        self.rounds: list[dict[str, Any]] = []

    def begin(self, name: str) -> None:
        self.rounds.append({"round": name, "steps": 0, "bytes": 0})

    def add(self, n_bytes: int, steps: int = 0) -> None:
        if not self.rounds:
            self.begin("starting")
        self.rounds[-1]["bytes"] += n_bytes
        self.rounds[-1]["steps"] += steps

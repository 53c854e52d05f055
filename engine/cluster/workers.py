"""A Dask cluster whose workers have been checked: it maps tasks, and runs jobs that keep state on them."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from coterie.cluster.connection import DaskConnection, Opaque, WorkerLostError, cluster_error, count_bytes
from coterie.cluster.worker_group import WorkerGroup
from coterie.errors import ClusterError
from coterie.runtime.data_warnings import warn

if TYPE_CHECKING:
    from distributed import Client, Future

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

MOST_RESTARTS = 3
RESTART_SECONDS = 0.2  # for the scheduler to notice a lost worker too
TASKS_AHEAD = 4  # for each thread: enough to keep it busy, and few enough for their results to fit


class Cluster:
    def __init__(self, client: "Client") -> None:
        self._dask = DaskConnection(client)
        self._version = import_module("coterie").__version__
        self._threads = self._checked_workers()
        self._n_restarts = 0

    def __repr__(self) -> str:
        return self._dask.address

    def summary(self) -> dict[str, Any]:
        """The cluster's entry in a result's `stats`."""
        return {
            "workers": len(self._threads),
            "restarts": self._n_restarts,
            "rounds": self._dask.traffic.rounds,
        }

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """`function(shared, item)` for each, in order. Every worker gets `shared`, so any can stand in."""
        dask, waiting = self._dask, iter(items)
        unanswered: deque[T] = deque()
        while True:
            try:
                with dask.translating_errors():
                    yield from self._map_from(function, shared, unanswered, waiting)
                return
            except WorkerLostError as error:
                # Dask's memory manager thins out the copies of `shared`, so the last may have gone too.
                self._count_restart(error)
            self._find_workers_again()

    def _map_from(
        self, function: Callable[[S, T], R], shared: S, unanswered: deque[T], waiting: Iterator[T]
    ) -> Iterator[R]:
        """Keeps in `unanswered` the items that it has taken, and has not yet given a result for."""
        dask = self._dask
        dask.traffic.begin("sharing")
        dask.traffic.add(count_bytes(shared) * len(self._threads), 1)
        held = dask.scatter(Opaque(shared), None)
        running: deque[Future[R]] = deque()
        dask.traffic.begin("tasks")
        try:
            while True:
                unanswered += islice(
                    waiting, max(TASKS_AHEAD * sum(self._threads.values()) - len(unanswered), 0)
                )
                for item in islice(unanswered, len(running), None):
                    running.append(dask.submit(_apply, self._version, function, held, Opaque(item)))
                    dask.traffic.add(count_bytes(item), 1)
                if not running:
                    return
                (result,) = dask.gather([running[0]], None)
                running.popleft()
                unanswered.popleft()
                dask.traffic.add(count_bytes(result))
                yield result
        except KeyError as error:
            # Dask fails a task in this way if its worker's copy of `shared` goes just before it starts.
            if error.args != (held.key,):
                raise
            raise WorkerLostError("a worker lost its copy of the shared data") from error
        finally:
            dask.cancel([*running, held])

    def run(self, job: Callable[[WorkerGroup], R]) -> R:
        """Runs a job that keeps state on the workers. If one is lost, the job starts again on the others."""
        while True:
            worker_group = WorkerGroup(self._dask, sorted(self._threads))
            try:
                with self._dask.translating_errors():
                    return job(worker_group)
            except WorkerLostError as error:
                self._count_restart(error)
                warn(f"{error}, so the job starts again")
            finally:
                worker_group.release()
            self._find_workers_again()

    def _count_restart(self, error: WorkerLostError) -> None:
        self._n_restarts += 1
        if self._n_restarts > MOST_RESTARTS:
            raise cluster_error(
                f"{error}, for the {self._n_restarts}th time; the workers may lack memory"
            ) from None

    def _find_workers_again(self) -> None:
        time.sleep(RESTART_SECONDS)
        self._threads = self._checked_workers()

    def _checked_workers(self) -> dict[str, int]:
        # Nested, so that it is pickled by value, and runs on a worker that has no Coterie.
        def version() -> str:
            return str(__import__("coterie").__version__)

        with self._dask.translating_errors():
            threads = self._dask.await_workers()
            versions = self._dask.client.run(version, workers=list(threads), on_error="return")
        for address, found in versions.items():
            if isinstance(found, OSError):
                del threads[address]  # it has just gone
            elif found != self._version:
                raise _other_version(address, found, self._version)
        return threads or self._checked_workers()


def _other_version(worker: str, found: object, version: str) -> ClusterError:
    has = f"has Coterie {found}" if isinstance(found, str) else f"cannot import Coterie ({found})"
    return cluster_error(f"the worker {worker} {has}, and this is {version}; install the same on all")


def _apply(version: str, function: Callable[[S, T], R], shared: Opaque[S], item: Opaque[T]) -> R:
    if (found := import_module("coterie").__version__) != version:
        raise _other_version("that joined later", found, version)
    return function(shared.value, item.value)

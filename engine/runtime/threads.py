"""The parallel loop that all queries use, on reusable threads that stop on Ctrl-C or when one task fails.

A loop returns only when every task has ended, so it is also the barrier between two phases of an algorithm.
Its results come in the order of the tasks, whichever thread ran them. A reduction over that list, such as a
sum of floats, is therefore the same for any number of threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from itertools import islice, pairwise
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 1024
IDLE_SECONDS = 2.0  # after which a thread that has no work ends
ARCS_PER_THREAD = 100_000  # fewer are not worth waking a thread for
RANGES_PER_THREAD = 4  # more than one, because arcs at hubs and at leaves differ in cost
TASKS_IN_ROUND = 8  # for each thread, of a stream of tasks


def count_threads(threads: int | None) -> int:
    """The threads to use for a query's `threads` option: by default, one for each core."""
    if threads is not None:
        return min(threads, MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(function: Callable[[T], R], items: Sequence[T], n_threads: int) -> list[R]:
    """The result for each item, in order. The calling thread is one of the `n_threads`."""
    n_helpers = min(n_threads, len(items)) - 1
    if n_helpers < 1:
        return [function(item) for item in items]
    loop = _Loop(function, items)
    try:
        for _ in range(n_helpers):
            _PoolThread.take().inbox.put(loop)
        loop.run_tasks()
        for _ in range(n_helpers):
            loop.finished.get()
    except BaseException as failure:
        loop.failures.append(failure)
    if loop.failures:
        raise loop.failures[0]
    return loop.results


def map_ranges(function: Callable[[int, int], R], n_items: int, n_ranges: int, n_threads: int) -> list[R]:
    """Cuts `range(n_items)` into ranges of equal length, and gives `function(start, end)` for each.

    If the results are added up, `n_ranges` must not depend on the number of threads.
    """
    n_ranges = max(min(n_ranges, n_items), 1)
    ranges = list(pairwise(n_items * i // n_ranges for i in range(n_ranges + 1)))
    return map_in_threads(lambda each: function(*each), ranges, n_threads)


def over_nodes(fill: Callable[[int, int], object], indptr: NDArray[np.int64], n_threads: int) -> None:
    """Calls `fill(start, end)` on ranges of nodes that have about as many arcs each."""
    n_threads = min(n_threads, 1 + int(indptr[-1]) // ARCS_PER_THREAD)
    n_cuts = RANGES_PER_THREAD * (n_threads - 1)
    cuts = indptr.searchsorted(np.linspace(0, indptr[-1], n_cuts + 2)[1:-1]).tolist()
    map_in_threads(lambda each: fill(*each), list(pairwise([0, *cuts, len(indptr) - 1])), n_threads)


class Threads(NamedTuple):
    """The loaders' `Workers`, as threads of this machine. It takes a stream of tasks of any length."""

    n_threads: int

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        waiting = iter(items)
        while tasks := list(islice(waiting, TASKS_IN_ROUND * self.n_threads)):
            yield from map_in_threads(lambda item: function(shared, item), tasks, self.n_threads)


def check_cancelled() -> None:
    """Polls for cancellation as a kernel does, for a long loop in Python."""
    if getattr(threading.current_thread(), "is_cancelled", False):
        raise KeyboardInterrupt


def one_blas_thread() -> AbstractContextManager[object]:
    """Keeps BLAS on one thread, for work that divides the cores itself."""
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


class _Loop:
    """One call of `map_in_threads`: the tasks that are left, and what has come of the others."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._function, self._waiting = function, deque(enumerate(items))
        self.caller = threading.current_thread()
        self.results: list[Any] = [None] * len(items)
        self.failures: list[BaseException] = []
        self.finished: SimpleQueue[None] = SimpleQueue()  # an entry from each pool thread that is done

    def run_tasks(self) -> None:
        while not self.failures:
            try:
                place, item = self._waiting.popleft()
            except IndexError:
                return
            try:
                self.results[place] = self._function(item)
            except BaseException as failure:
                self.failures.append(failure)


class _PoolThread(threading.Thread):
    """A thread that helps with one loop after another. A loop within a task takes further threads."""

    def __init__(self) -> None:
        super().__init__(name="coterie-pool", daemon=True)
        self.inbox: SimpleQueue[_Loop] = SimpleQueue()
        self._loop: _Loop | None = None

    @staticmethod
    def take() -> "_PoolThread":
        with suppress(IndexError):
            return _idle_threads.pop()
        thread = _PoolThread()
        thread.start()
        return thread

    @property
    def is_cancelled(self) -> bool:
        """Kernels read this when they poll, because Ctrl-C itself reaches only the main thread."""
        loop = self._loop
        return loop is not None and (bool(loop.failures) or getattr(loop.caller, "is_cancelled", False))

    def run(self) -> None:
        while True:
            try:
                self._loop = self.inbox.get(timeout=IDLE_SECONDS)
            except Empty:
                with suppress(ValueError):  # a loop has just taken this thread
                    _idle_threads.remove(self)
                    return
                continue
            self._loop.run_tasks()
            finished, self._loop = self._loop.finished, None
            _idle_threads.append(self)
            finished.put(None)


_idle_threads: list[_PoolThread] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_threads.clear)  # a child has none of its parent's threads

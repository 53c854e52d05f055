"""Kernels side by side on threads, which all stop on Ctrl-C or when one fails."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import islice, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

ARCS_PER_THREAD = 100_000  # fewer are done before a thread has started
TASKS_IN_ROUND = 8  # for each thread


class _Helper(threading.Thread):
    """Kernels read `is_cancelled` where they look for Ctrl-C, which itself reaches only the main thread."""

    def __init__(self, work: Callable[[], None], failures: list[BaseException]) -> None:
        super().__init__(target=work, name="coterie-helper", daemon=True)
        self._failures, self._parent = failures, threading.current_thread()

    @property
    def is_cancelled(self) -> bool:
        return bool(self._failures) or getattr(self._parent, "is_cancelled", False)


def check_cancelled() -> None:
    """What kernels do where they look for Ctrl-C, for a long loop in Python."""
    if getattr(threading.current_thread(), "is_cancelled", False):
        raise KeyboardInterrupt


def one_blas_thread() -> AbstractContextManager[object]:
    """For work that shares out the cores itself."""
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


def map_in_threads(function: Callable[[T], R], items: Sequence[T], n_threads: int) -> list[R]:
    """The results in order. The calling thread is one of the `n_threads`."""
    results: dict[int, R] = {}
    failures: list[BaseException] = []
    places = list(reversed(range(len(items))))

    def work() -> None:
        try:
            while not failures and (place := _take(places)) is not None:
                results[place] = function(items[place])
        except BaseException as failure:
            failures.append(failure)

    helpers = [_Helper(work, failures) for _ in range(min(n_threads, len(items)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.join()
    except BaseException as failure:
        failures.append(failure)
    if failures:
        raise failures[0]
    return [results[place] for place in range(len(items))]


class Threads(NamedTuple):
    """`Workers` on this machine."""

    n_threads: int

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        waiting = iter(items)
        while tasks := list(islice(waiting, TASKS_IN_ROUND * self.n_threads)):
            yield from map_in_threads(lambda item: function(shared, item), tasks, self.n_threads)


def over_nodes(fill: Callable[[int, int], object], indptr: NDArray[np.int64], n_threads: int) -> None:
    """Calls `fill(first, end)` on runs of nodes that have about as many arcs each."""
    n_threads = min(n_threads, 1 + int(indptr[-1]) // ARCS_PER_THREAD)
    # More runs than threads, because arcs at hubs and at leaves differ in cost.
    cuts = indptr.searchsorted(np.linspace(0, indptr[-1], 4 * n_threads - 2)[1:-1]).tolist()
    map_in_threads(lambda run: fill(*run), list(pairwise([0, *cuts, len(indptr) - 1])), n_threads)


def _take(places: list[int]) -> int | None:
    try:
        return places.pop()
    except IndexError:
        return None

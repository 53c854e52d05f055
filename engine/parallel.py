"""Kernels side by side on threads, which all stop on Ctrl-C or when one fails."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class _Helper(threading.Thread):
    """Kernels read `is_cancelled` where they look for Ctrl-C, which itself reaches only the main thread."""

    def __init__(self, work: Callable[[], None], failures: list[BaseException]) -> None:
        super().__init__(target=work, name="coterie-helper", daemon=True)
        self._failures, self._parent = failures, threading.current_thread()

    @property
    def is_cancelled(self) -> bool:
        return bool(self._failures) or getattr(self._parent, "is_cancelled", False)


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


def _take(places: list[int]) -> int | None:
    try:
        return places.pop()
    except IndexError:
        return None

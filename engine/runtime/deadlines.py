"""Waiting no longer than a time limit for work that cannot be cut short."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    """On a daemon thread, so that work which nobody waits for any more does not hold up an exit."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="coterie-background", daemon=True).start()
    return future


def wait_for(future: Future[T], seconds: float) -> T:
    """Raises TimeoutError when time is up. The work goes on."""
    return future.result(min(max(seconds, 0), threading.TIMEOUT_MAX))

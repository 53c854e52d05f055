"""Deadlines for work that cannot be cut short: it runs in the background, and the caller stops waiting."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    """Starts the work on a daemon thread, which does not hold up an exit if nobody waits for it."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], name="coterie-background", daemon=True).start()
    return future


def wait_for(future: Future[T], seconds: float) -> T:
    """Raises TimeoutError when time is up. The work goes on."""
    return future.result(min(max(seconds, 0), threading.TIMEOUT_MAX))

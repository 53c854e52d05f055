"""Makes Ctrl-C safe inside the driver.

An exception between two reads of a socket leaves the connection out of step, and the driver's clean-up then
fails or hangs on it. The driver shares its code with the asynchronous one, which closes the connection when a
task is cancelled. So Ctrl-C is raised as a cancellation too.
"""

import signal
import threading
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _Cancellation(KeyboardInterrupt, CancelledError):
    """Never reaches the user."""


@contextmanager
def interrupts_as_cancellations() -> Iterator[None]:
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    was_interrupted = False

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal was_interrupted
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            was_interrupted = True
            raise _Cancellation from None

    try:
        try:
            signal.signal(signal.SIGINT, handle)
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
    except BaseException:
        if not was_interrupted:
            raise
    if was_interrupted:
        signal.signal(signal.SIGINT, previous)  # in case the interrupt came just before it was put back
        raise KeyboardInterrupt

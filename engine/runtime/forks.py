"""What must be made anew in the child of a fork, which has none of its parent's other threads."""

import os
import threading
from typing import Protocol
from weakref import WeakSet


class ForkAware(Protocol):
    def after_fork(self) -> None:
        """Runs in the child, before anything else does."""


_registered: WeakSet[ForkAware] = WeakSet()


def reset_after_fork(owner: ForkAware) -> None:
    _registered.add(owner)


class ForkSafeLock:
    """A lock that is free in a child, also if a thread of the parent held it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        reset_after_fork(self)

    def after_fork(self) -> None:
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["ForkSafeLock"], tuple[()]]:
        return ForkSafeLock, ()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *error: object) -> None:
        self._lock.release()


def _reset_all() -> None:
    for owner in list(_registered):
        owner.after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_all)

"""A cache of what follows from a snapshot alone, such as its sorted events. An entry dies with its snapshot.

A cached value may hold the snapshot's arrays, but not the snapshot itself, which would then never be freed.
"""

from collections.abc import Callable, Hashable
from time import perf_counter
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from coterie.model.snapshot import Snapshot
from coterie.runtime.deadlines import in_background, wait_for

T = TypeVar("T")

_values: WeakKeyDictionary[Snapshot, dict[Hashable, Any]] = WeakKeyDictionary()


def derived(snapshot: Snapshot, key: Hashable, make: Callable[[], T]) -> T:
    """The value under this key, made on first use."""
    values = _values.setdefault(snapshot, {})
    if key not in values:
        values.setdefault(key, make())
    return cast("T", values[key])


def derived_by(deadline: float, snapshot: Snapshot, key: Hashable, make: Callable[[], T]) -> T:
    """As `derived`, but raises TimeoutError at the deadline. The work goes on, for the next call."""
    future = derived(snapshot, key, lambda: in_background(make))
    # A failure is not kept, because its traceback holds the snapshot.
    values = _values[snapshot]
    if not future.done() or future.exception():
        future.add_done_callback(lambda done: done.exception() and values.pop(key, None))
    return wait_for(future, deadline - perf_counter())

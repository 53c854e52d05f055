"""Raises a `DataWarning` at the user's own line, or hands it to a front end that shows it."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from coterie.errors import DataWarning

_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    # The outermost of our frames, because Neo4j's driver and others call back into ours.
    packages = [str(frame.f_globals.get("__package__")) for frame, _ in traceback.walk_stack(sys._getframe())]
    depth = max(place for place, name in enumerate(packages) if name.partition(".")[0] == "coterie")
    warnings.warn(message, DataWarning, stacklevel=depth + 2)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Unlike `warnings.catch_warnings`, this leaves other threads alone."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)

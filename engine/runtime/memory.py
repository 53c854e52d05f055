"""Checks that a job's arrays fit in memory before they are allocated."""

import os
import re
from contextlib import suppress
from pathlib import Path

from coterie.errors import ArgumentError, ServerError

MB, GB = 1 << 20, 1 << 30

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_NEGLIGIBLE_BYTES = 1 << 26  # not worth asking the system about


def memory_limit() -> int:
    """The total memory. With what is free now, a query's answer would depend on the moment."""
    import psutil

    limits: list[int] = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # the other version of cgroups, or "max"
            limits.append(int(Path(file).read_text()))
    return min(limits)


def fits(n_bytes: int) -> bool:
    return n_bytes < _NEGLIGIBLE_BYTES or n_bytes <= memory_limit()


def require_memory(n_bytes: int, what: str, fix: str) -> None:
    if not fits(n_bytes):
        raise ArgumentError(
            f"{what} would take about {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB; " + fix
        )


def size_setting(variable: str, default: int, *, least: int) -> int:
    """The bytes that an environment variable gives as 512m or 2g."""
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    memory = memory_limit()
    if size := re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) ?([mg])(?:i?b)?", text.lower()):
        n_bytes = int(float(size[1]) * (MB if size[2] == "m" else GB))
        if least <= n_bytes <= memory:
            return n_bytes
    raise ServerError(
        f"{variable} is {text!r}. Set it to a size such as 512m or 2g, "
        f"from {least // MB}m up to this machine's {memory // MB}m."
    )

"""Checks that a job's arrays fit in memory before they are allocated."""

from contextlib import suppress
from pathlib import Path

from coterie.errors import ArgumentError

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

"""Whether a job's arrays can fit."""

from contextlib import suppress
from pathlib import Path

from coterie.errors import ArgumentError

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_TRIFLE = 1 << 26  # bytes that are not worth asking about


def memory_limit() -> int:
    """All of it, and not what is free now, so that a query's answer does not depend on the moment."""
    import psutil

    limits: list[int] = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # the other version of cgroups, or "max"
            limits.append(int(Path(file).read_text()))
    return min(limits)


def fits(n_bytes: int) -> bool:
    return n_bytes < _TRIFLE or n_bytes <= memory_limit()


def require_memory(n_bytes: int, what: str, fix: str) -> None:
    if not fits(n_bytes):
        raise ArgumentError(
            f"{what} would take about {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB; {fix}"
        )

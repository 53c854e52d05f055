"""The JVM's options, and the sharing out of memory."""

import os
import re
import shlex
from contextlib import suppress
from pathlib import Path

from variables import ConfigurationError

MB = 1 << 20
MAX_DEFAULT_MB = 4096
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

INITIAL_HEAP = "server.memory.heap.initial_size"
MAX_HEAP = "server.memory.heap.max_size"
PAGE_CACHE = "server.memory.pagecache.size"

OPTIONS = [
    "--add-opens=java.base/java.io=ALL-UNNAMED",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/java.util.concurrent=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "--enable-native-access=ALL-UNNAMED",
    "-Dio.netty.tryReflectionSetAccessible=true",
    "-Dlog4j2.disable.jmx=true",
]


def with_memory_defaults(settings: dict[str, str]) -> dict[str, str]:
    """A quarter each for the heap and the page cache, which leaves half to the Python workers."""
    share = min(_memory() // 4 // MB, MAX_DEFAULT_MB)
    initial = _bytes(settings, INITIAL_HEAP) // MB if INITIAL_HEAP in settings else 0
    return {MAX_HEAP: f"{max(share, initial)}m", PAGE_CACHE: f"{share}m", **settings}


def jvm_options(settings: dict[str, str]) -> list[str]:
    """These settings are for whoever starts the JVM; Neo4j itself ignores them."""
    options = [*OPTIONS, f"-Xmx{_bytes(settings, MAX_HEAP)}"]
    if INITIAL_HEAP in settings:
        options.append(f"-Xms{_bytes(settings, INITIAL_HEAP)}")
    try:
        return options + shlex.split(settings.get("server.jvm.additional", ""))
    except ValueError as error:
        raise ConfigurationError(f"server.jvm.additional cannot be split into options: {error}.") from None


def _memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for file in CGROUP_LIMITS:
        with suppress(OSError, ValueError):  # the other version of cgroups, or "max"
            limits.append(int(Path(file).read_text()))
    return min(limits)


def _bytes(settings: dict[str, str], key: str) -> int:
    size = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([kmg]?)(?:i?b)?", settings[key].strip().lower())
    if size is None:
        raise ConfigurationError(f"{key} is {settings[key]!r}. Set it to a size such as 512m or 2g.")
    return int(float(size[1]) * 1024 ** ["", "k", "m", "g"].index(size[2]))

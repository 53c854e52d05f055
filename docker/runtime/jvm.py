"""The JVM's options, and the sharing out of memory."""

import re
import shlex

from variables import ConfigurationError

from coterie.runtime.memory import memory_limit
from coterie.server.settings import NEO4J_JVM_OPTIONS

MB = 1 << 20
MAX_DEFAULT_MB = 4096

INITIAL_HEAP = "server.memory.heap.initial_size"
MAX_HEAP = "server.memory.heap.max_size"
PAGE_CACHE = "server.memory.pagecache.size"


def with_memory_defaults(settings: dict[str, str]) -> dict[str, str]:
    """A quarter each for the heap and the page cache, which leaves half to the Python workers."""
    share = min(memory_limit() // 4 // MB, MAX_DEFAULT_MB)
    initial = _bytes(settings, INITIAL_HEAP) // MB if INITIAL_HEAP in settings else 0
    return {MAX_HEAP: f"{max(share, initial)}m", PAGE_CACHE: f"{share}m", **settings}


def jvm_options(settings: dict[str, str]) -> list[str]:
    """These settings are for whoever starts the JVM; Neo4j itself ignores them."""
    options = [*NEO4J_JVM_OPTIONS, f"-Xmx{_bytes(settings, MAX_HEAP)}"]
    if INITIAL_HEAP in settings:
        options.append(f"-Xms{_bytes(settings, INITIAL_HEAP)}")
    try:
        return options + shlex.split(settings.get("server.jvm.additional", ""))
    except ValueError as error:
        raise ConfigurationError(f"server.jvm.additional cannot be split into options: {error}.") from None


def _bytes(settings: dict[str, str], key: str) -> int:
    size = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([kmg]?)(?:i?b)?", settings[key].strip().lower())
    if size is None:
        raise ConfigurationError(f"{key} is {settings[key]!r}. Set it to a size such as 512m or 2g.")
    return int(float(size[1]) * 1024 ** ["", "k", "m", "g"].index(size[2]))

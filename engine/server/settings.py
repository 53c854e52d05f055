"""Every setting of the local Neo4j and its JVM, and the environment variables that change them."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from coterie.errors import ServerError
from coterie.runtime.memory import GB, MB, memory_limit, size_setting
from coterie.server.java import check_java_can_name
from coterie.server.lockfile import NEO4J_LOCK, neo4j_version

HOST = "127.0.0.1"
USER = "neo4j"
NEO4J_JVM_OPTIONS = (
    "--add-opens=java.base/java.io=ALL-UNNAMED",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/java.util.concurrent=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "--enable-native-access=ALL-UNNAMED",
    "-Dio.netty.tryReflectionSetAccessible=true",
    "-Dlog4j2.disable.jmx=true",
)

MAX_SECONDS = 1e9  # Java counts the idle time in 64 bits of nanoseconds

# (since which release, key, value). An older release refuses a key that it lacks.
_NEWER_SETTINGS = [
    ((2026, 2), "db.query.default_language", "CYPHER_25"),  # as the server's own configuration file has it
    ((2026, 3), "dbms.fleet_manager.enabled", "false"),
    ((2026, 5), "server.fleet_discovery.enabled", "false"),  # it broadcasts on the local network
]


@dataclass(frozen=True)
class Settings:
    heap_bytes: int
    page_cache_bytes: int
    idle_seconds: float
    start_seconds: float
    has_plugin: bool
    lock_file: Path  # the jars of the Neo4j to run
    more_options: tuple[str, ...]  # for the JVM
    port: int = 0  # Bolt's, or 0 for any that is free

    @classmethod
    def from_environment(cls) -> Self:
        memory = memory_limit()
        return cls(
            heap_bytes=size_setting("COTERIE_HEAP", 2 * GB, least=128 * MB),
            # Pages are allocated as they are first used, so a small graph does not pay for a large limit.
            page_cache_bytes=size_setting("COTERIE_PAGE_CACHE", min(memory // 4, 4 * GB), least=8 * MB),
            idle_seconds=_seconds("COTERIE_IDLE_SECONDS", 600),
            start_seconds=_seconds("COTERIE_START_SECONDS", 180),
            has_plugin=_switch("COTERIE_PLUGIN"),
            lock_file=_lock_file("COTERIE_NEO4J_LOCK"),
            more_options=_options("COTERIE_JAVA_OPTIONS"),
        )

    def jvm_options(self) -> list[str]:
        return [
            f"-Xmx{self.heap_bytes // MB}m",
            "-XX:+UseParallelGC",  # bulk loads and pulls care for throughput, not for pauses
            # Out of heap, Neo4j would collect garbage for ever while its clients wait.
            "-XX:+ExitOnOutOfMemoryError",
            "-XX:GCTimeLimit=90",
            "-XX:GCHeapFreeLimit=10",
            *NEO4J_JVM_OPTIONS,
            *self.more_options,
        ]

    def neo4j_settings(self) -> dict[str, str]:
        version = neo4j_version(self.lock_file)
        return {
            **{key: value for since, key, value in _NEWER_SETTINGS if version >= since},
            # The plugin works on the kernel's own cursors.
            "dbms.security.procedures.unrestricted": "coterie.*",
            # An embedded Neo4j has neither authentication nor Bolt unless told.
            "dbms.security.auth_enabled": "true",
            "server.bolt.enabled": "true",
            "server.bolt.listen_address": f"{HOST}:{self.port}",
            "server.http.enabled": "false",
            "server.https.enabled": "false",
            "dbms.usage_report.enabled": "false",
            "client.allow_telemetry": "false",
            "server.bolt.telemetry.enabled": "false",
            "server.memory.pagecache.size": str(self.page_cache_bytes),
            # The logs serve only to recover from a crash. By default they take gigabytes.
            "db.tx_log.preallocate": "false",
            "db.tx_log.rotation.size": "32m",
            "db.tx_log.rotation.retention_policy": "keep_none",
            # For a quick start and stop.
            "internal.dbms.dump_diagnostics": "false",
            "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
        }


def home_folder(chosen: str | os.PathLike[str] | None) -> Path:
    chosen = chosen or os.environ.get("COTERIE_HOME")
    if not chosen:
        import platformdirs

        chosen = platformdirs.user_data_path("coterie", appauthor=False)
    return Path(chosen).expanduser().absolute()


def cache_folder() -> Path:
    import platformdirs

    chosen = os.environ.get("COTERIE_CACHE") or platformdirs.user_cache_path("coterie", appauthor=False)
    cache = Path(chosen).expanduser().absolute()
    check_java_can_name(cache, "COTERIE_CACHE")
    if os.pathsep in str(cache):
        raise ServerError(
            f"Java cannot load jars from {cache}, because of the '{os.pathsep}' in it. "
            "Set COTERIE_CACHE to another folder."
        )
    return cache


def _switch(variable: str) -> bool:
    text = os.environ.get(variable, "").strip()
    if text.lower() not in ("", "on", "off"):
        raise ServerError(f"{variable} is {text!r}. Set it to on or off.")
    return text.lower() != "off"


def _options(variable: str) -> tuple[str, ...]:
    text = os.environ.get(variable, "").strip()
    if not all(word.startswith("-") for word in text.split()):
        raise ServerError(
            f"{variable} is {text!r}. Set it to options that begin with -, with spaces between."
        )
    return tuple(text.split())


def _lock_file(variable: str) -> Path:
    path = Path(os.environ.get(variable) or NEO4J_LOCK).expanduser().absolute()
    try:
        neo4j_version(path)
    except (OSError, ValueError):
        raise ServerError(f"{variable} is {path}, which is no file that tools/lock_jars.py wrote.") from None
    return path


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and float(text) >= 1:
        return min(float(text), MAX_SECONDS)
    raise ServerError(f"{variable} is {text!r}. Set it to a number of seconds, at least 1.")

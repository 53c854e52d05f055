"""Puts the plugin into a Neo4j that the user runs, and says what its configuration lacks."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from coterie.errors import ArgumentError, ServerError
from coterie.procedures import PROCEDURES
from coterie.server.jars import fetch_role
from coterie.server.lockfile import NEO4J_LOCK, as_numbers, kernel_version
from coterie.server.plugin import JAR_NAME, build_plugin, place_plugin
from coterie.server.settings import cache_folder

OLDEST_NEO4J = (5, 26)
UNRESTRICTED, ALLOWED = "dbms.security.procedures.unrestricted", "dbms.security.procedures.allowlist"


@dataclass(frozen=True)
class Installation:
    jar: Path
    neo4j_version: str
    conf: Path
    settings: list[str]  # the lines that `conf` still needs


def install_plugin(home: Path, conf: Path | None = None, *, progress: bool = False) -> Installation:
    """Compiles against the server's own jars. Its configuration is only read."""
    home = home.expanduser().absolute()
    if conf is not None and not conf.is_file():
        raise ArgumentError(f"there is no file {conf}; --conf names the server's neo4j.conf")
    conf = conf or home / "conf" / "neo4j.conf"
    settings = _read_settings(conf)
    lib, plugins = (home / settings.get(f"server.directories.{name}", name) for name in ("lib", "plugins"))
    jars = sorted(lib.glob("*.jar"))
    version, cache = _neo4j_version(jars, lib), cache_folder()
    (compiler,) = fetch_role(NEO4J_LOCK, cache, "compiler", progress=progress)
    try:
        jar = build_plugin(jars, compiler, cache)
    except ServerError as error:
        raise ServerError(f"The plugin was not built for Neo4j {version}. {error}") from None
    try:
        plugins.mkdir(exist_ok=True)
        place_plugin(jar, plugins)
    except OSError as error:
        raise ServerError(
            f"Cannot write to {plugins} ({error.strerror}). Run this as a user who can."
        ) from None
    needed = [_with_coterie(settings, UNRESTRICTED, ""), _with_coterie(settings, ALLOWED, "*")]
    return Installation(plugins / JAR_NAME, version, conf, [line for line in needed if line])


def _read_settings(conf: Path) -> dict[str, str]:
    try:
        text = conf.read_text(encoding="latin-1")  # as Neo4j reads it
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise ServerError(f"Cannot read {conf} ({error.strerror}). Run this as a user who can.") from None
    entries = re.findall(r"^[ \t]*([\w.]+)[ \t]*[=:](.*)$", re.sub(r"\\\n\s*", "", text), re.MULTILINE)
    return {key: value.strip() for key, value in entries}


def _neo4j_version(jars: list[Path], lib: Path) -> str:
    if (version := kernel_version(jars)) is None:
        raise ArgumentError(f"{lib} has no jars of Neo4j; name the server's home, the folder with lib/ in it")
    if as_numbers(version) < OLDEST_NEO4J:
        raise ArgumentError(f"the plugin needs Neo4j 5.26 or newer, and {lib} has {version}")
    return version


def _with_coterie(settings: dict[str, str], key: str, default: str) -> str | None:
    """The setting with our procedures added to the user's own list, or None if that covers them."""
    patterns = [pattern.strip() for pattern in settings.get(key, default).split(",") if pattern.strip()]
    names = [*PROCEDURES, "coterie.packed.v2.scan"]
    if all(any(fnmatchcase(name, pattern) for pattern in patterns) for name in names):
        return None
    return f"{key}={','.join([*patterns, 'coterie.*'])}"

"""One launch of Neo4j: gather what the JVM needs, start it, and explain it if it fails."""

import re
from pathlib import Path

import coterie.cypher
from coterie.errors import ServerError
from coterie.server.compiler import compile_jar
from coterie.server.home import Home
from coterie.server.jars import fetch_jars
from coterie.server.lockfile import NEO4J_LOCK
from coterie.server.process import ServerProcess
from coterie.server.progress import spinner
from coterie.server.settings import USER, Settings, cache_folder

JAVA_SOURCES = Path(coterie.cypher.__file__).parent

# What the log may say, and what the user can do about it.
_ADVICE = (
    ("No space left|quota exceeded|File too large", "Free some disk space, or lift the limit on file sizes."),
    (
        "OutOfMemory|insufficient memory|Could not reserve",
        "Set COTERIE_HEAP to fit the store and the machine.",
    ),
    ("AccessDenied|Permission denied|Read-only", "Make everything in that folder writable by this user."),
    ("FileLock", "Stop the other Neo4j that has this store open."),
)


def build_class_path(*, progress: bool) -> list[Path]:
    """The launcher and Neo4j, fetched and compiled if the cache lacks them."""
    cache = cache_folder()
    jars = fetch_jars(NEO4J_LOCK, cache, progress=progress)
    sources = sorted((JAVA_SOURCES / "launcher").glob("*.java"))
    with spinner("Preparing Neo4j", progress):
        launcher = compile_jar(sources, jars.class_path, compiler=jars.compiler, cache=cache)
    return [launcher, *jars.class_path]


def launch(home: Home, settings: Settings, class_path: list[Path]) -> ServerProcess:
    """Start the JVM and return at once. The caller holds the home's lock, and no server runs."""
    home.prepare_launch()
    entries = {
        **settings.neo4j_settings(),
        "launcher.user": USER,
        "launcher.password": home.ensure_password(),
        "launcher.idle_milliseconds": str(round(settings.idle_seconds * 1000)),
        "launcher.port_file": str(home.port_file.relative_to(home.path)),
        "launcher.keep_file": str(home.keep_file.relative_to(home.path)),
        "launcher.unfinished_file": str(home.unfinished_file.relative_to(home.path)),
    }
    return ServerProcess.spawn(home, settings.jvm_options(), class_path, entries)


def launch_failure(home: Home) -> ServerError:
    """Why the JVM ended before it was ready, from the one line of its log that says so."""
    home.require_room()
    log = home.log_file.read_text(encoding="utf-8", errors="replace")
    # The launcher's own line, or the JVM's when it could not get that far.
    said = re.search(
        r"^(?:coterie failure: |Error occurred during initialization of VM\n|Error: |# (?=There is insuff))(.+)",
        log,
        re.MULTILINE,
    )
    if said:
        cause = said[1][:300].strip().rstrip(".")
        advice = "If the store is damaged, restore the folder from a backup, or move it away to start afresh."
        advice = next((fix for symptom, fix in _ADVICE if re.search(symptom, cause)), advice)
    else:
        cause = "its JVM was killed or crashed"
        advice = "Try again, with a smaller COTERIE_HEAP if the machine is short of memory."
    return ServerError(f"Neo4j could not start in {home.path}: {cause}. {advice} See {home.log_file}.")

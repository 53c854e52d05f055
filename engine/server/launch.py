"""One launch of Neo4j: gather what the JVM needs, and start it."""

from pathlib import Path

import coterie.cypher
from coterie.server.archive import archive_arguments
from coterie.server.compiler import compile_jar
from coterie.server.home import Home
from coterie.server.jars import fetch_jars
from coterie.server.lockfile import NEO4J_LOCK
from coterie.server.process import ServerProcess
from coterie.server.progress import spinner
from coterie.server.settings import USER, Settings, cache_folder

JAVA_SOURCES = Path(coterie.cypher.__file__).parent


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
    archive_options, archive_entries = archive_arguments(
        class_path, cache_folder(), home.relative(home.classes_file)
    )
    entries = {
        **archive_entries,
        **settings.neo4j_settings(),
        "launcher.user": USER,
        "launcher.password": home.ensure_password(),
        "launcher.idle_milliseconds": str(round(settings.idle_seconds * 1000)),
        "launcher.port_file": str(home.relative(home.port_file)),
        "launcher.keep_file": str(home.relative(home.keep_file)),
        "launcher.unfinished_file": str(home.relative(home.unfinished_file)),
    }
    return ServerProcess.spawn(home, [*settings.jvm_options(), *archive_options], class_path, entries)

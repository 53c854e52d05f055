"""One launch of Neo4j: gather what the JVM needs, and start it."""

from dataclasses import dataclass
from pathlib import Path

from coterie.server.class_archive import archive_arguments
from coterie.server.compiler import compile_jar, java_sources
from coterie.server.home import Home
from coterie.server.jars import fetch_jars
from coterie.server.java import java_executable
from coterie.server.plugin import JAR_NAME, build_plugin, place_plugin
from coterie.server.process import ServerProcess
from coterie.server.progress import spinner
from coterie.server.settings import USER, Settings, cache_folder


@dataclass(frozen=True)
class Programs:
    class_path: list[Path]  # the launcher and Neo4j
    plugin: Path | None


def build_programs(settings: Settings, *, progress: bool) -> Programs:
    """Neo4j, the launcher and the plugin, fetched and compiled if the cache lacks them."""
    java_executable()  # without one, nothing is worth fetching
    cache = cache_folder()
    jars = fetch_jars(settings.lock_file, cache, progress=progress)

    with spinner("Preparing Neo4j", progress):
        launcher = compile_jar(java_sources("launcher"), jars.class_path, compiler=jars.compiler, cache=cache)
        plugin = build_plugin(jars.class_path, jars.compiler, cache) if settings.has_plugin else None
    return Programs([launcher, *jars.class_path], plugin)


def launch(home: Home, settings: Settings, programs: Programs) -> ServerProcess:
    """Start the JVM and return at once. The caller holds the home's lock, and no server runs."""
    home.prepare_launch()
    (home.plugins / JAR_NAME).unlink(missing_ok=True)
    if programs.plugin is not None:
        place_plugin(programs.plugin, home.plugins)
    class_path = programs.class_path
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

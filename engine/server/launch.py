"""One launch of Neo4j: gather what the JVM needs, and start it."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import coterie.cypher
from coterie.server.archive import archive_arguments
from coterie.server.compiler import compile_jar
from coterie.server.home import Home
from coterie.server.jars import fetch_jars
from coterie.server.process import ServerProcess
from coterie.server.progress import spinner
from coterie.server.settings import USER, Settings, cache_folder

JAVA_SOURCES = Path(coterie.cypher.__file__).parent


@dataclass(frozen=True)
class Programs:
    class_path: list[Path]  # the launcher and Neo4j
    plugin: Path | None


def build_programs(settings: Settings, *, progress: bool) -> Programs:
    """Fetched and compiled, if the cache lacks them."""
    cache = cache_folder()
    jars = fetch_jars(settings.lock_file, cache, progress=progress)

    def compiled(folder: str) -> Path:
        sources = sorted((JAVA_SOURCES / folder).glob("*.java"))
        return compile_jar(sources, jars.class_path, compiler=jars.compiler, cache=cache)

    with spinner("Preparing Neo4j", progress):
        return Programs(
            [compiled("launcher"), *jars.class_path], compiled("plugin") if settings.has_plugin else None
        )


def launch(home: Home, settings: Settings, programs: Programs) -> ServerProcess:
    """Start the JVM and return at once. The caller holds the home's lock, and no server runs."""
    home.prepare_launch()
    home.plugin_file.unlink(missing_ok=True)
    if programs.plugin is not None:
        shutil.copyfile(programs.plugin, home.plugin_file)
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

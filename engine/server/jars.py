"""The jars of a lock file, verified and in the user's cache."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from coterie.server.files import explained, locked
from coterie.server.lockfile import Jar, read_lock
from coterie.server.progress import spinner

LOCK_SECONDS = 1800  # the holder may be fetching everything over a slow line


@dataclass(frozen=True)
class Jars:
    class_path: list[Path]
    compiler: Path


def fetch_jars(lock_file: Path, cache: Path, *, progress: bool = False) -> Jars:
    """Fetch the jars that are missing or damaged. A complete cache is only read, and needs no network."""
    jars = read_lock(lock_file)
    folder = cache / "jars"
    with explained(cache, "COTERIE_CACHE"):
        if missing := _missing(jars, folder):
            from coterie.server.download import download

            folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as held:
                with spinner("Waiting for another download of Neo4j", progress):
                    held.enter_context(locked(cache / "jars.lock", LOCK_SECONDS))
                # Whoever held the lock before us has probably done the work.
                if missing := _missing(missing, folder):
                    download(missing, folder, progress=progress)
    (compiler,) = (jar.path_in(folder) for jar in jars if jar.role == "compiler")
    return Jars([jar.path_in(folder) for jar in jars if jar.role == "runtime"], compiler)


def _missing(jars: list[Jar], folder: Path) -> list[Jar]:
    return [jar for jar in jars if not jar.matches(jar.path_in(folder))]

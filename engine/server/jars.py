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
    paths = dict(zip(jars, _fetch(jars, cache, progress), strict=True))
    (compiler,) = (paths[jar] for jar in jars if jar.role == "compiler")
    return Jars([paths[jar] for jar in jars if jar.role == "runtime"], compiler)


def fetch_role(lock_file: Path, cache: Path, role: str, *, progress: bool = False) -> list[Path]:
    """As `fetch_jars`, for the jars of one role alone."""
    return _fetch([jar for jar in read_lock(lock_file) if jar.role == role], cache, progress)


def _fetch(jars: list[Jar], cache: Path, progress: bool) -> list[Path]:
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
    return [jar.path_in(folder) for jar in jars]


def _missing(jars: list[Jar], folder: Path) -> list[Jar]:
    return [jar for jar in jars if not jar.matches(jar.path_in(folder))]

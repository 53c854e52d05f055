"""Neo4j's offline importer. It builds a store beside the server's, to take the place of an empty one."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from coterie.errors import ServerError
from coterie.server.home import Home
from coterie.server.java import java_environment, java_executable
from coterie.server.launch import build_programs
from coterie.server.settings import Settings

DATABASE = "neo4j"
LAST_LINES_SHOWN = 5


@contextmanager
def side_home(home: Home) -> Iterator[Path]:
    """A folder for the importer's input and its store, on the same disk as the server's."""
    with tempfile.TemporaryDirectory(prefix="import-", dir=home.path) as folder:
        yield Path(folder)


def build_store(folder: Path, arguments: Sequence[str]) -> None:
    """`arguments` name the input files, which are in the folder."""
    _admin(
        folder,
        "database",
        "import",
        "full",
        DATABASE,
        "--id-type=actual",
        "--multiline-fields=false",
        *arguments,
    )


def last_transaction(home: Home) -> int:
    """The id of the last commit in the store. The server must have stopped."""
    printed = _admin(home.path, "database", "info", DATABASE)
    found = re.search(r"Last committed transaction id:\s*(\d+)", printed)
    return int(found[1]) if found else -1


def install_store(folder: Path, home: Home) -> None:
    """The caller holds the lock, and no server runs. After a crash, the next start makes an empty store."""
    home.unfinished_file.touch()
    for part in "databases", "transactions":
        shutil.rmtree(place := home.path / "data" / part / DATABASE)
        (folder / "data" / part / DATABASE).rename(place)
    home.unfinished_file.unlink()


def _admin(folder: Path, *arguments: str) -> str:
    settings = Settings.from_environment()
    environment = java_environment(build_programs(settings, progress=False).class_path)
    with tempfile.TemporaryDirectory() as conf:
        Path(conf, "neo4j.conf").write_text("db.tx_log.preallocate=false\n")
        run = subprocess.run(
            [java_executable(), *settings.jvm_options(), "org.neo4j.cli.AdminTool", *arguments],
            cwd=folder,
            env={**environment, "NEO4J_HOME": str(folder), "NEO4J_CONF": conf},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            umask=0o077,
        )
    if run.returncode:
        said = " ".join(run.stdout.strip().splitlines()[-LAST_LINES_SHOWN:])
        raise ServerError(
            f"Neo4j's `{' '.join(arguments[:2])}` failed, and the database is as it was: {said}"
        )
    return run.stdout

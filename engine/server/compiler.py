"""Compile our Java with the Eclipse compiler, which needs no JDK."""

import hashlib
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from coterie.errors import ServerError
from coterie.server.files import explained, require_room
from coterie.server.java import java_environment, java_executable
from coterie.server.lockfile import NEWEST_TESTED, as_numbers, kernel_version

OPTIONS = ("-17", "-proc:none", "-encoding", "UTF-8", "-g", "-nowarn")
COMPILE_SECONDS = 120
MIN_FREE_BYTES = 1 << 20


def java_sources(folder: str) -> list[Path]:
    return sorted(Path(str(files("coterie.cypher")), folder).glob("*.java"))


def compile_jar(sources: Sequence[Path], class_path: Sequence[Path], *, compiler: Path, cache: Path) -> Path:
    """A jar of the compiled sources, built once for each content of the sources and each class path."""
    jar = cache / "compiled" / f"{_fingerprint(sources, [compiler, *class_path])}.jar"
    with explained(cache, "COTERIE_CACHE"):
        if not _is_whole(jar):
            jar.parent.mkdir(parents=True, exist_ok=True)
            require_room(jar.parent, MIN_FREE_BYTES)
            # No lock: processes that race build the same classes, and each moves a whole jar into place.
            with tempfile.TemporaryDirectory(prefix=".staging-", dir=jar.parent) as staging:
                classes, staged = Path(staging, "classes"), Path(staging, jar.name)
                _compile(sources, class_path, compiler, classes, log=jar.with_suffix(".log"))
                with zipfile.ZipFile(staged, "w") as archive:
                    for file in sorted(classes.rglob("*.class")):
                        archive.write(file, file.relative_to(classes))
                staged.replace(jar)
    return jar


def _fingerprint(sources: Sequence[Path], jars: Sequence[Path]) -> str:
    """A jar's name stands for its content, because it holds the version."""
    texts = sorted((source.name, source.read_bytes()) for source in sources)
    return hashlib.sha256(repr((OPTIONS, texts, [jar.name for jar in jars])).encode()).hexdigest()[:24]


def _is_whole(jar: Path) -> bool:
    try:
        with zipfile.ZipFile(jar) as archive:
            return archive.testzip() is None
    except (FileNotFoundError, zipfile.BadZipFile):
        return False


def _compile(
    sources: Sequence[Path], class_path: Sequence[Path], compiler: Path, classes: Path, log: Path
) -> None:
    # With no -cp, the compiler searches the class path of its own JVM.
    command: list[str | Path] = [java_executable(), "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
    command += ["org.eclipse.jdt.internal.compiler.batch.Main", *OPTIONS, "-d", classes, *sources]
    try:
        compilation = subprocess.run(
            command,
            env=java_environment([compiler, *class_path]),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=COMPILE_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ServerError(
            f"The Java compiler did not finish in {COMPILE_SECONDS} s. Try again on a less busy machine."
        ) from None
    if compilation.returncode:
        log.write_bytes(compilation.stdout)
        problem = f"Could not compile the Java in {sources[0].parent}; the compiler's messages are in {log}."
        raise ServerError(f"{problem} {_likely_cause(class_path)}")


def _likely_cause(class_path: Sequence[Path]) -> str:
    if (version := kernel_version(class_path)) and as_numbers(version) > as_numbers(NEWEST_TESTED):
        return (
            f"Neo4j {version} is newer than {NEWEST_TESTED}, the last that this Coterie was tested on, and "
            "its internal interfaces may have changed. Upgrade Coterie, or do without the plugin: all but "
            "`CALL coterie.*` works through plain Cypher."
        )
    return "Unless they name a limit of this machine, such as memory, reinstall coterie."

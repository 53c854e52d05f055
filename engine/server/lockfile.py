"""The list of jars that make up one Neo4j version, as `tools/lock_jars.py` writes it."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

NEO4J_LOCK = Path(__file__).with_name("neo4j.lock")
NEWEST_TESTED = "2026.08.1"  # the release that tests/newest.lock lists


@dataclass(frozen=True)
class Jar:
    role: str  # "runtime" or "compiler"
    group: str
    name: str
    version: str
    classifier: str
    size: int
    sha256: str

    @property
    def filename(self) -> str:
        return "-".join(filter(None, (self.name, self.version, self.classifier))) + ".jar"

    @property
    def repository_path(self) -> str:
        return "/".join([*self.group.split("."), self.name, self.version, self.filename])

    def path_in(self, folder: Path) -> Path:
        """Names are unique only within a group. Versions that share a jar share its file."""
        return folder / self.group / self.filename

    def matches(self, path: Path) -> bool:
        """Whether the file exists and has exactly the content that was locked."""
        try:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256
        except FileNotFoundError:
            return False


def read_lock(path: Path) -> list[Jar]:
    jars = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            role, coordinates, size, sha256 = line.split()
            group, name, version, *classifier = coordinates.split(":")
            jars.append(Jar(role, group, name, version, "".join(classifier), int(size), sha256))
    return jars


def neo4j_version(path: Path) -> tuple[int, ...]:
    (version,) = (jar.version for jar in read_lock(path) if (jar.group, jar.name) == ("org.neo4j", "neo4j"))
    return as_numbers(version)


def as_numbers(version: str) -> tuple[int, ...]:
    """The first two parts, which name a release."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def kernel_version(jars: Iterable[Path]) -> str | None:
    """The version of the Neo4j that these jars make up, if they do."""
    found = (re.fullmatch(r"neo4j-kernel-(\d+\.\d+.*)\.jar", jar.name) for jar in jars)
    return next((each[1] for each in found if each), None)

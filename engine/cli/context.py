"""Finds the database that a command works on, and the file or stored graph that GRAPH names."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import coterie
from coterie.errors import ArgumentError, UnknownGraphError
from coterie.graph import Graph
from coterie.server import LocalServer

if TYPE_CHECKING:
    from coterie.database import Database


@dataclass(frozen=True)
class Target:
    uri: str | None
    database: str | None
    home: Path | None
    env: bool | Path

    @property
    def is_remote(self) -> bool:
        return self.home is None and bool(self.uri or self.env or os.environ.get("COTERIE_URI"))

    def connect(self) -> "Database":
        return coterie.connect(self.uri, database=self.database, home=self.home, env=self.env)

    @contextmanager
    def open(self, graph: str, read_options: Mapping[str, Any]) -> Iterator[Graph]:
        """A file is read into memory, and any other name is a stored graph. A folder needs a slash."""
        path, has_slash = Path(graph), "/" in graph or os.sep in graph
        looks_like_path = has_slash or bool(path.suffix)
        is_on_disk = os.access(graph, os.F_OK) and (has_slash or not path.is_dir())
        if is_on_disk or (looks_like_path and not self._has_data()):
            yield coterie.read(graph, **read_options)
            return
        with self.connect() as db:
            try:
                stored = db.graph(graph)
            except UnknownGraphError as error:
                raise (
                    UnknownGraphError(f"there is no file {graph}, and {error}") if looks_like_path else error
                ) from None
            if read_options:
                flag = next(iter(read_options)).replace("_", "-")
                raise ArgumentError(f"--{flag} is for reading a file, and {graph!r} is a stored graph")
            yield stored

    def _has_data(self) -> bool:
        """A mistyped file name is no reason to fetch and start a database for the first time."""
        return self.is_remote or LocalServer(self.home).home.exists()


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    for output, source in product(filter(None, outputs), filter(None, inputs)):
        with suppress(OSError):
            if output.samefile(source):
                raise ArgumentError(f"{output} is also an input, and would be lost; choose another name")

"""The graphs that the page offers: those of a database, or one that was read from a file."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from coterie.errors import UnavailableError, UnknownGraphError
from coterie.graph import Graph
from coterie.web.lru_cache import LruCache

if TYPE_CHECKING:
    from coterie.database import Database


class GraphProvider(Protocol):
    def names(self) -> list[str]:
        """The graphs' names. The page opens with the first."""

    def graph(self, name: str) -> Graph: ...

    def python(self, name: str) -> str:
        """Statements that leave the graph in `g`."""


class FileGraphProvider:
    def __init__(self, name: str, graph: Graph, python: str) -> None:
        self._name, self._graph, self._python = name, graph, python

    def names(self) -> list[str]:
        return [self._name]

    def graph(self, name: str) -> Graph:
        if name != self._name:
            raise UnknownGraphError(f"there is no graph {name!r:.80} here, only {self._name!r}")
        return self._graph

    def python(self, name: str) -> str:
        return self._python


class DatabaseGraphProvider:
    """Its open connection keeps the local Neo4j from idling out. One that stops anyway is started again."""

    def __init__(
        self, connect: Callable[[], "Database"], python: str = "coterie.connect()", first: str | None = None
    ) -> None:
        self._connect, self._python, self._first = connect, python, first
        self._database, self._graphs = connect(), LruCache[Graph](64)
        self._reconnecting = threading.Lock()

    def names(self) -> list[str]:
        return sorted(self._database.graphs(), key=lambda name: name != self._first)

    def graph(self, name: str) -> Graph:
        return self._graphs.get(name, lambda: self._database.graph(name))

    def python(self, name: str) -> str:
        return f"db = {self._python}\ng = db.graph({name!r})"

    def reconnect(self) -> None:
        with self._reconnecting:
            try:
                self._database.graphs()  # another thread may have seen to it
            except UnavailableError:
                lost, self._database, self._graphs = self._database, self._connect(), LruCache(64)
                lost.close()

    def close(self) -> None:
        self._database.close()

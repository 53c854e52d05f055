"""The graphs that the page offers: those of a database, or one that was read from a file."""

from typing import TYPE_CHECKING, Protocol

from coterie.errors import UnknownGraphError
from coterie.graph import Graph
from coterie.web.lru_cache import LruCache

if TYPE_CHECKING:
    from coterie.database import Database


class GraphProvider(Protocol):
    @property
    def database(self) -> "Database | None": ...

    def names(self) -> list[str]:
        """The graphs' names. The page opens with the first."""

    def versions(self) -> dict[str, str]:
        """For each graph, text that changes when it is loaded, appended to or redefined."""

    def graph(self, name: str) -> Graph: ...

    def python(self, name: str) -> str:
        """Statements that leave the graph in `g`."""


class FileGraphProvider:
    database = None

    def __init__(self, name: str, graph: Graph, python: str) -> None:
        self._name, self._graph, self._python = name, graph, python

    def names(self) -> list[str]:
        return [self._name]

    def versions(self) -> dict[str, str]:
        return {self._name: ""}

    def graph(self, name: str) -> Graph:
        if name != self._name:
            raise UnknownGraphError(f"there is no graph {name!r:.80} here, only {self._name!r}")
        return self._graph

    def python(self, name: str) -> str:
        return self._python


class DatabaseGraphProvider:
    """Its open connection keeps the local Neo4j from idling out."""

    def __init__(
        self, database: "Database", python: str = "coterie.connect()", first: str | None = None
    ) -> None:
        self.database, self._python, self._first = database, python, first
        self._graphs = LruCache[Graph](64)

    def names(self) -> list[str]:
        return sorted(self.database.graphs(), key=lambda name: name != self._first)

    def versions(self) -> dict[str, str]:
        return self.database.survey.versions()

    def graph(self, name: str) -> Graph:
        return self._graphs.get(name, lambda: self.database.graph(name))

    def python(self, name: str) -> str:
        return f"db = {self._python}\ng = db.graph({name!r})"

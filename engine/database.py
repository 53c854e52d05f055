"""`Database`: the graphs in one Neo4j."""

import shutil
import uuid
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import neo4j

from coterie.converters import FileGraph, read_with_contents
from coterie.errors import ArgumentError, ServerError
from coterie.graph import Graph
from coterie.loaders import TableSource, TimeUnit, option
from coterie.model.snapshot import Needs
from coterie.model.times import Span
from coterie.runtime.progress import Progress, ProgressCallback, reporting
from coterie.server import LocalServer
from coterie.store import offline
from coterie.store.append import without_expired
from coterie.store.connection import Connection
from coterie.store.contents import Contents
from coterie.store.graphs import Store
from coterie.store.ingest import LoadPlan, plan_load
from coterie.store.layout import MAX_MIDDLE_DEGREE
from coterie.store.packed import PackedTransport, choose_transport
from coterie.store.projection import ProjectionSource
from coterie.store.servers import FULL_DISK_BYTES
from coterie.store.source import StoredSource, check_max_age
from coterie.store.survey import Survey
from coterie.store.views.arguments import KeyArgument, Names, view_layout
from coterie.store.views.definition import edge_query


class Database:
    """The graphs in one Neo4j database. Get one from `connect`. Threads may share it."""

    def __init__(self, connection: Connection, home: Path | None = None) -> None:
        self._connection, self._home = connection, home
        self._store = Store(connection, choose_transport(connection))
        self.survey = Survey(connection)

    @property
    def driver(self) -> neo4j.Driver:
        """The official driver, for whatever Coterie does not do. A fork or a restart brings a new one."""
        return self._connection.server.driver

    @property
    def has_plugin(self) -> bool:
        """Whether the server has Coterie's plugin. Everything works without it, more slowly."""
        return isinstance(self._store.transport, PackedTransport)

    def load(
        self,
        source: "TableSource | Graph",
        name: str,
        *,
        format: str | None = None,
        directed: bool | None = None,
        columns: Sequence[str] | None = None,
        nodes: "TableSource | None" = None,
        time_unit: TimeUnit | None = None,
        default_weight: float | None = None,
        replace: bool = False,
        force: bool = False,
        append: bool = False,
        keep: Span | None = None,
        progress: Progress = None,
        **format_options: Any,
    ) -> Graph:
        """Stores files or a `Graph` as nodes with the label `name`. The options are those of `coterie.read`.

        The source is read and checked before the database is touched. `replace` loads over a graph of that
        name, and leaves the old one or the new one, whatever happens. With `force` it does so even if
        relationships, labels or nodes of your own go with the old one.

        `append` adds the rows and nodes to the graph, or creates it. Your own properties and results stay,
        and a file whose content is already in is passed over. `keep`, a length of time such as "7d", then
        deletes the events that ended more than that long before the newest.
        """
        if append and replace:
            raise ArgumentError("give " + option("append") + " or " + option("replace") + ", but not both")
        earlier = self._store.appendable(name) if append else None
        if not append:
            self._store.check_can_load(name, replace)
        options: dict[str, Any] = dict(
            format=format, directed=directed, columns=columns, nodes=nodes, time_unit=time_unit,
            default_weight=default_weight, **format_options,
        )  # fmt: skip
        with reporting(progress) as report:
            report("reading", 0, None)
            if not isinstance(source, Graph):
                if earlier is not None and directed is None:
                    options["directed"] = earlier.layout.directed
                known = (earlier.contents if earlier else ()) if append else None
                source = read_with_contents(source, options, known)
            elif given := [each for each, value in options.items() if value is not None]:
                raise ArgumentError(f"{given[0]} is for reading files, and the source is already a Graph")
            contents = source.contents if isinstance(source, FileGraph) else Contents()
            plan = plan_load(source.snapshot(Needs(everything=True), report), name, source.report, contents)
            self._require_room(plan)
            if append:
                self._store.append(name, plan, keep, report)
            elif not self._import_offline(name, plan := without_expired(plan, keep), report):
                self._store.load(name, plan, replace, force, report)
        return Graph(StoredSource(self._store, name))

    def view(
        self,
        name: str,
        nodes: Names | None = None,
        relationships: Names | None = None,
        key: KeyArgument = "id",
        *,
        pattern: str | None = None,
        directed: bool | None = None,
        reciprocal: bool = False,
        weight: str | None = None,
        distance: str | None = None,
        start: str | None = None,
        end: str | None = None,
        free: str | None = None,
        busy: Sequence[str] | None = None,
        time_unit: TimeUnit | None = None,
        max_middle_degree: int = MAX_MIDDLE_DEGREE,
    ) -> Graph:
        """Names data that is already in the database as a graph. Nothing is copied.

        Args:
            nodes: A label, a list of labels, or "*" for all nodes.
            relationships: A type, a list of types, or "*". Those between two of the nodes are the edges.
            key: The node property that holds the ids, which must be unique, and all integers or all text;
                or `{label: property}`, for ids such as "Person:7"; or None, for Neo4j's element ids.
            pattern: In the place of `nodes` and `relationships`, a path of one or two relationships whose
                ends are linked, such as "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)".
            directed: By default, true if there is a `start`, or a pattern that differs from its mirror image.
            reciprocal: Keeps only pairs that are linked both ways.
            weight, distance, start, end: The properties with those roles, on the middle node or else on
                the relationships.
            free: The node property with free time, as [start, end, start, end, ...].
            busy: The relationship type that leads to a node's busy slots, and the properties with a slot's
                start and end, such as ("BUSY", "from", "to").
            time_unit: The unit of times that are integers. Native dates are counted in it, by default "ns".
            max_middle_degree: A middle node with more neighbours is left out, with a warning.
        """
        layout = view_layout(
            nodes, relationships, key, pattern=pattern, directed=directed, reciprocal=reciprocal,
            weight=weight, distance=distance, start=start, end=end, free=free, busy=busy,
            time_unit=time_unit, max_middle_degree=max_middle_degree,
        )  # fmt: skip
        self._store.define_view(name, layout)
        return Graph(StoredSource(self._store, name))

    def project(
        self,
        nodes: Names | None = None,
        relationships: Names | None = None,
        key: KeyArgument = "id",
        *,
        pattern: str | None = None,
        query: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        directed: bool | None = None,
        reciprocal: bool = False,
        weight: str | None = None,
        distance: str | None = None,
        start: str | None = None,
        end: str | None = None,
        free: str | None = None,
        busy: Sequence[str] | None = None,
        time_unit: TimeUnit | None = None,
        max_middle_degree: int = MAX_MIDDLE_DEGREE,
        max_age: float = 0,
    ) -> Graph:
        """As `view`, but with no name: it stores nothing, so it needs only the right to read.

        Its results refuse to `write` any property that exists, unless `overwrite` is true.

        Args:
            query: In the place of labels or a pattern, Cypher that only reads, and returns a row for each
                edge: the nodes `source` and `target`, and columns such as `weight` and `start`. It runs for
                each query on the graph, unless `max_age` allows an older answer.
            parameters: The values of the statement's parameters.
            max_age: As for `graph`.
        """
        check_max_age(max_age)
        if query is None and parameters:
            raise ArgumentError("parameters belong to a query, and none is given")
        layout = view_layout(
            nodes, relationships, key, pattern=pattern, directed=directed, reciprocal=reciprocal,
            query=None if query is None else edge_query(self._connection, query, parameters),
            weight=weight, distance=distance, start=start, end=end, free=free, busy=busy,
            time_unit=time_unit, max_middle_degree=max_middle_degree,
        )  # fmt: skip
        return Graph(ProjectionSource(self._store, layout, max_age))

    def graph(self, name: str, max_age: float = 0) -> Graph:
        """A stored graph or view.

        With `max_age`, a query may be answered from a pull that many seconds old, which is refreshed in the
        background. By default each query sees every commit.
        """
        check_max_age(max_age)
        self._store.open(name)
        return Graph(StoredSource(self._store, name, max_age))

    def graphs(self) -> list[str]:
        """The names of the graphs and views that are whole, sorted."""
        return self._store.names()

    def results(self, name: str) -> list[dict[str, Any]]:
        """A row for each result that is stored on a graph or view.

        It has the result's `name`, and the `query`, `settings`, `filter`, `time` and `version` of Coterie
        that wrote it. Those are None for a result of a release that kept no such record.
        """
        return self._store.results(name)

    def catalog(self) -> list[dict[str, Any]]:
        """A row for each graph and view, whole or not: its kind, state, size and stored results."""
        return self._store.describe()

    def drop(self, name: str, force: bool = False, *, progress: Progress = None) -> None:
        """Deletes a loaded graph, or forgets a view and leaves its data.

        If relationships, labels or nodes of your own would go with it, this takes `force`.
        """
        with reporting(progress) as report:
            self._store.drop(name, force, report)

    def cypher(
        self, text: str, parameters: Mapping[str, Any] | None = None, /, **more: Any
    ) -> list[dict[str, Any]]:
        """Runs a statement and returns a dict for each row."""
        return self._connection.run(text, {**(parameters or {}), **more})

    def close(self) -> None:
        """Closes the connection, as the end of a `with` block does. The server goes on."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Database at {self._connection.server.uri}>"

    def _import_offline(self, name: str, plan: LoadPlan, report: ProgressCallback) -> bool:
        """A large first load into an empty local Neo4j. False if it is none, or somebody wrote meanwhile."""
        if self._home is None or not offline.suits_importer(plan, name):
            return False
        # On a fixed port, clients would keep their drivers, and so the bookmarks of the old store.
        local = LocalServer(self._home)
        if local.has_fixed_port() or (last_commit := offline.last_commit_if_empty(self._store)) is None:
            return False
        report("importing", 0, None)
        generation = uuid.uuid4().hex
        write_input = partial(offline.write_input, plan, name, generation)
        is_imported = local.replace_empty_store(write_input, last_commit)
        self._connection.server.follow()
        return is_imported and offline.adopt(self._store, plan, name, generation)

    def _require_room(self, plan: LoadPlan) -> None:
        """Neo4j stops serving when its disk fills, so a load that cannot fit does not begin."""
        if self._home is None:
            return
        needed, free = plan.disk_bytes + FULL_DISK_BYTES, shutil.disk_usage(self._home).free
        if needed > free:
            raise ServerError(
                f"the graph needs about {needed >> 20:,} MB, and the disk of {self._home} has "
                f"{free >> 20:,} MB free; make room, or set COTERIE_HOME to another disk"
            )

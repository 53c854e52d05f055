"""`Graph`: the same queries on a graph in memory and on one in Neo4j."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from time import perf_counter
from typing import TYPE_CHECKING, Any, Concatenate, Literal, NoReturn, ParamSpec, TypeVar

from coterie.cluster import open_cluster
from coterie.errors import ArgumentError, UnknownIdError
from coterie.export import libraries
from coterie.loaders import Ids, Report, TableSource, TimeUnit, literal, option, read_nodes
from coterie.model.availability.loading import AvailabilityReport, IntervalSource, read_calendars
from coterie.model.dates import dated_frame, with_dates
from coterie.model.display import ROWS_IN_NOTEBOOK, as_html
from coterie.model.ids import Id, NodePairs
from coterie.model.results import Result, WritePayload
from coterie.model.snapshot import Fetch, Needs, NotInSnapshotError, Snapshot
from coterie.model.sources import MemorySource, Source
from coterie.model.subgraph import Selection, Subgraph, part_of
from coterie.model.times import Interval, Intervals, Span
from coterie.model.windows import windows_of
from coterie.queries.assign import assign
from coterie.queries.common.declaration import Query
from coterie.queries.complete import complete
from coterie.queries.cores import cores
from coterie.queries.degeneracy import degeneracy_model
from coterie.queries.dominate import dominate
from coterie.queries.group import Planner, group, sweep
from coterie.queries.links import predict_links
from coterie.queries.partition import partition, score_partition
from coterie.queries.peers import classify_peers
from coterie.queries.seating import seating
from coterie.queries.sparsify import sparsify
from coterie.queries.temporal import arrivals, contain, reach, temporal_betweenness
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import Progress, reporting, silent

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    import pandas as pd
    from scipy.sparse import csr_array

TOPOLOGY, EVERYTHING = Needs(), Needs(everything=True)

P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def _method(query: Query[P, R]) -> Callable[Concatenate["Graph", P], R]:
    """The query as a method: its signature and its docstring, with the graph in the place of the snapshot."""

    @wraps(query.compute, assigned=("__name__",))
    def method(self: "Graph", /, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._run(query, query.settings(args, kwargs))

    # The annotations hold each option's checks, which would fill the screen in `help`.
    options = [each.replace(annotation=each.empty) for each in query.signature.parameters.values()]
    graph = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__dict__["__signature__"] = inspect.Signature([graph, *options])
    method.__qualname__, method.__doc__ = f"Graph.{query.name}", query.documentation()
    return method


class Graph:
    """A graph to ask questions of. Get one from `coterie.read`, `Database.load` or `Database.graph`.

    A stored graph is live: each call sees what has been committed before it. Threads may share a graph.
    """

    group = _method(group)
    sweep = _method(sweep)
    seating = _method(seating)
    cores = _method(cores)
    degeneracy_model = _method(degeneracy_model)
    partition = _method(partition)
    score_partition = _method(score_partition)
    sparsify = _method(sparsify)
    assign = _method(assign)
    dominate = _method(dominate)
    arrivals = _method(arrivals)
    reach = _method(reach)
    contain = _method(contain)
    temporal_betweenness = _method(temporal_betweenness)
    complete = _method(complete)
    classify_peers = _method(classify_peers)
    predict_links = _method(predict_links)

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def name(self) -> str | None:
        """Its name in the database, or None in memory."""
        return self._source.name

    @property
    def ids(self) -> Ids:
        """The ids of its nodes, sorted."""
        return self.snapshot().ids

    @property
    def n_nodes(self) -> int:
        """Its nodes, isolated ones too."""
        return self.snapshot().n_nodes

    @property
    def n_edges(self) -> int:
        """The edges of the simple undirected graph: each pair once, and no self-loops."""
        return self.snapshot().n_edges

    @property
    def n_events(self) -> int:
        """The rows that have a time."""
        snapshot = self.snapshot(Needs(roles=frozenset({"start"})))
        return len(snapshot.rows()) if "start" in snapshot.roles else 0

    @property
    def report(self) -> Report:
        """What the loader saw, assumed, merged and skipped."""
        return self._source.report

    @property
    def time_unit(self) -> TimeUnit | None:
        """The unit of its times, counted from 1970, if that is known."""
        return self._source.time_unit

    def __repr__(self) -> str:
        if self.name is not None:
            return f"<Graph {self.name!r} in Neo4j>"
        return f"<Graph in memory: {self.n_nodes:,} nodes, {self.n_edges:,} edges>"

    def _repr_html_(self) -> str:
        """A stored graph may be large, so displaying it pulls nothing."""
        if self.name is not None:
            return as_html(repr(self), notes=str(self.report).splitlines())
        snapshot = self.snapshot(EVERYTHING)
        facts = {
            "directed": "yes" if snapshot.directed else "no",
            "time unit": snapshot.time_unit,
            "node properties": ", ".join(snapshot.node_columns),
        }
        rows = snapshot.rows_by_role()
        first = rows.take(slice(ROWS_IN_NOTEBOOK))
        columns = {
            "source": snapshot.ids[first.source],
            "target": snapshot.ids[first.target],
            **first.columns,
        }
        if snapshot.time_unit is not None:
            columns = with_dates(columns, {"start": "date", "end": "date"}, snapshot.time_unit)
        table = list(columns), list(zip(*columns.values(), strict=True)), len(rows)
        return as_html(repr(self), {name: text for name, text in facts.items() if text}, table)

    def planner(self, initiator: Id | None) -> Planner:
        """For a run of `group` questions about one initiator, each of which builds on the earlier ones."""
        return Planner(initiator, self._run)

    def snapshot(self, needs: Needs = TOPOLOGY, progress: Progress = None) -> Snapshot:
        """The graph as arrays. On a stored graph this pulls it, so that later queries find it cached."""
        with reporting(progress) as report:
            return _with_warnings(self._source.snapshot(needs, report))

    def where(
        self,
        nodes: Iterable[Id] | Mapping[str, Any] | str | None = None,
        edges: Mapping[str, Any] | str | None = None,
        between: Interval | None = None,
        parameters: Mapping[str, Any] | None = None,
        *,
        isolated: bool = True,
    ) -> "Graph":
        """A subgraph, which takes any query. Results are written to the graph that it is part of.

        `nodes` is ids or `{property: value}`, and `edges` is `{property: value}`. In the place of a value, a
        list means any of its values, and `{">": 100, "<=": 5000}` compares. On a stored graph either may be a
        Cypher condition, on `n` and on `r`, with `parameters`. `between` keeps the events that start in that
        closed range. Nodes that are left with no edge stay, unless `isolated` is false.
        """
        source = self._source
        if not isinstance(edges, Mapping | str | None):
            raise ArgumentError(
                option("edges") + " must be {property: value} or a Cypher condition, not " + literal(edges)
            )
        if not isinstance(nodes, Iterable | None):
            raise ArgumentError(
                option("nodes")
                + " must be ids, {property: value} or a Cypher condition, not "
                + literal(nodes)
            )
        conditions = [choice if isinstance(choice, str) else None for choice in (nodes, edges)]
        if any(condition is not None and not condition.strip() for condition in conditions):
            raise ArgumentError("a Cypher condition must not be empty")
        if conditions != [None, None]:
            source = source.matching(conditions[0], conditions[1], dict(parameters or {}))
        elif parameters:
            raise ArgumentError("parameters belong to a Cypher condition, and neither nodes nor edges is one")
        nodes, edges = None if isinstance(nodes, str) else nodes, None if isinstance(edges, str) else edges
        return Graph(part_of(source, nodes, edges, between, isolated))

    def windows(
        self, every: Span, *, width: Span | None = None, between: Interval | None = None
    ) -> list[tuple[int, "Graph"]]:
        """The graph of each window of time, with the window's start. All come from one pull.

        A window begins every `every`, and holds the events that start within `width` of that, and their
        nodes. A length may also be calendar months or years, such as "1mo" or "1y". The first window begins
        where `between` does, or else at the first event, rounded down in UTC to the unit of `every`.
        """
        return [(start, Graph(part)) for start, part in windows_of(self._source, every, width, between)]

    def load_availability(
        self,
        free: "IntervalSource | None" = None,
        *,
        busy: "IntervalSource | None" = None,
        within: Intervals | None = None,
        time_unit: TimeUnit | None = None,
        missing: Literal["busy", "free"] = "busy",
        progress: Progress = None,
        **format_options: Any,
    ) -> AvailabilityReport:
        """Sets when people are free, for `group` with a `duration`. Only the ids given change.

        `free` and `busy` are a table of `id, start, end`, as a file or a data frame, or a mapping of id to
        intervals. Someone's free time is `free`, less `busy`, inside `within`. `time_unit` names the unit of
        plain numbers on a graph that has none yet. Someone with no free time is never invited; with
        `missing="free"`, everyone who is not listed becomes free throughout `within`, or else always.

        iCalendar files are busy time in either place: files, a folder or an archive, where `107.ics` is
        node 107, or a mapping of id to files. The report says what was read and assumed.
        """
        unit = self.time_unit
        if None not in (unit, time_unit) and unit != time_unit:
            raise ArgumentError(
                option("time_unit") + f" is {time_unit!r}, but the graph's times are in {unit!r}"
            )
        calendars = read_calendars(free, busy, within, unit or time_unit, missing, format_options)
        with reporting(progress) as report:
            try:
                return self._source.set_availability(calendars, report)
            except UnknownIdError as error:
                if not calendars.is_named_by_files:
                    raise
                raise UnknownIdError(
                    f"{error}; a calendar's id is its file's name without .ics, so rename or remove the file"
                ) from None

    def load_nodes(self, source: TableSource, *, progress: Progress = None, **format_options: Any) -> None:
        """Sets node properties from a table with an `id` column, as a file or a data frame.

        Only the ids and columns given change. A new id becomes an isolated node, except on a view.
        """
        table = read_nodes(source, **format_options)
        with reporting(progress) as report:
            self._source.set_nodes(table, report)

    def to_pandas(self, *, dates: bool = False) -> "pd.DataFrame":
        """The stored rows: `source`, `target`, and a column for each edge property, named by its role.

        With `dates`, `start` and `end` are dates in UTC.
        """
        snapshot = self.snapshot(EVERYTHING)
        frame = libraries.to_pandas(snapshot)
        return dated_frame(frame, {"start": "date", "end": "date"}, snapshot.time_unit) if dates else frame

    def to_scipy(self) -> "csr_array[np.float64]":
        """The adjacency matrix in the order of `ids`, with summed weights or else 1, and no self-loops.

        It is symmetric unless the graph is directed.
        """
        return libraries.to_scipy(self.snapshot(Needs(roles=frozenset({"weight"}))))

    def to_networkx(self) -> "nx.Graph[Any]":
        """All nodes, rows and properties: directed if the graph is, and a multigraph if a pair repeats."""
        return libraries.to_networkx(self.snapshot(EVERYTHING))

    def export(self, path: str | os.PathLike[str], *, progress: Progress = None) -> None:
        """Writes a file by its extension.

        .csv, .tsv, .json and .parquet hold `to_pandas()`; .txt, .edges and .edgelist an edge list;
        .graphml everything; .metis and .graph the simple undirected graph.
        """
        from coterie.export.graphs import check_graph_destination, export

        check_graph_destination(path)
        export(self.snapshot(EVERYTHING, progress), path)

    def _run(self, query: Query[..., R], settings: dict[str, Any]) -> R:
        progress = settings.pop("progress")
        if not progress and settings.get("cluster") is None:
            return self._pull_and_compute(query, settings, None)
        with reporting(progress) as report:
            if settings.get("cluster") is None:
                return self._pull_and_compute(query, settings, report)
            report("connecting to the cluster", 0, None)
            with open_cluster(settings["cluster"]) as cluster:
                given, settings["cluster"] = settings["cluster"], cluster
                result = self._pull_and_compute(query, settings, report)
                # The result keeps these settings, and the open cluster is about to close.
                settings["cluster"] = result.stats["settings"]["cluster"] = (
                    given if isinstance(given, str) else repr(cluster)
                )
                result.stats["cluster"] = cluster.summary()
                return result

    def _pull_and_compute(self, query: Query[..., R], settings: dict[str, Any], progress: Any) -> R:
        started, limit = perf_counter(), settings.get("time_limit") if query.out_of_time else None
        # A graph in memory has everything, and working out the needs takes a fifth of a small search's time.
        skips_needs = type(self._source) is MemorySource and query.out_of_time is not None
        pulled, needs = None, EVERYTHING if skips_needs else query.needs(settings)
        fetch: Fetch | None = Fetch("neighbourhood" if needs.around else "full", started)  # if time runs out
        try:
            snapshot = _with_warnings(self._source.snapshot(needs, progress or silent, limit))
            pulled, fetch = perf_counter(), snapshot.fetch
            query.check_memory(snapshot)
            given = settings if limit is None else {**settings, "time_limit": limit - (pulled - started)}
            result = query.compute(snapshot, **given, progress=progress)
            result.warnings = snapshot.warnings
        except NotInSnapshotError:
            if needs.around is None:
                raise
            on_all = query.varied(query.compute, lambda _: replace(needs, around=None))
            return self._pull_and_compute(on_all, settings, progress)
        except TimeoutError:
            if query.out_of_time is None:
                raise
            pulled, result = pulled or perf_counter(), query.out_of_time(settings)
        seconds = pulled - started, perf_counter() - pulled
        result.bind(
            _Origin(self._source, query.name),
            {
                "pull": fetch.kind if fetch and fetch.finished >= started else "cached",
                "pull_seconds": seconds[0],
                "compute_seconds": seconds[1],
                "write_seconds": 0.0,
                "settings": settings,
            },
        )
        return result


def _with_warnings(snapshot: Snapshot) -> Snapshot:
    """Each call that uses a snapshot repeats its warnings, because it may have come from the cache."""
    for message in snapshot.warnings:
        warn(message)
    return snapshot


class _Origin:
    def __init__(self, source: Source, query: str) -> None:
        self._source, self._query = source, query

    def __reduce__(self) -> tuple[Any, ...]:
        """A connection cannot be pickled, so a stored graph's result leaves its graph behind."""
        name = self._source.name
        return (_Origin, (self._source, self._query)) if name is None else (_LostOrigin, (name,))

    def snapshot(self, needs: Needs, time_limit: float) -> Snapshot:
        return self._source.snapshot(needs, silent, time_limit)

    def subgraph(self, ids: Ids | None = None, pairs: NodePairs | None = None) -> Graph:
        return Graph(Subgraph(self._source, Selection(ids, pairs=pairs)))

    def write(self, name: str, payload: WritePayload, overwrite: bool, progress: Progress) -> int:
        with reporting(progress) as report:
            return self._source.write(name, replace(payload, query=self._query), overwrite, report)


class _LostOrigin:
    def __init__(self, name: str) -> None:
        self._name = name

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise ArgumentError(
            f"an unpickled result has no connection to the graph {self._name!r}; run the query again"
        )

    snapshot = subgraph = write = _refuse

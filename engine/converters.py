"""Graphs in memory, from files, tables and the objects of other libraries."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.cluster import ClusterLike, open_cluster
from coterie.errors import ArgumentError
from coterie.graph import Graph
from coterie.loaders import GraphTables, NodeTable, Report, TableSource, TimeUnit, intern_ids, read_graph
from coterie.model.columns import as_column
from coterie.model.snapshot import Snapshot
from coterie.model.sources import MemorySource
from coterie.runtime.data_warnings import warn
from coterie.store.contents import Contents, contents_of

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Properties = Mapping[Any, Any]


def read(
    source: TableSource,
    *,
    format: str | None = None,
    directed: bool | None = None,
    columns: Sequence[str] | None = None,
    nodes: "TableSource | None" = None,
    time_unit: TimeUnit | None = None,
    default_weight: float | None = None,
    cluster: "ClusterLike | None" = None,
    **format_options: Any,
) -> Graph:
    """Reads a file, a folder or a list of files into memory. Every query works, with no database.

    Args:
        format: Found from the content unless given.
        directed: By default what the file says, or else true for events and triples.
        columns: A name for each column in order: source, target, weight, distance, start, end, predicate,
            any other name, or _ to skip it.
        nodes: A table with an `id` column and the nodes' properties.
        time_unit: The unit of times written as numbers, and the one that dates are converted to.
        default_weight: Fills the gaps in a weight column.
        cluster: Dask workers, which share out the files of a capture.
        format_options: Settle what a file leaves open, such as `separator` or `date_order`.
    """
    with nullcontext() if cluster is None else open_cluster(cluster) as workers:
        tables = read_graph(
            source,
            format=format,
            directed=directed,
            columns=columns,
            nodes=nodes,
            time_unit=time_unit,
            default_weight=default_weight,
            workers=workers,
            **format_options,
        )
    return from_tables(tables)


class FileGraph(Graph):
    """A graph that was read in order to be loaded, and knows the digests of its files."""

    def __init__(self, graph: Graph, contents: Contents) -> None:
        super().__init__(graph._source)
        self.contents = contents


def read_with_contents(
    source: TableSource, options: Mapping[str, Any], known: Collection[str] | None = None
) -> FileGraph:
    """As `read`.

    With `known`, the digests of what a graph has already, it passes over the files that repeat one.
    """
    contents = contents_of(source, options, known)
    if contents.has_nothing_new:
        ends = np.empty(0, np.int32)
        return FileGraph(
            from_tables(GraphTables(np.empty(0, np.int64), ends, ends, Report("", "", 0))), contents
        )
    return FileGraph(read(source, **options, passed_over=contents.passed_over), contents)


def from_tables(tables: GraphTables) -> Graph:
    for warning in tables.warnings:
        warn(warning)
    snapshot = Snapshot.from_tables(tables)
    merged = len(tables.source) - tables.report.self_loops - snapshot.n_edges
    return Graph(MemorySource(snapshot, replace(tables.report, merged=merged)))


def from_pandas(frame: "pd.DataFrame", **options: Any) -> Graph:
    """A data frame of edges, read like a table with that header. The options are those of `read`."""
    if not hasattr(frame, "iloc"):
        raise ArgumentError(f"from_pandas takes a data frame, not {type(frame).__name__}")
    return read(frame, **options)


def from_scipy(matrix: Any, *, directed: bool | None = None) -> Graph:
    """A square matrix, sparse or dense. The ids are 0 to n - 1, and the entries are weights unless all are 1.

    A symmetric matrix is an undirected graph, and any other a directed one, unless `directed` says otherwise.
    """
    from scipy import sparse

    try:
        entries = sparse.csr_array(matrix, copy=True)
    except (TypeError, ValueError):
        raise ArgumentError(f"from_scipy takes a matrix of numbers, not {type(matrix).__name__}") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.shape[0] >= 2**31:
        raise ArgumentError(
            f"the matrix must be square, with fewer than 2^31 rows, not of shape {entries.shape}"
        )
    if entries.dtype.kind == "c" or not np.isfinite(entries.data).all():
        raise ArgumentError("the matrix must hold finite real numbers")
    entries.sum_duplicates()
    entries.eliminate_zeros()
    is_symmetric = not np.any((entries.astype(np.float64) - entries.T).data)
    directed = not is_symmetric if directed is None else directed
    rows = (sparse.triu(entries) if is_symmetric and not directed else entries).tocoo()
    columns = {} if (rows.data == 1).all() else {"weight": rows.data.astype(np.float64)}
    source, target = rows.row.astype(np.int32), rows.col.astype(np.int32)
    n_loops = int(np.count_nonzero(source == target))
    report = Report("the matrix", "matrix", len(source), n_loops, columns=("source", "target", *columns))
    return from_tables(GraphTables(np.arange(entries.shape[0]), source, target, report, directed, columns))


def from_networkx(graph: "nx.Graph[Any]", *, time_unit: TimeUnit | None = None) -> Graph:
    """Any NetworkX graph, with its attributes. A node that is no integer or text becomes its text.

    The edge attributes weight, distance, start, end and predicate, and the node attribute free, take those
    roles. As in NetworkX, an edge with no weight weighs 1.
    """
    if not hasattr(graph, "is_multigraph"):
        raise ArgumentError(f"from_networkx takes a NetworkX graph, not {type(graph).__name__}")
    nodes, edges = list(graph.nodes(data=True)), list(graph.edges(data=True))
    return _from_records(
        nodes, edges, "NetworkX", graph.is_directed(), time_unit or graph.graph.get("time_unit")
    )


def from_py2neo(things: Any, key: str = "id", *, time_unit: TimeUnit | None = None) -> Graph:
    """py2neo's nodes and relationships: a Subgraph, a Path, or any list of those, such as a query's records.

    `key` is the node property that becomes the id, and types other than LINK become the predicate. Prefer a
    list to a Subgraph of relationships that were never stored, in which equal parallel ones collapse.
    """
    nodes: dict[Hashable, Any] = {}
    relationships: dict[Hashable, Any] = {}
    for part in _py2neo_parts(things):
        nodes |= {_py2neo_identity(node): node for node in part.nodes}
        relationships |= {_py2neo_identity(link): link for link in part.relationships}
    for node in nodes.values():
        if node[key] is None:
            raise ArgumentError(f"key: the node {node!s:.80} has no property {key!r}")
    has_types = any(type(link).__name__ != "LINK" for link in relationships.values())
    edges = [
        (
            link.start_node[key],
            link.end_node[key],
            {**link, **({"predicate": type(link).__name__} if has_types else {})},
        )
        for link in relationships.values()
    ]
    records = [
        (node[key], {name: value for name, value in node.items() if name != key}) for node in nodes.values()
    ]
    return _from_records(records, edges, "py2neo", True, time_unit)


def _py2neo_parts(things: Any) -> Iterable[Any]:
    if isinstance(getattr(things, "nodes", None), Iterable) and not hasattr(things, "service"):
        yield things
    elif (
        isinstance(things, Iterable)
        and not isinstance(things, str | bytes)
        and not hasattr(things, "service")
    ):
        for thing in things:
            yield from () if thing is None else _py2neo_parts(thing)
    else:
        raise ArgumentError(
            "from_py2neo takes py2neo's nodes, relationships, paths and subgraphs, "
            f"not {type(things).__name__}. For a whole database, use coterie.connect and a view."
        )


def _py2neo_identity(entity: Any) -> Hashable:
    """Not py2neo's own equality, under which parallel relationships with equal properties are one."""
    return ("stored", entity.identity) if entity.graph is not None else id(entity)


def _from_records(
    nodes: Sequence[tuple[Any, Properties]],
    edges: Sequence[tuple[Any, Any, Properties]],
    library: str,
    directed: bool,
    time_unit: TimeUnit | None,
) -> Graph:
    import pandas as pd

    labels = [
        _plain(label) if isinstance(label, int | str | np.integer) else str(label) for label, _ in nodes
    ]
    ids, positions = intern_ids(labels)
    if len(ids) < len(nodes):
        twice = ids.item(np.argmax(np.bincount(positions)))
        raise ArgumentError(f"several nodes have the id {twice!r}; ids that differ only in type count as one")
    id_of = {label: ids.item(position) for (label, _), position in zip(nodes, positions, strict=True)}
    in_order = [nodes[place][1] for place in np.argsort(positions)]
    node_columns = _columns(in_order, taken=("id",))
    free = node_columns.pop("free", None)
    columns = {
        "source": [id_of[source] for source, _, _ in edges],
        "target": [id_of[target] for _, target, _ in edges],
        **_columns([properties for _, _, properties in edges], taken=("source", "target", "_")),
    }
    tables = read_graph(
        pd.DataFrame({name: pd.Series(as_column(values)) for name, values in columns.items()}),
        columns=list(columns),
        directed=directed,
        nodes=NodeTable(ids, {name: as_column(values) for name, values in node_columns.items()}),
        time_unit=time_unit,
        default_weight=1 if "weight" in columns else None,
    )
    graph = from_tables(
        replace(tables, report=replace(tables.report, source=f"the {library} graph", format=library))
    )
    if free is not None:
        graph.load_availability(_calendars(ids.tolist(), free), time_unit=graph.time_unit or time_unit)
    return graph


def _columns(records: Sequence[Properties], taken: tuple[str, ...]) -> dict[str, list[Any]]:
    """A property whose name is taken gets a "_" after it."""
    columns: dict[str, list[Any]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        name = str(key)
        while name in taken or name in columns:
            name += "_"
        columns[name] = [_plain(record.get(key)) for record in records]
    return columns


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        return value.tolist()
    return value.to_native() if hasattr(value, "to_native") else value


def _calendars(ids: list[Any], free: list[Any]) -> dict[Any, list[Any]]:
    for id, times in zip(ids, free, strict=True):
        if times is not None and (not isinstance(times, list | tuple) or len(times) % 2):
            raise ArgumentError(f"'free' of node {id!r} is not a list of start, end, start, end, ...")
    flat = {id: list(map(_plain, times)) for id, times in zip(ids, free, strict=True) if times}
    return {id: list(zip(times[::2], times[1::2], strict=True)) for id, times in flat.items()}

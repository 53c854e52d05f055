"""Graphs in memory, from files and tables."""

import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from coterie.cluster import ClusterLike, open_cluster
from coterie.errors import DataWarning
from coterie.graph import Graph
from coterie.loaders import GraphTables, read_graph
from coterie.loaders.sources import Source as TableSource
from coterie.loaders.tables import TimeUnit
from coterie.snapshot import Snapshot
from coterie.sources import MemorySource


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


def from_tables(tables: GraphTables) -> Graph:
    for warning in tables.warnings:
        warnings.warn(warning, DataWarning, stacklevel=3)
    snapshot = Snapshot.from_tables(tables)
    merged = len(tables.source) - tables.report.self_loops - snapshot.n_edges
    return Graph(MemorySource(snapshot, replace(tables.report, merged=merged)))

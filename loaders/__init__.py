"""Files to columns. Nothing here knows about the database."""

from coterie.loaders.errors import LoadError
from coterie.loaders.graph import read_graph
from coterie.loaders.intervals import read_intervals
from coterie.loaders.nodes import read_nodes
from coterie.loaders.tables import GraphTables, IntervalTable, NodeTable, Report

__all__ = [
    "GraphTables",
    "IntervalTable",
    "LoadError",
    "NodeTable",
    "Report",
    "read_graph",
    "read_intervals",
    "read_nodes",
]

"""Files to columns. Nothing here knows about the database."""

from .errors import LoadError
from .graph import read_graph
from .intervals import read_intervals
from .nodes import read_nodes
from .tables import GraphTables, IntervalTable, NodeTable, Report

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

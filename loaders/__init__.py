"""Files to columns. Nothing here knows about the database."""

from coterie.loaders.calendars import Setting, holds_calendars, read_busy_time
from coterie.loaders.calendars.values import FIRST, LAST
from coterie.loaders.cells import RawTable
from coterie.loaders.errors import LoadError, Mention, Message, literal, option
from coterie.loaders.frames import is_frame
from coterie.loaders.graph import read_graph
from coterie.loaders.graphml import JSON_LISTS, OWN_EXPORT
from coterie.loaders.headers import NODES, ROW_NAMES, Schema
from coterie.loaders.ids import id_column, intern_columns, intern_ids
from coterie.loaders.intervals import in_zone, read_intervals
from coterie.loaders.matrices import MATRIX_SUFFIXES, read_matrix
from coterie.loaders.nodes import read_nodes
from coterie.loaders.options import Options, Workers, parse_options
from coterie.loaders.parquet import GRAPH_KEY
from coterie.loaders.properties import read_properties
from coterie.loaders.roles import read_named
from coterie.loaders.sources import FilePath, TableSource
from coterie.loaders.tables import (
    Column,
    GraphTables,
    Ids,
    IntervalTable,
    NodeTable,
    Report,
    TimeUnit,
    counted,
)
from coterie.loaders.time_cells import ASSUMED_UTC
from coterie.loaders.times import (
    BILLION,
    NANOSECONDS,
    UNIT_WORDS,
    check_unit,
    lacks_zone,
    plain_ticks,
    to_datetime,
    to_instant,
    to_span,
)
from coterie.loaders.zones import find_zone

__all__ = [
    "ASSUMED_UTC",
    "BILLION",
    "FIRST",
    "GRAPH_KEY",
    "JSON_LISTS",
    "LAST",
    "MATRIX_SUFFIXES",
    "NANOSECONDS",
    "NODES",
    "OWN_EXPORT",
    "ROW_NAMES",
    "UNIT_WORDS",
    "Column",
    "FilePath",
    "GraphTables",
    "Ids",
    "IntervalTable",
    "LoadError",
    "Mention",
    "Message",
    "NodeTable",
    "Options",
    "RawTable",
    "Report",
    "Schema",
    "Setting",
    "TableSource",
    "TimeUnit",
    "Workers",
    "check_unit",
    "counted",
    "find_zone",
    "holds_calendars",
    "id_column",
    "in_zone",
    "intern_columns",
    "intern_ids",
    "is_frame",
    "lacks_zone",
    "literal",
    "option",
    "parse_options",
    "plain_ticks",
    "read_busy_time",
    "read_graph",
    "read_intervals",
    "read_matrix",
    "read_named",
    "read_nodes",
    "read_properties",
    "to_datetime",
    "to_instant",
    "to_span",
]

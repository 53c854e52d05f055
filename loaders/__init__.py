"""Files to columns. Nothing here knows about the database."""

from coterie.loaders.arguments import parse_options
from coterie.loaders.calendars.busy_time import holds_calendars, read_busy_time
from coterie.loaders.calendars.values import FIRST, LAST
from coterie.loaders.calendars.zones import Setting
from coterie.loaders.cells import RawTable
from coterie.loaders.errors import LoadError, Mention, Message, literal, option
from coterie.loaders.formats.frames import is_frame
from coterie.loaders.formats.graphml import JSON_LISTS, OWN_EXPORT
from coterie.loaders.formats.parquet import GRAPH_KEY
from coterie.loaders.graph import read_graph
from coterie.loaders.infer.headers import NODES, ROW_NAMES, Schema
from coterie.loaders.intervals import in_zone, read_intervals
from coterie.loaders.io.sources import FilePath, TableSource
from coterie.loaders.nodes import read_nodes
from coterie.loaders.options import Options, Workers
from coterie.loaders.reading import MATRIX_SUFFIXES, read_matrix, read_named
from coterie.loaders.tables import (
    BILLION,
    NANOSECONDS,
    Column,
    GraphTables,
    Ids,
    IntervalTable,
    NodeTable,
    Report,
    TimeUnit,
    counted,
)
from coterie.loaders.values.ids import id_column, intern_columns, intern_ids
from coterie.loaders.values.properties import read_properties
from coterie.loaders.values.times.columns import ASSUMED_UTC
from coterie.loaders.values.times.scalars import (
    UNIT_WORDS,
    check_unit,
    lacks_zone,
    plain_ticks,
    to_datetime,
    to_instant,
    to_span,
)
from coterie.loaders.values.times.zones import find_zone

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

"""Reads files and data frames into columns. Nothing here knows about the database."""

from coterie.loaders.arguments import parse_options
from coterie.loaders.calendars.busy_time import holds_calendars, read_busy_time
from coterie.loaders.calendars.values import CALENDAR_SECONDS
from coterie.loaders.calendars.zones import CalendarWindow
from coterie.loaders.errors import LoadError, Mention, Message, literal, mentioned_options, option
from coterie.loaders.formats.frames import frame_from_rows, is_frame
from coterie.loaders.formats.graphml import JSON_LISTS, OWN_EXPORT
from coterie.loaders.formats.parquet import GRAPH_KEY
from coterie.loaders.graph import read_graph
from coterie.loaders.intervals import in_zone, read_intervals
from coterie.loaders.io.digests import file_digests
from coterie.loaders.io.sources import FilePath, TableSource
from coterie.loaders.nodes import read_nodes
from coterie.loaders.options import Options, Workers
from coterie.loaders.reading import MATRIX_SUFFIXES, PlainTable, read_matrix, read_table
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
from coterie.loaders.values.ids import intern_ids
from coterie.loaders.values.times.columns import ASSUMED_UTC
from coterie.loaders.values.times.scalars import (
    UNIT_WORDS,
    check_unit,
    iso_text,
    lacks_zone,
    parse_iso_times,
    plain_ticks,
    to_datetime,
    to_instant,
    to_span,
)
from coterie.loaders.values.times.zones import find_zone

__all__ = [
    "ASSUMED_UTC",
    "BILLION",
    "CALENDAR_SECONDS",
    "GRAPH_KEY",
    "JSON_LISTS",
    "MATRIX_SUFFIXES",
    "NANOSECONDS",
    "OWN_EXPORT",
    "UNIT_WORDS",
    "CalendarWindow",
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
    "PlainTable",
    "Report",
    "TableSource",
    "TimeUnit",
    "Workers",
    "check_unit",
    "counted",
    "file_digests",
    "find_zone",
    "frame_from_rows",
    "holds_calendars",
    "in_zone",
    "intern_ids",
    "is_frame",
    "iso_text",
    "lacks_zone",
    "literal",
    "mentioned_options",
    "option",
    "parse_iso_times",
    "parse_options",
    "plain_ticks",
    "read_busy_time",
    "read_graph",
    "read_intervals",
    "read_matrix",
    "read_nodes",
    "read_table",
    "to_datetime",
    "to_instant",
    "to_span",
]

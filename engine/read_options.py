"""The options of `coterie.read`, as the command line and the page offer them."""

from pathlib import Path
from typing import NamedTuple


class ReadOption(NamedTuple):
    name: str
    kind: type
    help: str
    switches: str | None = None  # how the command line says yes and no


TABLE_OPTIONS = [
    ReadOption("separator", str, 'Such as "," or "::", "tab" or "space".'),
    ReadOption("header", bool, "Whether the first row names the columns.", "--header/--no-header"),
    ReadOption("skip", int, "Lines to pass over at the top."),
    ReadOption("comment", str, "The marks that start a comment."),
    ReadOption("quote", str, "The mark that quotes a field."),
    ReadOption("encoding", str, "Such as utf-8 or cp1252."),
    ReadOption("decimal", str, 'The decimal mark: "." or ",".'),
    ReadOption("date_order", str, "dmy, mdy or ymd, for dates such as 03/04/2025."),
    ReadOption("tz", str, "The zone of dates that name none, such as Europe/Paris. By default UTC."),
    ReadOption("sheet", str, "The name or number of a workbook's sheet."),
    ReadOption("max_expansion", int, "How many times its size a compressed file may unpack to; 200."),
    ReadOption("columns", str, "A name for each column, such as source,target,_,weight."),
]
TIME_UNIT = ReadOption("time_unit", str, "The unit of times that are numbers: s, ms, us or ns.")
READ_OPTIONS = [
    ReadOption("format", str, "By default, found from the content."),
    ReadOption("directed", bool, "By default, true for events and triples.", "--directed/--undirected"),
    ReadOption("two_mode", bool, "Whether sources and targets are numbered apart.", "--two-mode/--one-mode"),
    ReadOption("nodes", Path, "A table of id and node properties."),
    ReadOption("default_weight", float, "Fills the gaps in a weight column."),
    ReadOption("flow_timeout", str, "How long a flow of packets stays open: seconds, or such as 100us; 1."),
    ReadOption("shared_links", str, "An ITDK link of several routers becomes pairs, or a hub."),
    TIME_UNIT,
    *TABLE_OPTIONS,
]

"""The formats, and how a file's content tells them apart.

To add one, write a module with a `Reader`, list it in FORMATS, and drop its line from the unread ones.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from coterie.loaders.cells import RawTable
from coterie.loaders.errors import LoadError
from coterie.loaders.formats import (
    caida,
    captures,
    delimited,
    dimacs,
    flow_files,
    gml,
    graphml,
    itdk,
    json_files,
    konect,
    matrix_market,
    metis,
    networkx_lists,
    ntriples,
    other_tools,
    parquet,
    roads,
    workbooks,
)
from coterie.loaders.formats.frames import frame_from_rows, is_frame, read_frame
from coterie.loaders.infer import known_tables
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.sources import TableSource, visit_files
from coterie.loaders.options import Options

Reader: TypeAlias = Callable[[OpenFile, Schema, Options], RawTable]


class Series(Protocol):
    """Reads files that continue one another, as the parts of a capture do."""

    def add(self, file: OpenFile) -> None: ...

    def finish(self) -> RawTable: ...


@dataclass(frozen=True)
class Format:
    read: Reader
    recognises: Callable[[OpenFile], bool] | None = None


@dataclass(frozen=True)
class SeriesFormat:
    start: Callable[[Options], Series]
    recognises: Callable[[OpenFile], bool]


def _shaped(name_columns: Callable[[RawTable], RawTable]) -> Reader:
    return lambda file, schema, options: name_columns(delimited.read_delimited(file, schema, options))


def _read_checkins(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    return known_tables.as_checkins(delimited.read_delimited(file, schema, options), schema, options)


# The first that recognises a file reads it.
FORMATS: dict[str, Format | SeriesFormat] = {
    "pcap": SeriesFormat(captures.Captures, captures.is_pcap),
    "pcapng": SeriesFormat(captures.Captures, captures.is_pcapng),
    "erf": SeriesFormat(captures.Captures, captures.is_erf),
    "nfdump": Format(flow_files.read_nfdump, flow_files.is_nfdump),
    "zeek": Format(flow_files.read_zeek, flow_files.is_zeek),
    "parquet": Format(parquet.read_parquet, parquet.is_parquet),
    "excel": Format(workbooks.read_workbook, workbooks.is_workbook),
    "gml": Format(gml.read_gml, gml.is_gml),
    "graphml": Format(graphml.read_graphml, graphml.is_graphml),
    "gexf": Format(other_tools.read_gexf, other_tools.is_gexf),
    "pajek": Format(other_tools.read_pajek, other_tools.is_pajek),
    "sif": Format(other_tools.read_sif, other_tools.is_sif),
    "adjlist": Format(other_tools.read_adjacency_list, other_tools.is_adjacency_list),
    "json": Format(json_files.read_json, json_files.is_json),
    "mtx": Format(matrix_market.read_matrix_market, matrix_market.is_matrix_market),
    "konect": Format(konect.read_konect, konect.is_konect),
    "as-rel": Format(caida.read_as_relationships, caida.is_as_relationships),
    "as-links": Format(caida.read_as_links, caida.is_as_links),
    "itdk": Format(itdk.read_itdk, itdk.is_itdk),
    "roads": Format(roads.read_roads, roads.is_roads),
    "dimacs": Format(dimacs.read_dimacs, dimacs.is_dimacs),
    "ntriples": Format(ntriples.read_ntriples, ntriples.is_ntriples),
    "metis": Format(metis.read_metis, metis.is_metis),
    "networkx": Format(networkx_lists.read_networkx_list, networkx_lists.is_networkx_list),
    "triples": Format(_shaped(known_tables.as_triples)),
    "contacts": Format(_shaped(known_tables.as_contacts)),
    "signed": Format(_shaped(known_tables.as_ratings)),
    "temporal": Format(_shaped(known_tables.as_temporal)),
    "checkins": Format(_read_checkins),
    "csv": Format(delimited.read_delimited),
    "edgelist": Format(delimited.read_edge_list),
    "snap": Format(delimited.read_edge_list),
    "tsv": Format(delimited.read_tsv),
}

_UNPACK = "; unpack it and load the file inside"
_CONVERT = ", which Coterie does not read; save it as CSV or as an edge list"

_UNREAD_BINARY = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "a 7z, RAR, zstd or LZ4 file" + _UNPACK,
    rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ": "compressed twice" + _UNPACK,
    rb"ARROW1\x00": "an Arrow or Feather file; read it with pandas and pass the data frame",
}
_UNREAD_TEXT = {
    rb"%PDF-": "a PDF document" + _CONVERT,
    rb"(?i)<(!doctype html|html)": "a web page, perhaps from a failed download",
    rb"<\?xml": "XML other than GraphML and GEXF" + _CONVERT,
    rb"(strict\s+)?(di)?graph\b[^\n,;]*\s*\{": "a Graphviz file" + _CONVERT,
    rb'\[\s*[\["\d]': "a JSON list of plain values" + _CONVERT,
    rb"BEGIN:VCALENDAR": "a calendar; give it to load_availability, or to --free, beside a graph",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}


def read_tables(
    source: TableSource,
    schema: Schema,
    options: Options,
    format: str | None = None,
    *,
    without: object = None,
) -> list[RawTable]:
    """A table for each file of the source. If `without` is a path, a folder's file at it is passed over."""
    if format is not None and (not isinstance(format, str) or format.lower() not in FORMATS):
        raise LoadError(f"unknown format {format!r}; the formats are {', '.join(sorted(FORMATS))}")
    if is_frame(frame := frame_from_rows(source)):
        return [read_frame(frame, schema)]
    tables: list[RawTable] = []
    series: dict[Callable[[Options], Series], Series] = {}

    places = itertools.count()

    def read(file: OpenFile) -> None:
        if next(places) in options.passed_over:
            return
        found = _find_format(file, format)
        if isinstance(found, Format):
            tables.append(found.read(file, schema, options))
            return
        if found.start not in series:
            series[found.start] = found.start(options)
        series[found.start].add(file)

    visit_files(source, options, read, without=without)
    return tables + [files.finish() for files in series.values()]


def describe(source: TableSource, tables: list[RawTable]) -> str:
    """The source's name in reports and messages."""
    if len(tables) == 1:
        return tables[0].source
    if not isinstance(source, list | tuple):
        return f"{source} ({len(tables)} files)"
    return f"{tables[0].source} and {len(tables) - 1} more"


def _find_format(file: OpenFile, named: str | None) -> Format | SeriesFormat:
    _refuse_unread(file.name, file.head[:4096], _UNREAD_BINARY)
    if named:
        return FORMATS[named.lower()]
    for format in FORMATS.values():
        if format.recognises and format.recognises(file):
            return format
    _refuse_unread(file.name, file.opening, _UNREAD_TEXT)
    if file.origin.base_name.lower().endswith(".lgl"):  # its content passes for edges and comments
        raise LoadError(f"{file.name}: this is an LGL file{_CONVERT}")
    return FORMATS["csv"]


def _refuse_unread(name: str, opening: bytes, signatures: dict[bytes, str]) -> None:
    for signature, what in signatures.items():
        if re.match(signature, opening, re.DOTALL):
            raise LoadError(f"{name}: this is {what}")

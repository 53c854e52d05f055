"""The formats, and how a file's content tells them apart.

To add one, write a module with a `Reader`, list it in FORMATS, and drop its line from the unread ones.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from . import delimited, konect
from .cells import RawTable
from .errors import LoadError
from .files import OpenFile
from .frames import is_frame, read_frame
from .headers import Schema
from .options import Options
from .sources import Source, visit_files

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


# The first that recognises a file reads it.
FORMATS: dict[str, Format | SeriesFormat] = {
    "konect": Format(konect.read_konect, konect.is_konect),
    "csv": Format(delimited.read_delimited),
    "edgelist": Format(delimited.read_edge_list),
    "snap": Format(delimited.read_edge_list),
    "tsv": Format(delimited.read_tsv),
}

_UNPACK = "; unpack it and load the file inside"
_CONVERT = ", which Coterie does not read; save it as CSV or as an edge list"

_UNREAD_BINARY = {
    rb"PK\x03\x04.{0,4000}?(\[Content_Types\]|xl/|opendocument)|\xd0\xcf\x11\xe0": "a spreadsheet" + _CONVERT,
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "a 7z, RAR, zstd or LZ4 file" + _UNPACK,
    rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ": "compressed twice" + _UNPACK,
    rb"[\xd4\x4d][\xc3\x3c]\xb2\xa1|\xa1\xb2[\xc3\x3c]|\n\r\r\n.{4}(M<|\x1a\+)": "a packet capture (pcap)"
    + _CONVERT,
    rb"PAR1\x15|ARROW1\x00": "a Parquet or Arrow file; read it with pandas and pass the data frame",
}
_UNREAD_TEXT = {
    rb"%%MatrixMarket": "a Matrix Market file" + _CONVERT,
    rb"%PDF-": "a PDF document" + _CONVERT,
    rb"((Creator|Version|#)[^\n]*\n\s*)*graph\s*\[": "a GML file" + _CONVERT,
    rb"(?i)<(!doctype html|html)": "a web page, perhaps from a failed download",
    rb"<(\?xml|graphml|gexf)": "GraphML or other XML" + _CONVERT,
    rb"(?i)(%[^\n]*\n\s*)*\*(vertices|network)\s": "a Pajek file" + _CONVERT,
    rb"(strict\s+)?(di)?graph\b[^\n,;]*\s*\{": "a Graphviz file" + _CONVERT,
    rb"(c\b[^\n]*\n\s*)*p (edge|sp|col) \d": "a DIMACS file" + _CONVERT,
    rb'\{\s*"|\[\s*[\[{"\d]': "JSON" + _CONVERT,
    rb"BEGIN:VCALENDAR": "an iCalendar file, which Coterie does not read; give a table of id, start, end",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_METIS_NAME = re.compile(r"\.(graph|metis)(\.(gz|bz2|xz))?$")  # nothing in the content marks it


def read_tables(
    source: Source, schema: Schema, options: Options, format: str | None = None, *, without: object = None
) -> list[RawTable]:
    """A table for each file of the source. If `without` is a path, a folder's file at it is passed over."""
    if format is not None and (not isinstance(format, str) or format.lower() not in FORMATS):
        raise LoadError(f"unknown format {format!r}; the formats are {', '.join(sorted(FORMATS))}")
    if is_frame(source):
        return [read_frame(source, schema)]
    tables: list[RawTable] = []
    series: dict[Callable[[Options], Series], Series] = {}

    def read(file: OpenFile) -> None:
        found = _find_format(file, format)
        if isinstance(found, Format):
            tables.append(found.read(file, schema, options))
            return
        if found.start not in series:
            series[found.start] = found.start(options)
        series[found.start].add(file)

    visit_files(source, options, read, without=without)
    return tables + [files.finish() for files in series.values()]


def describe(source: Source, tables: list[RawTable]) -> str:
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
    if _METIS_NAME.search(file.name):
        raise LoadError(f'{file.name}: this is named like a METIS file{_CONVERT}, or pass format="edgelist"')
    return FORMATS["csv"]


def _refuse_unread(name: str, opening: bytes, signatures: dict[bytes, str]) -> None:
    for signature, what in signatures.items():
        if re.match(signature, opening, re.DOTALL):
            raise LoadError(f"{name}: this is {what}")

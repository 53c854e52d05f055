"""Two flow logs that are no plain tables: nfdump's ends in a summary, and Zeek's header is a comment."""

import re
from collections.abc import Iterator
from dataclasses import replace

from coterie.loaders.cells import RawTable, as_texts
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.delimited import read_delimited
from coterie.loaders.infer.flow_logs import as_flows, find_flow_log
from coterie.loaders.infer.headers import Schema
from coterie.loaders.infer.layout import Layout
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import TextBlocks, UnreadableTextError
from coterie.loaders.options import Options

_ZEEK_FIELDS = re.compile(rb'(?:^|[\r\n])"?#fields"?([\t,;])([^\r\n]+)')
_REVERSE_PACKETS = ("opkt", "outPackets")
# A spreadsheet may have saved it again: padded, quoted, or with another separator.
_SEPARATOR = re.compile(r"[,;\t]")
_SUMMARY = re.compile(
    rb'^"?(Summary[",;\t ]*(\n"?flows\W+bytes[^\n]*\n[\d.",;\t ]*)?|Summary:[^\n]*'
    rb'|flows\W+bytes\W+packets\W+avg_bps[^\n]*|No match(ing|ed) flows[",;\t ]*'
    rb"|(Time window: |Total (flows|records) processed|Sys: )[^\n]*)$",
    re.MULTILINE,
)
_LONGEST_SUMMARY = 1024


def is_zeek(file: OpenFile) -> bool:
    return bool(re.match(rb'"?#(separator|fields)', file.opening) and _ZEEK_FIELDS.search(file.opening))


def read_zeek(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    if (fields := _ZEEK_FIELDS.search(file.opening)) is None:
        raise LoadError(f"{file.name}: a Zeek log has a line of #fields; try " + option("format", '"csv"'))
    separator = fields[1].decode()
    names = tuple(name.strip('" ') for name in fields[2].decode("latin-1").split(separator))
    options = replace(options, comment="#", quote="" if separator == "\t" else options.quote)
    return read_delimited(file, schema, options, Layout(separator, names, len(names)))


def is_nfdump(file: OpenFile) -> bool:
    return find_flow_log(_SEPARATOR.split(_first_line(file))) == "nfdump"


def _first_line(file: OpenFile) -> str:
    return re.split(rb"[\r\n]", file.opening, maxsplit=1)[0].decode("latin-1")


def read_nfdump(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    rows = _without_summaries(file, options)
    separator = options.separator or next(iter(_SEPARATOR.findall(_first_line(file))), ",")
    layout = replace(options, separator=separator, header=True, encoding="utf-8")
    table = read_delimited(OpenFile(file.origin, next(rows, b""), rows), schema, layout)
    if find_flow_log(table.names) != "nfdump":
        raise LoadError(
            f"{file.name}, line 1: the header has no sa, da or ts, as that of nfdump -o csv does; try "
            + option("format", '"csv"')
        )
    if any(set(as_texts(table[name]).strings()) - {"0"} for name in _REVERSE_PACKETS if name in table.names):
        table = table.noting(
            "packets and bytes are those from source to target; the counts the other way were dropped"
        )
    return as_flows(table, "nfdump", options)


def _without_summaries(file: OpenFile, options: Options) -> Iterator[bytes]:
    """Blanks them, so that the lines keep their numbers where several outputs were joined."""
    held = b""  # a summary may run on into the next block
    n_lines = 0
    try:
        for block in TextBlocks(file, options.encoding):
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            n_lines += block.count(b"\n")
            block = held + block
            cut = max(
                block.rfind(start, -_LONGEST_SUMMARY) for start in (b"\nSummary", b'\n"Summary')
            ) + 1 or len(block)
            held = block[cut:]
            yield _blanked(block[:cut])
    except UnreadableTextError as error:
        raise LoadError(f"{file.name}, line {n_lines + 1}: " + str(error)) from None
    if held:
        yield _blanked(held)


def _blanked(lines: bytes) -> bytes:
    if b"Summary" not in lines and b"No match" not in lines:
        return lines
    return _SUMMARY.sub(lambda summary: b"\n" * summary[0].count(b"\n"), lines)

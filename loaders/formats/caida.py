"""CAIDA's graphs of autonomous systems: relationships, and the links that Ark's probes saw."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, Texts, as_texts, first_true, integers
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.delimited import read_delimited
from coterie.loaders.infer.headers import Schema
from coterie.loaders.infer.layout import Layout
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.options import Options

LAST_AS_NUMBER = 2**32 - 1
KIND_MEANINGS = {-1: "the source is the target's provider", 0: "peers", 1: "its customer", 2: "siblings"}

_SERIAL_LINE = re.compile(rb"\d+\|\d+\|(-1|0)(\|[\w,]*)?")
_ANY_LINE = re.compile(rb'"?\d+"?(?P<mark>[\t ,;:|])\s*"?\d+"?[^\w".-]\s*"?(-1|[012])"?([^\w".-][a-z,"\W]*)?')
_NAMED_SO = re.compile(r"(?i)as-(rel|caida)")
_SAYS_SO = re.compile(rb"source:topology|inferred clique|AS Relationships")
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?([01]\d)[-_]?([0-3]\d)(?!\d)")

_AS = r"[{\d][\d_,{}]*"
_ARK_LINE = re.compile(rb"T\s+\d+\s+\d+|M\s+[\w.:]+\s+\S+\s+\d+|[DI](\s+[\d_,{}]+){3,}")
_ARK_LINK = rf"(?P<kind>[DI])\s+(?P<source>{_AS})\s+(?P<target>{_AS})(?P<numbers>(?:\s+\d+)*)"


def is_as_relationships(file: OpenFile) -> bool:
    lines = first_lines(file, 100)
    if not lines:
        return False
    if _NAMED_SO.search(file.origin.base_name) or _SAYS_SO.search(file.opening):
        return bool(_ANY_LINE.fullmatch(lines[0]))
    return all(map(_SERIAL_LINE.fullmatch, lines)) and any(b"|-1" in line for line in lines)


def read_as_relationships(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    """Serial-1, serial-2, or the older files, of which SNAP's as-caida is one."""
    found = next(filter(None, map(_ANY_LINE.fullmatch, first_lines(file, 100))), None)
    separator = options.separator or (found["mark"].decode().strip() or " " if found else "|")
    names = ("source", "target", "kind", "inference")
    table = read_delimited(file, schema, replace(options, comment="#"), Layout(separator, names, min_width=3))
    has_inference = len(as_texts(table["inference"]).data) > 0
    may_be_older = separator != "|" and not has_inference
    source, target = (_within(table, name, 0, LAST_AS_NUMBER, "an AS number") for name in names[:2])
    codes = [-1, 0, 1, 2] if may_be_older else [-1, 0]
    kind = _within(table, "kind", -1, codes[-1], f"one of {codes}")
    is_older = may_be_older and (b"is a customer of" in file.opening or _is_older(source, target, kind))
    codes = codes if is_older else [-1, 0]
    columns: list[Cells] = [source, target, kind]
    notes = [*table.notes, "kind is " + "; ".join(f"{code}: {KIND_MEANINGS[code]}" for code in codes)]
    if is_older:
        columns[2] = np.where(kind == 2, kind, -kind)
        notes.append(
            "the file has -1 and 1 the other way round; they were swapped, to agree with newer files"
        )
    elif has_inference:
        columns.append(table["inference"])
    table = replace(table, format="as-rel", names=names[: len(columns)], columns=tuple(columns))
    return _dated(replace(table, notes=tuple(notes), directed=True, is_sparse=True), file)


def _is_older(source: NDArray[np.int64], target: NDArray[np.int64], kind: NDArray[np.int64]) -> bool:
    """The older files list each link both ways, which takes more codes. The separator shows nothing."""
    if (kind > 0).any():
        return True
    peers = set(zip(source[kind == 0].tolist(), target[kind == 0].tolist(), strict=True))
    return 2 * sum((other, one) in peers for one, other in peers) > len(peers)


def _within(table: RawTable, name: str, least: int, most: int, expected: str) -> NDArray[np.int64]:
    values = integers(table, name)
    if (row := first_true((values < least) | (values > most))) is not None:
        raise table.error(
            row,
            f"the {name} {values[row]} is not {expected}; for other data pass " + option("format", '"csv"'),
        )
    return values


def _dated(table: RawTable, file: OpenFile) -> RawTable:
    """A snapshot's date is only in its name."""
    for found in _DATE.finditer(file.origin.base_name):
        try:
            day = datetime(int(found[1]), int(found[2]), int(found[3]), tzinfo=UTC)
        except ValueError:
            continue
        start = np.full(table.n_rows, int(day.timestamp()))
        table = replace(table, implied={"start": start}, time_unit="s")
        return table.noting("the start is the date in the file's name, at midnight UTC")
    return table.noting("the file's name has no date such as 20250901, so the links have no start")


def is_as_links(file: OpenFile) -> bool:
    lines = first_lines(file, 100)
    is_marked = any(line.startswith((b"T", b"M")) for line in lines) or re.search(
        "as_?links", file.origin.base_name
    )
    return bool(lines and is_marked and all(map(_ARK_LINE.fullmatch, lines[:3])))


def read_as_links(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    lines = Lines.read(file, options.encoding)
    lines.require(r"[TMDI]\s", "a line that starts with T, M, D or I")
    links = lines.where(lines.match("[DI]"))
    links.require(r"D|I(\s+\S+){2}\s+\d{1,9}\b", "I, two ASes and a gap")
    fields = links.fields(_ARK_LINK, "D or I, two ASes and the keys of monitors")
    is_indirect = links.match("I")
    numbers = [text.split() for text in fields["numbers"].strings()]
    gaps = [int(row[0]) if indirect else 0 for row, indirect in zip(numbers, is_indirect, strict=True)]
    columns: dict[str, Cells] = {
        "source": fields["source"],
        "target": fields["target"],
        "kind": Texts.of(["direct", "indirect"]).take(is_indirect.astype(np.int64)),
        "gap": np.array(gaps, np.int64),
        "monitors": np.fromiter(map(len, numbers), np.int64) - is_indirect,
    }
    notes = (
        f"direct links: {np.count_nonzero(~is_indirect):,}; indirect: {np.count_nonzero(is_indirect):,}",
        "an AS set (32,54) or an AS of several origins (10_20) is one node, with that text as its id",
    )
    table = RawTable.of(file.name, "as-links", columns, links.places())
    table = replace(table, notes=(*lines.notes, *notes), directed=True)
    spans = lines.where(lines.match("T"))
    return _spanned(table, spans) if len(spans) else _dated(table, file)


def _spanned(table: RawTable, spans: Lines) -> RawTable:
    if len(spans) > 1:
        raise LoadError(f"{spans.places()(1)}: a second T line; load the cycles as separate files")
    times = spans.fields(r"T\s+(?P<start>\d{1,11})\s+(?P<end>\d{1,11})", "T and two times in seconds")
    implied = {name: np.full(table.n_rows, int(cells[0])) for name, cells in times.items()}
    table = replace(table, implied=implied, time_unit="s")
    return table.noting("start and end are those of the traces, from the T line")

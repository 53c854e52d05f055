"""GML: keys with values, where a value is a number, a quoted string or a list in brackets."""

import re
from collections.abc import Callable
from dataclasses import replace
from html.entities import html5

from coterie.loaders.cells import RawTable, quoted
from coterie.loaders.errors import LoadError, hint
from coterie.loaders.formats.attributes import MAX_DEPTH, AttributedGraph, Attributes, too_deep
from coterie.loaders.infer.headers import EDGES, Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import line_at, whole_text
from coterie.loaders.options import Options

# Gephi names itself without the quotes that a value needs, so that line is passed over like a comment.
_GAP = r"(?:\s++|#[^\r\n]*+|Creator[ \t]++Gephi\b)*+"
_ENDS = r"(?![^\s\]#])"
_KEY = r"[^\W\d][\w.-]{0,199}+(?![\w.-])"
_ITEM = re.compile(
    rf"{_GAP}(?:(?P<key>{_KEY}){_GAP}(?:(?P<integer>[-+]?[0-9]{{1,100}}+){_ENDS}|(?P<open>\[)"
    r'|"(?P<text>[^"]*+)"'
    rf"|(?P<real>[-+]?(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?|(?ai:inf(?:inity)?|nan))){_ENDS}"
    rf"|(?P<truth>(?ai:true|false)){_ENDS})"
    r"|(?P<close>\])|(?P<end>\Z)|(?P<fault>[^\r\n]{1,60}))"
)
_OPENING = re.compile(rf'{_GAP}(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-\d.]++){_GAP}){{0,8}}graph{_GAP}\['.encode())
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,32}));")
_LIST_MARK = "_networkx_list_start"  # NetworkX puts it before the item of a list of one


def is_gml(file: OpenFile) -> bool:
    return bool(_OPENING.match(file.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read_gml(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    text, notes = whole_text(file, options.encoding)
    graph = AttributedGraph(file, "gml", lambda offset: line_at(text, offset))
    about = _parse(text, graph)
    directed = about.get("directed", 0)
    if directed not in (0, 1):
        raise LoadError(f"{file.name}: the graph's key directed must be 0 or 1, and be given once")
    graph.directions = [
        bool(edge.pop("directed") if edge.get("directed") in (0, 1) else directed)
        for edge in graph.edges.attributes
    ]
    table = graph.as_table(bool(directed), about.get("time_unit")).noting(*notes)
    values = {type(edge["value"]) for edge in graph.edges.attributes if "value" in edge}
    if values and values <= {int, float} and "weight" not in EDGES.match(table.names):
        table = replace(table, names=tuple("weight" if name == "value" else name for name in table.names))
        table = table.noting("the attribute 'value' is the weight" + hint("columns", "says otherwise"))
    return table


def _parse(text: str, graph: AttributedGraph) -> Attributes:
    """Adds the nodes and edges to `graph`, and returns the graph's own attributes."""

    def place(offset: int) -> str:
        return f"{graph.file.name}, line {line_at(text, offset)}"

    about: Attributes | None = None
    record: Attributes = {}
    prefix = ""  # a nested list is flattened into its node or edge, under names such as graphics.x
    opened: list[tuple[str, int, Attributes, str]] = []
    value: object
    for item in _ITEM.finditer(text):
        kind = item.lastgroup
        if kind == "integer":
            value = int(item[kind])
        elif kind == "text":
            value = _ENTITY.sub(_character, item[kind]) if "&" in item[kind] else item[kind]
        elif kind == "real":
            value = float(item[kind])
        elif kind == "truth":
            value = item[kind].lower() == "true"
        elif kind == "open":
            key, offset = item["key"], item.start("key")
            opened.append((key, offset, record, prefix))
            if len(opened) > MAX_DEPTH:
                raise too_deep(place(offset))
            if len(opened) == 1 and key == "graph":
                if about is not None:
                    raise LoadError(f"{place(offset)}: a second graph starts here; keep one in each file")
                record = about = {}
            elif key in ("node", "edge"):
                if record is not about or prefix:
                    raise LoadError(f"{place(offset)}: this {key} is not directly in the graph; check the ]")
                record = {}
            else:
                prefix += key + "."
                graph.file.origin.expansion.add(len(prefix))
            continue
        elif kind == "close":
            if not opened:
                raise LoadError(f"{place(item.end())}: this ] closes nothing")
            key, offset, outer, prefix = opened.pop()
            if key in ("node", "edge"):
                _add(graph, key, record, offset, place)
            record = outer
            continue
        elif kind == "end":
            break
        else:
            raise LoadError(
                f"{place(item.start('fault'))}: expected a GML key with a number, a quoted string or a list, "
                f"but found {quoted(item['fault'])}"
            )
        key = item["key"]
        if prefix:
            key = prefix + key
            graph.file.origin.expansion.add(len(prefix))
        if key not in record:
            record[key] = [] if value == _LIST_MARK else value
        elif isinstance(record[key], list):
            record[key].append(value)
        else:
            record[key] = [record[key], value]
    if opened:
        key, offset, _, _ = opened[-1]
        raise LoadError(f"{place(offset)}: this {key} [ is never closed; the file may be truncated")
    if about is None:
        raise LoadError(f"{place(0)}: there is no graph [...], so this is not a GML file")
    return about


def _add(
    graph: AttributedGraph, kind: str, record: Attributes, offset: int, place: Callable[[int], str]
) -> None:
    def take(key: str) -> str:
        value = record.pop(key, None)
        if type(value) is float and value.is_integer() and abs(value) < 2**53:
            value = int(value)
        if type(value) not in (int, str):
            raise LoadError(f"{place(offset)}: this {kind} needs one {key} that is an integer or a string")
        return str(value)

    if kind == "node":
        graph.add_node(take("id"), record, offset)
    else:
        graph.add_edge(take("source"), take("target"), record, offset)


def _character(entity: re.Match[str]) -> str:
    """html.unescape would drop control characters, and read 128 to 159 as Windows-1252."""
    decimal, hexadecimal, name = entity.groups()
    if name:
        return html5.get(name + ";", entity[0])
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if 0 < code < 0xD800 or 0xE000 <= code < 0x110000 else entity[0]

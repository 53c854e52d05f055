"""GraphML, streamed through expat. A document type is refused, so no entity is expanded or fetched."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from xml.parsers import expat

from coterie.loaders.cells import RawTable, quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.attributes import MAX_DEPTH, AttributedGraph, Attributes, parse_json, too_deep
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.options import Options

# What our own export says of itself, and of a key whose values are lists.
OWN_EXPORT = "Written by Coterie"
JSON_LISTS = "Lists in JSON"

_OPENING = re.compile(rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?graphml[\s>/\[]")
_OUR_NAMESPACE = re.compile(r"$|https?://graphml\.graphdrawing\.org/")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_PARENTS = {
    "key": ("graphml",),
    "default": ("key",),
    "graph": ("graphml", "node", "edge"),
    "node": ("graph",),
    "edge": ("graph",),
    "data": ("graphml", "graph", "node", "edge"),
    "desc": ("graphml", "key", "graph", "node", "edge"),
}
_LABELS = ("other:NodeLabel", "other:EdgeLabel")
_UNDECLARED_BY_APOC = ("label", "labels")
_REFUSED = {
    "hyperedge": "hyperedges are not read; replace each with a node that is joined to its ends",
    "locator": "a locator points to another file, which is not read; put its content here",
}


def _truth(text: str) -> bool:
    return _TRUTH[text.strip().lower()]


_TYPES: dict[str, Callable[[str], Any]] = {"boolean": _truth, "list": parse_json}
_TYPES |= {"int": int, "integer": int, "long": int, "float": float, "double": float}


@dataclass
class _Key:
    name: str
    type: str
    owner: str
    is_drawing: bool  # yEd's shapes and resources
    default: Any = None


def is_graphml(file: OpenFile) -> bool:
    return bool(_OPENING.match(file.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read_graphml(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    return _Reader(file, options.encoding).read()


class _Reader:
    def __init__(self, file: OpenFile, encoding: str | None) -> None:
        self._file = file
        self._graph = AttributedGraph(file, "graphml", lambda line: line)
        self._keys: dict[tuple[str, str | None], _Key] = {}  # by id and owner, and the first by id alone
        self._key = _Key("", "", "", False)  # the one being declared, or given a value
        self._tags: dict[str, str] = {}
        self._open: list[str] = []
        self._passed_over = 0  # how many of the open elements are, or are within, foreign content
        self._text: list[str] = []
        self._about: Attributes = {}
        self._records: list[Attributes] = [{}]
        self._defaults: list[bool | None] = []  # the edgedefault of each open graph
        self._directed: bool | None = None
        self._n_graphs = 0
        self._is_own = self._has_markup = self._states_direction = False
        self._notes: dict[str, None] = {}
        self._parser = expat.ParserCreate(encoding, " ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self) -> RawTable:
        self._parse()
        if not self._n_graphs:
            raise self._error("there is no <graph> in the file")
        for owner, elements in ("node", self._graph.nodes), ("edge", self._graph.edges):
            for key in self._keys.values():
                if key.default is not None and key.owner in (owner, "all"):
                    self._file.origin.expansion.add(8 * len(elements.attributes))
                    for record in elements.attributes:
                        record.setdefault(key.name, key.default)
        table = self._graph.as_table(self._directed, self._about.get("time_unit")).noting(*self._notes)
        directed = table.directed if self._states_direction else None
        return replace(table, directed=directed, has_exact_names=self._is_own)

    def _parse(self) -> None:
        hint = ""
        try:
            for block in self._file.blocks():
                self._parser.Parse(block)
            hint = "; the file may be truncated"
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._error(
                f"this is not well-formed XML ({expat.ErrorString(error.code)}){hint}"
            ) from None
        except LoadError:
            raise
        except (LookupError, ValueError) as error:
            raise self._error(f"the encoding cannot be read ({error}); save the file as UTF-8") from None

    def _error(self, reason: str) -> LoadError:
        return LoadError(f"{self._file.name}, line {self._parser.CurrentLineNumber}: {reason}")

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error("a DOCTYPE may define entities or name other files, so it is refused; remove it")

    def _start(self, name: str, given: dict[str, str]) -> None:
        if (tag := self._tags.get(name)) is None:
            namespace, _, local = name.rpartition(" ")
            tag = self._tags[name] = local if _OUR_NAMESPACE.match(namespace) else f"other:{local}"
        parent = self._open[-1] if self._open else None
        self._open.append(tag)
        if parent in _LABELS:
            self._keep_label()  # its text comes before the elements that place it
        self._text.clear()
        if len(self._open) > MAX_DEPTH:
            raise too_deep(f"{self._file.name}, line {self._parser.CurrentLineNumber}")
        if self._passed_over or parent not in _PARENTS.get(tag, ()):
            self._start_other(tag, parent, given)
        elif tag == "data":
            id = self._needed(given, "key")
            if (key := self._keys.get((id, parent)) or self._keys.get((id, None))) is None:
                if id not in _UNDECLARED_BY_APOC:
                    raise self._error(f"no <key> above declares {quoted(id)}")
                key = _Key(id, "string", "all", False)
            self._key, self._has_markup = key, False
        elif tag == "edge":
            self._start_edge(given)
        elif tag == "node":
            self._records.append({})
            self._graph.add_node(self._needed(given, "id"), self._records[-1], self._parser.CurrentLineNumber)
        elif tag == "graph":
            self._start_graph(given, parent)
        elif tag == "key":
            self._declare(given)

    def _start_other(self, tag: str, parent: str | None, given: dict[str, str]) -> None:
        if parent is None:
            if tag != "graphml":
                raise self._error("this is XML, but not GraphML")
            return
        if not self._passed_over and parent not in ("data", "default", "desc"):
            if tag in _REFUSED:
                raise self._error(_REFUSED[tag])
            if tag != "port" and not tag.startswith("other:"):
                raise self._error(f"GraphML has no <{tag[:60]}> within <{parent}>")
        elif not self._passed_over:
            self._has_markup = True
        self._passed_over += 1
        if tag == "other:Geometry":
            for axis in "x", "y":
                if axis in given:
                    self._records[-1].setdefault(f"graphics.{axis}", self._typed(given[axis], "double", axis))

    def _start_edge(self, given: dict[str, str]) -> None:
        directed = self._defaults[-1]
        if "directed" in given:
            directed = self._typed(given["directed"], "boolean", "directed")
            self._states_direction = True
        self._records.append({})
        source, target = self._needed(given, "source"), self._needed(given, "target")
        self._graph.add_edge(source, target, self._records[-1], self._parser.CurrentLineNumber)
        self._graph.directions.append(bool(directed))

    def _start_graph(self, given: dict[str, str], parent: str | None) -> None:
        default = given.get("edgedefault")
        if default not in (None, "directed", "undirected"):
            raise self._error('edgedefault must be "directed" or "undirected"')
        directed = self._directed if default is None else default == "directed"
        self._states_direction |= default is not None
        self._defaults.append(directed)
        if parent != "graphml":
            self._notes["nested graphs were joined into one, and the nodes that hold them are kept"] = None
            self._records.append({})
        elif self._n_graphs:
            raise self._error("a second graph starts here; keep one in each file")
        else:
            self._directed = directed
            self._records.append(self._about)
        self._n_graphs += 1

    def _declare(self, given: dict[str, str]) -> None:
        id = self._needed(given, "id")
        owner = given.get("for", "all")
        name = given.get("attr.name") or id
        type = "string" if "attr.list" in given else given.get("attr.type", "string").lower()  # APOC's lists
        self._key = _Key(name, type, owner, "yfiles.type" in given)
        # Some writers give a key for nodes and one for edges the same id.
        earlier = self._keys.setdefault((id, owner), self._key)
        if (earlier.name, earlier.type) != (name, type):
            raise self._error(f"the key {quoted(id)} is declared twice")
        self._keys.setdefault((id, None), self._key)
        self._has_markup = False

    def _end(self, name: str) -> None:
        tag = self._open.pop()
        if self._passed_over:
            self._passed_over -= 1
            if tag in _LABELS:
                self._keep_label()
        elif tag == "data":
            key = self._key
            if self._has_markup or key.is_drawing:
                self._notes["of data that holds XML, only yEd's positions and labels were read"] = None
            elif key.name in self._records[-1] and len(self._open) > 2:
                raise self._error(f"{quoted(key.name)} is given twice")
            else:
                self._records[-1][key.name] = self._typed("".join(self._text), key.type, key.name)
        elif tag in ("node", "edge"):
            self._records.pop()
        elif tag == "graph":
            self._records.pop()
            self._defaults.pop()
        elif tag == "default" and not self._has_markup and "".join(self._text).strip():
            self._key.default = self._typed("".join(self._text), self._key.type, self._key.name)
        elif tag == "desc":
            described = self._open[-1], "".join(self._text)
            self._is_own |= described == ("graphml", OWN_EXPORT)
            if described == ("key", JSON_LISTS):
                self._key.type = "list"

    def _needed(self, given: dict[str, str], name: str) -> str:
        if name not in given:
            raise self._error(f"this <{self._open[-1]}> has no {name}")
        return given[name]

    def _typed(self, text: str, type: str, name: str) -> Any:
        if (convert := _TYPES.get(type)) is None:
            return text
        try:
            if type == "list" or "_" not in text:
                return convert(text)
        except (KeyError, ValueError):
            if not text.strip():
                return None
        raise self._error(f"{quoted(name)} is declared as {type}, but holds {quoted(text)}")

    def _keep_label(self) -> None:
        if label := "".join(self._text).strip():
            self._records[-1].setdefault("graphics.label", label)

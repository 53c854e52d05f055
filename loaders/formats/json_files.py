"""JSON: node-link graphs, the exports of APOC and Neo4j Browser, and tables with an object for each row."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from coterie.loaders.cells import RawTable, Texts, spell
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.attributes import AttributedGraph, Attributes, parse_json
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import whole_text
from coterie.loaders.options import Options

_IDS = ("identity", "id", "elementId")


def is_json(file: OpenFile) -> bool:
    return bool(re.match(rb'(\[\s*)?\{\s*"', file.opening))


def read_json(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    text, notes = whole_text(file, options.encoding)
    records = _records(text, file.name)
    if len(records) == 1 and "nodes" in records[0] and records[0].keys() & {"edges", "links"}:
        table = _node_link(file, records[0])
    elif any(True for _ in _entities(records[:100])):
        table = _neo4j_graph(file, records)
    else:
        table = _flat_table(file, records)
    return table.noting(*notes)


def _records(text: str, name: str) -> list[Attributes]:
    """Of one document, or of a file with one on each line."""
    has_lines = re.match(r"\s*\{[^\r\n]*\}\s*[\r\n]\s*\{", text)
    records = []
    for line, document in enumerate(text.split("\n") if has_lines else [text], 1):
        try:
            found = parse_json(document) if document.strip() else []
        except ValueError as error:
            line += getattr(error, "lineno", 1) - 1
            raise LoadError(
                f"{name}, line {line}: this is not JSON ({getattr(error, 'msg', error)})"
            ) from None
        records += found if isinstance(found, list) else [found]
    return _objects(records, name, "the file")


def _objects(value: object, name: str, what: str) -> list[Attributes]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise LoadError(f"{name}: {what} must be a list of JSON objects")
    return value


def _node_link(file: OpenFile, document: Attributes) -> RawTable:
    graph = AttributedGraph(file, "json", None)
    # D3's nodes may have no id, and its links then give their places.
    for place, node in enumerate(_objects(document["nodes"], file.name, "nodes")):
        graph.add_node(spell(node.pop("id", place)), node, place)
    for place, edge in enumerate(_objects(document.get("edges", document.get("links")), file.name, "edges")):
        graph.add_edge(spell(edge.pop("source", None)), spell(edge.pop("target", None)), edge, place)
    return graph.as_table(document["directed"] is True if "directed" in document else None, None)


def _entities(value: object) -> Iterator[Attributes]:
    """Neo4j's nodes and relationships, wherever they are: also in a query's rows, lists and paths."""
    if isinstance(value, dict):
        is_node = isinstance(value.get("labels"), list) or value.get("type") == "node"
        if (is_node or _is_relationship(value)) and value.keys() & _IDS:
            yield value
            value = [value.get("start"), value.get("end")]
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _entities(item)


def _is_relationship(entity: Attributes) -> bool:
    has_kind = entity.get("type") == "relationship" or ("type" in entity and "properties" in entity)
    return has_kind and "start" in entity and "end" in entity


def _neo4j_graph(file: OpenFile, records: list[Attributes]) -> RawTable:
    def id_of(value: object) -> str:
        return spell(
            next((value[key] for key in _IDS if key in value), None) if isinstance(value, dict) else value
        )

    graph, nodes, seen = AttributedGraph(file, "json", None), dict[str, Attributes](), set()
    for entity in _entities(records):
        id, found = id_of(entity), entity.get("properties")
        properties = found if isinstance(found, dict) else {}
        if not _is_relationship(entity):
            nodes.setdefault(id, {}).update({"labels": entity.get("labels") or None, **properties})
        elif id not in seen:  # a query may return a relationship in several rows
            seen.add(id)
            ends = [id_of(entity[end]) for end in ("start", "end")]
            graph.add_edge(
                ends[0], ends[1], {**properties, "predicate": entity.get("label", entity["type"])}, 0
            )
            for end in ends:
                nodes.setdefault(end, {})
    for id, attributes in nodes.items():
        graph.add_node(id, attributes, 0)
    return graph.as_table(True, None)


def _flat_table(file: OpenFile, records: list[Attributes]) -> RawTable:
    """As if it were CSV, so that its header is understood in the same way."""
    names = dict.fromkeys(chain.from_iterable(records))
    file.origin.expansion.add(8 * len(names) * len(records))
    if len(records) == 1 and any(isinstance(value, dict | list) for value in records[0].values()):
        raise LoadError(f"{file.name}: this JSON is no node-link graph, export of Neo4j or list of rows")
    columns: dict[str, Any] = {
        name: Texts.of(spell(record.get(name)) for record in records) for name in names
    }
    return RawTable.of(file.name, "json", columns, lambda row: f"{file.name}, object {row + 1}")

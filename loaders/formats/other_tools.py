"""The formats of Gephi, Pajek and Cytoscape, and NetworkX's adjacency lists."""

import io
import re
from collections.abc import Iterable
from typing import Any

from coterie.loaders.cells import RawTable, quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.attributes import AttributedGraph
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.io.text import whole_text
from coterie.loaders.options import Options

_PAJEK_WORD = re.compile(r'"([^"]*)"|(\S+)')
_PAJEK_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def is_gexf(file: OpenFile) -> bool:
    return bool(re.match(rb"(?s)(?:\s++|<[?!].*?>)*+<gexf\s", file.opening))


def read_gexf(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    try:
        import networkx as nx
    except ImportError:
        raise LoadError(
            f'{file.name}: reading GEXF needs NetworkX; run pip install "coterie[networkx]"'
        ) from None
    text, notes = whole_text(file, options.encoding)
    if "<!DOCTYPE" in text:
        raise LoadError(f"{file.name}: a DOCTYPE may define entities, so it is refused; remove it")
    try:
        found = nx.read_gexf(io.StringIO(text))  # type: ignore[arg-type]  # its parser takes text too
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise LoadError(f"{file.name}: this GEXF file cannot be read ({str(error)[:200]})") from None
    graph = AttributedGraph(file, "gexf", None)
    for place, (id, attributes) in enumerate(found.nodes(data=True)):
        graph.add_node(id, attributes, place)
    for place, (source, target, attributes) in enumerate(found.edges(data=True)):
        graph.add_edge(source, target, {key: attributes[key] for key in attributes if key != "id"}, place)
    return graph.as_table(found.is_directed(), None).noting(*notes)


def is_pajek(file: OpenFile) -> bool:
    return any(re.match(rb"(?i)\*(vertices|network)\s", line) for line in first_lines(file, 1, b"%"))


def read_pajek(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    """NetworkX's reader takes all sections for the first, and lists of neighbours for weighted edges."""
    lines, graph = Lines.read(file, options.encoding, "%"), AttributedGraph(file, "pajek", lambda line: line)
    section, labels, row = "", dict[str, str](), 0
    for line, text in _numbered(lines):
        first, *rest = words = [bare or in_quotes for in_quotes, bare in _PAJEK_WORD.findall(text)]
        if first.startswith("*"):
            section, row = first.lower(), 0
            if section == "*vertices" and not labels and rest and re.fullmatch("[0-9]{1,10}", rest[0]):
                file.origin.expansion.add(100 * int(rest[0]))
                labels = {str(number): str(number) for number in range(1, int(rest[0]) + 1)}
            elif section not in ("*network", *_PAJEK_LINKS):
                raise LoadError(
                    f"{file.name}, line {line}: {quoted(text)} is not read; keep one network in the file"
                )
        elif section == "*vertices" and first in labels:
            labels[first] = rest[0] if rest and rest[0] else first
        elif section in _PAJEK_LINKS and (rest or section not in ("*arcs", "*edges")):
            row += 1
            for source, target, weight in _pajek_links(section, words, row):
                graph.add_edge(source, target, {"weight": weight}, line)
                graph.directions.append(not section.startswith("*edges"))
        else:
            raise LoadError(f"{file.name}, line {line}: {quoted(text)} does not fit its section")
    # Labels are the ids, unless two nodes share one.
    are_ids = len(set(labels.values())) == len(labels)
    for number, label in labels.items():
        graph.add_node(label if are_ids else number, {} if are_ids else {"label": label}, 1)
    for ends in graph.edges.keys if are_ids else ():
        ends[:] = (labels.get(end, f"number {end}") for end in ends)
    if all(edge["weight"] == "1" for edge in graph.edges.attributes):
        graph.edges.attributes = [{}] * len(graph.edges.attributes)
    return graph.as_table(False, None).noting(*lines.notes)


def _pajek_links(section: str, words: list[str], row: int) -> list[tuple[str, str, str]]:
    if section == "*matrix":
        return [(str(row), str(column), word) for column, word in enumerate(words, 1) if word.strip("0.")]
    if section.endswith("list"):
        return [(words[0], target, "1") for target in words[1:]]
    has_weight = len(words) > 2 and not words[2].isalpha()  # a word starts the line's colour or label
    return [(words[0], words[1], words[2] if has_weight else "1")]


def is_sif(file: OpenFile) -> bool:
    return file.origin.base_name.lower().endswith(".sif")


def read_sif(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    """A node, a kind of interaction and any number of targets. With tabs, names may have spaces."""
    lines = Lines.read(file, options.encoding)
    separator = "\t" if lines.match(".*\t").any() else None
    rows = (
        (line, [word.strip() for word in text.split(separator) if word]) for line, text in _numbered(lines)
    )
    return _from_lists(file, "sif", rows, ["predicate"]).noting(*lines.notes)


def is_adjacency_list(file: OpenFile) -> bool:
    return file.origin.base_name.lower().endswith(".adjlist") or bool(
        re.match(rb"#.*\n# GMT .*\n#", file.opening)
    )


def read_adjacency_list(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    lines = Lines.read(file, options.encoding)
    if lines.match(r".*\{").any():
        raise LoadError(
            f"{file.name}: this is a multiline adjacency list; save the graph with write_gml instead"
        )
    separator = options.separator or ("\t" if lines.match(".*\t").any() else " ")
    rows = ((line, list(filter(None, text.split(separator)))) for line, text in _numbered(lines))
    return _from_lists(file, "adjlist", rows, []).noting(*lines.notes)


def _numbered(lines: Lines) -> Iterable[tuple[int, str]]:
    return zip(lines.numbers.tolist(), lines.text.to_pylist(), strict=True)


def _from_lists(
    file: OpenFile, format: str, rows: Iterable[tuple[int, list[str]]], roles: list[str]
) -> RawTable:
    """Each row has a node, a value for each of the roles, and the node's neighbours."""
    graph, ids = AttributedGraph(file, format, lambda line: line), dict[str, int]()
    for line, (source, *rest) in (row for row in rows if row[1]):
        if rest and len(rest) <= len(roles):
            raise LoadError(
                f"{file.name}, line {line}: expected a node alone, or a node, a {roles[0]} and targets"
            )
        attributes: dict[str, Any] = dict(zip(roles, rest, strict=False))
        ids |= dict.fromkeys([source, *rest[len(roles) :]], line)
        for target in rest[len(roles) :]:
            graph.add_edge(source, target, attributes, line)
    for id, line in ids.items():
        graph.add_node(id, {}, line)
    return graph.as_table(None, None)

"""The edge lists that NetworkX writes by default: two ids, and a Python dict of attributes."""

import ast
import json
import re
from dataclasses import replace

from coterie.loaders.cells import RawTable, first_true, quoted
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.attributes import AttributedGraph, Attributes, parse_json
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.options import Options

LONGEST_DICT = 10_000  # characters; Python's parser takes far more memory than its input

_ID = r"[^\s,;|{]+"
_EDGE = rf"(?P<source>{_ID})[\s,;|](?P<target>{_ID})[\s,;|](?P<attributes>\{{(?:'.*)?\}})"
_SPLIT_NAMES = rf"({_ID} ){{3,}}\{{('.*)?\}}"
_NUMPY_SCALAR = re.compile(r"(?<=: )np\.\w+\(([^()]*)\)|(?<=: )np\.(True|False)_")  # as NumPy 2 prints one


def is_networkx_list(file: OpenFile) -> bool:
    return any(re.fullmatch(f"{_EDGE}|{_SPLIT_NAMES}".encode(), line) for line in first_lines(file, 1))


def read_networkx_list(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    lines = Lines.read(file, options.encoding)
    if (row := first_true(lines.match(_SPLIT_NAMES + "$"))) is not None:
        raise LoadError(
            f"{lines.places()(row)}: the names have spaces in them, so there is no telling where one ends; "
            "in NetworkX, write the list with a tab as its delimiter, or pass "
            + option("format", '"edgelist"')
            + " to read each word as a column"
        )
    fields = lines.fields(_EDGE, "two ids and a dict, such as 1 2 {'weight': 3}")
    sources, targets, texts = (cells.strings() for cells in fields.values())
    graph = AttributedGraph(file, "networkx", line_at=lambda line: line)
    parsed: dict[str, Attributes] = {}
    for source, target, text, line in zip(sources, targets, texts, lines.numbers.tolist(), strict=True):
        if text not in parsed:
            parsed[text] = _attributes(text, f"{file.name}, line {line}")
        graph.add_edge(source, target, parsed[text], line)
    for id in {*sources, *targets}:
        graph.add_node(id, {}, 0)
    return replace(graph.as_table(None, None), nodes=()).noting(*lines.notes)


def _attributes(text: str, place: str) -> Attributes:
    plain = _NUMPY_SCALAR.sub(r"\1\2", text[: LONGEST_DICT + 1])
    try:
        # By way of JSON, so that only values which a property can hold get through.
        found = parse_json(json.dumps(ast.literal_eval(plain))) if len(text) <= LONGEST_DICT else None
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError, OverflowError):
        found = None
    if not isinstance(found, dict):
        raise LoadError(
            f"{place}: {quoted(text)} is no dict of plain values in at most {LONGEST_DICT:,} characters; "
            "in NetworkX, call write_edgelist with data set to False or to a list of names"
        )
    return found

"""Reads DIMACS graphs. The coordinates of a .gr file are in the .co file beside it."""

import re
from dataclasses import replace

import numpy as np

from coterie.loaders.cells import Cells, RawTable, first_true, integers
from coterie.loaders.errors import LoadError
from coterie.loaders.infer.headers import EDGES, Schema
from coterie.loaders.io.files import OpenFile, open_file
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.options import Options

MAX_UNLINKED_NODES = 10_000_000

_PROBLEM = re.compile(rb"p\s+(sp|edges?|col|aux\s+sp\s+co)\s+\d+(\s+\d+)?")
_IN_MICRODEGREES = re.compile(rb"TIGER|USA-road")


def is_dimacs(file: OpenFile) -> bool:
    return any(map(_PROBLEM.fullmatch, first_lines(file, 1, comment=b"c")))


def read_dimacs(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    table = _read_dimacs(file, options)
    stem, dot, ending = file.origin.base_name.rpartition(".")
    if schema is not EDGES or ending != "gr" or (positions := file.origin.beside(f"{stem}{dot}co")) is None:
        return table
    with open_file(positions) as opened:
        nodes = _read_dimacs(opened, options).nodes
    return replace(table, nodes=(*table.nodes, *nodes)).noting(f"the coordinates are from {positions.name}")


def _read_dimacs(file: OpenFile, options: Options) -> RawTable:
    lines = Lines.read(file, options.encoding, comment="c")
    if not len(lines):
        raise LoadError(f"{file.name}: a DIMACS file needs a line such as 'p sp 4 5'")
    is_problem = np.arange(len(lines)) == 0
    problem = lines.where(is_problem).fields(
        r"p\s+(?P<kind>sp|edges?|col|aux\s+sp\s+co)\s+(?P<nodes>\d{1,15})(?:\s+(?P<rows>\d{1,15}))?",
        "a line such as 'p sp 4 5'",
    )
    kind, n_nodes, rows = problem["kind"][0], int(problem["nodes"][0]), lines.where(~is_problem)
    stated = int(problem["rows"][0] or n_nodes)
    if kind.startswith("aux"):
        table = _coordinates(
            rows, bool(_IN_MICRODEGREES.search(file.opening + file.name.encode("utf-8", "replace")))
        )
    else:
        table = _edges(rows, n_nodes, is_directed=kind == "sp")
    # Files of undirected edges count each once or twice.
    if stated not in (len(rows), len(rows) * (1 + (kind in ("edge", "edges", "col")))):
        raise LoadError(
            f"{lines.places()(0)}: {stated:,} rows are announced, but {len(rows):,} follow; "
            "the file may be truncated"
        )
    return table.noting(*lines.notes)


def _edges(rows: Lines, n_nodes: int, is_directed: bool) -> RawTable:
    ends = r"\s+(?P<source>\d+)\s+(?P<target>\d+)"
    if is_directed:
        columns = rows.fields(rf"a{ends}\s+(?P<distance>\S+)", "an arc such as 'a 1 2 803'")
    else:
        columns = rows.fields(f"e{ends}", "an edge such as 'e 1 2'")
    table = RawTable.of(rows.name, "dimacs", columns, rows.places())
    for name in "source", "target":
        ids = integers(table, name)
        if (row := first_true((ids < 1) | (ids > n_nodes))) is not None:
            raise table.error(row, f"the {name} {ids[row]} is not among the nodes 1 to {n_nodes:,}")
    if n_nodes > 2 * len(rows) + MAX_UNLINKED_NODES:
        raise LoadError(f"{rows.name}: the p line announces {n_nodes:,} nodes for only {len(rows):,} edges")
    nodes = RawTable.of(rows.name, "dimacs", {"id": np.arange(1, n_nodes + 1)}, lambda row: rows.name)
    return replace(table, directed=is_directed, nodes=(nodes,))


def _coordinates(rows: Lines, in_microdegrees: bool) -> RawTable:
    pattern = r"v\s+(?P<id>\d+)\s+(?P<x>-?\d+)\s+(?P<y>-?\d+)"
    columns: dict[str, Cells] = {**rows.fields(pattern, "a node such as 'v 1 -73530767 41085396'")}
    table = RawTable.of(rows.name, "dimacs", columns, rows.places())
    if in_microdegrees:
        degrees = (integers(table, "x") / 1e6, integers(table, "y") / 1e6)
        table = replace(table, names=("id", "longitude", "latitude"), columns=(table["id"], *degrees))
    return table.without_edges()

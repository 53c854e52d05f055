"""KONECT's out.* files: an edge list whose first line, such as "% sym unweighted", says what it holds."""

import re
from dataclasses import replace

from coterie.loaders.cells import RawTable, prefixed
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.delimited import read_edge_list
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.options import Options

SIGNATURE = re.compile(rb"%[ \t]*(sym|asym|bip)(?:[ \t]+([\w-]+))?[ \t]*(?:[\r\n]|$)")


def is_konect(file: OpenFile) -> bool:
    return bool(SIGNATURE.match(file.opening))


def read_konect(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    first_line = SIGNATURE.match(file.opening)
    if not first_line:
        raise LoadError(
            f'{file.name}, line 1: a KONECT file starts with "% sym", "% asym" or "% bip"; try '
            + option("format", '"edgelist"')
        )
    structure, weights = first_line.groups()
    table = read_edge_list(file, schema, replace(options, header=bool(options.header)))
    # In a dynamic network the third column says whether the edge comes (+1) or goes (-1).
    roles = ("source", "target", "change" if weights == b"dynamic" else "weight", "start")
    names = tuple(roles[i] if i < len(roles) else "" for i in range(len(table.names)))
    table = replace(table, format="konect", names=names, directed=structure == b"asym")
    if "change" in names:
        table = table.noting(
            "rows with a change of -1 mark the removal of an edge, but are rows like the others"
        )
    if structure == b"bip" and len(names) >= 2:
        left, right, *others = table.columns
        table = replace(table, columns=(prefixed("L", left), prefixed("R", right), *others))
        table = table.noting(
            "the graph is bipartite and numbers each side apart, so ids are L1, L2... and R1, R2..."
        )
    return table

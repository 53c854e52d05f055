"""KONECT's out.* files: an edge list whose first line, such as "% sym unweighted", says what it holds."""

import re
from dataclasses import replace

from coterie.loaders.cells import RawTable
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.delimited import read_delimited
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import first_lines
from coterie.loaders.options import Options
from coterie.loaders.values.ids import as_two_mode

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
    has_commas = any(
        re.match(rb"\d+,", line) for line in first_lines(file, 1, b"%")
    )  # as Network Repository's do
    separator = options.separator or ("," if has_commas else " ")
    table = read_delimited(file, schema, replace(options, separator=separator, header=bool(options.header)))
    # In a dynamic network the third column says whether the edge comes (+1) or goes (-1).
    roles = ("source", "target", "change" if weights == b"dynamic" else "weight", "start")
    names = tuple(roles[i] if i < len(roles) else "" for i in range(len(table.names)))
    table = replace(table, format="konect", names=names, directed=structure == b"asym")
    if "change" in names:
        table = table.noting(
            "rows with a change of -1 mark the removal of an edge, but are rows like the others"
        )
    return as_two_mode(table) if structure == b"bip" and len(names) >= 2 else table

"""Reads road networks from a .cedge file, with the coordinates in the .cnode file beside it."""

import re
from dataclasses import replace

from coterie.loaders.cells import RawTable
from coterie.loaders.formats.delimited import read_delimited
from coterie.loaders.infer.headers import NODES, Schema
from coterie.loaders.infer.known_tables import as_coordinates, as_roads
from coterie.loaders.io.files import OpenFile, open_file
from coterie.loaders.options import Options


def is_roads(file: OpenFile) -> bool:
    return bool(re.search(r"(?i)\.c(edge|node)(\.txt)?$", file.origin.base_name))


def read_roads(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    table = read_delimited(file, schema, options)
    if any(table.names):
        return table
    if len(table.names) == 3:
        return as_coordinates(table, longitude_first=True).without_edges()
    table = as_roads(table)
    beside = re.sub(
        r"(?i)(?<=\.c)edge(?=(\.txt)?$)",
        lambda end: "NODE" if end[0].isupper() else "node",
        file.origin.base_name,
    )
    if beside == file.origin.base_name or (positions := file.origin.beside(beside)) is None:
        return table
    with open_file(positions) as opened:
        nodes = as_coordinates(read_delimited(opened, NODES, options.spelling()), longitude_first=True)
    return replace(table, nodes=(nodes,)).noting(f"the coordinates are from {positions.name}")

"""Node tables: an id and its properties on each row."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .cells import RawTable
from .errors import LoadError
from .formats import Source
from .headers import NODES
from .ids import Positions, explain_text_ids, id_column, intern_columns
from .options import Options, parse_options
from .properties import read_properties, spread
from .roles import read_named
from .tables import NodeTable


def read_nodes(source: Source, *, columns: Sequence[str] | None = None, **format_options: Any) -> NodeTable:
    """Reads a file or a data frame that has an `id` column. An id may occur only once."""
    return read_node_table(source, parse_options(format_options), columns)


def read_node_table(source: Source, options: Options, columns: Sequence[str] | None = None) -> NodeTable:
    table = read_named(source, NODES, options, columns)
    if "free" in table.names:
        raise LoadError(
            f"{table.source}: the node property 'free' is reserved for free time; "
            "rename the column, and load free time as a table of id, start, end"
        )
    cells = id_column(table, "id")
    ids, (positions,) = intern_columns([cells])
    if len(ids) < len(positions):
        raise _repeated_id(table, positions)
    notes = [*table.notes, *explain_text_ids([(table, "id", cells)])]
    properties = read_properties(table, NODES.keys, options, notes)
    aligned = {name: spread(column, positions, len(ids)) for name, column in properties.items()}
    return NodeTable(ids, aligned, tuple(notes))


def _repeated_id(table: RawTable, positions: Positions) -> LoadError:
    _, first_rows = np.unique(positions, return_index=True)
    row = int(np.argmax(first_rows[positions] != np.arange(len(positions))))
    earlier = table.place(int(first_rows[positions[row]])).removeprefix(f"{table.source}, ")
    return table.error(
        row, f"the id {table.shown('id', row)} is also at {earlier}; keep one row for each node"
    )

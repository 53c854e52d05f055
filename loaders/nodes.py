"""Node tables: an id and its properties on each row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.arguments import parse_options
from coterie.loaders.cells import Cells, RawTable, as_texts, first_true
from coterie.loaders.errors import LoadError, as_warnings, option
from coterie.loaders.formats.registry import describe, read_tables
from coterie.loaders.infer.headers import NODES
from coterie.loaders.infer.neo4j_exports import with_neo4j_names
from coterie.loaders.infer.roles import checked_columns, name_columns
from coterie.loaders.io.sources import TableSource
from coterie.loaders.options import Options
from coterie.loaders.tables import Column, NodeTable
from coterie.loaders.values.ids import Positions, explain_text_ids, id_column, intern_column, intern_columns
from coterie.loaders.values.properties import read_properties, spread


def read_nodes(
    source: TableSource,
    *,
    format: str | None = None,
    columns: Sequence[str] | None = None,
    **format_options: Any,
) -> NodeTable:
    """Reads a file or a data frame that has an `id` column. An id may occur only once."""
    return read_node_table(source, parse_options(format_options), columns, format)


def read_node_table(
    source: TableSource, options: Options, columns: Sequence[str] | None = None, format: str | None = None
) -> NodeTable:
    given = checked_columns(columns, NODES)
    tables = read_tables(source, NODES, options, format)
    tables = with_neo4j_names(tables, NODES) if given is None else tables
    # Of a file that holds a whole graph, only the nodes are wanted.
    found = [nodes for table in tables for nodes in listed_nodes(table, options, given)]
    if plain := [table for table in tables if not table.nodes]:
        found.append(_as_nodes(name_columns(plain, describe(source, plain), NODES, options, given), options))
    return merge_nodes(found)


def listed_nodes(table: RawTable, options: Options, given: tuple[str, ...] | None = None) -> list[NodeTable]:
    """The node tables that came with a graph's edges."""
    return [
        _as_nodes(name_columns([each], each.source, NODES, options, given), options) for each in table.nodes
    ]


def merge_nodes(tables: Sequence[NodeTable], *, overriding: bool = False) -> NodeTable:
    """All the nodes. Where two tables differ, the later holds: with a warning, unless it is meant to."""
    if len(tables) == 1:
        return tables[0]
    ids, positions = intern_columns([id_cells(table) for table in tables])
    columns: dict[str, Column] = {}
    clashes: dict[str, str] = {}
    for table, rows in zip(tables, positions, strict=True):
        for name, column in table.columns.items():
            if name not in columns:
                columns[name] = spread(column, rows, len(ids))
                continue
            if columns[name].dtype != column.dtype:
                columns[name] = columns[name].astype(object)
                columns[name][~_is_given(columns[name])] = None
            is_given = _is_given(column)
            given, earlier = rows[is_given], columns[name][rows[is_given]]
            if (row := first_true(_is_given(earlier) & (earlier != column[is_given]))) is not None:
                clashes.setdefault(name, f"the node {ids[given[row]]} has two values of {name!r}")
            columns[name][given] = column[is_given]
    notes = [note for table in tables for note in table.notes]
    warnings = [warning for table in tables for warning in table.warnings]
    if clashes and overriding:
        notes.append(f"its values replace those of the graph's own file in {', '.join(clashes)}")
    elif clashes:
        warnings.append(
            f"{next(iter(clashes.values()))}, and the later file's holds; "
            "if an id means another node in each file, load the files apart"
        )
    return NodeTable(ids, columns, tuple(dict.fromkeys(notes)), tuple(warnings))


def explain_label_ids(own: NodeTable, given: NodeTable) -> list[str]:
    """A warning, if a table names the nodes by what the graph's file has as their labels."""
    for name in filter(own.columns.__contains__, ("label", "name")):
        wanted = set(map(str, given.ids.tolist()))
        by_id, by_label = (
            len(wanted.intersection(map(str, column.tolist()))) for column in (own.ids, own.columns[name])
        )
        if by_label > by_id:
            return [
                "of the ids in "
                + option("nodes", ...)
                + f", {by_label:,} are a node's {name} but only {by_id:,} a node's id; the table is joined "
                "by id, so give it the ids of the graph's file"
            ]
    return []


def id_cells(nodes: NodeTable) -> Cells:
    return nodes.ids if nodes.ids.dtype == np.int64 else as_texts(nodes.ids)


def _is_given(column: Column) -> NDArray[np.bool_]:
    return np.array([value is not None and value == value for value in column.tolist()], bool)


def _as_nodes(table: RawTable, options: Options) -> NodeTable:
    if "free" in table.names:
        raise LoadError(
            f"{table.source}: the node property 'free' is reserved for free time; "
            "rename the column, and load free time as a table of id, start, end"
        )
    cells = id_column(table, "id")
    ids, positions = intern_column(cells)
    if len(ids) < len(positions):
        raise _repeated_id(table, positions)
    notes = [*table.notes, *explain_text_ids([(table, "id", cells)])]
    properties = read_properties(table, NODES.keys, options, notes)
    aligned = {name: spread(column, positions, len(ids)) for name, column in properties.items()}
    return NodeTable(ids, aligned, tuple(notes), (*table.warnings, *as_warnings(table.source, notes)))


def _repeated_id(table: RawTable, positions: Positions) -> LoadError:
    _, first_rows = np.unique(positions, return_index=True)
    row = int(np.argmax(first_rows[positions] != np.arange(len(positions))))
    earlier = table.place(int(first_rows[positions[row]])).removeprefix(f"{table.source}, ")
    return table.error(
        row, f"the id {table.shown('id', row)} is also at {earlier}; keep one row for each node"
    )

"""Reads a projection whose rows come from the user's own Cypher statement."""

from dataclasses import replace

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.columns import as_column
from coterie.model.snapshot import Rows
from coterie.store.by_handle import distinct, places_among
from coterie.store.connection import Transaction
from coterie.store.layout import HANDLE, Layout
from coterie.store.matches import parameters_of, subquery
from coterie.store.names import quote
from coterie.store.plain_scan import collect_columns, column_value, parse_integers
from coterie.store.transport import Advance, Ball, Request, Scan, Transport

NULL, NO_NODE = -1, -2  # in the place of a handle


def statement(layout: Layout, columns: list[str]) -> str:
    """The user's statement, wrapped so that it returns a few long lists, which the driver decodes quickly."""
    assert layout.query is not None
    ends = [
        f"CASE WHEN {end} IS NULL THEN {NULL} WHEN {end} IS :: NODE THEN id({end}) ELSE {NO_NODE} END"
        for end in ("source", "target")
    ]
    values = [column_value(quote(name), name in layout.time_properties, layout) for name in columns]
    return f"{subquery(layout.query)} {collect_columns(ends, values)}"


def not_nodes() -> ArgumentError:
    return ArgumentError(
        option("query") + ": source and target must be nodes, and not their properties, as in "
        "RETURN a AS source, b AS target. Name the property with the ids in " + option("key", ...)
    )


def scan_query(tx: Transaction, transport: Transport, request: Request, advance: Advance) -> Scan:
    """A row with a null end, as from an OPTIONAL MATCH, gives a node and no edge."""
    layout = request.layout
    assert layout.query is not None
    returned = [name for name in request.edge_properties if name in layout.query.columns]
    n_rows, *lists = tx.rows(statement(layout, returned), **parameters_of(layout))[0]
    advance(n_rows)
    source, target = map(parse_integers, lists[:2])
    both = np.concatenate([source, target])
    if (both == NO_NODE).any():
        raise not_nodes()
    for_nodes = replace(
        request,
        layout=replace(layout, types=()),
        node_properties=tuple(dict.fromkeys([*request.node_properties, HANDLE])),
        edge_properties=(),
        ball=Ball(distinct(both[both != NULL])),
    )
    nodes = transport.scan(tx, for_nodes, advance)
    handles = nodes.node_columns[HANDLE].astype(np.int64)
    order = np.argsort(handles)
    position = np.append(order, -1).astype(np.int32)
    columns = {name: np.full(n_rows, np.nan) for name in request.edge_properties}
    columns |= zip(returned, map(as_column, lists[2:]), strict=True)
    first, second = (position[places_among(handles[order], end)] for end in (source, target))
    rows = Rows(first, second, columns)
    return replace(nodes, rows=rows.take((rows.source >= 0) & (rows.target >= 0)), token=None)

"""Writes what the transports cannot: dates, and properties of graphs that no one label and key describe."""

from typing import NamedTuple

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.dates import split_seconds
from coterie.store.by_handle import distinct
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.keys import narrowed, unique_handles
from coterie.store.layout import HANDLE, Layout
from coterie.store.matches import arrow
from coterie.store.names import any_of, quote
from coterie.store.plain import as_parameter
from coterie.store.scan import scan_graph
from coterie.store.transport import Request, Transport, Values

_EACH = "UNWIND range(0, size($handles) - 1) AS i"


class StoredRows(NamedTuple):
    """The rows of a graph, each with the relationship or the middle node that stands for it."""

    keys: Ids
    partners: Ids
    handles: Int64s  # a row of three: that relationship or middle node, and the two ends
    values: Column


def stored_rows(tx: Transaction, transport: Transport, entry: Entry, property: str) -> StoredRows:
    layout = entry.layout
    if layout.query is not None:
        raise ArgumentError(
            "the rows of a query are no relationships, so a result about edges has nowhere to go; "
            "use its to_pandas(), or define the graph by a pattern"
        )
    scan = scan_graph(tx, transport, Request(layout, (HANDLE,), (HANDLE, property)))
    has_key = ~is_missing(scan.keys)
    rows = scan.rows.take(has_key[scan.rows.source] & has_key[scan.rows.target])
    own, ends = rows.columns[HANDLE].astype(np.int64), scan.node_columns[HANDLE].astype(np.int64)
    if layout.path.middle is not None and (n_middles := len(distinct(own))) < len(own):
        raise ArgumentError(
            f"a result about edges is written to the pattern's middle nodes, but the {len(own):,} rows of "
            f"{entry.name!r} share {n_middles:,} of those, so one node would stand for several edges; "
            "use the result's to_pandas() instead"
        )
    return StoredRows(
        narrowed(scan.keys[rows.source]),
        narrowed(scan.keys[rows.target]),
        np.column_stack([own, ends[rows.source], ends[rows.target]]),
        rows.columns[property],
    )


def set_on_rows(tx: Transaction, layout: Layout, handles: Int64s, property: str, values: Values) -> int:
    """Neo4j reuses handles, so each is taken for the same row only if it still joins the same two nodes."""
    path = layout.path
    if path.middle is None:
        match = f"MATCH (a)-[x:{any_of(layout.types)}]->(b) WHERE id(x) = $handles[i] WITH a, x, b, i SKIP 0"
        is_same = "[id(a), id(b)] IN [[$sources[i], $targets[i]], [$targets[i], $sources[i]]]"
    else:
        match = "MATCH (x) WHERE id(x) = $handles[i] WITH x, i SKIP 0"
        steps = f"(a){arrow(path.steps[0])}(x){arrow(path.steps[1])}(b)"
        is_same = f"[$sources[i], $targets[i]] IN [{steps} | [id(a), id(b)]]"
    own, sources, targets = handles.T.tolist()
    text = f"{_EACH} {match} WHERE {is_same} SET x.{quote(property)} = $values[i] RETURN count(*)"
    listed = as_parameter(values, len(own), layout)
    return int(tx.value(text, handles=own, sources=sources, targets=targets, values=listed))


def set_on_nodes(tx: Transaction, layout: Layout, keys: Ids, property: str, values: Values) -> int:
    """The keys are looked up in the same transaction, in which handles cannot change."""
    found = unique_handles(tx, layout, keys.tolist())
    value = "$values[i]"
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        seconds, nanoseconds = split_seconds(values)
        value = "datetime({epochSeconds: $values[i], nanosecond: $nanoseconds[i]})"
        if (kind := layout.date_type) != "datetime":
            value = f"{kind}({value})"
        parameters = {"values": seconds.tolist(), "nanoseconds": nanoseconds.tolist()}
    else:
        parameters = {"values": as_parameter(values, len(keys), layout)}
    text = f"{_EACH} MATCH (x) WHERE id(x) = $handles[i] SET x.{quote(property)} = {value} RETURN count(*)"
    return int(tx.value(text, handles=[found.get(key, -1) for key in keys.tolist()], **parameters))

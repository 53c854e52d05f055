"""Reads a graph of any shape, by choosing the scan that fits its layout."""

from dataclasses import replace

import numpy as np

from coterie.model.snapshot import Rows
from coterie.store.by_handle import HandleReader, distinct, places_among
from coterie.store.connection import Transaction
from coterie.store.layout import HANDLE, MARK
from coterie.store.pattern import ANY_NODE, Step
from coterie.store.pattern_scan import PatternScan
from coterie.store.query_scan import scan_query
from coterie.store.transport import Advance, Request, Scan, Slots, Transport


def scan_graph(
    tx: Transaction, transport: Transport, request: Request, advance: Advance = lambda count: None
) -> Scan:
    layout = request.layout
    reads_slots = request.free and layout.busy is not None
    inner = replace(request, free=request.free and layout.free is not None)
    if reads_slots:
        inner = replace(inner, node_properties=tuple(dict.fromkeys([*request.node_properties, HANDLE])))
    if layout.query is not None:
        scan = scan_query(tx, transport, inner, advance)
    elif layout.pattern is not None:
        scan = PatternScan(tx, transport, inner, advance).scan()
    elif layout.hidden_mark is not None:
        scan = _scan_without_marked(tx, transport, inner, advance)
    else:
        scan = transport.scan(tx, inner, advance)
    if reads_slots:
        scan = replace(
            scan, busy=_slots(HandleReader(tx, transport, layout, advance), request, scan), token=None
        )
    return replace(scan, node_columns={name: scan.node_columns[name] for name in request.node_properties})


def _scan_without_marked(tx: Transaction, transport: Transport, request: Request, advance: Advance) -> Scan:
    """Leaves out what an unfinished append has added, or has yet to delete."""
    marked = replace(
        request,
        node_properties=(*request.node_properties, MARK),
        edge_properties=(*request.edge_properties, MARK),
    )
    scan, hidden = transport.scan(tx, marked, advance), request.layout.hidden_mark
    is_shown, rows = scan.node_columns[MARK] != hidden, scan.rows
    rows = rows.take((rows.columns[MARK] != hidden) & is_shown[rows.source] & is_shown[rows.target])
    position = np.cumsum(is_shown, dtype=np.int32) - np.int32(1)
    columns = {name: rows.columns[name] for name in request.edge_properties}
    return replace(
        scan,
        keys=scan.keys[is_shown],
        node_columns={name: column[is_shown] for name, column in scan.node_columns.items()},
        free=scan.free and (scan.free[0][is_shown], scan.free[1][np.repeat(is_shown, scan.free[0])]),
        rows=Rows(position[rows.source], position[rows.target], columns),
    )


def _slots(reader: HandleReader, request: Request, scan: Scan) -> Slots:
    busy, people = request.layout.busy, scan.node_columns[HANDLE].astype(np.int64)
    assert busy is not None
    links = reader.relationships(people, request.layout.labels, Step((busy.type,), "out"), ())
    times = dict.fromkeys([busy.start, busy.end])
    handles, columns = reader.nodes(distinct(links.far), ANY_NODE, times, times)
    slot = places_among(handles, links.far)
    owner, slot = links.near[slot >= 0], slot[slot >= 0]
    return Slots(owner, columns[busy.start][slot], columns[busy.end][slot])

"""Reads a graph of any shape, by choosing the scan that fits its layout."""

from dataclasses import replace

import numpy as np

from coterie.store.by_handle import HandleReader, distinct, places_among
from coterie.store.connection import Transaction
from coterie.store.layout import HANDLE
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
        inner = replace(inner, node_properties=(*request.node_properties, HANDLE))
    if layout.query is not None:
        scan = scan_query(tx, transport, inner, advance)
    elif layout.pattern is not None:
        scan = PatternScan(tx, transport, inner, advance).scan()
    else:
        scan = transport.scan(tx, inner, advance)
    if reads_slots:
        scan = replace(
            scan, busy=_slots(HandleReader(tx, transport, layout, advance), request, scan), token=None
        )
    return replace(scan, node_columns={name: scan.node_columns[name] for name in request.node_properties})


def _slots(reader: HandleReader, request: Request, scan: Scan) -> Slots:
    busy, people = request.layout.busy, scan.node_columns[HANDLE].astype(np.int64)
    assert busy is not None
    links = reader.relationships(people, request.layout.labels, Step((busy.type,), "out"), ())
    times = dict.fromkeys([busy.start, busy.end])
    handles, columns = reader.nodes(distinct(links.far), ANY_NODE, times, times)
    slot = places_among(handles, links.far)
    owner, slot = links.near[slot >= 0], slot[slot >= 0]
    return Slots(owner, columns[busy.start][slot], columns[busy.end][slot])

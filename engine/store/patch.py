"""Brings a snapshot up to date by reading again only the nodes that commits have touched."""

from dataclasses import dataclass, replace

import numpy as np

from coterie.errors import ArgumentError
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.patching import replace_nodes
from coterie.model.snapshot import Needs, Snapshot
from coterie.store.by_handle import HandleReader, distinct
from coterie.store.catalog import Entry, EntryReader
from coterie.store.connection import Transaction
from coterie.store.journal import Changes, JournalGapError, Position, Watch
from coterie.store.keys import keyless_warnings
from coterie.store.layout import HANDLE
from coterie.store.pattern import ANY_NODE, Step
from coterie.store.pattern_walk import PatternWalk, hub_warnings
from coterie.store.scan import scan_graph
from coterie.store.snapshot_builder import build_snapshot
from coterie.store.transport import Ball, Request, Scan, Transport

# Beyond this share of the nodes, and this many, a full pull is about as quick.
LARGEST_SHARE, FEW_NODES = 0.1, 1000


@dataclass(frozen=True)
class Replica:
    """A snapshot of one position of the journal, with what it takes to patch it."""

    snapshot: Snapshot
    entry: Entry
    request: Request
    needs: Needs
    position: Position
    handles: Int64s  # of the snapshot's nodes
    hubs: Int64s  # the middle nodes that are left out
    keyless: Int64s  # the nodes that are left out because they have no key

    @property
    def watches(self) -> list[Watch]:
        layout, request, needs = self.entry.layout, self.request, self.needs
        busy = layout.busy if request.free else None
        node_keys = [*request.node_columns, *([layout.free] if request.free and layout.free else [])]
        edge_keys = None if needs.everything or needs.whole_rows else request.edge_properties
        watches = [
            Watch(
                layout.labels,
                None if needs.everything else node_keys,
                types=None if layout.is_any_type else [*layout.types, *([busy.type] if busy else [])],
                edge_keys=edge_keys,
                needs_both_ends=not layout.is_direct or busy is not None,
            )
        ]
        if (middle := layout.path.middle) is not None:
            watches.append(Watch(middle, edge_keys, follows_membership=() not in middle))
        if busy is not None:
            watches.append(Watch(ANY_NODE, [busy.start, busy.end], follows_membership=False))
        return watches

    def lacks_a_property(self, changes: Changes) -> bool:
        """Whether it is to hold all properties, and the changes bring one that it does not know."""
        if not changes.touched:
            return False
        request, (ends, *others) = self.request, changes.touched
        on_edges = {*ends.edge_keys, *(others[0].node_keys if request.layout.path.middle else ())}
        on_nodes = {*ends.node_keys} - {request.layout.free}
        return not (on_nodes <= {*request.node_columns} and on_edges <= {*request.edge_properties})


def patch(tx: Transaction, transport: Transport, read_entry: EntryReader, old: Replica) -> Replica | None:
    """The replica as it is now, or None if only a new pull can give that."""
    journal = transport.journal
    if journal is None or (position := journal.position(tx)) is None:
        return None
    entry = read_entry(tx)
    changes = journal.changes(tx, old.position, old.watches)
    if changes is None or not entry.has_same_data(old.entry) or old.lacks_a_property(changes):
        return None
    if changes.is_catalog_touched and changes.position != position:
        # The entry was read after `position`, and might be of a later state.
        later = journal.changes(tx, position, [])
        if later is None or later.is_catalog_touched:
            return None
    old, most = replace(old, position=position), max(FEW_NODES, LARGEST_SHARE * old.snapshot.n_nodes)
    if not len(touched := changes.handles):
        return old
    if len(touched) > most:
        return None
    transport = transport.as_of(position)
    try:
        nodes, hubs = _affected(HandleReader(tx, transport, entry.layout), old, touched)
        return None if len(nodes) > most else _with_nodes_read_again(tx, transport, old, nodes, hubs)
    except (JournalGapError, ArgumentError):
        return None  # for bad data, the full pull has the message that counts all of it


def _affected(reader: HandleReader, old: Replica, touched: Int64s) -> tuple[Int64s, Int64s]:
    """The nodes whose values or rows may have changed, and the hubs as they are now."""
    layout, nodes, hubs = old.entry.layout, [touched], old.hubs
    if layout.busy is not None and old.request.free:
        nodes.append(reader.relationships(touched, ANY_NODE, Step((layout.busy.type,), "in"), ()).far)
    if layout.path.middle is not None:
        walk = PatternWalk(reader, layout)
        middles = np.union1d(touched, walk.middles_at(touched))
        hubs = np.union1d(np.setdiff1d(hubs, middles), walk.hubs_among(middles))
        # A hub gives no rows, so nothing changes around one that stays a hub.
        nodes.append(walk.ends_at(np.setdiff1d(middles, np.intersect1d(hubs, old.hubs))))
    return distinct(np.concatenate(nodes)), hubs


def _with_nodes_read_again(
    tx: Transaction, transport: Transport, old: Replica, nodes: Int64s, hubs: Int64s
) -> Replica | None:
    before, request = old.snapshot, replace(old.request, ball=Ball(nodes, 1, is_star=True))
    scan = scan_graph(tx, transport, request)
    is_read = np.isin(scan.node_columns[HANDLE].astype(np.int64), nodes)
    is_stale = np.isin(old.handles, nodes)
    keyless = np.union1d(np.setdiff1d(old.keyless, nodes), keyless_handles(scan))
    warnings = (*hub_warnings(request.layout, len(hubs)), *keyless_warnings(old.entry, len(keyless)))
    if not is_read.any() and not is_stale.any() and warnings == before.warnings:
        return replace(old, hubs=hubs)
    rows = scan.rows.take(is_read[scan.rows.source] | is_read[scan.rows.target])
    columns = {
        name: column
        for name, column in rows.columns.items()
        if name in before.edge_columns or not is_missing(column).all()
    }
    scan = replace(scan, rows=replace(rows, columns=columns))
    part = build_snapshot(old.entry, request, scan, before.kept_rows is not None)
    after = replace_nodes(
        replace(before, node_columns={**before.node_columns, HANDLE: old.handles}),
        is_stale,
        part,
        np.isin(part.node_columns[HANDLE].astype(np.int64), nodes),
    )
    # A view with no edges carries a warning that says why.
    if after is None or (old.entry.kind != "graph" and not (before.n_edges and after.n_edges)):
        return None
    snapshot, handles = without_handles(replace(after, warnings=warnings))
    return replace(old, snapshot=snapshot, handles=handles, hubs=hubs, keyless=keyless)


def keyless_handles(scan: Scan) -> Int64s:
    handles = scan.node_columns.get(HANDLE, np.empty(0))  # a pull of no nodes has no columns
    return handles[is_missing(scan.keys)].astype(np.int64)


def without_handles(snapshot: Snapshot) -> tuple[Snapshot, Int64s]:
    """Takes the column of handles out, because no query or export may see it."""
    columns = dict(snapshot.node_columns)
    handles = columns.pop(HANDLE, np.empty(0))
    return replace(snapshot, node_columns=columns), handles.astype(np.int64, copy=False)

"""Remembers what a write left in the database, so that the next need not read it all back to compare."""

from typing import NamedTuple

import numpy as np

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.store.connection import Transaction
from coterie.store.journal import Position, Watch
from coterie.store.layout import Layout
from coterie.store.patch import FEW_NODES, LARGEST_SHARE
from coterie.store.transport import Ball, Request, Transport


class LastWrite(NamedTuple):
    """All nodes of a graph with one label that have a property, with their values."""

    layout: Layout
    property: str
    keys: Ids
    handles: Int64s
    values: Column
    before: Position  # at which the keys had these handles
    after: Position  # at which the nodes had these values

    def holders(self, tx: Transaction, transport: Transport) -> tuple[Column, Column] | None:
        """As `Transport.holders`, from the nodes that were touched since. None if the journal cannot tell."""
        layout, journal = self.layout, transport.journal
        if journal is None:
            return None
        moved = journal.changes(tx, self.before, [Watch(layout.labels, layout.key_properties)])
        edited = journal.changes(tx, self.after, [Watch(layout.labels, [self.property])])
        if moved is None or edited is None:
            return None
        touched = np.union1d(moved.handles, edited.handles)
        if len(touched) > max(FEW_NODES, LARGEST_SHARE * len(self.keys)):
            return None
        if not len(touched):
            return self.keys, self.values
        request = Request(layout.without_edges(), (self.property,), ball=Ball(touched))
        scan = transport.scan(tx, request, lambda count: None)
        # A value on a touched node may be of any kind, so only the full read can take it in.
        if not is_missing(scan.node_columns[self.property]).all():
            return None
        is_kept = ~np.isin(self.handles, touched)
        return self.keys[is_kept], self.values[is_kept]

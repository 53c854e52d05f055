"""Finds what a write is about to change: the nodes and the pairs of nodes that have a property already."""

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.ids import find_all
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.keys import sorted_keys
from coterie.store.layout import Layout
from coterie.store.scan import scan_graph
from coterie.store.transport import Request, Transport


def existing_keys(tx: Transaction, transport: Transport, entry: Entry) -> Ids:
    """The graph's ids, sorted."""
    return sorted_keys(scan_graph(tx, transport, Request(entry.layout.without_edges())).keys, entry)[0]


def holders(tx: Transaction, transport: Transport, layout: Layout, property: str) -> tuple[Column, Column]:
    """The key and the value of each of the graph's nodes that has the property. Some keys may be missing."""
    if layout.is_one_label:
        return transport.holders(tx, layout, property)
    scan = scan_graph(tx, transport, Request(layout.without_edges(), (property,)))
    has_value = ~is_missing(scan.node_columns[property])
    return scan.keys[has_value], scan.node_columns[property][has_value]


def are_same(stored: Column, wanted: Column) -> NDArray[np.bool_]:
    """Where a write would change nothing. True is not 1 here, nor is 1.0."""
    kinds = {stored.dtype.kind, wanted.dtype.kind}
    if kinds <= {"i", "u"} or (len(kinds) == 1 and "O" not in kinds):
        return np.asarray(stored == wanted)
    if "O" not in kinds or wanted.dtype.kind == "M":
        return np.zeros(len(stored), bool)
    pairs = zip(stored.tolist(), wanted.tolist(), strict=True)
    return np.fromiter((type(old) is type(new) and old == new for old, new in pairs), bool, len(stored))


def find_pairs(among: tuple[Ids, Ids], pairs: tuple[Ids, Ids]) -> Int64s:
    """The place of each of the pairs among the others, whichever way round, or -1."""
    if not len(pairs[0]) or not len(among[0]):
        return np.full(len(pairs[0]), -1)
    known = np.unique(np.concatenate(among))

    def codes(ends: tuple[Ids, Ids]) -> Int64s:
        low, high = np.sort([find_all(known, keys) for keys in ends], axis=0)
        numbers: Int64s = low * len(known) + high  # negative if an end is not known
        return numbers

    listed = codes(among)
    order = np.argsort(listed)
    return np.append(order, -1)[find_all(listed[order], codes(pairs))]

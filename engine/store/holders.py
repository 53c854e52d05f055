"""Finds what a write is about to change: the nodes and the pairs of nodes that have a property already."""

from dataclasses import replace

import numpy as np

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.ids import find_all
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.keys import narrowed, sorted_keys
from coterie.store.layout import Layout
from coterie.store.scan import scan_graph
from coterie.store.transport import Request, Transport


def existing_keys(tx: Transaction, transport: Transport, entry: Entry) -> Ids:
    """The graph's ids, sorted."""
    return sorted_keys(scan_graph(tx, transport, Request(_without_edges(entry.layout))).keys, entry)[0]


def keys_having(tx: Transaction, transport: Transport, layout: Layout, property: str) -> Column:
    """The key of each of the graph's nodes that has the property. Some may be missing."""
    if layout.is_one_label:
        return transport.keys_having(tx, layout, property)
    scan = scan_graph(tx, transport, Request(_without_edges(layout), (property,)))
    keys: Column = scan.keys[~is_missing(scan.node_columns[property])]
    return keys


def pairs_having(tx: Transaction, transport: Transport, layout: Layout, property: str) -> tuple[Ids, Ids]:
    """The keys at the two ends of each relationship that has the property."""
    scan = scan_graph(tx, transport, Request(layout, edge_properties=(property,)))
    has_key = ~is_missing(scan.keys)
    rows = scan.rows.take(
        ~is_missing(scan.rows.columns[property]) & has_key[scan.rows.source] & has_key[scan.rows.target]
    )
    return narrowed(scan.keys[rows.source]), narrowed(scan.keys[rows.target])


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


def _without_edges(layout: Layout) -> Layout:
    return replace(layout, types=(), pattern=None)

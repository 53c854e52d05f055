"""Which pairs of nodes, named by their keys, have a property on a relationship."""

import numpy as np

from coterie.loaders import Column, Ids
from coterie.model.columns import as_column, is_missing
from coterie.model.ids import find_all
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.transport import Request, Transport


def pairs_having(tx: Transaction, transport: Transport, layout: Layout, property: str) -> tuple[Ids, Ids]:
    """The keys at the two ends of each relationship that has the property."""
    scan = transport.scan(tx, Request(layout, edge_properties=(property,)), lambda count: None)
    has_key = ~is_missing(scan.keys)
    rows = scan.rows.take(
        ~is_missing(scan.rows.columns[property]) & has_key[scan.rows.source] & has_key[scan.rows.target]
    )
    return _narrowed(scan.keys[rows.source]), _narrowed(scan.keys[rows.target])


def other_pairs(pairs: tuple[Ids, Ids], chosen: tuple[Ids, Ids]) -> tuple[Ids, Ids]:
    """Those of `pairs` that are not chosen, whichever way round."""
    if not len(pairs[0]) or not len(chosen[0]):
        return pairs
    known = np.unique(np.concatenate(chosen))

    def codes(ends: tuple[Ids, Ids]) -> Column:
        low, high = np.sort([find_all(known, keys) for keys in ends], axis=0)
        numbers: Column = low * len(known) + high  # negative if an end is not known
        return numbers

    is_other = ~np.isin(codes(pairs), codes(chosen))
    return pairs[0][is_other], pairs[1][is_other]


def _narrowed(keys: Column) -> Ids:
    """Beside a missing key, integers were floats or objects."""
    if keys.dtype.kind == "f":
        return keys.astype(np.int64)
    return keys if keys.dtype.kind == "i" else as_column(keys.tolist())

"""Which nodes a stored graph has, and adding to them."""

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders.tables import Ids
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.names import quote
from coterie.store.transport import Transport


def existing_keys(tx: Transaction, transport: Transport, layout: Layout) -> Ids:
    keys = transport.keys_having(tx, layout, layout.key)
    if not len(keys):
        return np.empty(0, np.int64)
    if keys.dtype != np.int64 and set(map(type, keys)) != {str}:
        raise ArgumentError(f"the key {layout.key!r} must be all integers or all text")
    keys = np.sort(keys)
    if len(repeats := np.flatnonzero(keys[1:] == keys[:-1])):
        raise ArgumentError(
            f"the key {layout.key!r} is not unique: several nodes have {keys.item(repeats[0])!r}"
        )
    return keys


def add_nodes(tx: Transaction, layout: Layout, keys: Ids) -> None:
    tx.rows(
        f"UNWIND $keys AS key MERGE (:{quote(layout.label)} {{{quote(layout.key)}: key}})", keys=keys.tolist()
    )

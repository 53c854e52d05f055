"""Which nodes a stored graph has, and adding to them."""

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders.tables import Ids
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.lease import Lease
from coterie.store.names import quote
from coterie.store.transport import Transport, batches

NODES_IN_BATCH = 50_000


def existing_keys(tx: Transaction, transport: Transport, layout: Layout) -> Ids:
    keys = transport.keys_having(tx, layout, layout.key)
    if not len(keys):
        return np.empty(0, np.int64)
    if keys.dtype != np.int64 and set(map(type, keys)) != {str}:
        raise ArgumentError(f"the key {layout.key!r} must be all integers or all text")
    return np.sort(keys)


def add_nodes(lease: Lease, layout: Layout, keys: Ids) -> None:
    text = f"UNWIND $keys AS key MERGE (:{quote(layout.label)} {{{quote(layout.key)}: key}})"
    for batch in batches(len(keys), NODES_IN_BATCH):
        lease.execute(text, keys=keys[batch].tolist())

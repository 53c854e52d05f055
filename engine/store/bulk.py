"""Creates many nodes and relationships, in the order and at the pace that suit Neo4j's store."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from coterie.cyext.adjacency import build_adjacency
from coterie.cyext.locality import locality_order
from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Int64s
from coterie.model.snapshot import Rows
from coterie.store.connection import Transaction
from coterie.store.lease import Lease
from coterie.store.transport import Advance, Transport, Values, batches, split_by_size, take_values

T = TypeVar("T")

NODES_IN_BATCH = 25_000
RELATIONSHIPS_IN_BATCH = 10_000
LARGEST_CLUSTER = 2000
# One builds its transaction while the other commits. The lease's lock keeps their commits apart, so they do
# not deadlock over the nodes that they share.
N_WRITERS = 2


def create_nodes(
    lease: Lease, transport: Transport, label: str, ids: Ids, values: dict[str, Values], advance: Advance
) -> Column:
    """Returns the transport's address of each node."""

    def send(tx: Transaction, batch: Int64s) -> Column:
        columns = {name: take_values(column, batch) for name, column in values.items()}
        return transport.create_nodes(tx, label, ids[batch], columns)

    addresses = send_batches(lease, send, split_by_size(len(ids), values.values(), NODES_IN_BATCH), advance)
    return np.concatenate(addresses) if addresses else ids


def create_relationships(
    lease: Lease, transport: Transport, label: str, addresses: Column, type: str, rows: Rows, advance: Advance
) -> None:
    def create(tx: Transaction, rows: Rows) -> None:
        transport.create_relationships(tx, label, addresses, type, rows)

    send_rows(lease, rows, len(addresses), create, advance)


def send_rows(lease: Lease, rows: Rows, n_nodes: int, create: Callable[..., None], advance: Advance) -> None:
    """Calls `create(tx, rows=batch)` in a transaction for each batch."""
    order = _by_locality(rows, n_nodes)

    def send(tx: Transaction, batch: Int64s) -> None:
        create(tx, rows=rows.take(order[batch]))

    send_batches(lease, send, batches(len(rows), RELATIONSHIPS_IN_BATCH), advance)


def _by_locality(rows: Rows, n_nodes: int) -> Int64s:
    """A transaction pays for each node that it touches, so rows that share nodes go together."""
    if len(rows) <= RELATIONSHIPS_IN_BATCH:
        return np.arange(len(rows))
    rank = np.empty(n_nodes, np.int32)
    rank[locality_order(*build_adjacency(n_nodes, rows.source, rows.target), LARGEST_CLUSTER)] = np.arange(
        n_nodes
    )
    return np.argsort(np.minimum(rank[rows.source], rank[rows.target]))


def send_batches(
    lease: Lease,
    send: Callable[[Transaction, Int64s], T],
    parts: list[Int64s],
    advance: Advance,
    shared_by: Transport | None = None,
) -> list[T]:
    """Commits batches on several writers, and returns the transactions' results in order."""
    commit = partial(lease.commit_each, send, shared_by=shared_by)
    pool, results = ThreadPoolExecutor(N_WRITERS, "coterie-writer"), []
    try:
        for part, result in zip(parts, pool.map(commit, parts), strict=True):
            results += result
            advance(len(part))
    finally:
        pool.shutdown(cancel_futures=True)
    return results

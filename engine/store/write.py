"""Writes properties into the database: results, free time and node tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coterie.errors import ConflictError
from coterie.loaders import Ids, option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.ids import find_all
from coterie.model.results import NewRelationships, WritePayload
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.bulk import send_batches
from coterie.store.catalog import ON_EDGES, Entry, disown_results, update_entry
from coterie.store.connection import Transaction
from coterie.store.keys import add_nodes
from coterie.store.lease import Lease
from coterie.store.proposals import write_proposals
from coterie.store.relationships import other_pairs, pairs_having
from coterie.store.transport import Transport, Values, batches, split_by_size, take_values, value_sizes

# Until it commits, each changed node takes over a kilobyte of Neo4j's heap, so more go in batches.
MOST_VALUES_IN_TRANSACTION = 100_000
# Smaller still, because the collector is then done with a batch before it has to copy it.
VALUES_IN_BATCH = 10_000

NO_KEYS = np.empty(0, np.int64)


@dataclass(frozen=True)
class Change:
    """New values of one property, for the nodes with these keys, or the relationships to their partners."""

    name: str
    keys: Ids
    values: Values
    partners: Ids | None = None

    @property
    def listed(self) -> str:
        """The property as the catalog names it."""
        return self.name if self.partners is None else ON_EDGES + self.name

    def size(self) -> int:
        return int(value_sizes(len(self.keys), [self.values]).sum())

    def take(self, part: Int64s) -> "Change":
        partners = None if self.partners is None else self.partners[part]
        return Change(self.name, self.keys[part], take_values(self.values, part), partners)


def write_result(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    property: str,
    payload: WritePayload,
    overwrite: bool,
    report: ProgressCallback,
) -> int:
    if payload.generation != entry.generation:
        raise ConflictError(
            f"the graph {entry.name!r} was replaced since this result was computed; query it again"
        )
    if isinstance(payload, NewRelationships):
        return write_proposals(lease, entry, property, payload, overwrite, report)
    setting = Change(property, payload.ids, payload.values, payload.partners)
    find_stale = _stale_nodes if setting.partners is None else _stale_relationships
    n_holders, clearing = lease.connection.read(lambda tx: find_stale(tx, transport, entry, setting))
    if n_holders and setting.listed not in entry.results and not overwrite:
        owners = "nodes" if setting.partners is None else "relationships"
        raise ConflictError(
            f"{n_holders:,} {owners} of {entry.name!r} have a "
            f"property {property!r} that no result wrote; choose another, or pass "
            + option("overwrite", "True")
        )
    results = sorted({*entry.results, setting.listed})
    return apply(lease, transport, entry, [setting, clearing], report, results=results)[0]


def _stale_nodes(tx: Transaction, transport: Transport, entry: Entry, change: Change) -> tuple[int, Change]:
    """How many have the property now, and its removal from those that the change leaves out."""
    layout, name = entry.layout, change.name
    if name in entry.reserved_properties:
        role = "free time" if name in ("free", layout.free) and name != layout.key else "ids"
        raise ConflictError(f"{name!r} holds the {role} of {entry.name!r}; choose another property")
    holders = transport.keys_having(tx, layout, name)
    known = holders[~is_missing(holders)]
    return len(holders), Change(name, known[find_all(change.keys, known) < 0], None)


def _stale_relationships(
    tx: Transaction, transport: Transport, entry: Entry, change: Change
) -> tuple[int, Change]:
    if change.name in entry.reserved_edge_properties:
        raise ConflictError(
            f"{change.name!r} is reserved for a role on the edges of {entry.name!r}; choose another property"
        )
    assert change.partners is not None
    holders = pairs_having(tx, transport, entry.layout, change.name)
    keys, partners = other_pairs(holders, (change.keys, change.partners))
    return len(holders[0]), Change(change.name, keys, None, partners)


def apply(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    changes: Sequence[Change],
    report: ProgressCallback,
    new_keys: Ids = NO_KEYS,
    **described: Any,
) -> list[int]:
    """Adds the new nodes, makes the changes, and returns how many nodes or relationships each change met.

    `described` goes to the catalog. The properties count as no result's any more, unless it says otherwise.
    """
    layout, properties = entry.layout, {change.listed for change in changes}
    is_indexed = entry.kind == "graph" or lease.connection.read(lambda tx: transport.has_index(tx, layout))
    n_values = sum(len(change.keys) for change in changes)
    counter = ProgressCounter(report, "writing", n_values)
    finished = sorted(set(entry.incomplete) - properties)

    def send(tx: Transaction, change: Change) -> int:
        if change.partners is not None:
            return transport.set_between(tx, layout, change.keys, change.partners, change.name, change.values)
        count = transport.set_values(tx, layout, change.keys, change.name, change.values, is_indexed)
        if count > len(change.keys):
            raise ConflictError(
                f"the key {layout.key!r} of {entry.name!r} is not unique, so this is not written"
            )
        return count

    def describe(tx: Transaction, incomplete: list[str]) -> None:
        disown_results(tx, layout.label, sorted(properties))
        update_entry(tx, entry.name, **described, incomplete=incomplete)

    def send_all(tx: Transaction) -> list[int]:
        if len(new_keys):
            add_nodes(tx, layout, new_keys)
        counts = [send(tx, change) if len(change.keys) else 0 for change in changes]
        counter.advance(n_values)
        describe(tx, finished)
        return counts

    def send_in_batches(change: Change) -> int:
        # With no index each batch is a pass over the label, so there should be few.
        most = VALUES_IN_BATCH if is_indexed else MOST_VALUES_IN_TRANSACTION // 2
        parts = split_by_size(len(change.keys), [change.values], most)
        return sum(
            send_batches(
                lambda part: lease.commit(lambda tx: send(tx, change.take(part))), parts, counter.advance
            )
        )

    size = len(new_keys) + sum(change.size() for change in changes)
    if size <= MOST_VALUES_IN_TRANSACTION or not lease.can_batch:
        return lease.commit(send_all)
    lease.commit(lambda tx: describe(tx, sorted({*entry.incomplete, *properties})))
    for part in batches(len(new_keys), VALUES_IN_BATCH):
        lease.commit(partial(add_nodes, layout=layout, keys=new_keys[part]))
    counts = [send_in_batches(change) for change in changes]
    lease.update(incomplete=finished)
    return counts

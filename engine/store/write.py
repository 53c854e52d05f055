"""Node properties into the database: results, free time and node tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coterie.availability import Int64s
from coterie.columns import is_missing
from coterie.errors import ConflictError
from coterie.ids import find_all
from coterie.loaders.tables import Ids
from coterie.progress import Report, Tally
from coterie.results import Assignment
from coterie.store.bulk import side_by_side
from coterie.store.catalog import Entry, disown_results, update_entry
from coterie.store.connection import Transaction
from coterie.store.lease import Lease
from coterie.store.nodes import add_nodes
from coterie.store.transport import Transport, Values, batches, loads, split_by_load, take_values

# Until it commits, each changed node takes over a kilobyte of Neo4j's heap, so more go in batches.
MOST_VALUES_IN_TRANSACTION = 100_000
# Smaller still, because the collector is then done with a batch before it has to copy it.
VALUES_IN_BATCH = 10_000

NO_KEYS = np.empty(0, np.int64)


@dataclass(frozen=True)
class Change:
    """New values of one property, for the nodes with these keys."""

    property: str
    keys: Ids
    values: Values

    def load(self) -> int:
        return int(loads(len(self.keys), [self.values]).sum())

    def take(self, part: Int64s) -> "Change":
        return Change(self.property, self.keys[part], take_values(self.values, part))


def write_result(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    property: str,
    assignment: Assignment,
    overwrite: bool,
    report: Report,
) -> int:
    layout = entry.layout
    if assignment.generation != entry.generation:
        raise ConflictError(
            f"the graph {entry.name!r} was replaced since this result was computed; query it again"
        )
    if property in entry.reserved_properties:
        role = "free time" if property in ("free", layout.free) and property != layout.key else "ids"
        raise ConflictError(f"{property!r} holds the {role} of {entry.name!r}; choose another property")
    holders = lease.connection.read(lambda tx: transport.keys_having(tx, layout, property))
    if len(holders) and property not in entry.results and not overwrite:
        raise ConflictError(
            f"{len(holders):,} nodes of {entry.name!r} have a property {property!r} that no result wrote; "
            "choose another, or pass overwrite=True"
        )
    holders = holders[~is_missing(holders)]
    changes = [
        Change(property, assignment.ids, assignment.values),
        Change(property, holders[find_all(assignment.ids, holders) < 0], None),
    ]
    return apply(lease, transport, entry, changes, report, results=sorted({*entry.results, property}))[0]


def apply(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    changes: Sequence[Change],
    report: Report,
    new_keys: Ids = NO_KEYS,
    **described: Any,
) -> list[int]:
    """Adds the new nodes, makes the changes, and returns the number of nodes that each change met.

    `described` goes to the catalog. The properties count as no result's any more, unless it says otherwise.
    """
    layout, properties = entry.layout, {change.property for change in changes}
    is_indexed = entry.kind == "graph" or lease.connection.read(lambda tx: transport.has_index(tx, layout))
    n_values = sum(len(change.keys) for change in changes)
    tally = Tally(report, "writing", n_values)
    finished = sorted(set(entry.incomplete) - properties)

    def send(tx: Transaction, change: Change) -> int:
        count = transport.set_values(tx, layout, change.keys, change.property, change.values, is_indexed)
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
        tally.advance(n_values)
        describe(tx, finished)
        return counts

    def send_in_batches(change: Change) -> int:
        # With no index each batch is a pass over the label, so there should be few.
        most = VALUES_IN_BATCH if is_indexed else MOST_VALUES_IN_TRANSACTION // 2
        parts = split_by_load(len(change.keys), [change.values], most)
        return sum(
            side_by_side(
                lambda part: lease.commit(lambda tx: send(tx, change.take(part))), parts, tally.advance
            )
        )

    load = len(new_keys) + sum(change.load() for change in changes)
    if load <= MOST_VALUES_IN_TRANSACTION or not lease.can_batch:
        return lease.commit(send_all)
    lease.commit(lambda tx: describe(tx, sorted({*entry.incomplete, *properties})))
    for part in batches(len(new_keys), VALUES_IN_BATCH):
        lease.commit(partial(add_nodes, layout=layout, keys=new_keys[part]))
    counts = [send_in_batches(change) for change in changes]
    lease.update(incomplete=finished)
    return counts

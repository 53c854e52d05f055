"""Node properties into the database: results, free time and node tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from coterie.availability import Int64s
from coterie.columns import is_missing
from coterie.errors import ConflictError
from coterie.ids import find_all
from coterie.loaders.tables import Ids
from coterie.progress import Report, Tally
from coterie.results import Assignment
from coterie.store.bulk import side_by_side
from coterie.store.catalog import Entry, update_entry
from coterie.store.connection import Transaction
from coterie.store.lease import Lease
from coterie.store.schema import has_index
from coterie.store.transport import Transport, Values, loads, split_by_load, take_values

# Until it commits, each changed node takes over a kilobyte of Neo4j's heap, so more go in batches.
MOST_VALUES_IN_TRANSACTION = 100_000
# Smaller still, because the collector is then done with a batch before it has to copy it.
VALUES_IN_BATCH = 10_000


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
    if property in (layout.key, layout.free):
        role = "ids" if property == layout.key else "free time"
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
    **described: Any,
) -> list[int]:
    """Makes the changes, with `described` to the catalog, and returns the number of nodes that each met."""
    layout, properties = entry.layout, {change.property for change in changes}
    is_indexed = entry.kind == "graph" or lease.connection.read(
        lambda tx: has_index(tx, layout.label, layout.key)
    )
    n_values = sum(len(change.keys) for change in changes)
    tally = Tally(report, "writing", n_values)
    finished = sorted(set(entry.incomplete) - properties)

    def send(tx: Transaction, change: Change) -> int:
        return transport.set_values(tx, layout, change.keys, change.property, change.values, is_indexed)

    def send_all(tx: Transaction) -> list[int]:
        counts = [send(tx, change) if len(change.keys) else 0 for change in changes]
        tally.advance(n_values)
        update_entry(tx, entry.name, **described, incomplete=finished)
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

    if sum(change.load() for change in changes) <= MOST_VALUES_IN_TRANSACTION:
        return lease.commit(send_all)
    lease.update(**described, incomplete=sorted({*entry.incomplete, *properties}))
    counts = [send_in_batches(change) for change in changes]
    lease.update(incomplete=finished)
    return counts

"""Writes predicted relationships into the database, under a type of their own."""

from contextlib import suppress

import numpy as np

from coterie.errors import ConflictError, ServerMemoryError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_values
from coterie.model.results import NewRelationships
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import AS_TYPE, Entry, disown_results
from coterie.store.connection import Transaction
from coterie.store.keys import unique_handles
from coterie.store.layout import LINK
from coterie.store.lease import Lease
from coterie.store.names import quote
from coterie.store.provenance import with_record
from coterie.store.transport import batches

MOST_IN_TRANSACTION = 50_000
IN_BATCH = 10_000


def write_proposals(
    lease: Lease,
    entry: Entry,
    type: str,
    proposals: NewRelationships,
    overwrite: bool,
    report: ProgressCallback,
) -> int:
    """Replaces all relationships of that type among the graph's nodes, and returns how many it created."""
    layout = entry.layout
    own_types = [name for graph in (entry, *entry.base_graphs) for name in graph.layout.types]
    # A view of any type has among them one whose relationships are all gone, which is free to use.
    is_taken = type in own_types and (
        not layout.is_any_type or lease.connection.read(lambda tx: _is_in_use(tx, type))
    )
    if type == LINK or is_taken or (layout.busy and type == layout.busy.type):
        raise ConflictError(
            f"the type {type!r} is for the graph's own edges; give predictions another, such as 'PREDICTED'"
        )
    label, listed = layout.expression(), AS_TYPE + type
    earlier = f"MATCH (:{label})-[r:{quote(type)}]->(:{label})"
    n_earlier = lease.connection.read(lambda tx: tx.value(f"{earlier} RETURN count(r)"))
    if n_earlier and listed not in entry.results and not overwrite:
        raise ConflictError(
            f"{entry.name!r} has {n_earlier:,} relationships of type {type!r} that no result wrote; "
            "choose another type, or pass " + option("overwrite", "True") + " to delete them"
        )
    finished = sorted(set(entry.incomplete) - {listed})
    counter = ProgressCounter(report, "writing", len(proposals.ids))

    def describe(tx: Transaction, incomplete: list[str]) -> None:
        disown_results(tx, layout.named_labels, [listed])
        lease.record(tx, **with_record(entry, listed, proposals), incomplete=incomplete)

    def write_all(tx: Transaction) -> int:
        tx.rows(f"{earlier} DELETE r")
        describe(tx, finished)
        return _create(tx, entry, type, proposals, np.arange(len(proposals.ids)))

    if n_earlier + len(proposals.ids) <= MOST_IN_TRANSACTION or not lease.can_batch:
        with suppress(ServerMemoryError):  # then it goes in batches after all
            return lease.commit(write_all)
    lease.commit(lambda tx: describe(tx, [*finished, listed]))
    delete = f"{earlier} WITH r LIMIT $size DELETE r RETURN count(*)"
    while lease.commit_batch(lambda tx, size: tx.value(delete, size=size), IN_BATCH)[0]:
        counter.advance(0)
    written = 0
    for part in batches(len(proposals.ids), IN_BATCH):
        written += sum(lease.commit_each(lambda tx, some: _create(tx, entry, type, proposals, some), part))
        counter.advance(len(part))
    lease.update(incomplete=finished)
    return written


def _is_in_use(tx: Transaction, type: str) -> bool:
    return bool(tx.value(f"MATCH ()-[r:{quote(type)}]->() RETURN count(r)"))


def _create(tx: Transaction, entry: Entry, type: str, proposals: NewRelationships, part: Int64s) -> int:
    """Creates those whose nodes still exist. Keys may have no index, so all are looked up at once."""
    assert proposals.partners is not None
    ends = list(zip(proposals.ids[part].tolist(), proposals.partners[part].tolist(), strict=True))
    handles = unique_handles(tx, entry.layout, {id for pair in ends for id in pair})
    columns = {"score": proposals.values, **proposals.properties}
    values = zip(*(as_values(column[part]) for column in columns.values()), strict=True)
    rows = [
        [handles[source], handles[target], dict(zip(columns, row, strict=True))]
        for (source, target), row in zip(ends, values, strict=True)
        if source in handles and target in handles
    ]
    # MERGE makes a batch safe to repeat, which it must be on a projection.
    identity = ", ".join(f"{quote(name)}: row[2].{quote(name)}" for name in proposals.properties)
    count: int = tx.value(
        "UNWIND $rows AS row MATCH (a) WHERE id(a) = row[0] MATCH (b) WHERE id(b) = row[1] "
        f"MERGE (a)-[r:{quote(type)} {{{identity}}}]->(b) SET r = row[2] RETURN count(r)",
        rows=rows,
    )
    return count

"""Finishes or undoes a load, append, replace or drop, in batches that may each be the last."""

from collections.abc import Sequence
from typing import Any

from coterie.errors import ConflictError
from coterie.loaders import option
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import Entry, blank_entry
from coterie.store.connection import Transaction
from coterie.store.counts import count_nodes
from coterie.store.lease import Lease
from coterie.store.marks import settle_marks
from coterie.store.names import PRIVATE_PREFIX, quote
from coterie.store.schema import create_constraint, drop_constraint

NODES_IN_BATCH = 20_000
RELATIONSHIPS_IN_BATCH = 50_000


def refuse_deleting_user_data(lease: Lease, label: str, types: Sequence[str]) -> None:
    """Refuses to go on if deleting the nodes of a label would take something of the user's with them.

    That is a relationship of another type or out of the graph, another label, or a node with no id.
    """
    ours = f"(name = $name OR name STARTS WITH '{PRIVATE_PREFIX}')"
    checks = {
        "relationships of your own, such as one of type {!r}, hang on": (
            f"-[r]-(other) WHERE NOT type(r) IN $types OR NOT any(name IN labels(other) WHERE {ours}) "
            "RETURN type(r)"
        ),
        "labels of your own, such as {!r}, are on": (
            f" UNWIND labels(n) AS name WITH name WHERE NOT {ours} RETURN name"
        ),
        "nodes of your own, which have no {!r}, are among": " WHERE n.id IS NULL RETURN 'id'",
    }

    def check(tx: Transaction) -> None:
        for finding, clauses in checks.items():
            if found := tx.value(
                f"MATCH (n:{quote(label)}){clauses} LIMIT 1", types=list(types), name=lease.name
            ):
                raise ConflictError(
                    f"{finding.format(found)} the nodes of {lease.name!r}; remove them first, "
                    "or pass " + option("force", "True") + " to lose them"
                )

    lease.connection.read(check)


def labels_of(entry: Entry) -> list[str]:
    """The labels that hold a loaded graph's nodes. There are several in the middle of a replace."""
    return list(dict.fromkeys([entry.layout.label, entry.spare or entry.name, entry.name]))


def recover(lease: Lease, report: ProgressCallback, force: bool = False) -> Entry:
    """Finishes or undoes whatever the catalog shows as unfinished, and returns the entry as it then is."""
    entry = lease.entry()
    if entry.is_settled:
        return entry
    force = force or entry.forced
    if entry.staging is not None:
        _erase(lease, entry.staging, None, report)
        lease.update(staging=None)
    if entry.state in ("loading", "dropping"):
        for label in labels_of(entry):
            _erase(lease, label, None if force else entry.own_types, report)
        lease.commit(lambda tx: blank_entry(tx, lease.name))
    elif entry.layout.hidden_mark is not None:
        settle_marks(lease, entry, report)
    elif entry.state == "tidying":
        _finish_replace(lease, entry, force, report)
    return lease.entry()


def _finish_replace(lease: Lease, entry: Entry, force: bool, report: ProgressCallback) -> None:
    """The second half of a replace: the new graph, whole under its private label, takes over the name."""
    name, private = entry.name, entry.spare or entry.layout.label
    if entry.retired_types is not None:
        _erase(lease, name, None if force else entry.retired_types, report)
        lease.update(retired_types=None)
    if entry.spare is None:
        _for_each_node(lease, private, f"SET n:{quote(name)}", report)
        create_constraint(lease.connection, name, "id")
        lease.update(label=name, spare=private)
    drop_constraint(lease.connection, private)
    remove = f"MATCH (n:{quote(private)}) WITH n LIMIT $size REMOVE n:{quote(private)} RETURN count(*)"
    while lease.commit_batch(lambda tx, size: tx.value(remove, size=size), NODES_IN_BATCH)[0]:
        report("tidying up", 0, None)
    lease.update(state="ready", spare=None, forced=None)


def _for_each_node(lease: Lease, label: str, change: str, report: ProgressCallback) -> None:
    """Changes every node, in order of id, so that each batch starts where the last ended."""
    counter = ProgressCounter(report, "relabelling", lease.connection.read(lambda tx: count_nodes(tx, label)))
    last = None

    def change_some(tx: Transaction, size: int) -> tuple[Any, ...]:
        text = (
            f"MATCH (n:{quote(label)}) WHERE n.id {'IS NOT NULL' if last is None else '> $last'} "
            f"WITH n ORDER BY n.id LIMIT $size {change} RETURN count(*), max(n.id)"
        )
        return tx.rows(text, last=last, size=size)[0]

    while True:
        (count, last), size = lease.commit_batch(change_some, NODES_IN_BATCH)
        counter.advance(count)
        if count < size:
            return


def _erase(lease: Lease, label: str, own_types: Sequence[str] | None, report: ProgressCallback) -> None:
    """Deletes all nodes of a label. With `own_types`, refuses to take the user's own with them."""
    if own_types is not None:
        refuse_deleting_user_data(lease, label, own_types)
    drop_constraint(lease.connection, label)  # first, or each deletion would update its index
    first = f"MATCH (n:{quote(label)}) WITH n LIMIT $n_nodes"
    unlink = f"{first} MATCH (n)-[r]-() WITH DISTINCT r LIMIT $size DELETE r"

    def delete_some(tx: Transaction, size: int) -> int | None:
        """Relationships go first and in bounded numbers, because a hub may have millions."""
        n_nodes = min(size, NODES_IN_BATCH)
        if tx.value(f"{unlink} RETURN count(*)", n_nodes=n_nodes, size=size) == size:
            return 0
        return tx.value(f"{first} DETACH DELETE n RETURN count(*)", n_nodes=n_nodes) or None

    counter = ProgressCounter(report, "deleting", lease.connection.read(lambda tx: count_nodes(tx, label)))
    while (count := lease.commit_batch(delete_some, RELATIONSHIPS_IN_BATCH)[0]) is not None:
        counter.advance(count)

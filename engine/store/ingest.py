"""Loads a snapshot into the database, as a new graph or in the place of an old one."""

import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coterie.errors import ArgumentError, ConflictError, DatabaseError
from coterie.loaders import Column, Ids, Report, option
from coterie.model.columns import as_values
from coterie.model.snapshot import Rows, Snapshot
from coterie.runtime.progress import ProgressCallback, ProgressCounter, silent
from coterie.store.bulk import create_nodes, create_relationships
from coterie.store.catalog import Entry, disown_results, update_entry, write_report
from coterie.store.connection import Transaction
from coterie.store.contents import Contents
from coterie.store.counts import count_nodes
from coterie.store.layout import LINK, TYPE_OF_RELATIONSHIP, Layout, one_label
from coterie.store.lease import Lease
from coterie.store.names import PRIVATE_PREFIX, check_name
from coterie.store.privileges import require_may_delete, require_may_load
from coterie.store.recovery import recover, refuse_deleting_user_data
from coterie.store.schema import create_constraint, refuse_broken_constraints
from coterie.store.storable import check_ids, check_values
from coterie.store.transport import Transport, Values

MOST_TYPES = 10_000  # Community has room for 65,536, and never frees one


@dataclass(frozen=True)
class LoadPlan:
    """A graph that has been checked for everything that Neo4j could refuse."""

    ids: Ids
    node_values: dict[str, Values]
    rows: dict[str, Rows]  # by relationship type
    layout: Layout
    report: Report
    contents: tuple[str, ...]  # the digests of its files

    @property
    def n_relationships(self) -> int:
        return sum(map(len, self.rows.values()))

    @property
    def disk_bytes(self) -> int:
        """An estimate, from the sizes of Neo4j's records and index entries."""
        n_properties = sum(len(rows) * len(rows.columns) for rows in self.rows.values())
        n_properties += len(self.ids) * len(self.node_values)
        return 120 * len(self.ids) + 70 * self.n_relationships + 41 * n_properties


def plan_load(snapshot: Snapshot, name: str, report: Report, contents: Contents) -> LoadPlan:
    rows = snapshot.rows_by_role()
    check_ids(snapshot.ids)
    # On a view these are ordinary names.
    node_columns = {
        f"{name}_" if name in ("id", "free") else name: column
        for name, column in snapshot.node_columns.items()
    }
    if len(node_columns) < len(snapshot.node_columns):
        raise ArgumentError(
            "the node properties 'id' and 'free' are stored as 'id_' and 'free_', which are taken"
        )
    columns = dict(rows.columns)
    predicates = columns.pop("predicate", None)
    for what, named in ("node property", node_columns), ("edge property", columns):
        for property, column in named.items():
            check_values(column, f"the {what} {check_name(property, f'the {what}')!r}")
    node_values: dict[str, Values] = dict(node_columns)
    if snapshot.availability is not None and len(snapshot.availability.intervals):
        node_values["free"] = snapshot.availability
    rows = replace(rows, columns=columns)
    typed = {LINK: rows} if predicates is None or not len(rows) else _by_predicate(rows, predicates)
    roles = {role: TYPE_OF_RELATIONSHIP if role == "predicate" else role for role in snapshot.roles}
    layout = Layout(
        one_label(name),
        types=tuple(typed),
        directed=snapshot.directed,
        roles=roles,
        time_unit=snapshot.time_unit,
    )
    return LoadPlan(
        snapshot.ids,
        node_values,
        typed,
        layout,
        replace(report, notes=(*report.notes, *contents.notes)),
        contents.digests,
    )


def _by_predicate(rows: Rows, predicates: Column) -> dict[str, Rows]:
    places: dict[Any, list[int]] = {}
    for row, predicate in enumerate(as_values(predicates)):
        places.setdefault(predicate, []).append(row)
    if len(places) > MOST_TYPES:
        raise ArgumentError(f"{len(places):,} predicates are too many; at most {MOST_TYPES:,} can be stored")
    return {check_name(name, "the predicate"): rows.take(np.array(at)) for name, at in places.items()}


def refuse_taken_name(tx: Transaction, name: str, entry: Entry | None, may_replace: bool) -> None:
    if entry is not None and entry.is_readable and not may_replace:
        raise ConflictError(
            f"the {entry.kind} {name!r} exists; pass "
            + option("replace", "True")
            + " to load over it, or choose another name"
        )
    if (entry is None or entry.state == "new" or entry.kind == "view") and (count := count_nodes(tx, name)):
        raise ConflictError(
            f"the label {name!r} is on {count:,} nodes that Coterie did not load; choose another name, "
            "or query them through a view"
        )


def catalog_properties(plan: LoadPlan, label: str, generation: str) -> dict[str, Any]:
    return {
        **replace(plan.layout, labels=one_label(label)).properties(),
        "kind": "graph",
        "generation": generation,
        "report": write_report(plan.report),
        "contents": list(plan.contents) or None,
        "provenance": None,
        "results": [],
        "incomplete": [],
    }


def ingest(
    lease: Lease,
    transport: Transport,
    plan: LoadPlan,
    may_replace: bool,
    force: bool,
    report: ProgressCallback,
) -> None:
    entry = recover(lease, report, force)
    lease.connection.read(lambda tx: refuse_taken_name(tx, lease.name, entry, may_replace))
    generation = uuid.uuid4().hex
    label = f"{PRIVATE_PREFIX}_{generation}" if entry.is_readable else lease.name
    described = catalog_properties(plan, label, generation)
    retires_nodes = entry.is_readable and entry.kind == "graph"

    def switch(**changes: Any) -> None:
        def commit(tx: Transaction) -> None:
            disown_results(tx, [lease.name], None)  # views on this label now lie on other nodes
            update_entry(tx, lease.name, **changes)

        lease.commit(commit)

    def guard() -> None:
        if retires_nodes and not force:
            refuse_deleting_user_data(lease, lease.name, entry.own_types)

    guard()
    require_may_load(lease.connection, label, lease.name, plan.rows)
    if retires_nodes:
        require_may_delete(lease.connection, lease.name)
    try:
        if entry.is_readable:
            lease.update(staging=label)
        else:
            lease.update(**described, state="loading")
        counter = ProgressCounter(report, "loading", len(plan.ids) + plan.n_relationships)
        addresses = create_nodes(lease, transport, label, plan.ids, plan.node_values, counter.advance)
        create_constraint(lease.connection, label, "id")  # quicker to build at once than to keep up
        for type, rows in plan.rows.items():
            create_relationships(lease, transport, label, addresses, type, rows, counter.advance)
        if not entry.is_readable:
            switch(state="ready")
            return
        guard()  # again, as the load took a while
        lease.connection.read(lambda tx: refuse_broken_constraints(tx, label, lease.name))
        lease.connection.read(lambda tx: refuse_taken_name(tx, lease.name, entry, may_replace))
    except (DatabaseError, ConflictError):
        # Not on Ctrl-C, which must be quick. Whatever stays, the next writer clears.
        with suppress(DatabaseError, ConflictError):
            recover(lease, silent)
        raise
    retired_types = list(entry.own_types) if retires_nodes else None
    switch(**described, state="tidying", staging=None, retired_types=retired_types, forced=force or None)
    recover(lease, report, force)

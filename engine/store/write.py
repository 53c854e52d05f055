"""Writes properties into the database: results, free time and node tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from coterie.errors import ConflictError, ServerMemoryError
from coterie.loaders import Ids, option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import is_missing
from coterie.model.ids import find_all
from coterie.model.results import NewRelationships, WritePayload
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.bulk import send_batches
from coterie.store.by_handle import distinct
from coterie.store.cache import PullCache
from coterie.store.catalog import ON_EDGES, Entry, disown_results
from coterie.store.connection import Transaction
from coterie.store.holders import are_same, find_pairs, holders
from coterie.store.keys import key_text, narrowed, unindexed_keys
from coterie.store.last_write import LastWrite
from coterie.store.layout import Layout
from coterie.store.lease import Lease
from coterie.store.names import quote
from coterie.store.patch import Replica
from coterie.store.proposals import write_proposals
from coterie.store.provenance import with_record
from coterie.store.transport import Transport, Values, batches, split_by_size, take_values, value_sizes
from coterie.store.write_by_handle import set_on_nodes, set_on_rows, stored_rows

# Until it commits, each changed node takes over a kilobyte of Neo4j's heap, so more go in batches.
MOST_VALUES_IN_TRANSACTION = 100_000
# Smaller still, because the collector is then done with a batch before it has to copy it.
VALUES_IN_BATCH = 20_000

NO_KEYS = np.empty(0, np.int64)


@dataclass(frozen=True)
class Change:
    """New values of one property, for the nodes with these keys, or the relationships to their partners."""

    name: str
    keys: Ids
    values: Values
    partners: Ids | None = None
    handles: Int64s | None = None  # as in `StoredRows`, for rows that their keys alone do not find
    hints: Int64s | None = None  # the handle at which each node was last seen, or -1

    @property
    def listed(self) -> str:
        """The property as the catalog names it."""
        return self.name if self.partners is None else ON_EDGES + self.name

    def size(self) -> int:
        return int(value_sizes(len(self.keys), [self.values]).sum())

    def take(self, part: Int64s) -> "Change":
        others = (None if each is None else each[part] for each in (self.partners, self.handles, self.hints))
        return Change(self.name, self.keys[part], take_values(self.values, part), *others)


class _Plan(NamedTuple):
    n_holders: int  # the nodes or relationships that have the property now
    n_unchanged: int  # those of them that have the right value already
    setting: Change
    clearing: Change


def write_result(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    property: str,
    payload: WritePayload,
    overwrite: bool,
    report: ProgressCallback,
    cache: PullCache,
) -> int:
    """Sends the values that differ from those stored, and returns how many have one."""
    if payload.generation != entry.generation:
        raise ConflictError(
            f"the graph {entry.name!r} was replaced since this result was computed; query it again"
        )
    if isinstance(payload, NewRelationships):
        return write_proposals(lease, entry, property, payload, overwrite, report)
    if payload.values.dtype.kind == "M":
        entry = replace(entry, layout=entry.layout.for_dates(payload.values))
    change = Change(property, payload.ids, payload.values, payload.partners)
    replica = cache.replica() if change.partners is None else None
    if replica is not None:
        ids = replica.snapshot.ids
        hints = (
            replica.handles
            if change.keys is ids
            else np.append(replica.handles, -1)[find_all(ids, change.keys)]
        )
        change = replace(change, hints=hints)
    last = cache.last_write
    if last is not None and (last.layout, last.property) != (entry.layout, property):
        last = None
    plan = partial(_plan_nodes, last=last) if change.partners is None else _plan_edges
    n_holders, n_unchanged, *changes = lease.connection.read(lambda tx: plan(tx, transport, entry, change))
    if n_holders and change.listed not in entry.results and not overwrite:
        owners = (
            "nodes"
            if change.partners is None
            else "relationships"
            if entry.layout.path.middle is None
            else "middle nodes"
        )
        whose = (
            ", and a projection keeps no record of results"
            if entry.kind == "projection"
            else " that no result wrote"
        )
        raise ConflictError(
            f"{n_holders:,} {owners} of {entry.name!r} have a property {property!r}{whose}; choose "
            "another, or pass " + option("overwrite", "True")
        )
    if payload.are_ticks and entry.layout.native_times:
        warn(
            f"{property!r} is written as integers, which Cypher cannot compare with the dates of "
            f"{entry.name!r}; "
            "pass " + option("dates", "True") + " to write dates"
        )
    recorded = with_record(entry, change.listed, payload)
    n_set = apply(lease, transport, entry, changes, report, **recorded)[0]
    if replica is not None and entry.layout.is_one_label and not len(changes[1].keys):
        cache.last_write = lease.connection.ask(
            lambda tx: _remembered(tx, transport, replica, change, changes[0])
        )
    return n_unchanged + n_set


def _remembered(
    tx: Transaction, transport: Transport, replica: Replica, whole: Change, sent: Change
) -> LastWrite | None:
    """What is stored now, if the journal shows that nobody else wrote the property meanwhile."""
    assert transport.journal is not None
    assert whole.hints is not None
    assert sent.hints is not None
    values = whole.values
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf" or is_missing(values).any():
        return None
    after = transport.journal.if_changed_only_at(tx, replica.position, whole.name, sent.hints)
    if after is None or (whole.hints < 0).any():
        return None
    return LastWrite(
        replica.entry.layout, whole.name, whole.keys, whole.hints, values.copy(), replica.position, after
    )


def _plan_nodes(
    tx: Transaction, transport: Transport, entry: Entry, change: Change, last: LastWrite | None
) -> _Plan:
    layout, name = entry.layout, change.name
    if name in entry.reserved_properties:
        role = "free time" if name in ("free", layout.free) and name not in layout.key_properties else "ids"
        raise ConflictError(f"{name!r} holds the {role} of {entry.name!r}; choose another property")
    keys, stored = (last and last.holders(tx, transport)) or holders(tx, transport, layout, name)
    has_key = ~is_missing(keys)
    known = narrowed(keys[has_key])
    places = find_all(change.keys, known)
    is_changed = np.ones(len(change.keys), bool)
    assert isinstance(change.values, np.ndarray)
    met = places[places >= 0]
    is_changed[met[are_same(stored[has_key][places >= 0], change.values[met])]] = False
    setting = change.take(np.flatnonzero(is_changed))
    return _Plan(
        len(keys), len(change.keys) - len(setting.keys), setting, Change(name, known[places < 0], None)
    )


def _plan_edges(tx: Transaction, transport: Transport, entry: Entry, change: Change) -> _Plan:
    layout, name = entry.layout, change.name
    if name in entry.reserved_edge_properties or (layout.path.middle and name in entry.reserved_properties):
        raise ConflictError(
            f"{name!r} is reserved for a role on the edges of {entry.name!r}; choose another property"
        )
    assert change.partners is not None
    assert isinstance(change.values, np.ndarray)
    rows = stored_rows(tx, transport, entry, name)
    places, has_value = (
        find_pairs((change.keys, change.partners), (rows.keys, rows.partners)),
        ~is_missing(rows.values),
    )
    met = np.flatnonzero(places >= 0)
    changed = met[~are_same(rows.values[met], change.values[places[met]])]
    each_row = Change(name, rows.keys, None, rows.partners, rows.handles)
    clearing = each_row.take(np.flatnonzero(has_value & (places < 0)))
    if not (layout.is_one_label and layout.is_direct):
        setting = replace(each_row.take(changed), values=change.values[places[changed]])
        return _Plan(int(has_value.sum()), len(met) - len(changed), setting, clearing)
    # The transports find these by their keys, and set all relationships of a pair together.
    pairs = distinct(places[changed])
    n_unchanged = len(met) - int(np.isin(places[met], pairs).sum())
    return _Plan(int(has_value.sum()), n_unchanged, change.take(pairs), replace(clearing, handles=None))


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
    is_indexed = entry.kind == "graph" or lease.connection.read(
        lambda tx: not unindexed_keys(tx, transport, layout)
    )
    n_values = sum(len(change.keys) for change in changes)
    counter = ProgressCounter(report, "writing", n_values)
    finished = sorted(set(entry.incomplete) - properties)

    def send(tx: Transaction, change: Change) -> int:
        if change.handles is not None:
            return set_on_rows(tx, layout, change.handles, change.name, change.values)
        if change.partners is not None:
            return transport.set_between(tx, layout, change.keys, change.partners, change.name, change.values)
        if not layout.is_one_label or (
            isinstance(change.values, np.ndarray) and change.values.dtype.kind == "M"
        ):
            return set_on_nodes(tx, layout, change.keys, change.name, change.values)
        count = transport.set_values(
            tx, layout, change.keys, change.name, change.values, is_indexed, change.hints
        )
        if count > len(change.keys):
            raise ConflictError(
                f"the key {key_text(layout)} of {entry.name!r} is not unique, so this is not written"
            )
        return count

    def describe(tx: Transaction, incomplete: list[str]) -> None:
        # An edge result on a middle node is a property of nodes to any other view.
        on_middles = {change.name for change in changes if layout.path.middle is not None}
        disown_results(tx, layout.named_labels, sorted(properties | on_middles))
        lease.record(tx, **described, incomplete=incomplete)

    def send_all(tx: Transaction) -> list[int]:
        if len(new_keys):
            _add_nodes(tx, layout, new_keys)
        counts = [send(tx, change) if len(change.keys) else 0 for change in changes]
        report("writing", n_values, n_values)  # before the commit, so that a caller can still cancel
        describe(tx, finished)
        return counts

    def send_in_batches(change: Change) -> int:
        # With no index each batch is a pass over the label, so there should be few.
        most = VALUES_IN_BATCH if is_indexed else MOST_VALUES_IN_TRANSACTION // 2
        parts = split_by_size(len(change.keys), [change.values], most)
        return sum(
            send_batches(
                lease, lambda tx, part: send(tx, change.take(part)), parts, counter.advance, transport
            )
        )

    size = len(new_keys) + sum(change.size() for change in changes)
    if size <= MOST_VALUES_IN_TRANSACTION or not lease.can_batch:
        with suppress(ServerMemoryError):  # then it goes in batches after all
            return lease.commit(send_all)
    lease.commit(lambda tx: describe(tx, sorted({*entry.incomplete, *properties})))
    for part in batches(len(new_keys), VALUES_IN_BATCH):
        lease.commit_each(lambda tx, some: _add_nodes(tx, layout, new_keys[some]), part)
    counts = [send_in_batches(change) for change in changes]
    lease.update(incomplete=finished)
    return counts


def _add_nodes(tx: Transaction, layout: Layout, keys: Ids) -> None:
    (key,) = layout.key_properties
    tx.rows(f"UNWIND $keys AS key CREATE (:{quote(layout.label)} {{{quote(key)}: key}})", keys=keys.tolist())

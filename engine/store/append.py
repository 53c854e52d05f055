"""Adds rows and nodes to a loaded graph, and deletes its old events. Queries see all of that or none."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coterie.errors import ArgumentError, BusyError, ConflictError, DatabaseError, ServerMemoryError
from coterie.loaders import NANOSECONDS, TimeUnit, counted, option
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.ids import find_all
from coterie.model.snapshot import Rows
from coterie.model.times import Span, as_duration
from coterie.runtime.progress import ProgressCallback, ProgressCounter, silent
from coterie.store import bulk
from coterie.store.by_handle import distinct
from coterie.store.catalog import AS_TYPE, Entry, write_report
from coterie.store.connection import Transaction
from coterie.store.ingest import LoadPlan
from coterie.store.journal import NO_HANDLES
from coterie.store.layout import ADDED, EXPIRED, MARK, Layout
from coterie.store.lease import Lease
from coterie.store.matches import EACH_RELATIONSHIP
from coterie.store.names import any_of, quote
from coterie.store.recovery import recover
from coterie.store.transport import Ball, Request, Transport, batches, take_values

MOST_IN_TRANSACTION = 100_000  # nodes and relationships, added or deleted


def require_loaded(entry: Entry) -> Entry:
    if entry.kind != "graph":
        raise ConflictError(f"{entry.name!r} is a view, which holds no data; add to it with Cypher")
    return entry


def append(
    lease: Lease,
    transport: Transport,
    entry: Entry,
    plan: LoadPlan,
    keep: Span | None,
    report: ProgressCallback,
) -> None:
    if not set(require_loaded(entry).contents).isdisjoint(plan.contents):
        raise BusyError(f"another process has just appended one of these files to {entry.name!r}; try again")
    job = lease.connection.read(lambda tx: _Append(tx, transport, entry, _fitted(tx, entry, plan), keep))
    counter = ProgressCounter(report, "loading", job.size)
    if job.size <= MOST_IN_TRANSACTION:
        with suppress(ServerMemoryError):  # then it goes in batches after all
            lease.commit(partial(job.in_one_transaction, lease=lease))
            counter.advance(job.size)
            return
    try:
        job.in_batches(lease, counter)
    except (DatabaseError, ConflictError):
        # Not on Ctrl-C, which must be quick. Whatever stays, the next writer clears.
        with suppress(DatabaseError, ConflictError):
            recover(lease, silent)
        raise
    recover(lease, report)


class _Append:
    """What one append has to do, as found by reading the graph under its lease."""

    def __init__(
        self, tx: Transaction, transport: Transport, entry: Entry, plan: LoadPlan, keep: Span | None
    ) -> None:
        self._transport, self._entry, self._label = transport, entry, entry.layout.label
        self._expired = NO_HANDLES
        if keep is not None:
            layout = entry.layout
            events = f"MATCH (:{quote(self._label)})-[x:{any_of(layout.types)}]->(:{quote(self._label)})"
            self._cutoff = _cutoff(plan, keep, tx.value(f"{events} RETURN max(x.{_end(layout)})"))
            self._is_expired = f"x.{_end(layout)} < $cutoff"
            text = f"{events} WHERE {self._is_expired} RETURN collect(id(x))"
            self._expired = np.array(tx.value(text, cutoff=self._cutoff), np.int64)
            plan = _from(plan, self._cutoff)
        handles, _ = transport.find_addresses(tx, self._label, plan.ids)
        self._is_new = handles < 0
        self._plan = replace(plan, rows=self._new_rows(tx, plan, handles))
        self.size = int(self._is_new.sum()) + self._plan.n_relationships + len(self._expired)

    def in_one_transaction(self, tx: Transaction, lease: Lease) -> None:
        self._add_nodes(tx, np.flatnonzero(self._is_new))
        for type, rows in self._plan.rows.items():
            self._add_rows(tx, type, rows)
        self._expire(tx, self._expired, "DELETE x")
        self._finish(tx, lease)

    def in_batches(self, lease: Lease, counter: ProgressCounter) -> None:
        """Marks all that it adds or is to delete. docs/storage.md has the steps."""
        lease.update(state="appending", format=2)
        new = np.flatnonzero(self._is_new)
        for part in batches(len(new), bulk.NODES_IN_BATCH):
            lease.commit_each(partial(self._add_nodes, is_marked=True), new[part])
            counter.advance(len(part))
        for type, rows in self._plan.rows.items():
            marked = replace(rows, columns={**rows.columns, MARK: np.full(len(rows), ADDED)})
            bulk.send_rows(
                lease, marked, len(self._plan.ids), partial(self._add_rows, type=type), counter.advance
            )
        for part in batches(len(self._expired), bulk.RELATIONSHIPS_IN_BATCH):
            lease.commit_each(partial(self._expire, action=f"SET x.{MARK} = {EXPIRED}"), self._expired[part])
            counter.advance(len(part))
        lease.commit(partial(self._finish, lease=lease, state="appended"))

    def _new_rows(self, tx: Transaction, plan: LoadPlan, handles: Int64s) -> dict[str, Rows]:
        """Rows with no attributes are stored once for each pair, so those already there are dropped."""
        layout = self._entry.layout
        if layout.roles or any(rows.columns for rows in plan.rows.values()):
            return plan.rows
        stored = self._transport.scan(
            tx, Request(layout, ball=Ball(handles[handles >= 0])), lambda count: None
        )
        position = find_all(plan.ids, stored.keys)

        def codes(source: Int64s, target: Int64s) -> Int64s:
            if not layout.directed:
                source, target = np.minimum(source, target), np.maximum(source, target)
            return source.astype(np.int64) << 32 | target

        known = codes(position[stored.rows.source], position[stored.rows.target])
        return {
            type: rows.take(
                ~np.isin(codes(rows.source.astype(np.int64), rows.target.astype(np.int64)), known)
            )
            for type, rows in plan.rows.items()
        }

    def _add_nodes(self, tx: Transaction, nodes: Int64s, is_marked: bool = False) -> None:
        values = {name: take_values(column, nodes) for name, column in self._plan.node_values.items()}
        if is_marked:
            values[MARK] = np.full(len(nodes), ADDED)
        if len(nodes):
            self._transport.create_nodes(tx, self._label, self._plan.ids[nodes], values)

    def _add_rows(self, tx: Transaction, type: str, rows: Rows) -> None:
        """Others may change the graph meanwhile, so the ends are looked up in the same transaction."""
        if not len(rows):
            return
        ends = distinct(np.concatenate([rows.source, rows.target]).astype(np.int64))
        handles, addresses = self._transport.find_addresses(tx, self._label, self._plan.ids[ends])
        if (handles < 0).any():
            raise BusyError(f"somebody deleted a node of {self._entry.name!r} during the append; try again")
        source, target = (ends.searchsorted(end).astype(np.int32) for end in (rows.source, rows.target))
        rows = Rows(source, target, rows.columns)
        self._transport.create_relationships(tx, self._label, addresses, type, rows, are_all=False)

    def _expire(self, tx: Transaction, handles: Int64s, action: str) -> None:
        """Neo4j reuses handles, so each is tested again."""
        if len(handles):
            is_ours = f"startNode(x):{quote(self._label)} AND type(x) IN $types AND {self._is_expired}"
            text = f"{EACH_RELATIONSHIP} WITH x WHERE {is_ours} {action}"
            tx.rows(text, handles=handles.tolist(), cutoff=self._cutoff, types=list(self._entry.layout.types))

    def _finish(self, tx: Transaction, lease: Lease, **state: Any) -> None:
        """Gives the nodes that were there the properties that they lack, and brings the entry up to date."""
        entry, plan, transport = self._entry, self._plan, self._transport
        for name, values in plan.node_values.items():
            has_value = np.zeros(len(plan.ids) + 1, bool)
            has_value[find_all(plan.ids, transport.holders(tx, entry.layout, name)[0])] = True
            if len(lacking := np.flatnonzero(~self._is_new & ~has_value[:-1])):
                transport.set_values(
                    tx, entry.layout, plan.ids[lacking], name, take_values(values, lacking), True
                )
        before, added = entry.report, plan.report
        notes = [*added.notes]
        if added.rows:
            notes.append(
                f"appended {counted(added.rows, 'row')} and {counted(int(self._is_new.sum()), 'new node')}"
            )
        if len(self._expired):
            notes.append(f"deleted {counted(len(self._expired), 'event')} older than " + option("keep", ...))
        report = replace(
            added if added.rows else before,
            rows=before.rows + added.rows,
            self_loops=before.self_loops + added.self_loops,
            merged=before.merged + added.merged,
            columns=tuple(dict.fromkeys([*before.columns, *added.columns])),
            notes=tuple(notes),
        )
        types = [name for name, rows in plan.rows.items() if len(rows)]
        lease.record(
            tx,
            types=list(dict.fromkeys([*entry.layout.types, *types])),
            time_unit=entry.layout.time_unit or plan.layout.time_unit,
            report=write_report(report),
            contents=[*entry.contents, *plan.contents] or None,
            **state,
        )


def _fitted(tx: Transaction, entry: Entry, plan: LoadPlan) -> LoadPlan:
    """The plan with its times in the graph's unit.

    It refuses rows that one load would not take with the others.
    """
    ours, theirs, name = entry.layout, plan.layout, entry.name
    if not len(plan.ids):
        return replace(plan, layout=ours, rows={})

    def refusal(difference: str, remedy: str) -> ArgumentError:
        return ArgumentError(f"{plan.report.source} cannot be appended to {name!r}: {difference}; " + remedy)

    if ours.roles.keys() != theirs.roles.keys():
        old, new = (", ".join(["source", "target", *layout.roles]) for layout in (ours, theirs))
        raise refusal(
            f"it has {new}, and the graph has {old}", "name its columns with " + option("columns", ...)
        )
    if ours.directed != theirs.directed:
        kind = "directed" if ours.directed else "undirected"
        raise refusal(f"only the graph is {kind}", "read it with " + option("directed", str(ours.directed)))
    example = tx.value(f"MATCH (n:{quote(ours.label)}) WHERE n.id IS NOT NULL RETURN n.id LIMIT 1")
    if example is not None and isinstance(example, str) != (plan.ids.dtype.kind == "O"):
        kinds = ("integers", "text") if isinstance(example, str) else ("text", "integers")
        raise refusal("its ids are {}, and the graph's are {}".format(*kinds), "load them together instead")
    for type in plan.rows:
        if AS_TYPE + type in entry.results:
            raise refusal(f"the type {type!r} holds predictions", "rename that predicate")
    has_times = "start" in ours.roles or ("free" in plan.node_values and ours.time_unit is not None)
    if not has_times or ours.time_unit == theirs.time_unit:
        return plan

    def converted(times: Int64s) -> Int64s:
        if (found := _in_unit(times, theirs.time_unit, ours.time_unit)) is None:
            old, new = (
                f"in {unit}" if unit else "plain numbers" for unit in (ours.time_unit, theirs.time_unit)
            )
            raise refusal(
                f"its times are {new}, and the graph's are {old}, which cannot hold them",
                "give both the same " + option("time_unit", ...),
            )
        return found

    rows = {
        type: replace(
            each, columns=each.columns | {key: converted(each.columns[key]) for key in ours.time_properties}
        )
        for type, each in plan.rows.items()
    }
    values = {
        key: replace(each, intervals=converted(each.intervals)) if isinstance(each, Availability) else each
        for key, each in plan.node_values.items()
    }
    return replace(plan, rows=rows, node_values=values, layout=replace(theirs, time_unit=ours.time_unit))


def _in_unit(times: Int64s, unit: TimeUnit | None, wanted: TimeUnit | None) -> Int64s | None:
    """None if a time would be rounded, or would overflow."""
    if unit is None or wanted is None:
        return None
    if NANOSECONDS[unit] < NANOSECONDS[wanted]:
        whole, rest = np.divmod(times, NANOSECONDS[wanted] // NANOSECONDS[unit])
        return None if rest.any() else whole
    factor = NANOSECONDS[unit] // NANOSECONDS[wanted]
    return None if (np.abs(times) > (2**63 - 1) // factor).any() else times * factor


def without_expired(plan: LoadPlan, keep: Span | None) -> LoadPlan:
    """The plan of a new graph, without the events that `keep` would delete at once."""
    return plan if keep is None else _from(plan, _cutoff(plan, keep, None))


def _end(layout: Layout) -> str:
    if "start" not in layout.roles:
        raise ArgumentError(option("keep") + " deletes old events, and the graph's edges have no times")
    return "end" if "end" in layout.roles else "start"


def _cutoff(plan: LoadPlan, keep: Span, newest_stored: object) -> int:
    """Events that end before this time are deleted."""
    end, length = _end(plan.layout), as_duration(keep, plan.layout.time_unit, "keep")
    times = [int(rows.columns[end].max()) for rows in plan.rows.values() if len(rows)]
    if isinstance(newest_stored, int):
        times.append(newest_stored)
    return max(max(times, default=0) - length, -(2**63))


def _from(plan: LoadPlan, cutoff: int) -> LoadPlan:
    end = _end(plan.layout)
    return replace(
        plan, rows={type: rows.take(rows.columns[end] >= cutoff) for type, rows in plan.rows.items()}
    )

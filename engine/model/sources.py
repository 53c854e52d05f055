"""Where a `Graph` gets its snapshots and sends its changes."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, NodeTable, Report, TimeUnit
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.availability.loading import AvailabilityReport, Calendars, settle_unit
from coterie.model.columns import as_column, as_values
from coterie.model.ids import find_all, respell
from coterie.model.results import WritePayload
from coterie.model.snapshot import Needs, Rows, Snapshot
from coterie.runtime.forks import ForkSafeLock
from coterie.runtime.progress import ProgressCallback


class Source(Protocol):
    @property
    def name(self) -> str | None: ...
    @property
    def report(self) -> Report: ...
    @property
    def time_unit(self) -> TimeUnit | None: ...

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        """The graph as it is now. Raises TimeoutError if getting it takes longer than the limit."""

    def matching(self, nodes: str | None, edges: str | None, parameters: dict[str, object]) -> "Source":
        """The part that meets Cypher conditions on `n` and `r`."""

    def write(
        self, property: str, payload: WritePayload, overwrite: bool, report: ProgressCallback
    ) -> int: ...
    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> AvailabilityReport: ...
    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None: ...


class MemorySource:
    """A change swaps in a new snapshot, so queries that are running, and results, keep the one they had."""

    name = None

    def __init__(self, snapshot: Snapshot, report: Report) -> None:
        self._snapshot, self.report = snapshot, report
        self._changing = ForkSafeLock()

    @property
    def time_unit(self) -> TimeUnit | None:
        return self._snapshot.time_unit

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        return self._snapshot

    def matching(self, nodes: str | None, edges: str | None, parameters: dict[str, object]) -> Source:
        raise ArgumentError(
            "a Cypher condition needs a stored graph; in memory, give ids or {property: value}"
        )

    def write(self, property: str, payload: WritePayload, overwrite: bool, report: ProgressCallback) -> int:
        raise ArgumentError(
            "this graph is only in memory; load it first, with db.load(graph, name) or `coterie load`, "
            "and query the stored one"
        )

    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> AvailabilityReport:
        with self._changing:
            calendars = calendars.among(self._snapshot.ids)
            self._snapshot = with_calendars(self._snapshot, calendars)
            return calendars.report(count_left_out(self._snapshot, calendars))

    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None:
        with self._changing:
            keys = respell(table.ids, self._snapshot.ids)
            snapshot = _with_nodes(self._snapshot, keys[find_all(self._snapshot.ids, keys) < 0])
            self._snapshot = with_columns(snapshot, table)


def with_calendars(snapshot: Snapshot, calendars: Calendars) -> Snapshot:
    """With new free time for those of the people that it has."""
    positions = find_all(snapshot.ids, calendars.ids)
    people, theirs = positions[positions >= 0], calendars.availability.take(np.flatnonzero(positions >= 0))
    before = snapshot.availability or Availability.nobody(snapshot.n_nodes)
    keeps_times = "start" in snapshot.roles or bool(np.delete(np.diff(before.ptr), people).any())
    unit = settle_unit(snapshot.time_unit, calendars.time_unit, keeps_times)
    return replace(snapshot, availability=before.updated(people, theirs), time_unit=unit)


def count_left_out(snapshot: Snapshot, calendars: Calendars) -> int:
    """Of the snapshot that `with_calendars` gave: the nodes that are not listed and have no free time."""
    assert snapshot.availability is not None
    others = np.delete(np.diff(snapshot.availability.ptr), find_all(snapshot.ids, calendars.ids))
    return int(np.count_nonzero(others == 0))


def with_columns(snapshot: Snapshot, table: NodeTable) -> Snapshot:
    """With new properties for those of the table's nodes that it has."""
    positions, columns = find_all(snapshot.ids, table.ids), dict(snapshot.node_columns)
    is_known = positions >= 0
    for name, column in table.columns.items():
        columns[name] = _assigned(columns.get(name), snapshot.n_nodes, positions[is_known], column[is_known])
    return replace(snapshot, node_columns=columns)


def _assigned(before: Column | None, n_nodes: int, positions: Int64s, values: Column) -> Column:
    merged = [None] * n_nodes if before is None else as_values(before)
    for position, value in zip(positions.tolist(), as_values(values), strict=True):
        merged[position] = value
    return as_column(merged)


def _with_nodes(snapshot: Snapshot, new_ids: Ids) -> Snapshot:
    if not len(new_ids):
        return snapshot
    ids = np.sort(np.concatenate([snapshot.ids, new_ids])) if snapshot.n_nodes else np.sort(new_ids)
    moved, rows, free = find_all(ids, snapshot.ids), snapshot.rows(), snapshot.availability
    return Snapshot.build(
        ids,
        Rows(moved[rows.source].astype(np.int32), moved[rows.target].astype(np.int32), rows.columns),
        directed=snapshot.directed,
        time_unit=snapshot.time_unit,
        node_columns={
            name: _assigned(None, len(ids), moved, old) for name, old in snapshot.node_columns.items()
        },
        roles=snapshot.roles,
        availability=free and Availability.nobody(len(ids)).updated(moved, free),
    )

"""A projection: a view that lives in the client, and so needs only the right to read."""

from collections.abc import Iterator
from contextlib import contextmanager

from coterie.loaders import NodeTable, TimeUnit
from coterie.model.availability.loading import AvailabilityReport, Calendars
from coterie.model.ids import locate_all
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.sources import count_left_out, with_calendars, with_columns
from coterie.runtime.progress import ProgressCallback
from coterie.store.cache import PullCache
from coterie.store.catalog import Entry, require_base_graphs, resolve
from coterie.store.conditions import refuse_edge_conditions
from coterie.store.connection import Transaction
from coterie.store.graphs import Store
from coterie.store.layout import Layout
from coterie.store.lease import Lease, NoLease
from coterie.store.source import StoredSource
from coterie.store.views.definition import checked_entry

NAME = "projection"


class ProjectionSource(StoredSource):
    """Free time and node tables that are loaded into it stay in the client, and are added to each pull."""

    def __init__(self, store: Store, layout: Layout, max_age: float) -> None:
        self._definition = store.connection.read(lambda tx: checked_entry(tx, NAME, layout))
        self._overlays: list[Calendars | NodeTable] = []  # shared with its parts
        self._last: tuple[Snapshot, int, Snapshot] | None = None  # a pull, with so many overlays
        super().__init__(store, NAME, max_age)

    def _open_cache(self) -> PullCache:
        if self._conditions is not None:
            refuse_edge_conditions(self._definition.layout, self._conditions)
        definition = self._definition  # a cache that held this source would keep itself alive
        return self._store.private_cache(NAME, lambda tx: _current(tx, definition), self._conditions)

    def _read_entry(self, tx: Transaction) -> Entry:
        return _current(tx, self._definition)

    def _entry(self) -> Entry:
        return self._store.connection.read(self._read_entry)

    @property
    def time_unit(self) -> TimeUnit | None:
        units = (each.time_unit for each in self._overlays if isinstance(each, Calendars))
        return self._definition.layout.time_unit or next(filter(None, units), None)

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        overlays, last = list(self._overlays), self._last
        pulled = super().snapshot(needs, report, time_limit)
        if not overlays:
            return pulled
        if last is None or last[0] is not pulled or last[1] != len(overlays):
            snapshot = pulled
            for each in overlays:
                snapshot = (
                    with_calendars(snapshot, each)
                    if isinstance(each, Calendars)
                    else with_columns(snapshot, each)
                )
            self._last = last = pulled, len(overlays), snapshot
        return last[2]

    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> AvailabilityReport:
        before = self._whole().snapshot(Needs(free=True, roles=frozenset({"start"})), report)
        calendars = calendars.among(before.ids)
        after = with_calendars(before, calendars)  # refuses times of another kind
        self._overlays.append(calendars)
        return calendars.report(count_left_out(after, calendars))

    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None:
        locate_all(self._whole().snapshot(Needs(), report).ids, table.ids, "a projection takes no new nodes")
        self._overlays.append(table)

    def _whole(self) -> StoredSource:
        return self if self._conditions is None else self._with_conditions(None)

    @contextmanager
    def _writing(self, report: ProgressCallback) -> Iterator[tuple[Lease, Entry]]:
        yield NoLease(self._store.connection, NAME), self._entry()


def _current(tx: Transaction, definition: Entry) -> Entry:
    return require_base_graphs(resolve(tx, definition))

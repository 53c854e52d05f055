"""A stored graph, as a `Graph` reads and writes it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy

import numpy as np

from coterie.errors import ArgumentError, ConflictError
from coterie.loaders import NodeTable, Report, TimeUnit, option
from coterie.model.availability.loading import AvailabilityReport, Calendars, settle_unit
from coterie.model.columns import is_missing
from coterie.model.ids import find_all, locate_all, respell
from coterie.model.results import NewRelationships, WritePayload
from coterie.model.snapshot import Needs, Snapshot
from coterie.runtime.progress import ProgressCallback
from coterie.store.cache import PullCache
from coterie.store.catalog import Entry, readable_entry, require_base_graphs
from coterie.store.connection import Transaction
from coterie.store.graphs import Store
from coterie.store.holders import existing_keys, holders
from coterie.store.lease import Lease
from coterie.store.names import check_name
from coterie.store.recovery import recover
from coterie.store.storable import check_ids, check_values
from coterie.store.streaming import pull_for_streaming
from coterie.store.transport import Conditions
from coterie.store.views.sizes import size_of, view_report
from coterie.store.write import Change, apply, write_result


def check_max_age(max_age: object) -> None:
    if isinstance(max_age, bool) or not isinstance(max_age, int | float) or not max_age >= 0:
        raise ArgumentError(option("max_age") + f" must be a number of seconds, 0 or more, not {max_age!r}")


class StoredSource:
    def __init__(
        self, store: Store, name: str, max_age: float = 0, conditions: Conditions | None = None
    ) -> None:
        self.name: str = name
        self._store, self._max_age, self._conditions = store, max_age, conditions
        self._cache = self._open_cache()

    def _open_cache(self) -> PullCache:
        return self._store.cache(self.name, self._conditions)

    def _read_entry(self, tx: Transaction) -> Entry:
        return readable_entry(tx, self.name)

    def _entry(self) -> Entry:
        return self._store.entry(self.name)

    @property
    def report(self) -> Report:
        """A view follows the database, so it is counted now."""
        entry, store = self._entry(), self._store
        if entry.kind == "graph":
            return entry.report
        return view_report(
            entry.layout, store.connection.read(lambda tx: size_of(tx, store.transport, entry))
        )

    @property
    def time_unit(self) -> TimeUnit | None:
        return self._entry().layout.time_unit

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        if (cached := self._cache.peek(needs, self._max_age)) is not None:
            return cached
        if needs.streams_rows and self._conditions is None:
            store = self._store
            if nodes := pull_for_streaming(
                store.connection, store.transport, self._read_entry, needs, report
            ):
                return nodes
        return self._fetch(needs, report, math.inf if time_limit is None else time_limit)

    def _fetch(self, needs: Needs, report: ProgressCallback, time_limit: float) -> Snapshot:
        return self._cache.fetch(needs, self._max_age, report, time_limit)

    def matching(self, nodes: str | None, edges: str | None, parameters: dict[str, object]) -> "StoredSource":
        earlier = self._conditions or Conditions()
        for name in parameters.keys() & earlier.parameters.keys():
            if parameters[name] != earlier.parameters[name]:
                raise ArgumentError(
                    f"the parameter {name!r} has another value in an earlier where; rename it"
                )
        conditions = Conditions(
            earlier.nodes + ((nodes,) if nodes else ()),
            earlier.edges + ((edges,) if edges else ()),
            earlier.parameters | deepcopy(parameters),
        )
        return self._with_conditions(conditions)

    def _with_conditions(self, conditions: Conditions | None) -> "StoredSource":
        part = copy(self)
        part._conditions = conditions
        part._cache = part._open_cache()
        return part

    def write(self, property: str, payload: WritePayload, overwrite: bool, report: ProgressCallback) -> int:
        check_name(property, "the type" if isinstance(payload, NewRelationships) else "the property")
        if self._conditions is not None:
            payload = payload.filtered_by(self._conditions.described())
        with self._writing(report) as (lease, entry):
            transport = self._store.transport
            written = write_result(lease, transport, entry, property, payload, overwrite, report, self._cache)
        # A view may have new relationships for its edges.
        self._store.expire_pulls(None if isinstance(payload, NewRelationships) else property)
        return written

    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> AvailabilityReport:
        connection, transport = self._store.connection, self._store.transport
        with self._writing(report) as (lease, entry):
            layout, property = entry.layout, entry.layout.free or "free"
            if layout.busy is not None and layout.free is None:
                raise ConflictError(
                    f"{self.name!r} takes its calendars from the {layout.busy.type} slots; to store "
                    "free time "
                    "as well, define the view with " + option("free", ...) + " and the property to use"
                )
            known = connection.read(lambda tx: existing_keys(tx, transport, entry))
            calendars = calendars.among(known)
            in_use = connection.read(lambda tx: holders(tx, transport, layout, property))[0]
            if len(in_use) and layout.free is None:
                raise ConflictError(
                    f"nodes of {self.name!r} have a property 'free' that is not the view's free time; "
                    "define the view with " + option("free", ...) + " and the property to use"
                )
            others = in_use[find_all(np.sort(calendars.ids), in_use) < 0]
            keeps_times = "start" in layout.roles or layout.busy is not None or bool(len(others))
            unit = settle_unit(layout.time_unit, calendars.time_unit, keeps_times)
            change = Change(property, calendars.ids, calendars.availability)
            apply(lease, transport, entry, [change], report, free=property, time_unit=unit)
        self._store.expire_pulls()
        return calendars.report(len(known) - len(calendars.ids) - int(np.count_nonzero(~is_missing(others))))

    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None:
        check_ids(table.ids)
        for property, column in table.columns.items():
            check_values(column, f"the node property {check_name(property, 'the node property')!r}")
        with self._writing(report) as (lease, entry):
            for reserved in entry.reserved_properties.intersection(table.columns):
                raise ConflictError(
                    f"the property {reserved!r} has a role in {self.name!r}; rename the column"
                )
            known = self._store.connection.read(lambda tx: existing_keys(tx, self._store.transport, entry))
            if entry.kind != "graph":
                locate_all(known, table.ids, "a view takes no new nodes")
            keys = respell(table.ids, known)
            changes = [Change(property, keys, column) for property, column in table.columns.items()]
            apply(lease, self._store.transport, entry, changes, report, keys[find_all(known, keys) < 0])
        self._store.expire_pulls()

    @contextmanager
    def _writing(self, report: ProgressCallback) -> Iterator[tuple[Lease, Entry]]:
        self._store.entry(self.name)  # an unknown name is refused before a lease is taken on it
        with self._store.lease(self.name) as lease:
            entry = recover(lease, report)
            # If the graph was dropped meanwhile, reading the entry again raises the error that says so.
            yield lease, require_base_graphs(entry) if entry.is_readable else self._entry()

"""`Store`: lists, loads, defines and drops the graphs of one database, and holds their caches."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakSet

from coterie.errors import BusyError, ConflictError, CypherError
from coterie.loaders import Report
from coterie.runtime.progress import ProgressCallback, silent
from coterie.store.cache import PullCache
from coterie.store.catalog import (
    AS_TYPE,
    ON_EDGES,
    Entry,
    EntryReader,
    all_entries,
    blank_entry,
    find_entry,
    readable_entry,
    readable_names,
    resolve,
    unknown_graph,
)
from coterie.store.connection import Transaction, Transactions
from coterie.store.counts import count_nodes
from coterie.store.ingest import LoadPlan, ingest, refuse_taken_name
from coterie.store.layout import Layout
from coterie.store.lease import Lease, leased
from coterie.store.names import check_name
from coterie.store.recovery import labels_of, recover, refuse_deleting_user_data
from coterie.store.transport import Conditions, Transport
from coterie.store.views.checks import warn_if_unindexed
from coterie.store.views.definition import checked_entry, measured, store_view
from coterie.store.views.sizes import size_of


def _shown(results: Iterable[str]) -> list[str]:
    def shown(name: str) -> str:
        if name.startswith(ON_EDGES):
            return f"{name.removeprefix(ON_EDGES)} (edges)"
        return f"{name.removeprefix(AS_TYPE)} (type)" if name.startswith(AS_TYPE) else name

    return list(map(shown, results))


class Store:
    def __init__(self, connection: Transactions, transport: Transport) -> None:
        self.connection, self.transport = connection, transport
        self._shared_caches: dict[str, PullCache] = {}
        self._caches: WeakSet[PullCache] = WeakSet()
        self._caches_lock = threading.Lock()
        self._writers: dict[str, threading.Lock] = {}

    def names(self) -> list[str]:
        return self.connection.read(readable_names)

    def describe(self, only: str | None = None) -> list[dict[str, Any]]:
        """A row for each graph and view, or for one."""

        def row(tx: Transaction, name: str, entry: Entry | None) -> dict[str, Any]:
            size = entry and size_of(tx, self.transport, resolve(tx, entry))
            return {
                "name": name,
                "kind": entry and entry.kind,
                "state": entry.state if entry else "unreadable",
                "nodes": size and size.n_nodes,
                "relationships": size and size.n_rows,
                "directed": entry and entry.layout.directed,
                "time_unit": entry and entry.layout.time_unit,
                "leftover": count_nodes(tx, entry.staging) if entry and entry.staging else 0,
                "results": _shown(entry.results if entry else ()),
                "incomplete": _shown(entry.incomplete if entry else ()),
            }

        return self.connection.read(
            lambda tx: [
                row(tx, name, entry) for name, entry in all_entries(tx).items() if only in (None, name)
            ]
        )

    def entry(self, name: str) -> Entry:
        return self.connection.read(lambda tx: readable_entry(tx, name))

    def cache(self, name: str, conditions: Conditions | None = None) -> PullCache:
        """All who open a graph share its cache; a subgraph by Cypher has its own."""
        cache = self.private_cache(name, partial(readable_entry, name=name), conditions)
        return cache if conditions is not None else self._shared_caches.setdefault(name, cache)

    def private_cache(self, name: str, read_entry: EntryReader, conditions: Conditions | None) -> PullCache:
        cache = PullCache(self.connection, self.transport, name, read_entry, conditions)
        with self._caches_lock:
            self._caches.add(cache)
        return cache

    def all_caches(self) -> list[PullCache]:
        with self._caches_lock:
            return list(self._caches)

    def forget_pulls(self) -> None:
        """Our own changes show at once, even with a `max_age`. A view may lie on any graph, so all go."""
        for cache in self.all_caches():
            cache.forget()

    @contextmanager
    def lease(self, name: str) -> Iterator[Lease]:
        """This store's threads take turns; any other writer gets an error."""
        with self._writers.setdefault(name, threading.Lock()), leased(self.connection, name) as lease:
            yield lease

    def open(self, name: str) -> None:
        """Checks that the graph exists, and finishes a replace whose process has died."""
        if self.entry(check_name(name, "the graph name")).state == "tidying":
            # A reader need not be able to: the graph is whole as it is.
            with suppress(BusyError, ConflictError, CypherError), leased(self.connection, name) as lease:
                recover(lease, silent)

    def check_can_load(self, name: str, may_replace: bool) -> None:
        check_name(name, "the graph name")
        self.connection.read(lambda tx: refuse_taken_name(tx, name, find_entry(tx, name), may_replace))

    def load(
        self,
        name: str,
        plan: LoadPlan,
        load_report: Report,
        may_replace: bool,
        force: bool,
        report: ProgressCallback,
    ) -> None:
        with self.lease(name) as lease:
            ingest(lease, self.transport, plan, load_report, may_replace, force, report)
        self.forget_pulls()

    def define_view(self, name: str, layout: Layout) -> None:
        check_name(name, "the view's name")
        view = self.connection.read(lambda tx: measured(tx, self.transport, checked_entry(tx, name, layout)))
        with self.lease(name) as lease:
            store_view(lease, view)
        self.forget_pulls()
        self.connection.read(lambda tx: warn_if_unindexed(tx, self.transport, view.layout))

    def drop(self, name: str, force: bool, report: ProgressCallback) -> None:
        check_name(name, "the graph name")
        if self.connection.read(lambda tx: find_entry(tx, name)) is None:
            raise self.connection.read(lambda tx: unknown_graph(tx, name))
        with self.lease(name) as lease:
            # A replace that is half done is not finished first: that takes long, and may be what failed.
            entry = lease.entry()
            if entry.kind == "view" or not entry.is_readable:
                entry = recover(lease, report, force)
            if entry.kind == "view":
                lease.commit(lambda tx: blank_entry(tx, name))
            elif entry.is_readable:
                for label in [] if force else labels_of(entry):
                    refuse_deleting_user_data(lease, label, entry.own_types)
                lease.update(state="dropping", forced=force or None)
                recover(lease, report, force=True)
        self.forget_pulls()

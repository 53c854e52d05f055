"""`Store`: lists, loads, defines and drops the graphs of one database, and holds their caches."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NoReturn
from weakref import WeakSet

from coterie.errors import ConflictError, DatabaseError
from coterie.model.times import Span
from coterie.runtime.forks import ForkSafeLock
from coterie.runtime.progress import ProgressCallback, silent
from coterie.store.append import append, require_loaded, without_expired
from coterie.store.cache import PullCache
from coterie.store.catalog import (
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
from coterie.store.consistent_read import ConsistentReader
from coterie.store.counts import count_nodes
from coterie.store.ingest import LoadPlan, ingest, refuse_taken_name
from coterie.store.layout import Layout
from coterie.store.lease import Lease, leased
from coterie.store.names import check_name
from coterie.store.privileges import require_may_delete
from coterie.store.provenance import describe_results, shown_result
from coterie.store.recovery import labels_of, recover, refuse_deleting_user_data
from coterie.store.transport import Conditions, Transport
from coterie.store.views.checks import warn_if_unindexed
from coterie.store.views.definition import checked_entry, measured, store_view
from coterie.store.views.sizes import Size, size_of


class Store:
    def __init__(self, connection: Transactions, transport: Transport) -> None:
        self.connection, self.transport = connection, transport
        self._shared_caches: dict[str, PullCache] = {}
        self._caches: WeakSet[PullCache] = WeakSet()
        self._caches_lock = ForkSafeLock()
        self._writers: dict[str, ForkSafeLock] = {}

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a connection to Neo4j cannot be pickled, nor a stored graph; open it again by its name"
        )

    def names(self) -> list[str]:
        return self.connection.read(readable_names)

    def describe(self, only: str | None = None) -> list[dict[str, Any]]:
        """A row for each graph and view, or for one."""

        found = self.connection.read(all_entries)
        entries = {name: entry for name, entry in found.items() if only in (None, name)}
        loaded = {name: entry.layout for name, entry in entries.items() if entry and entry.kind == "graph"}
        counts = self.transport.count_graphs(self.connection, list(loaded.values())) if loaded else []
        sizes = {name: Size(*each) for name, each in zip(loaded, counts, strict=True)}

        def row(tx: Transaction, name: str, entry: Entry | None) -> dict[str, Any]:
            size = entry and (sizes.get(name) or size_of(tx, self.transport, resolve(tx, entry)))
            return {
                "name": name,
                "kind": entry and entry.kind,
                "state": entry.state if entry else "unreadable",
                "nodes": size and size.n_nodes,
                "relationships": size and size.n_rows,
                "directed": entry and entry.layout.directed,
                "time_unit": entry and entry.layout.time_unit,
                "leftover": count_nodes(tx, entry.staging) if entry and entry.staging else 0,
                "results": list(map(shown_result, entry.results if entry else ())),
                "incomplete": list(map(shown_result, entry.incomplete if entry else ())),
            }

        return self.connection.read(lambda tx: [row(tx, name, entry) for name, entry in entries.items()])

    def results(self, name: str) -> list[dict[str, Any]]:
        return describe_results(self.entry(check_name(name, "the graph name")))

    def entry(self, name: str) -> Entry:
        return self.connection.read(lambda tx: readable_entry(tx, name))

    def cache(self, name: str, conditions: Conditions | None = None) -> PullCache:
        """All who open a graph share its cache; a subgraph by Cypher has its own."""
        if conditions is None and name in self._shared_caches:
            return self._shared_caches[name]
        cache = self.private_cache(name, partial(readable_entry, name=name), conditions)
        return cache if conditions is not None else self._shared_caches.setdefault(name, cache)

    def private_cache(self, name: str, read_entry: EntryReader, conditions: Conditions | None) -> PullCache:
        cache = PullCache(ConsistentReader(self.connection, self.transport, name, read_entry, conditions))
        with self._caches_lock:
            self._caches.add(cache)
        return cache

    def expire_pulls(self, property: str | None = None) -> None:
        """Our own changes show at once, even with a `max_age`.

        A view may lie on any graph, so all are told.
        """
        with self._caches_lock:
            caches = list(self._caches)
        for cache in caches:
            cache.expire(property)

    def forget_pulls(self, name: str) -> None:
        """After this name got other data, or none."""
        if (cache := self._shared_caches.get(name)) is not None:
            cache.forget()
        self.expire_pulls()

    @contextmanager
    def lease(self, name: str) -> Iterator[Lease]:
        """This store's threads take turns; any other writer gets an error."""
        with self._writers.setdefault(name, ForkSafeLock()), leased(self.connection, name) as lease:
            yield lease

    def open(self, name: str) -> None:
        """Checks that the graph exists, and settles a replace or an append whose process has died."""
        if self.entry(check_name(name, "the graph name")).state in ("tidying", "appending", "appended"):
            # A reader need not be able to: the graph is whole as it is.
            with suppress(ConflictError, DatabaseError), leased(self.connection, name) as lease:
                recover(lease, silent)

    def check_can_load(self, name: str, may_replace: bool) -> None:
        check_name(name, "the graph name")
        self.connection.read(lambda tx: refuse_taken_name(tx, name, find_entry(tx, name), may_replace))

    def load(
        self, name: str, plan: LoadPlan, may_replace: bool, force: bool, report: ProgressCallback
    ) -> None:
        with self.lease(name) as lease:
            ingest(lease, self.transport, plan, may_replace, force, report)
        self.forget_pulls(name)

    def append(self, name: str, plan: LoadPlan, keep: Span | None, report: ProgressCallback) -> None:
        """Creates the graph if there is none."""
        with self.lease(name) as lease:
            if (entry := recover(lease, report)).is_readable:
                append(lease, self.transport, entry, plan, keep, report)
            else:
                ingest(lease, self.transport, without_expired(plan, keep), False, False, report)
        self.expire_pulls()

    def appendable(self, name: str) -> Entry | None:
        """The graph that an append would add to, if there is one."""
        entry = self.connection.read(lambda tx: find_entry(tx, check_name(name, "the graph name")))
        if entry is None or not entry.is_readable:
            self.check_can_load(name, may_replace=False)
            return None
        return require_loaded(entry)

    def define_view(self, name: str, layout: Layout) -> None:
        check_name(name, "the view's name")
        view = self.connection.read(lambda tx: measured(tx, self.transport, checked_entry(tx, name, layout)))
        with self.lease(name) as lease:
            store_view(lease, view)
        self.forget_pulls(name)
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
                for label in labels_of(entry):
                    if not force:
                        refuse_deleting_user_data(lease, label, entry.own_types)
                    require_may_delete(self.connection, label)
                lease.update(state="dropping", forced=force or None)
                recover(lease, report, force=True)
        self.forget_pulls(name)

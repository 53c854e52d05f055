"""The store as a procedure sees it: all inside one transaction, the caller's, on one thread."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from coterie.errors import ArgumentError, BusyError, ConflictError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_values
from coterie.model.snapshot import Needs, Snapshot
from coterie.runtime.progress import ProgressCallback
from coterie.store.cache import PullCache
from coterie.store.catalog import ENTRY, Entry, find_entry, readable_entry, unknown_graph
from coterie.store.connection import Transaction
from coterie.store.graphs import Store
from coterie.store.journal import Changes, Journal, Position, Watch
from coterie.store.keys import find_nodes, key_text
from coterie.store.layout import HANDLE
from coterie.store.lease import Lease
from coterie.store.names import check_name
from coterie.store.packed import PackedTransport
from coterie.store.pattern import node_text
from coterie.store.source import StoredSource
from coterie.store.transport import Ball, Conditions, Request, Transport

T = TypeVar("T")

# How far past a time limit a pull may go, so that a second try finds it in the cache.
GRACE_SECONDS = 1.0


class Caller(Protocol):
    """The transaction of whoever called a procedure. One object stands for each caller in turn."""

    has_changes: bool  # uncommitted ones, when the call began

    def stream(self, text: str, parameters: dict[str, Any]) -> Iterator[tuple[Any, ...]]: ...
    def position(self) -> tuple[int, int]: ...


class _InTransactionJournal(Journal):
    """A call comes with the database's token, so while that stays the same, nothing has to be asked."""

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._latest: tuple[tuple[int, int], Position] | None = None

    def changes(self, tx: Transaction, since: Position, watches: Sequence[Watch]) -> Changes | None:
        committed, closed = self._caller.position()
        if committed == closed and self._latest == ((committed, closed), since):
            return Changes(since, False, [])
        changes = super().changes(tx, since, watches)
        self._latest = changes and ((committed, closed), changes.position)
        return changes


class _InTransactionConnection:
    has_threads = False
    has_roles = False  # a refusal rolls back the caller's whole transaction, so nothing need be tried first

    def __init__(self, caller: Caller) -> None:
        self._transaction = Transaction(caller.stream)

    def ask(self, work: Callable[[Transaction], T]) -> T:
        return work(self._transaction)

    def read(self, work: Callable[[Transaction], T]) -> T:
        return work(self._transaction)

    def write(self, work: Callable[[Transaction], T], timeout: float | None = None) -> T:
        return work(self._transaction)


class _InTransactionLease(Lease):
    """A lease that is a lock on the catalog node. It lasts until the caller commits, with no renewal."""

    can_batch = False

    def commit(self, work: Callable[[Transaction], T], shared_by: Transport | None = None) -> T:
        return self.connection.write(work)

    def acquire(self) -> None:
        self.connection.write(self.take)
        # Also fences off an earlier holder who was only taken for dead.
        self.execute(f"{ENTRY} REMOVE c.lease_holder, c.lease_until, c.lease_receipts", name=self.name)
        if not self.entry().is_settled:
            raise BusyError(
                f"a load or drop of {self.name!r} was cut short; run it again, from Python or the shell"
            )


class InTransactionStore(Store):
    """The store of a worker. It caches the pulls of callers who have no uncommitted changes."""

    def __init__(self, caller: Caller) -> None:
        super().__init__(
            _InTransactionConnection(caller), PackedTransport(caller.position, _InTransactionJournal(caller))
        )
        self._caller = caller
        self._entries: dict[str, tuple[Hashable, Entry]] = {}

    def source(self, name: str, max_age: float = 0) -> StoredSource:
        self.entry(check_name(name, "the graph name"))
        return _InTransactionSource(self, name, max_age)

    def entry(self, name: str) -> Entry:
        if self._caller.has_changes:
            return super().entry(name)
        token = self.transport.token()
        if name not in self._entries or self._entries[name][0] != token:
            self._entries[name] = token, super().entry(name)
        return self._entries[name][1]

    def cache(self, name: str, conditions: Conditions | None = None) -> PullCache:
        if self._caller.has_changes:
            return self.private_cache(name, partial(readable_entry, name=name), conditions)
        return super().cache(name, conditions)

    @contextmanager
    def lease(self, name: str) -> Iterator[Lease]:
        self._caller.has_changes = True
        lease = _InTransactionLease(self.connection, name)
        lease.acquire()
        yield lease

    def drop_view(self, name: str) -> None:
        check_name(name, "the view's name")
        if self.connection.read(lambda tx: find_entry(tx, name)) is None:
            raise self.connection.read(lambda tx: unknown_graph(tx, name))
        with self.lease(name) as lease:
            if lease.entry().kind != "view":
                raise ConflictError(f"{name!r} is a loaded graph, and no view; `coterie drop` deletes it")
            lease.execute(f"{ENTRY} DETACH DELETE c", name=name)
        self.forget_pulls(name)

    def keys_of(self, name: str, handles: list[int], argument: str) -> list[Any]:
        """The ids of nodes that the caller passed."""
        layout = self.entry(name).layout
        request = Request(replace(layout, types=()), (HANDLE,), ball=Ball(np.unique(handles)))
        scan = self.connection.read(lambda tx: self.transport.scan(tx, request, lambda count: None))
        key_of = dict(zip(scan.node_columns[HANDLE].tolist(), as_values(scan.keys), strict=True))
        keys = [key_of.get(handle) for handle in handles]
        if None in keys:
            raise ArgumentError(
                option(argument)
                + f": a node is not in the graph {name!r}, whose nodes are {node_text(layout.labels)} "
                f"with the key {key_text(layout)}. Where a map is wanted, pass properties(n)"
            )
        return keys

    def handles_of(self, name: str, ids: list[Any]) -> Int64s:
        """The handle of each node that a procedure is to yield, or -1 if it is gone."""
        layout = self.entry(name).layout
        found = dict(self.connection.read(lambda tx: find_nodes(tx, layout, set(ids))))
        return np.array([found.get(id, -1) for id in ids], np.int64)


class _InTransactionSource(StoredSource):
    def _fetch(self, needs: Needs, report: ProgressCallback, time_limit: float) -> Snapshot:
        """A pull cannot go on after the call, so it is given up between two chunks."""
        deadline = time.monotonic() + time_limit + GRACE_SECONDS

        def check_time(stage: str, done: float, total: float | None) -> None:
            if time.monotonic() > deadline:
                raise TimeoutError

        return self._cache.fetch(needs, self._max_age, check_time, time_limit)

"""Pulls of one graph, kept for as long as nobody commits."""

import math
import threading
import time
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace

from coterie.errors import BusyError, DatabaseError, DataWarning
from coterie.model.snapshot import Needs, Snapshot
from coterie.runtime.deadlines import in_background
from coterie.runtime.memory import fits
from coterie.runtime.progress import ProgressCallback, silent
from coterie.store.catalog import find_entry, readable_entry
from coterie.store.connection import Transaction, Transactions
from coterie.store.counts import count_elements
from coterie.store.pull import BYTES_PER_ELEMENT, Pull, pull
from coterie.store.transport import Conditions, Transport

# How long to keep trying for a pull that no commit disturbs.
PATIENCE_SECONDS = 3.0
LEAST_ATTEMPTS = 3
# The statements around any pull cost about as much as this many nodes and edges.
ELEMENTS_PER_PULL = 2000
LEAST_PULLS = 4


@dataclass
class _Kept:
    snapshot: Snapshot
    needs: Needs
    token: Hashable | None  # None if it may not be used again
    fresh_at: float  # it shows every commit made before this time

    def covers(self, needs: Needs) -> bool:
        if self.needs.around is not None and not self.needs.around.covers(needs.around):
            return False
        return self.needs.between in (None, needs.between) and self.needs | needs == self.needs


@dataclass
class _Spent:
    """On neighbourhoods, since the last commit."""

    token: Hashable | None = None
    elements: int = 0  # nodes and edges
    seconds: float = 0.0
    whole: int | None = None  # the elements of the whole graph, once they have been counted


class PullCache:
    """Holds the last pull of the whole graph, and the last of a part. Threads may share it."""

    def __init__(
        self, connection: Transactions, transport: Transport, name: str, conditions: Conditions | None = None
    ) -> None:
        self._connection, self._transport, self._name, self._conditions = (
            connection,
            transport,
            name,
            conditions,
        )
        self._whole: _Kept | None = None
        self._part: _Kept | None = None
        self._spent = _Spent()
        self._pulling, self._refreshing = threading.Lock(), threading.Lock()

    def peek(self, needs: Needs, max_age: float) -> Snapshot | None:
        """A snapshot that needs no pull, if there is one."""
        asked = time.monotonic()
        usable = [kept for kept in (self._whole, self._part) if kept is not None and kept.covers(needs)]
        if not usable:
            return None
        if max_age and asked - usable[0].fresh_at <= max_age:
            if asked - usable[0].fresh_at > max_age / 2:
                self._refresh_soon(usable[0].needs)
            return usable[0].snapshot
        token = self._transport.token()
        for kept in usable:
            if kept.token == token:
                kept.fresh_at = asked
                return kept.snapshot
        return None

    def fetch(
        self, needs: Needs, max_age: float, report: ProgressCallback, time_limit: float = math.inf
    ) -> Snapshot:
        if needs.around is not None and not max_age and not self._is_whole_cheaper(time_limit):
            return self._fetch_ball(needs, report)
        if needs.between is not None and not max_age:
            self._part = kept = self._pull(replace(needs, around=None), report)
            return kept.snapshot
        asked = time.monotonic()
        with self._pulling:
            whole, needs = self._whole, replace(needs, around=None, between=None)
            if whole is not None and whole.covers(needs) and whole.fresh_at >= asked - max_age:
                return whole.snapshot  # another thread pulled while this one waited
            if whole is not None and whole.token == self._transport.token():
                if whole.covers(needs):
                    return whole.snapshot
                needs |= whole.needs  # or two queries could evict each other for ever
            self._whole = kept = self._pull(needs, report)
            self._part = None
            return kept.snapshot

    def forget(self) -> None:
        self._whole = self._part = None

    def outlive_write(
        self, property: str, is_on_edges: bool, before: Hashable, after: Hashable | None
    ) -> None:
        """After our own write of a result. `after` is None if somebody else may have committed meanwhile."""
        for kept in filter(None, (self._whole, self._part)):
            properties = kept.needs.node_properties | kept.needs.edge_properties
            holds_all = kept.needs.everything or (is_on_edges and kept.needs.whole_rows)
            if holds_all or property in properties or self._conditions:
                kept.token, kept.fresh_at = None, -float("inf")
            elif after is not None and kept.token == before:
                kept.token = after

    def _fetch_ball(self, needs: Needs, report: ProgressCallback) -> Snapshot:
        self._part = kept = self._pull(needs, report)
        if kept.token != self._spent.token:
            self._spent = _Spent(kept.token)
        self._spent.elements += ELEMENTS_PER_PULL + kept.snapshot.n_nodes + kept.snapshot.n_edges
        self._spent.seconds += time.monotonic() - kept.fresh_at
        return kept.snapshot

    def _is_whole_cheaper(self, time_limit: float) -> bool:
        """Once neighbourhoods have cost what the whole graph would, pulling it at most doubles the total."""
        spent = self._spent
        if spent.elements < LEAST_PULLS * ELEMENTS_PER_PULL or spent.token != self._transport.token():
            return False
        if spent.whole is None:
            spent.whole = self._connection.read(
                lambda tx: count_elements(tx, readable_entry(tx, self._name).layout)
            )
        # Nobody asked for the whole graph, so it must leave room to spare.
        if spent.whole > spent.elements or not fits(4 * BYTES_PER_ELEMENT * spent.whole):
            return False
        return spent.seconds * spent.whole / spent.elements < time_limit / 2

    def _refresh_soon(self, needs: Needs) -> None:
        def refresh() -> None:
            # On failure the pull grows too old, and the next query meets the error itself.
            if self.peek(needs, 0) is None:
                self.fetch(replace(needs, around=None, between=None), 0, silent)

        if self._refreshing.acquire(blocking=False):
            in_background(refresh).add_done_callback(lambda _: self._refreshing.release())

    def _pull(self, needs: Needs, report: ProgressCallback) -> _Kept:
        """Neo4j reads what is committed as it goes, so a commit during a scan may show in part.

        A pull is whole if nobody committed meanwhile. On a busy database, one that repeats will do: twice if
        the graph seems to be at rest, and three times once it has been seen to change.
        """
        give_up = time.monotonic() + PATIENCE_SECONDS
        previous: Pull | None = None
        n_attempts = n_alike = 0
        while True:
            started = time.monotonic()
            pulled, token = self._attempt(needs, report)
            n_attempts += 1
            is_late = n_attempts >= LEAST_ATTEMPTS and time.monotonic() > give_up
            if pulled is None:
                if is_late:
                    raise BusyError(
                        f"the graph {self._name!r} keeps being replaced while it is read; try again"
                    )
                continue
            n_alike = n_alike + 1 if previous is not None and pulled.has_same_data(previous) else 1
            is_whole = token is not None or n_alike == 3 or n_alike == n_attempts == 2
            if is_late and not is_whole:
                message = f"{self._name!r} kept changing while it was read; a change may show only in part"
                warnings.warn(message, DataWarning, stacklevel=2)
            if is_whole or is_late:
                # A condition may read the clock, so it can change with no commit.
                token = None if self._conditions else token
                return _Kept(pulled.snapshot(keep_rows=needs.everything), pulled.meets(needs), token, started)
            previous = pulled

    def _attempt(self, needs: Needs, report: ProgressCallback) -> tuple[Pull | None, Hashable | None]:
        """The pull, unless the graph was replaced under it, and the token, unless somebody committed."""

        def read(tx: Transaction) -> Pull | None:
            entry = readable_entry(tx, self._name)
            pulled = pull(tx, self._transport, entry, needs, self._conditions, report)
            now = find_entry(tx, self._name)
            is_in_place = now is not None and now.is_readable and now.incomplete == entry.incomplete
            return (
                pulled
                if now and is_in_place and (now.generation, now.layout) == (entry.generation, entry.layout)
                else None
            )

        before = self._transport.token()
        try:
            pulled = self._connection.read(read)
        except DatabaseError:
            # A node or an index that is deleted in mid-scan can fail the statement that was reading it.
            if self._transport.token() == before:
                raise
            return None, None
        if pulled is not None and pulled.token is not None:
            return pulled, pulled.token
        return pulled, before if self._transport.token() == before else None

"""The cache of one graph's pulls, each of which is valid for as long as nobody commits."""

import math
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace

from coterie.model.snapshot import Needs, Snapshot
from coterie.runtime.deadlines import in_background
from coterie.runtime.memory import fits
from coterie.runtime.progress import ProgressCallback, silent
from coterie.store.catalog import EntryReader
from coterie.store.connection import Transactions
from coterie.store.consistent_read import read_consistently
from coterie.store.counts import estimate_elements
from coterie.store.pull import BYTES_PER_ELEMENT
from coterie.store.transport import Conditions, Transport

# The statements around any pull cost about as much as this many nodes and edges.
ELEMENTS_PER_PULL = 2000
LEAST_PULLS = 4  # of neighbourhoods, before the whole graph is considered
MEMORY_HEADROOM = 4  # a pull that nobody asked for must fit this many times


@dataclass
class _CachedPull:
    snapshot: Snapshot
    needs: Needs
    properties: frozenset[str]  # all that it read
    token: Hashable | None  # None if it may not be used again
    fresh_at: float  # it shows every commit made before this time

    def covers(self, needs: Needs) -> bool:
        if self.needs.around is not None and not self.needs.around.covers(needs.around):
            return False
        return self.needs.between in (None, needs.between) and self.needs | needs == self.needs


@dataclass
class _NeighbourhoodCost:
    """The cost of the neighbourhood pulls made since the last commit."""

    token: Hashable | None = None
    elements: int = 0  # nodes and edges
    seconds: float = 0.0
    whole: int | None = None  # the elements of the whole graph, once they have been counted


class PullCache:
    """Holds the last pull of the whole graph, and the last of a part. Threads may share it."""

    def __init__(
        self,
        connection: Transactions,
        transport: Transport,
        name: str,
        read_entry: EntryReader,
        conditions: Conditions | None,
    ) -> None:
        self._connection, self._transport = connection, transport
        self._name, self._read_entry, self._conditions = name, read_entry, conditions
        self._whole: _CachedPull | None = None
        self._part: _CachedPull | None = None
        self._cost = _NeighbourhoodCost()
        self._pulling, self._refreshing = threading.Lock(), threading.Lock()

    def peek(self, needs: Needs, max_age: float) -> Snapshot | None:
        """A cached snapshot that is fresh enough, if there is one."""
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
            return self._fetch_neighbourhood(needs, report)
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

    def after_write(self, property: str, before: Hashable, after: Hashable | None) -> None:
        """Keeps the pulls that our own write of a result has left valid.

        `before` and `after` are the tokens around it. `after` is None if somebody else may have committed.
        """
        for kept in filter(None, (self._whole, self._part)):
            if (
                kept.needs.everything
                or kept.needs.whole_rows
                or property in kept.properties
                or self._conditions
            ):
                kept.token, kept.fresh_at = None, -math.inf
            elif after is not None and kept.token == before:
                kept.token = after

    def _fetch_neighbourhood(self, needs: Needs, report: ProgressCallback) -> Snapshot:
        self._part = kept = self._pull(needs, report)
        if kept.token != self._cost.token:
            self._cost = _NeighbourhoodCost(kept.token)
        self._cost.elements += ELEMENTS_PER_PULL + kept.snapshot.n_nodes + kept.snapshot.n_edges
        self._cost.seconds += time.monotonic() - kept.fresh_at
        return kept.snapshot

    def _is_whole_cheaper(self, time_limit: float) -> bool:
        """Once neighbourhoods have cost what the whole graph would, pulling it at most doubles the total."""
        cost = self._cost
        if cost.elements < LEAST_PULLS * ELEMENTS_PER_PULL or cost.token != self._transport.token():
            return False
        if cost.whole is None:
            cost.whole = self._connection.read(lambda tx: estimate_elements(tx, self._read_entry(tx).layout))
        if cost.whole > cost.elements or not fits(MEMORY_HEADROOM * BYTES_PER_ELEMENT * cost.whole):
            return False
        return cost.seconds * cost.whole / cost.elements < time_limit / 2

    def _refresh_soon(self, needs: Needs) -> None:
        def refresh() -> None:
            # On failure the pull grows too old, and the next query meets the error itself.
            if self.peek(needs, 0) is None:
                self.fetch(replace(needs, around=None, between=None), 0, silent)

        if self._refreshing.acquire(blocking=False):
            in_background(refresh).add_done_callback(lambda _: self._refreshing.release())

    def _pull(self, needs: Needs, report: ProgressCallback) -> _CachedPull:
        read = read_consistently(
            self._connection, self._transport, self._name, self._read_entry, needs, self._conditions, report
        )
        snapshot = read.pull.snapshot(keep_rows=needs.everything)
        # The user's Cypher may read the clock, so its answer can change with no commit.
        token = None if self._conditions or read.pull.entry.layout.query else read.token
        return _CachedPull(snapshot, read.pull.meets(needs), read.pull.properties, token, read.started)

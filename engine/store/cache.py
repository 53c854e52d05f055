"""The cache of one graph's pulls. A pull stays valid until a commit touches it, and is then patched."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from weakref import WeakSet

from coterie.errors import UnknownGraphError
from coterie.model.snapshot import Fetch, FetchKind, Needs, Snapshot
from coterie.runtime.deadlines import in_background
from coterie.runtime.forks import ForkSafeLock, reset_after_fork
from coterie.runtime.memory import MB, fits, memory_limit, size_setting
from coterie.runtime.progress import ProgressCallback, silent
from coterie.store.consistent_read import ConsistentReader
from coterie.store.counts import estimate_elements
from coterie.store.last_write import LastWrite
from coterie.store.patch import Replica, keyless_handles, patch, without_handles
from coterie.store.pull import BYTES_PER_ELEMENT

# The statements around any pull cost about as much as this many nodes and edges.
ELEMENTS_PER_PULL = 2000
LEAST_PULLS = 4  # of neighbourhoods, before the whole graph is considered
MOST_PARTS_AT_ONCE = 4  # of the pulls of one graph that are under way
MEMORY_HEADROOM = 4  # a pull that nobody asked for must fit this many times

_caches: "WeakSet[PullCache]" = WeakSet()  # all of this process, which share one budget
_caches_lock = ForkSafeLock()


@dataclass(eq=False)
class _CachedPull:
    snapshot: Snapshot
    needs: Needs
    properties: frozenset[str]  # all that it read
    token: Hashable | None  # it is valid while the database has this token
    replica: Replica | None  # or, with this, until the journal says otherwise
    fresh_at: float  # it shows every commit made before this time
    used_at: float = field(default_factory=time.monotonic)


@dataclass
class _NeighbourhoodCost:
    """The cost of the neighbourhood pulls made since a pull of the whole graph would last have been lost."""

    token: Hashable | None = None
    is_journaled: bool = False
    elements: int = 0  # nodes and edges
    seconds: float = 0.0
    whole: int | None = None  # the elements of the whole graph, once they have been counted


class PullCache:
    """Holds the last pull of the whole graph, and the last of a part. Threads may share it."""

    def __init__(self, reader: ConsistentReader) -> None:
        self._reader, self._connection, self._transport = reader, reader.connection, reader.transport
        self._pulls: dict[bool, _CachedPull] = {}  # by whether it is of the whole graph
        self._cost, self._expired_at = _NeighbourhoodCost(), -math.inf
        self.last_write: LastWrite | None = None
        self.after_fork()
        reset_after_fork(self)
        with _caches_lock:
            _caches.add(self)

    def after_fork(self) -> None:
        """A child keeps the pulls, and does not wait for those that its parent had under way."""
        self._under_way: dict[Future[_CachedPull | None], Needs] = {}
        self._lock, self._refreshing = threading.Lock(), threading.Lock()

    def peek(self, needs: Needs, max_age: float) -> Snapshot | None:
        """A cached snapshot that is fresh enough, if there is one."""
        asked = time.monotonic()
        for kept in filter(None, map(self._pulls.get, (True, False))):
            if not kept.needs.covers(needs):
                continue
            kept.used_at, age = asked, asked - kept.fresh_at
            if max_age and age <= max_age:
                if age > max_age / 2 and self._connection.has_threads:
                    self._refresh_soon(kept.needs)
                return kept.snapshot
            if self._is_current(kept):
                kept.fresh_at = asked
                return kept.snapshot
        return None

    def fetch(
        self, needs: Needs, max_age: float, report: ProgressCallback, time_limit: float = math.inf
    ) -> Snapshot:
        """Patches or pulls, or waits for another thread that does.

        After a time-out the work goes on, so that a second try joins it or finds it in the cache.
        """
        asked = time.monotonic()
        while True:
            wanted, work = self._plan(needs, max_age, report, time_limit, asked)
            future, is_own = self._join_or_start(wanted, work, time_limit < math.inf)
            # Another caller's failure may be its own, such as a Ctrl-C, so this one then tries for itself.
            failure = future.exception(
                min(max(asked + time_limit - time.monotonic(), 0), threading.TIMEOUT_MAX)
            )
            if (is_own or failure is None) and (kept := future.result()) is not None:
                is_fresh = is_own or kept.fresh_at >= asked - max_age
                if is_fresh and (kept.needs.covers(needs) or (is_own and work.func == self._pull)):
                    return kept.snapshot
            if not is_own and (snapshot := self.peek(needs, max_age)) is not None:
                return snapshot

    def replica(self) -> Replica | None:
        """That of the whole graph, if it is up to date."""
        whole = self._pulls.get(True)
        return whole.replica if whole is not None and whole.replica and self._is_current(whole) else None

    def forget(self) -> None:
        self._pulls.clear()
        self.last_write = None

    def expire(self, property: str | None = None) -> None:
        """Makes our own change of this property, or of anything, show at once even with a `max_age`."""
        self._expired_at = time.monotonic()
        for kept in list(self._pulls.values()):
            holds_all = kept.needs.everything or kept.needs.whole_rows or self._reader.conditions
            if property is None or property in kept.properties or holds_all:
                kept.fresh_at = -math.inf

    def _is_current(self, kept: _CachedPull) -> bool:
        replica, journal = kept.replica, self._transport.journal
        if replica is None or journal is None:
            return kept.token is not None and kept.token == self._transport.token()
        changes = self._connection.ask(lambda tx: journal.changes(tx, replica.position, replica.watches))
        if changes is None or not changes.is_empty:
            return False
        if changes.position != replica.position:
            kept.replica = replace(replica, position=changes.position)
        return True

    def _plan(
        self, needs: Needs, max_age: float, report: ProgressCallback, time_limit: float, asked: float
    ) -> "tuple[Needs, partial[_CachedPull | None]]":
        """What to bring into the cache next, and the work that does it."""
        whole = self._pulls.get(True)
        if not max_age and not (whole is not None and whole.replica and whole.needs.covers(needs)):
            if needs.around is not None and not self._is_whole_cheaper(time_limit):
                return needs, partial(self._pull, needs, report)
            if needs.between is not None:
                return replace(needs, around=None), partial(self._pull, replace(needs, around=None), report)
        needs = replace(needs, around=None, between=None)
        if whole is not None and whole.replica and (whole.fresh_at < asked or whole.needs.covers(needs)):
            return whole.needs, partial(self._patch, whole)
        if whole is not None and (whole.replica or self._is_current(whole)):
            needs |= whole.needs  # or two queries could evict each other for ever
        return needs, partial(self._pull, needs, report)

    def _join_or_start(
        self, needs: Needs, work: Callable[[], _CachedPull | None], has_time_limit: bool
    ) -> tuple[Future[_CachedPull | None], bool]:
        """The work to wait for, and whether it is the caller's own.

        The whole graph is read by one at a time.
        """
        with self._lock:
            alike = {
                each: theirs for each, theirs in self._under_way.items() if theirs.is_whole == needs.is_whole
            }
            for future, theirs in alike.items():
                if needs.is_whole or theirs.covers(needs) or len(alike) >= MOST_PARTS_AT_ONCE:
                    return future, False
            future = Future()
            self._under_way[future] = needs

        def run() -> None:
            try:
                try:
                    kept = work()
                finally:
                    with self._lock:
                        del self._under_way[future]
                future.set_result(kept)
            except BaseException as error:
                if isinstance(error, UnknownGraphError):
                    self.forget()
                future.set_exception(error)

        if has_time_limit and self._connection.has_threads:
            in_background(run)
        else:
            run()
        return future, True

    def _is_whole_cheaper(self, time_limit: float) -> bool:
        """Once neighbourhoods have cost what the whole graph would, pulling it at most doubles the total."""
        cost, reader = self._cost, self._reader
        if cost.elements < LEAST_PULLS * ELEMENTS_PER_PULL:
            return False
        if not cost.is_journaled and cost.token != self._transport.token():
            return False
        if cost.whole is None:
            cost.whole = self._connection.read(lambda tx: estimate_elements(tx, reader.read_entry(tx).layout))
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

    def _pull(self, needs: Needs, report: ProgressCallback) -> _CachedPull | None:
        read = self._reader.read(needs, report)
        pulled, replica = read.pull, None
        snapshot = _fetched(
            pulled.snapshot(keep_rows=needs.everything), "neighbourhood" if pulled.request.ball else "full"
        )
        if read.position is not None:
            snapshot, handles = without_handles(snapshot)
            left_out = pulled.scan.hubs, keyless_handles(pulled.scan)
            replica = Replica(
                snapshot, pulled.entry, pulled.request, needs, read.position, handles, *left_out
            )
        # The user's Cypher may read the clock, so its answer can change with no commit.
        token = None if self._reader.conditions or pulled.entry.layout.query else read.token
        kept = _CachedPull(snapshot, pulled.meets(needs), pulled.properties, token, replica, read.started)
        if needs.is_whole:
            self._pulls.pop(False, None)
            self._cost = _NeighbourhoodCost()
        elif needs.around is not None:
            if (token, replica is not None) != (self._cost.token, self._cost.is_journaled):
                self._cost = _NeighbourhoodCost(token, replica is not None)
            self._cost.elements += ELEMENTS_PER_PULL + snapshot.n_nodes + snapshot.n_edges
            self._cost.seconds += time.monotonic() - read.started
        return self._keep(kept)

    def _patch(self, whole: _CachedPull) -> _CachedPull | None:
        started, old = time.monotonic(), whole.replica
        assert old is not None
        new = self._connection.read(lambda tx: patch(tx, self._transport, self._reader.read_entry, old))
        if new is None:
            if self._pulls.get(True) is whole:
                self._pulls.pop(True, None)
            return None
        if new.snapshot is not old.snapshot:
            new = replace(new, snapshot=_fetched(new.snapshot, "patched"))
        return self._keep(replace(whole, snapshot=new.snapshot, replica=new, fresh_at=started))

    def _keep(self, kept: _CachedPull) -> _CachedPull:
        if kept.fresh_at < self._expired_at:
            kept.fresh_at = -math.inf
        self._pulls[kept.needs.is_whole] = kept
        _evict_beside(kept)
        return kept


def _fetched(snapshot: Snapshot, kind: FetchKind) -> Snapshot:
    return replace(snapshot, fetch=Fetch(kind, time.perf_counter()))


def _evict_beside(newest: _CachedPull) -> None:
    """Drops the pulls that were used longest ago, until all fit in the budget. The newest always stays."""
    budget = size_setting("COTERIE_PULL_MEMORY", memory_limit() // 4, least=MB)
    with _caches_lock:
        held = [(kept, cache._pulls) for cache in _caches for kept in list(cache._pulls.values())]
    total = sum(kept.snapshot.nbytes for kept, _ in held)
    for kept, pulls in sorted(held, key=lambda pair: pair[0].used_at):
        if total > budget and kept is not newest:
            total -= kept.snapshot.nbytes
            pulls.pop(kept.needs.is_whole, None)

"""The lease on a catalog node, which lets one writer at a time change a graph.

The holder renews it from a thread. Each of its transactions ends by locking the node and checking that the
lease is still its own, so a holder that was taken for dead can commit nothing more. It also leaves a receipt
there, from which a commit that lost its connection learns whether it went through.
"""

import os
import socket
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import psutil

from coterie.errors import BusyError, CypherError, DatabaseError, ServerMemoryError
from coterie.model.availability.intervals import Int64s
from coterie.store.catalog import ENTRY, Entry, find_entry, update_entry
from coterie.store.connection import Transaction, Transactions
from coterie.store.names import CATALOG_LABEL
from coterie.store.schema import ensure_catalog
from coterie.store.transport import Transport

T = TypeVar("T")

LEASE_SECONDS = 30.0
SMALLEST_BATCH = 16
LOCK_SECONDS = 20.0  # for a dead holder's last transaction to end

_held_here: set[str] = set()

# Setting a property first takes the node's lock, so what is read after it cannot change.
_LOCK = "SET c.lease_beats = coalesce(c.lease_beats, 0) + 1 WITH c"
_FIND_OR_CREATE = f"MERGE (c:{CATALOG_LABEL} {{name: $name}}) ON CREATE SET c.format = 1, c.state = 'new'"
_RENEW = "SET c.lease_until = timestamp() + $milliseconds"
_IS_HELD = f"{ENTRY} {_LOCK} WHERE c.lease_holder = $holder"
# Receipts that no commit can still ask about are dropped.
_ADD_RECEIPT = "SET c.lease_receipts = [r IN coalesce(c.lease_receipts, []) WHERE r >= $oldest] + $receipt"
_STATE = "RETURN c.lease_holder, c.lease_until - timestamp()"


class Lease:
    can_batch = True  # whether each `commit` is a transaction of its own

    def __init__(self, connection: Transactions, name: str) -> None:
        self.connection, self.name = connection, name
        self.holder = " ".join([str(os.getpid()), uuid.uuid4().hex, _process_space()])
        self._receipts, self._unsettled = count(), set[int]()
        self._largest_batch = sys.maxsize

    def commit(self, work: Callable[[Transaction], T], shared_by: Transport | None = None) -> T:
        """Commits the work exactly once.

        With `shared_by`, commits that change nothing in common overlap, if that transport allows it. They
        leave no receipt, so their work must be safe to repeat.
        """
        receipt = next(self._receipts)
        in_doubt: list[T] = []  # the result of an earlier try that got as far as its commit

        def fenced(tx: Transaction) -> T:
            # The lock waits for that commit, if the server is still at it.
            was_committed = f"{_IS_HELD} RETURN $receipt IN c.lease_receipts"
            if in_doubt and tx.value(was_committed, **self._parameters(), receipt=receipt):
                return in_doubt[-1]
            result = work(tx)
            is_held = shared_by and shared_by.share_lease(tx, self.name, self.holder)
            if is_held is None:
                text, oldest = f"{_IS_HELD} {_RENEW} {_ADD_RECEIPT} RETURN true", min(self._unsettled.copy())
                is_held = tx.value(text, **self._parameters(), receipt=receipt, oldest=oldest)
            if not is_held:
                raise self.lost()
            in_doubt.append(result)
            return result

        self._unsettled.add(receipt)
        try:
            return self.connection.write(fenced)
        finally:
            self._unsettled.discard(receipt)

    def commit_batch(
        self, work: Callable[[Transaction, int], T], size: int, shared_by: Transport | None = None
    ) -> tuple[T, int]:
        """Commits `work(tx, n)`, where n is the size, or less if the server lacks the memory for that."""
        while True:
            n = min(size, self._largest_batch)
            try:
                return self.commit(partial(_with_size, work, n), shared_by), n
            except ServerMemoryError:
                if n <= SMALLEST_BATCH:
                    raise
                self._largest_batch = min(self._largest_batch, n // 2)

    def commit_each(
        self, work: Callable[[Transaction, Int64s], T], items: Int64s, shared_by: Transport | None = None
    ) -> list[T]:
        """Commits `work(tx, items)`, in several parts if the server lacks the memory for all."""
        results: list[T] = []

        def next_part(tx: Transaction, n: int) -> T:
            return work(tx, items[:n])

        while len(items):
            result, n_done = self.commit_batch(next_part, len(items), shared_by)
            results.append(result)
            items = items[n_done:]
        return results

    def execute(self, text: str, /, **parameters: Any) -> list[tuple[Any, ...]]:
        return self.commit(lambda tx: tx.rows(text, **parameters))

    def lost(self) -> BusyError:
        return BusyError(f"the lease on {self.name!r} lapsed and another writer took over; try again")

    def entry(self) -> Entry:
        entry = self.connection.read(lambda tx: find_entry(tx, self.name))
        if entry is None:
            raise self.lost()
        return entry

    def update(self, **changes: Any) -> None:
        self.commit(lambda tx: self.record(tx, **changes))

    def record(self, tx: Transaction, **changes: Any) -> None:
        """Changes the catalog entry, as part of a larger transaction."""
        update_entry(tx, self.name, **changes)

    def take(self, tx: Transaction) -> None:
        """Locks the catalog node, which it creates if need be, and refuses if the lease is another's."""
        self._require_free(*tx.rows(f"{_FIND_OR_CREATE} {_LOCK} {_STATE}", name=self.name)[0])

    def acquire(self) -> None:
        def is_known(tx: Transaction) -> bool:
            entry = find_entry(tx, self.name)  # refuses a newer format before anything is written
            for holder, remaining in tx.rows(f"{ENTRY} {_STATE}", name=self.name):
                self._require_free(holder, remaining)
            return entry is not None

        def hold(tx: Transaction) -> None:
            self.take(tx)
            tx.rows(
                f"{ENTRY} SET c.lease_holder = $holder, c.lease_receipts = [] {_RENEW}", **self._parameters()
            )

        if not self.connection.read(is_known):
            ensure_catalog(self.connection)
        try:
            self.connection.write(hold, timeout=LOCK_SECONDS)
        except CypherError as error:
            if not any(
                cause in error.code for cause in ("TimedOut", "LockClient", "Constraint", "EntityNotFound")
            ):
                raise
            raise BusyError(
                f"another transaction is changing {self.name!r}; try again when it ends"
            ) from None

    def release(self) -> None:
        text = (
            f"{_IS_HELD} REMOVE c.lease_holder, c.lease_until, c.lease_receipts "
            "WITH c WHERE c.state = 'new' DETACH DELETE c"
        )
        self.connection.write(lambda tx: tx.rows(text, **self._parameters()), timeout=LOCK_SECONDS)

    def keep_alive(self, stop: threading.Event) -> None:
        while not stop.wait(LEASE_SECONDS / 4):
            with suppress(DatabaseError):  # the holder's own next commit meets the same trouble, and says so
                self.commit(lambda tx: None)

    def _parameters(self) -> dict[str, Any]:
        return {"name": self.name, "holder": self.holder, "milliseconds": round(LEASE_SECONDS * 1000)}

    def _require_free(self, holder: str | None, remaining_milliseconds: int | None) -> None:
        if holder is None or holder == self.holder:  # our own, if taking it is being tried again
            return
        if (remaining_milliseconds or 0) <= 0 or _is_known_dead(holder):
            return
        pid, _, host = holder.split()[:3]
        raise BusyError(
            f"process {pid} on {host} is changing the graph {self.name!r}; try again when it is done. "
            f"If it has died, its lease lapses within {LEASE_SECONDS:g} s."
        )


class NoLease(Lease):
    """Takes a lease's place for a projection, which has no catalog entry to lock or to change.

    It leaves no receipts, so all that is written to a projection must be safe to repeat.
    """

    def commit(self, work: Callable[[Transaction], T], shared_by: Transport | None = None) -> T:
        return self.connection.write(work)

    def record(self, tx: Transaction, **changes: Any) -> None:
        """There is nowhere to record them."""


@contextmanager
def leased(connection: Transactions, name: str) -> Iterator[Lease]:
    lease, stop = Lease(connection, name), threading.Event()
    _held_here.add(lease.holder)
    try:
        lease.acquire()
        try:
            threading.Thread(target=lease.keep_alive, args=(stop,), name="coterie-lease", daemon=True).start()
            yield lease
        finally:
            stop.set()
            with suppress(DatabaseError):  # then it lapses
                lease.release()
    finally:
        _held_here.discard(lease.holder)


def _with_size(work: Callable[[Transaction, int], T], size: int, tx: Transaction) -> T:
    return work(tx, size)


def _process_space() -> str:
    """Equal for two processes only if they see the same process ids."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        space = f"{boot}/{Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        space = f"{psutil.boot_time():.0f}/{uuid.getnode():x}"
    return f"{socket.gethostname().replace(' ', '_') or 'unnamed'} {space}"


def _is_known_dead(holder: str) -> bool:
    """On the holder's own machine there is no need to wait for the lease to lapse."""
    pid, _, space = holder.split(" ", 2)
    if space != _process_space():
        return False
    if int(pid) == os.getpid():
        return holder not in _held_here
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return False

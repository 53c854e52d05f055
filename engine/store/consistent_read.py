"""Repeats a pull until it shows one committed state of the graph.

Neo4j reads what is committed as it goes, so a commit during a scan may show in part. A pull is consistent if
nobody committed meanwhile. On a busy database, one that repeats will do: twice if the graph seems to be at
rest, and three times once it has been seen to change.
"""

import time
import warnings
from collections.abc import Callable, Hashable
from typing import NamedTuple

from coterie.errors import BusyError, DatabaseError, DataWarning, UnknownGraphError
from coterie.model.snapshot import Needs
from coterie.runtime.progress import ProgressCallback
from coterie.store.catalog import EntryReader
from coterie.store.connection import Transaction, Transactions
from coterie.store.pull import Pull, pull
from coterie.store.transport import Conditions, Transport

# How long to keep trying for a pull that no commit disturbs.
PATIENCE_SECONDS = 3.0
LEAST_ATTEMPTS = 3


class ConsistentRead(NamedTuple):
    pull: Pull
    token: Hashable | None  # the database's change token, if nobody committed during the pull
    started: float  # by the monotonic clock


def read_consistently(
    connection: Transactions,
    transport: Transport,
    name: str,
    read_entry: EntryReader,
    needs: Needs,
    conditions: Conditions | None,
    report: ProgressCallback,
) -> ConsistentRead:
    def pull_unless_replaced(tx: Transaction) -> Pull | None:
        entry = read_entry(tx)
        pulled = pull(tx, transport, entry, needs, conditions, report)
        try:
            now = read_entry(tx)
        except UnknownGraphError:
            return None
        return pulled if now.has_same_data(entry) else None

    give_up = time.monotonic() + PATIENCE_SECONDS
    previous: Pull | None = None
    n_attempts = n_alike = 0
    while True:
        read = _attempt(transport, lambda: connection.read(pull_unless_replaced))
        n_attempts += 1
        is_late = n_attempts >= LEAST_ATTEMPTS and time.monotonic() > give_up
        if read is None:
            if is_late:
                raise BusyError(f"the graph {name!r} keeps being replaced while it is read; try again")
            continue
        n_alike = n_alike + 1 if previous is not None and read.pull.has_same_data(previous) else 1
        if read.token is not None or n_alike == 3 or n_alike == n_attempts == 2:
            return read
        if is_late:
            message = f"{name!r} kept changing while it was read; a change may show only in part"
            warnings.warn(message, DataWarning, stacklevel=2)
            return read
        previous = read.pull


def _attempt(transport: Transport, pull_once: Callable[[], Pull | None]) -> ConsistentRead | None:
    """One pull, or None if the graph was replaced under it."""
    started, before = time.monotonic(), transport.token()
    try:
        pulled = pull_once()
    except DatabaseError:
        # A node or an index that is deleted in mid-scan can fail the statement that was reading it.
        if transport.token() == before:
            raise
        return None
    if pulled is None:
        return None
    if pulled.token is not None:
        return ConsistentRead(pulled, pulled.token, started)
    return ConsistentRead(pulled, before if transport.token() == before else None, started)

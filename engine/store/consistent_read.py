"""Makes a pull that shows one committed state of the graph.

Neo4j reads what is committed as it goes, so a commit during a scan may show in part. With the plugin's
journal, the scan undoes such commits. Without it, a pull is consistent if nobody committed meanwhile, and on
a busy database one that repeats will do: twice if the graph seems to be at rest, and three times once it has
been seen to change.
"""

import time
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coterie.errors import BusyError, CypherError, DatabaseError, UnknownGraphError
from coterie.model.snapshot import Needs
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import ProgressCallback
from coterie.store.catalog import Entry, EntryReader
from coterie.store.connection import Transaction, Transactions
from coterie.store.journal import Journal, JournalGapError, Position, Watch
from coterie.store.layout import HANDLE
from coterie.store.pull import Pull, plan_request, pull
from coterie.store.transport import Conditions, Request, Transport

# How long to keep trying for a pull that no commit disturbs.
PATIENCE_SECONDS = 3.0
LEAST_ATTEMPTS = 3
ATTEMPTS_WITH_JOURNAL = 2


class ConsistentRead(NamedTuple):
    pull: Pull
    token: Hashable | None  # the database's change token, if nobody committed during the pull
    position: Position | None  # of the journal, if the pull shows one. It then has the nodes' handles
    started: float  # by the monotonic clock


class ConsistentReader(NamedTuple):
    """Reads one graph, or the part of it that meets some conditions."""

    connection: Transactions
    transport: Transport
    name: str
    read_entry: EntryReader
    conditions: Conditions | None

    def read(self, needs: Needs, report: ProgressCallback) -> ConsistentRead:
        give_up = time.monotonic() + PATIENCE_SECONDS
        previous: Pull | None = None
        n_attempts = n_alike = 0
        while True:
            journal = self.transport.journal if n_attempts < ATTEMPTS_WITH_JOURNAL else None
            read = self._attempt(needs, report, None if self.conditions else journal)
            n_attempts += 1
            is_late = n_attempts >= LEAST_ATTEMPTS and time.monotonic() > give_up
            if read is None:
                if is_late:
                    raise BusyError(
                        f"the graph {self.name!r} keeps being replaced while it is read; try again"
                    )
                continue
            if read.position is not None or read.token is not None:
                return read
            n_alike = n_alike + 1 if previous is not None and read.pull.has_same_data(previous) else 1
            if n_alike == 3 or n_alike == n_attempts == 2:
                return read
            if is_late:
                message = f"{self.name!r} kept changing while it was read; a change may show only in part"
                warn(message)
                return read
            previous = read.pull

    def _attempt(
        self, needs: Needs, report: ProgressCallback, journal: Journal | None
    ) -> ConsistentRead | None:
        """One pull, or None if the graph was replaced under it."""
        started, before = time.monotonic(), self.transport.token()
        entry: Entry | None = None

        def read(tx: Transaction) -> ConsistentRead | None:
            nonlocal entry
            position = None if journal is None else journal.position(tx)
            entry = self.read_entry(tx)
            request = plan_request(tx, entry, needs, self.conditions)
            if journal is not None and position is not None and entry.layout.query is None:
                request = _request_at(tx, journal, position, request)
                pulled = pull(tx, self.transport.as_of(position), entry, request, report)
                return ConsistentRead(pulled, None, position, started)
            pulled = pull(tx, self.transport, entry, request, report)
            return None if self._was_replaced(tx, entry) else ConsistentRead(pulled, None, None, started)

        try:
            found = self.connection.read(read)
        except JournalGapError:
            return None
        except DatabaseError as error:
            # A node or an index that is deleted in mid-scan can fail the statement that was reading it.
            is_race = isinstance(error, CypherError) and error.code.endswith(
                ("EntityNotFound", "IndexNotFound")
            )
            if self.transport.token() != before and (
                is_race
                or self.connection.read(lambda tx: entry is not None and self._was_replaced(tx, entry))
            ):
                return None
            raise
        if found is None or found.position is not None:
            return found
        # The transport's own token may be from after the entry was read, which has been checked again since.
        token = found.pull.token
        return found._replace(token=before if token is None and self.transport.token() == before else token)

    def _was_replaced(self, tx: Transaction, entry: Entry) -> bool:
        try:
            return not self.read_entry(tx).has_same_data(entry)
        except UnknownGraphError:
            return True


def _request_at(tx: Transaction, journal: Journal, position: Position, request: Request) -> Request:
    """The entry and the ball's centres were read after the position, so this allows for the commits since."""
    layout, ball = request.layout, request.ball
    changes = journal.changes(
        tx, position, [] if ball is None else [Watch(layout.labels, layout.key_properties)]
    )
    if changes is None or changes.is_catalog_touched:
        raise JournalGapError
    if ball is not None:
        ball = replace(ball, centres=np.union1d(ball.centres, changes.handles))
    return replace(request, ball=ball, node_properties=(*request.node_properties, HANDLE))

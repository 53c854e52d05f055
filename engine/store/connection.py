"""A connection to Neo4j: wraps the driver in transactions that are retried, and raise Coterie's errors."""

import logging
import random
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Protocol, TypeVar

import neo4j
from neo4j import exceptions

from coterie.errors import ArgumentError, CypherError, UnavailableError
from coterie.runtime.forks import ForkSafeLock, reset_after_fork
from coterie.store.driver_errors import (
    DRIVER_ERRORS,
    OLDEST_NEO4J,
    is_caused_by,
    is_from_driver,
    is_out_of_memory,
    is_server_lost,
    too_old,
    translate,
)
from coterie.store.interruption import interrupts_as_cancellations
from coterie.store.servers import Server

T = TypeVar("T")

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.02, 2.0
MEMORY_RETRIES = 2  # other transactions may free theirs, but more likely this one is too large

# The driver also logs the errors that it raises, and with no handler Python would print them.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Transaction:
    def __init__(self, run: Callable[[str, dict[str, Any]], Iterable[tuple[Any, ...]]]) -> None:
        self._run = run

    def stream(self, text: str, /, **parameters: Any) -> Iterator[tuple[Any, ...]]:
        return iter(self._run(text, parameters))

    def rows(self, text: str, /, **parameters: Any) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.stream(text, **parameters)]

    def value(self, text: str, /, **parameters: Any) -> Any:
        """The first column of the first row, or None if there is no row."""
        rows = self.rows(text, **parameters)
        return rows[0][0] if rows else None


class Transactions(Protocol):
    """Where the store's work runs: on a `Connection`, or in the transaction of a procedure's caller."""

    has_threads: bool  # whether work may go on in the background

    @property
    def has_roles(self) -> bool: ...

    def ask(self, work: Callable[[Transaction], T]) -> T: ...
    def read(self, work: Callable[[Transaction], T]) -> T: ...
    def write(self, work: Callable[[Transaction], T], timeout: float | None = None) -> T: ...


class Connection:
    """One database of one server. Threads may share it, and it goes on working in a forked child.

    Work runs again after a passing failure, such as a deadlock or a broken connection. That may come in the
    middle of a commit, so work that writes must be safe to repeat, or must find out that it was committed.
    """

    has_threads = True

    def __init__(self, server: Server, database: str | None) -> None:
        self.server, self.database = server, database
        self._is_closed, self._n_sessions, self._lock = False, 0, ForkSafeLock()
        reset_after_fork(self)
        try:
            # A wrong address should fail at once.
            agent = self._retried(neo4j.READ_ACCESS, _agent, may_repeat=server.is_local)
            if (found := re.match(r"Neo4j/((\d+)\.(\d+).*)", agent)) and (
                int(found[2]),
                int(found[3]),
            ) < OLDEST_NEO4J:
                raise too_old(server.uri, found[1])
        except BaseException:
            self.close()
            raise

    def after_fork(self) -> None:
        self._n_sessions = 0

    @cached_property
    def has_roles(self) -> bool:
        """In the Community edition, every user may do everything."""
        text = "CALL dbms.components() YIELD name, edition WHERE name = 'Neo4j Kernel' RETURN edition"
        try:
            return bool(self.ask(lambda tx: tx.value(text)) != "community")
        except CypherError:
            return True

    def close(self) -> None:
        """The driver must not be closed under a session, so one in the background does it when it ends."""
        with self._lock:
            self._is_closed = True
            if not self._n_sessions:
                self.server.close()

    def read(self, work: Callable[[Transaction], T]) -> T:
        return self._retried(neo4j.READ_ACCESS, lambda session: _transact(session, work, None))

    def write(self, work: Callable[[Transaction], T], timeout: float | None = None) -> T:
        return self._retried(neo4j.WRITE_ACCESS, lambda session: _transact(session, work, timeout))

    def ask(self, work: Callable[[Transaction], T]) -> T:
        """As `read`, but each statement is a transaction of its own, which takes one round trip in all."""
        return self._retried(neo4j.READ_ACCESS, lambda session: work(Transaction(session.run)))

    def run(self, text: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The user's own statement. It commits by itself, so `CALL ... IN TRANSACTIONS` works too.

        It may not be safe to repeat, so it is sent only once.
        """

        def rows(session: neo4j.Session) -> list[dict[str, Any]]:
            return _send(session, text, parameters).data()

        def rows_from_any_member(session: neo4j.Session) -> list[dict[str, Any]]:
            try:
                return rows(session)
            except exceptions.SessionExpired as error:
                if not is_caused_by(error, exceptions.WriteServiceUnavailable):
                    raise
            # No member takes writes, so nothing was sent. A statement that only reads can still run.
            return self._retried(neo4j.READ_ACCESS, rows, may_repeat=False)

        return self._retried(neo4j.WRITE_ACCESS, rows_from_any_member, may_repeat=False)

    def explain(self, text: str, parameters: Mapping[str, Any]) -> tuple[list[str], bool]:
        """The columns of an EXPLAIN statement, and whether what it explains only reads."""

        def explained(session: neo4j.Session) -> tuple[list[str], bool]:
            result = _send(session, text, parameters)
            return list(result.keys()), result.consume().query_type == "r"

        return self._retried(neo4j.READ_ACCESS, explained)

    def bookmark(self) -> frozenset[str]:
        """The database's bookmark, which stays the same until someone commits."""

        def latest(session: neo4j.Session) -> frozenset[str]:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values

        return self._retried(neo4j.READ_ACCESS, latest)

    def _retried(self, access: str, work: Callable[[neo4j.Session], T], may_repeat: bool = True) -> T:
        server, give_up = self.server, None
        attempt = 0
        while True:
            try:
                with interrupts_as_cancellations(), self._session(access) as session:
                    return work(session)
            except DRIVER_ERRORS as error:
                if not is_from_driver(error):
                    raise  # the work's own OSError, such as a time limit
                is_lost, was_sent = is_server_lost(error), not is_caused_by(error, ConnectionRefusedError)
                if is_lost and (trouble := server.trouble(was_sent)):
                    raise UnavailableError(trouble) from None
                give_up = give_up or time.monotonic() + server.retry_seconds
                is_safe = may_repeat or (server.is_local and not was_sent)
                if not (is_safe and _is_passing(error, attempt) and time.monotonic() < give_up):
                    raise translate(error, server, self.database) from None
            # The random share keeps two writers that deadlocked from meeting again.
            time.sleep(
                min(FIRST_PAUSE_SECONDS * 2**attempt, LONGEST_PAUSE_SECONDS) * random.uniform(0.8, 1.2)
            )
            if is_lost:
                server.follow()
            attempt += 1

    @contextmanager
    def _session(self, access: str) -> Iterator[neo4j.Session]:
        with self._lock:
            if self._is_closed:
                raise UnavailableError(f"the connection to {self.server.uri} was closed; connect again")
            self._n_sessions += 1
        try:
            driver = self.server.driver
            with driver.session(
                database=self.database,
                default_access_mode=access,
                bookmark_manager=driver.execute_query_bookmark_manager,
            ) as session:
                yield session
        finally:
            with self._lock:
                self._n_sessions -= 1
            if self._is_closed:
                self.close()


def _is_passing(error: Exception, attempt: int) -> bool:
    if is_out_of_memory(error) and attempt >= MEMORY_RETRIES:
        return False
    return isinstance(error, OSError | exceptions.IncompleteCommit) or (
        isinstance(error, exceptions.Neo4jError | exceptions.DriverError) and error.is_retryable()
    )


def _agent(session: neo4j.Session) -> str:
    return session.run("RETURN 1").consume().server.agent


def _send(session: neo4j.Session, text: str, parameters: Mapping[str, Any]) -> neo4j.Result:
    try:
        return session.run(text, dict(parameters))
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(f"the statement cannot be sent: {error}") from None


def _transact(session: neo4j.Session, work: Callable[[Transaction], T], timeout: float | None) -> T:
    # On an error, closing the session rolls back; or after Ctrl-C, it drops the connection.
    transaction = session.begin_transaction(timeout=timeout)
    result = work(Transaction(transaction.run))
    transaction.commit()
    return result

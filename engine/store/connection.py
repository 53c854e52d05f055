"""A connection to Neo4j: wraps the driver in transactions that raise Coterie's errors."""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias, TypeVar

import neo4j
from neo4j import exceptions

from coterie.errors import ArgumentError, AuthenticationError, CypherError, DatabaseError, UnavailableError

T = TypeVar("T")

Auth: TypeAlias = tuple[str, str] | neo4j.Auth | None

CONNECT_SECONDS = 10
MOST_DEADLOCKS = 5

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

    def ask(self, work: Callable[[Transaction], T]) -> T: ...
    def read(self, work: Callable[[Transaction], T]) -> T: ...
    def write(self, work: Callable[[Transaction], T], timeout: float | None = None) -> T: ...


class Connection:
    """One database of one server. Threads may share it.

    `diagnose` may know why the server is in trouble; what it returns is added to the message.
    """

    has_threads = True

    def __init__(
        self, uri: str, auth: Auth, database: str | None, diagnose: Callable[[], str] = lambda: ""
    ) -> None:
        self.uri, self.database, self._diagnose = uri, database, diagnose
        self._has_login = auth is not None
        self._is_closed, self._n_sessions, self._lock = False, 0, threading.Lock()
        try:
            self.driver = neo4j.GraphDatabase.driver(
                uri,
                auth=auth,
                telemetry_disabled=True,
                notifications_min_severity="OFF",
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=CONNECT_SECONDS,
            )
        except (exceptions.ConfigurationError, ValueError):
            shown = uri.rpartition("@")[2]  # never repeat a password
            raise ArgumentError(
                f'uri must look like "bolt://host:7687" or "neo4j+s://host", with any password in auth, '
                f"not {shown!r}"
            ) from None
        try:
            self.read(lambda tx: tx.value("RETURN 1"))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """The driver must not be closed under a session, so one in the background does it when it ends."""
        with self._lock:
            self._is_closed = True
            if not self._n_sessions:
                self.driver.close()

    def read(self, work: Callable[[Transaction], T]) -> T:
        with self._session(neo4j.READ_ACCESS) as session:
            return _transact(session, work, None)

    def write(self, work: Callable[[Transaction], T], timeout: float | None = None) -> T:
        """Commits the work. After a deadlock, which rolls it back, it runs again."""
        with self._session(neo4j.WRITE_ACCESS) as session:
            for attempt in range(MOST_DEADLOCKS):
                try:
                    return _transact(session, work, timeout)
                except exceptions.TransientError as error:
                    if "Deadlock" not in (error.code or ""):
                        raise
                    time.sleep(0.02 * 2**attempt)
            return _transact(session, work, timeout)

    def run(self, text: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The user's own statement. It commits by itself, so `CALL ... IN TRANSACTIONS` works too."""
        with self._session(neo4j.WRITE_ACCESS) as session:
            try:
                return session.run(text, dict(parameters)).data()
            except (TypeError, ValueError, OverflowError) as error:
                raise ArgumentError(f"the statement cannot be sent: {error}") from None

    def explain(self, text: str, parameters: Mapping[str, Any]) -> tuple[list[str], bool]:
        """The columns of an EXPLAIN statement, and whether what it explains only reads."""
        with self._session(neo4j.READ_ACCESS) as session:
            try:
                result = session.run(text, dict(parameters))
            except (TypeError, ValueError, OverflowError) as error:
                raise ArgumentError(f"the statement cannot be sent: {error}") from None
            return list(result.keys()), result.consume().query_type == "r"

    def ask(self, work: Callable[[Transaction], T]) -> T:
        """As `read`, but each statement is a transaction of its own, which takes one round trip in all."""
        with self._session(neo4j.READ_ACCESS) as session:
            return work(Transaction(session.run))

    def bookmark(self) -> frozenset[str]:
        """The database's bookmark, which stays the same until someone commits."""
        with self._session(neo4j.READ_ACCESS) as session:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values

    @contextmanager
    def _session(self, access: str) -> Iterator[neo4j.Session]:
        with self._lock:
            if self._is_closed:
                raise UnavailableError(f"the connection to {self.uri} was closed; connect again")
            self._n_sessions += 1
        try:
            with self.driver.session(
                database=self.database,
                default_access_mode=access,
                bookmark_manager=self.driver.execute_query_bookmark_manager,
            ) as session:
                yield session
        except (exceptions.Neo4jError, exceptions.DriverError, OSError) as error:
            raise self._translate(error) from None
        finally:
            with self._lock:
                self._n_sessions -= 1
            if self._is_closed:
                self.close()

    def _translate(self, error: Exception) -> DatabaseError:
        code = (error.code or "") if isinstance(error, exceptions.Neo4jError) else ""
        message = (error.message if isinstance(error, exceptions.Neo4jError) else None) or str(error)
        if isinstance(error, exceptions.AuthError) or code.endswith(("RateLimit", "CredentialsExpired")):
            cause = message.splitlines()[0].rstrip(".") if self._has_login else "no password was given"
            return AuthenticationError(
                f"Neo4j at {self.uri} refused the login ({cause}). Set COTERIE_USERNAME and "
                "COTERIE_PASSWORD, or in Python pass auth=(user, password)."
            )
        if code.endswith("DatabaseNotFound"):
            return UnavailableError(f"Neo4j at {self.uri} has no database {self.database!r}")
        if isinstance(error, exceptions.ClientError) or code.startswith("Neo.TransientError.Transaction."):
            return CypherError(message, code)
        if code and not code.endswith("DatabaseUnavailable"):
            return DatabaseError(f"Neo4j at {self.uri} failed: {message} {self._diagnose()}".strip())
        advice = self._diagnose() or "Check the address, and that the server runs."
        return UnavailableError(f"No Neo4j answers at {self.uri} ({_last_cause(message)}). {advice}")


def _transact(session: neo4j.Session, work: Callable[[Transaction], T], timeout: float | None) -> T:
    with session.begin_transaction(timeout=timeout) as transaction:
        return work(Transaction(transaction.run))


def _last_cause(message: str) -> str:
    """The driver lists each address that it tried; the end of that says why."""
    if "handshake" in message.lower():
        return "whatever listens there does not speak Bolt"
    if "defunct connection" in message:
        return "the connection broke"
    last_line = message.strip().rpartition("\n")[2]
    return reason[1] if (reason := re.search(r"\(reason (.*)\)$", last_line)) else last_line

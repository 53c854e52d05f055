"""The kinds of Neo4j that a connection can lead to, and how each gets a driver."""

import ctypes
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import neo4j
from neo4j import exceptions
from neo4j.auth_management import AuthManager

from coterie.errors import ArgumentError, UnavailableError
from coterie.runtime.forks import ForkSafeLock, reset_after_fork

Auth: TypeAlias = tuple[str, str] | neo4j.Auth | AuthManager | None

CONNECT_SECONDS = 10
RETRY_SECONDS = 30.0  # the driver's own default
FULL_DISK_BYTES = 16 << 20
_DEFAULTS = {
    "telemetry_disabled": True,
    "notifications_min_severity": "OFF",
    "connection_timeout": CONNECT_SECONDS,
    "connection_acquisition_timeout": CONNECT_SECONDS,
}


class Server:
    """A Neo4j at a URI. Each process has a driver of its own."""

    is_local = False

    def __init__(self, uri: str, auth: Auth, options: Mapping[str, Any]) -> None:
        self.uri, self._auth, self._options = uri, auth, {**_DEFAULTS, **options}
        self.has_login = auth is not None
        self.retry_seconds: float = options.get("max_transaction_retry_time", RETRY_SECONDS)
        self._driver: neo4j.Driver | None = None
        self._lock = ForkSafeLock()
        reset_after_fork(self)

    @property
    def driver(self) -> neo4j.Driver:
        with self._lock:
            self._driver = self._driver or _new_driver(self.uri, self._auth, self._options)
            return self._driver

    def after_fork(self) -> None:
        """The sockets are the parent's. A driver that is freed says goodbye on them, so it never is."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._driver))
        self._driver = None

    def close(self) -> None:
        if self._driver is not None:
            self._driver.close()

    def trouble(self, was_in_use: bool) -> str | None:
        """A cause of failure that another try would only meet again, if one is known."""
        return None

    def advice(self) -> str:
        return "Check the address, and that the server runs."

    def follow(self) -> None:
        """Finds the server again after a failure."""


class BorrowedServer(Server):
    """Wherever the user's own driver leads."""

    def __init__(self, driver: neo4j.Driver) -> None:
        address = driver.address if isinstance(driver, neo4j.BoltDriver) else None
        if isinstance(driver, neo4j.Neo4jDriver):
            address = driver.initial_addresses[0]
        super().__init__(str(address or "your driver's address"), None, {})
        self._driver, self.has_login = driver, True

    @property
    def driver(self) -> neo4j.Driver:
        if self._driver is None:
            raise UnavailableError(
                "the driver that was passed to connect belongs to the parent of this forked process; "
                "make one here, or pass connect a URI, which works across a fork"
            )
        return self._driver

    def close(self) -> None:
        """The driver is the user's to close."""


class _Endpoint(Protocol):
    @property
    def uri(self) -> str: ...
    @property
    def user(self) -> str: ...
    @property
    def password(self) -> str: ...


class _Startable(Protocol):
    home: Path

    def start(self) -> _Endpoint: ...
    def ran_out_of_heap(self) -> bool: ...


class FollowedServer(Server):
    """The local Neo4j, which is started again when it has gone, and may then have another port."""

    is_local = True

    def __init__(self, local: _Startable) -> None:
        self._local, self._replaced = local, list[neo4j.Driver]()
        self._has_ended = False
        endpoint = local.start()
        super().__init__(endpoint.uri, (endpoint.user, endpoint.password), {})

    @property
    def driver(self) -> neo4j.Driver:
        # A process that is ending may still accept a connection and then cut it, so it is not tried again.
        if self._has_ended:
            self.follow()
        return super().driver

    def follow(self) -> None:
        endpoint = self._local.start()
        with self._lock:
            self._has_ended = False
            if (found := (endpoint.uri, (endpoint.user, endpoint.password))) != (self.uri, self._auth):
                # Other threads may still have sessions on the old driver, so it is closed only at the end.
                self._replaced += filter(None, [self._driver])
                (self.uri, self._auth), self._driver = found, None

    def close(self) -> None:
        super().close()
        while self._replaced:
            self._replaced.pop().close()

    def trouble(self, was_in_use: bool) -> str | None:
        home = self._local.home
        if home.exists() and shutil.disk_usage(home).free < FULL_DISK_BYTES:
            return f"The disk of {home} is full; make room, and try again."
        if was_in_use and self._local.ran_out_of_heap():
            self._has_ended = True
            return (
                "The local Neo4j ran out of heap, and has ended. What was committed is safe, and the next "
                "call starts it again; set COTERIE_HEAP to give it more."
            )
        return None

    def advice(self) -> str:
        return f"If it goes on, try `coterie server stop`. The logs are in {self._local.home / 'logs'}."


def _new_driver(uri: str, auth: Auth, options: Mapping[str, Any]) -> neo4j.Driver:
    shown = uri.rpartition("@")[2]  # never repeat a password
    if uri.lower().startswith(("http://", "https://")):
        raise ArgumentError(
            f"{shown} is a web address, such as that of Neo4j Browser; Coterie needs the Bolt address, "
            'usually "bolt://host:7687", or "neo4j+s://host" with TLS'
        )
    try:
        return neo4j.GraphDatabase.driver(uri, auth=auth, **options)
    except (exceptions.ConfigurationError, ValueError, TypeError, OSError) as error:
        if options == _DEFAULTS:
            raise ArgumentError(
                f'uri must look like "bolt://host:7687" or "neo4j+s://host", with any password in auth, '
                f"not {shown!r}"
            ) from None
        _new_driver(uri, auth, _DEFAULTS).close()  # raises if the fault is the URI's
        raise ArgumentError(f"the driver refuses its options: {error}") from None

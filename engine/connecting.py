"""`connect`: works out which Neo4j is meant, from its arguments and the environment."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import neo4j
from neo4j.auth_management import AuthManager

from coterie.database import Database
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.runtime.data_warnings import warn
from coterie.server import LocalServer
from coterie.store.connection import Connection
from coterie.store.servers import Auth, BorrowedServer, FollowedServer, Server


def connect(
    uri: str | neo4j.Driver | None = None,
    auth: Auth = None,
    *,
    database: str | None = None,
    home: str | os.PathLike[str] | None = None,
    env: bool | str | os.PathLike[str] = False,
    **driver_options: Any,
) -> Database:
    """Connects to the Neo4j at `uri` or `COTERIE_URI`, or else to the local one, which starts on demand.

    Args:
        uri: An address, or a `neo4j.Driver` of your own, which stays open.
        auth: (user, password), or any token or manager that the driver takes. By default it comes from
            `COTERIE_USERNAME` and `COTERIE_PASSWORD`.
        database: The database on that server.
        home: The local Neo4j's folder, by default `COTERIE_HOME` or your data folder. Giving it always
            means the local one.
        env: True takes `NEO4J_URI`, `NEO4J_USERNAME`, `NEO4J_PASSWORD` and `NEO4J_DATABASE` from the
            environment, and a path takes them from a file, such as Aura's credentials.
        driver_options: Options of `neo4j.GraphDatabase.driver`, such as `trusted_certificates`.
    """
    if home is not None and uri is not None:
        raise ArgumentError("give uri for your own Neo4j, or home for the local one, but not both")
    if env:
        if uri is not None or home is not None:
            raise ArgumentError(option("env") + " names the server, so it takes no uri or home")
        found = _neo4j_variables(env)
        uri, database = found["NEO4J_URI"], database or found.get("NEO4J_DATABASE") or None
        return _remote(str(uri), auth or _login(found, "NEO4J"), database, driver_options)
    if isinstance(uri, neo4j.Driver):
        if auth is not None or driver_options:
            raise ArgumentError("a driver has its own auth and options; give them where you make it")
        return Database(Connection(BorrowedServer(uri), database))
    if not isinstance(uri, str | None):
        raise ArgumentError(f"uri must be text or a synchronous neo4j.Driver, not a {type(uri).__name__}")
    if home is None and not uri and os.environ.get("NEO4J_URI") and not os.environ.get("COTERIE_URI"):
        _warn_of_neo4j_uri()
    if home is None and (uri := uri or os.environ.get("COTERIE_URI")):
        return _remote(uri, _login(os.environ, "COTERIE") if auth is None else auth, database, driver_options)
    if auth is not None:
        raise ArgumentError("auth needs a uri; the local Neo4j has its own password, and Coterie knows it")
    if driver_options:
        raise ArgumentError(f"connect takes {next(iter(driver_options))!r} only with a uri, for the driver")
    local = LocalServer(home)
    return Database(Connection(FollowedServer(local), database or "neo4j"), local.home)


def _remote(uri: str, auth: Any, database: str | None, driver_options: Mapping[str, Any]) -> Database:
    if isinstance(auth, tuple | list) and len(auth) > 1 and all(isinstance(part, str) for part in auth):
        auth = tuple(auth)
    elif not isinstance(auth, neo4j.Auth | AuthManager | None):
        raise ArgumentError("auth must be (user, password), or one of the driver's own tokens or managers")
    return Database(Connection(Server(uri, auth, driver_options), database))


def _login(variables: Mapping[str, str | None], prefix: str) -> Auth:
    password = variables.get(f"{prefix}_PASSWORD")
    return (variables.get(f"{prefix}_USERNAME") or "neo4j", password) if password else None


def _neo4j_variables(env: bool | str | os.PathLike[str]) -> Mapping[str, str | None]:
    found: Mapping[str, str | None] = os.environ
    if not isinstance(env, bool):
        from dotenv import dotenv_values

        try:
            with Path(env).expanduser().open(encoding="utf-8-sig") as file:
                found = dotenv_values(stream=file, interpolate=False)
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", "it is not UTF-8 text")
            raise ArgumentError(f"cannot read the credentials in {env}: {reason}") from None
    if not found.get("NEO4J_URI"):
        raise ArgumentError(option("env") + f": {'the environment' if env is True else env} has no NEO4J_URI")
    return found


@cache
def _warn_of_neo4j_uri() -> None:
    message = "NEO4J_URI is set, but the local Neo4j is used; pass " + option("env", "True") + " to go there"
    warn(message)

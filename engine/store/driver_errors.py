"""Turns the driver's errors into Coterie's, with a message that names the cause."""

import re
import ssl
import traceback
from collections.abc import Iterator

from neo4j import exceptions

from coterie.errors import (
    AuthenticationError,
    CypherError,
    DatabaseError,
    ServerMemoryError,
    UnavailableError,
)
from coterie.store.servers import Server

DRIVER_ERRORS = (exceptions.Neo4jError, exceptions.DriverError, OSError)
OLDEST_NEO4J = (5, 26)


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that led to it. A routing driver gathers its failures in a group."""
    if error is not None:
        yield error
        for each in *getattr(error, "exceptions", ()), error.__cause__:
            yield from causes(each)


def is_caused_by(error: BaseException, kind: type[BaseException]) -> bool:
    return any(isinstance(each, kind) for each in causes(error))


def is_from_driver(error: Exception) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return not isinstance(error, OSError) or any(name.startswith("neo4j.") for name in modules)


def code_of(error: Exception) -> str:
    return (error.code or "") if isinstance(error, exceptions.Neo4jError) else ""


def is_out_of_memory(error: Exception) -> bool:
    return "Memory" in code_of(error)


def is_server_lost(error: Exception) -> bool:
    return isinstance(error, exceptions.ServiceUnavailable | exceptions.DatabaseUnavailable | OSError)


def too_old(uri: str, found: str) -> UnavailableError:
    return UnavailableError(f"Coterie needs Neo4j 5.26 or newer, and the server at {uri} is {found}")


def translate(error: Exception, server: Server, database: str | None) -> DatabaseError:
    uri, code = server.uri, code_of(error)
    message = (error.message if isinstance(error, exceptions.Neo4jError) else None) or str(error)
    if isinstance(error, exceptions.AuthError) or code.endswith(("RateLimit", "CredentialsExpired")):
        cause = message.splitlines()[0].rstrip(".") if server.has_login else "no password was given"
        return AuthenticationError(
            f"Neo4j at {uri} refused the login ({cause}). Set COTERIE_USERNAME and "
            "COTERIE_PASSWORD, or in Python pass auth=(user, password)."
        )
    if code.endswith("DatabaseNotFound"):
        return UnavailableError(f"Neo4j at {uri} has no database {database!r}")
    if is_out_of_memory(error):
        remedy = " Set COTERIE_HEAP higher, and run `coterie server stop`." if server.is_local else ""
        return ServerMemoryError(f"Neo4j at {uri} lacks the memory for this: {message}{remedy}", code)
    if isinstance(error, exceptions.ClientError) or code.startswith("Neo.TransientError.Transaction."):
        return CypherError(message, code)
    if code and not code.endswith("DatabaseUnavailable"):
        return DatabaseError(f"Neo4j at {uri} failed: {message} {server.trouble(True) or ''}".strip())
    if isinstance(error, exceptions.UnsupportedServerProduct) or "Notification filtering" in message:
        return too_old(uri, "older than 5.7")
    if is_caused_by(error, exceptions.WriteServiceUnavailable):
        return UnavailableError(
            f"Neo4j at {uri} has no member that takes writes; the database may be read-only"
        )
    return _unreachable(error, server)


def _unreachable(error: Exception, server: Server) -> UnavailableError:
    uri, chain = server.uri, list(causes(error))
    for each in chain:
        if isinstance(each, ssl.SSLCertVerificationError):
            return UnavailableError(
                f"The certificate of {uri} is not trusted ({each.verify_message}). Name its authority in "
                "SSL_CERT_FILE, or in Python pass encrypted=True and "
                "trusted_certificates=neo4j.TrustCustomCAs(file); a URI with +ssc accepts any certificate."
            )
    text = "\n".join(map(str, chain))
    if "encrypted connection" in text or is_caused_by(error, ssl.SSLError):
        return UnavailableError(
            f"The server at {uri} did not take up TLS. If it has none, leave +s out of the URI."
        )
    if "looks like HTTP" in text:
        cause = "that port speaks HTTP, and Bolt's is usually 7687"
    elif "handshake" in text.lower():
        cause = "whatever listens there does not speak Bolt, or wants TLS, as with bolt+s://"
    elif "defunct connection" in text:
        cause = "the connection broke"
    else:
        # The driver lists each address that it tried; the end of that says why.
        last_line = str(chain[-1]).strip().rpartition("\n")[2]
        cause = reason[1] if (reason := re.search(r"\(reason (.*)\)$", last_line)) else last_line
    return UnavailableError(f"No Neo4j answers at {uri} ({cause}). {server.advice()}")

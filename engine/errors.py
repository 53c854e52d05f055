"""What Coterie raises. Bad input is a `ValueError`; trouble with Neo4j is a `DatabaseError`."""

from coterie.loaders.errors import InputError


class ArgumentError(InputError):
    """An argument has a value that the call cannot use."""


class UnknownIdError(ArgumentError):
    """An id names no node of the graph."""


class UnknownGraphError(ArgumentError):
    """A name is not in the database's catalog."""


class ConflictError(ArgumentError):
    """The call would overwrite or remove something that it was not told it may."""


class ClusterError(ArgumentError):
    """The Dask cluster cannot be reached or used, or went away."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


class DatabaseError(Exception):
    """Neo4j could not be reached, or could not do what was asked."""


class AuthenticationError(DatabaseError):
    """Neo4j refused the user name or password."""


class UnavailableError(DatabaseError):
    """No Neo4j answers at the address, or it went away."""


class CypherError(DatabaseError):
    """Neo4j rejected a statement. `code` is its status code."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class ServerMemoryError(CypherError):
    """A transaction needed more memory than Neo4j allows it."""


class BusyError(DatabaseError):
    """Another process is changing the same graph."""


class FormatError(DatabaseError):
    """What is stored is not what this version of Coterie can read."""


class ServerError(DatabaseError):
    """The local Neo4j could not be fetched, started or stopped."""


class DataWarning(UserWarning):
    """An answer was given, but something about the data behind it deserves a look."""

"""The local Neo4j: fetched once, started on demand, shared by processes and stopped when idle."""

from coterie.server.local import Endpoint, LocalServer

__all__ = ["Endpoint", "LocalServer"]

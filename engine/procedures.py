"""The signatures of `CALL coterie.*`, which follow from the queries' declarations.

`coterie.server.plugin` writes their Java, and `coterie.cypher.worker` answers them.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from coterie.model.results import CypherType
from coterie.queries import QUERIES
from coterie.queries.common.declaration import REQUIRED, Parameter, Query
from coterie.store.layout import MAX_MIDDLE_DEGREE

# Raise it when the plugin and the worker change how they talk.
PROTOCOL = 2

WRITE_KEYS = {"property": REQUIRED, "overwrite": False}
SHARED_KEYS = {"where": None, "dates": False, "max_age": 0}  # of every query
WHERE_KEYS = ("nodes", "edges", "between", "isolated")
VIEW_KEYS = {
    **dict.fromkeys(["nodes", "relationships", "pattern"]),
    "key": "id",
    "reciprocal": False,
    **dict.fromkeys(["directed", "weight", "distance", "start", "end", "free", "busy", "time_unit"]),
    "max_middle_degree": MAX_MIDDLE_DEGREE,
}

_CATALOG_ROW: dict[str, CypherType] = {
    "name": "STRING",
    "kind": "STRING",
    "state": "STRING",
    "nodes": "INTEGER",
    "relationships": "INTEGER",
    "directed": "BOOLEAN",
    "time_unit": "STRING",
    "leftover": "INTEGER",
    "results": "LIST<STRING>",
    "incomplete": "LIST<STRING>",
}


@dataclass(frozen=True)
class Procedure:
    """Keys and yields have their Python names here; Cypher has them in camel case."""

    name: str
    summary: str
    yields: Mapping[str, CypherType]
    subject: str | None = "graph"  # the name of its first argument, if it has one
    keys: Mapping[str, Any] | None = None  # of its second argument, a map, with their defaults
    writes: bool = False
    query: Query[..., Any] | None = None

    @property
    def description(self) -> str:
        keys = ", ".join(_key_text(name, default) for name, default in (self.keys or {}).items())
        return self.summary + (f" Keys of config: {keys}." if keys else "")


def camel_case(name: str) -> str:
    return re.sub(r"_(.)", lambda found: found[1].upper(), name)


def offered(query: Query[..., Any]) -> dict[str, Parameter]:
    """The options that Cypher may set."""
    return {name: p for name, p in query.parameters.items() if p.option.kind.from_cypher is not None}


def _key_text(name: str, default: Any) -> str:
    if default is None or default is REQUIRED:
        return camel_case(name) + (" (required)" if default is REQUIRED else "")
    return f"{camel_case(name)} = {str(default).lower() if isinstance(default, bool) else repr(default)}"


def procedures_of(query: Query[..., Any]) -> list[Procedure]:
    name, result = f"coterie.{camel_case(query.name)}", query.result
    keys = {name: parameter.default for name, parameter in offered(query).items()} | SHARED_KEYS
    # A time is an integer, or with `dates` a date or a duration.
    yields: dict[str, CypherType] = {
        name: "ANY" if isinstance(result.TIMES.get(name), str) else kind
        for name, kind in result.YIELDS.items()
    }
    reading = Procedure(name, query.summary, yields, keys=keys, query=query)
    writing = Procedure(
        f"{name}.write",
        f"{query.summary} Stores the answer in the caller's transaction.",
        {"written": "INTEGER", "stats": "MAP"},
        keys=WRITE_KEYS | keys,
        writes=True,
        query=query,
    )
    if not result.YIELDS:
        return []
    return [reading, writing] if result.is_writable() else [reading]


PROCEDURES = {
    procedure.name: procedure
    for procedure in [
        Procedure("coterie.graphs", "The graphs and views of this database.", _CATALOG_ROW, subject=None),
        Procedure(
            "coterie.results",
            "The results that are stored on a graph, and what wrote each.",
            {
                "name": "STRING",
                "query": "STRING",
                "settings": "MAP",
                "filter": "ANY",
                "time": "STRING",
                "version": "STRING",
            },
        ),
        # The plugin answers this one itself, because the call before may have gone to any worker.
        Procedure(
            "coterie.warnings",
            "The warnings of the last call of a procedure in this session.",
            {"warnings": "LIST<STRING>"},
            subject=None,
        ),
        Procedure(
            "coterie.view",
            "Names labels and types, or a pattern, as a graph that takes any query. Nothing is copied.",
            {**_CATALOG_ROW, "warnings": "LIST<STRING>"},
            subject="name",
            keys=VIEW_KEYS,
            writes=True,
        ),
        Procedure(
            "coterie.view.drop",
            "Forgets a view, and leaves its data.",
            {"name": "STRING"},
            subject="name",
            writes=True,
        ),
        *(procedure for query in QUERIES for procedure in procedures_of(query)),
    ]
}


def fingerprint() -> str:
    """Equal for a plugin and a worker that understand each other."""
    shapes = [(p.name, p.subject, p.keys is None, p.writes, p.yields) for p in PROCEDURES.values()]
    return hashlib.sha256(repr((PROTOCOL, shapes)).encode()).hexdigest()[:16]

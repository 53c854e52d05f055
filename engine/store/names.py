"""Users' names in Cypher text. Labels, types and property keys cannot be parameters, so they are quoted."""

import difflib
import re
from collections.abc import Iterable

from coterie.errors import ArgumentError
from coterie.loaders import literal

CATALOG_LABEL = "CoterieGraph"
PRIVATE_PREFIX = "_coterie"
PROCEDURE_PREFIX = "coterie.packed.v2."  # of those that serve this package
LONGEST_NAME = 255

# Neo4j decodes \uXXXX even between backticks, so such a name could close its own quotes.
_UNQUOTABLE = re.compile(r"\\[uU]|[\x00-\x1f\x7f\ud800-\udfff]")


def check_name(name: object, what: str) -> str:
    """Refuses a name that Cypher cannot hold as it is, or that is Coterie's own."""
    if not isinstance(name, str) or not name.strip():
        raise ArgumentError(f"{what} must be text that is not empty, not " + literal(name))
    if len(name) > LONGEST_NAME:
        raise ArgumentError(f"{what} {name[:40]!r}... is longer than {LONGEST_NAME} characters")
    if found := _UNQUOTABLE.search(name):
        raise ArgumentError(f"{what} {name!r} holds {found[0]!r}, which Cypher cannot quote; choose another")
    if name == CATALOG_LABEL or name.startswith(PRIVATE_PREFIX):
        raise ArgumentError(f"{what} {name!r} is reserved for Coterie's own use; choose another")
    return name


def quote(name: str) -> str:
    if found := _UNQUOTABLE.search(name):
        raise ArgumentError(f"the name {name!r} holds {found[0]!r}, which Cypher cannot quote")
    return "`" + name.replace("`", "``") + "`"


def any_of(types: Iterable[str]) -> str:
    """Relationship types as Cypher. With none, it is a type that no relationship has."""
    return "|".join(map(quote, types)) or f"{PRIVATE_PREFIX}_no_type"


def shown(name: str) -> str:
    """A name as someone would write it in a pattern: in backticks only if it needs them."""
    return name if name.isidentifier() else quote(name)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message, with the closest known name if there is one."""
    by_lower_case = {other.lower(): other for other in sorted(known) if other != name}
    close = difflib.get_close_matches(name.lower(), by_lower_case, 1)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""

"""Users' names in Cypher text. Labels, types and property keys cannot be parameters, so they are quoted."""

import re
from collections.abc import Iterable

from coterie.errors import ArgumentError
from coterie.loaders import literal

CATALOG_LABEL = "CoterieGraph"
PRIVATE_PREFIX = "_coterie"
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
    return "|".join(map(quote, types))

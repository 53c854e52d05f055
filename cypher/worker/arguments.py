"""From a procedure's config map to Python's options, and messages the other way."""

import difflib
import re
from collections.abc import Callable, Mapping
from typing import Any

from coterie.cypher.worker.encoding import Node
from coterie.errors import ArgumentError
from coterie.procedures import Procedure, camel_case
from coterie.queries.common.declaration import REQUIRED

_WORDS = {"None": "null", "True": "true", "False": "false"}


def read_config(procedure: Procedure, config: Mapping[str, Any] | None) -> dict[str, Any]:
    """By their Python names. A key that is null is as good as left out."""
    keys = procedure.keys or {}
    names = {camel_case(name): name for name in keys}
    for key in sorted((config or {}).keys() - names.keys()):
        raise ArgumentError(
            f"{procedure.name} has no key {key!r}; {_suggestion(procedure, key, list(names))}"
        )
    given = {names[key]: _whole(value) for key, value in (config or {}).items() if value is not None}
    for name, default in keys.items():
        if default is REQUIRED and name not in given:
            raise ArgumentError(f"{procedure.name} needs a value for the key {camel_case(name)!r}")
        if isinstance(default, bool) and not isinstance(given.get(name, default), bool):
            raise ArgumentError(f"{name} must be true or false, not {given[name]!r:.80}")
    return given


def _suggestion(procedure: Procedure, key: str, known: list[str]) -> str:
    if key in ("property", "overwrite") and procedure.query and procedure.query.result.is_writable():
        return f"it only reads, and {procedure.name}.write stores the answer"
    by_lower_case = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(key.lower(), by_lower_case, 1):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    return f"its keys are {', '.join(known)}" if known else "it takes none"


def _whole(value: Any) -> Any:
    """JavaScript, and so Neo4j Browser, sends 6 as 6.0."""
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def with_ids(value: Any, keys_of: Callable[[list[int]], list[Any]]) -> Any:
    """A node, or the nodes in a list, as their ids."""
    items = value if isinstance(value, list) else [value]
    handles = [item.handle for item in items if isinstance(item, Node)]
    if not handles:
        return value
    keys = iter(keys_of(handles))
    items = [next(keys) if isinstance(item, Node) else item for item in items]
    return items if isinstance(value, list) else items[0]


def as_keys(message: str, procedure: Procedure) -> str:
    """Messages name options as Python spells them. What is in quotes is the user's own text, and stays."""
    names = "|".join(procedure.keys or ["(?!)"])

    def respell(found: re.Match[str]) -> str:
        if found["name"] is None:
            return found[0]
        value = found["value"] or ""
        value = value.lower() if value in ("=True", "=False") else value
        return camel_case(found["name"]) + (": " + value[1:] if value[1:] else "")

    message = re.sub(r"(?<=, not )(None|True|False)$", lambda found: _WORDS[found[0]], message)
    return re.sub(rf"(?<!\w)('[^']*'|\"[^\"]*\")|\b(?P<name>{names})\b(?P<value>=[\w\"]*)?", respell, message)

"""Translates a procedure's config map to Python's options, and the options in messages back to its keys."""

import difflib
from collections.abc import Callable, Mapping
from typing import Any

from coterie.cypher.worker.encoding import Node
from coterie.errors import ArgumentError
from coterie.loaders import Mention, Message, literal, option
from coterie.procedures import WHERE_KEYS, Procedure, camel_case
from coterie.queries.common.declaration import REQUIRED

_WORDS = {"None": "null", "True": "true", "False": "false"}


def read_config(procedure: Procedure, config: Mapping[str, Any] | None) -> dict[str, Any]:
    """By their Python names. A key that is null is as good as left out, except a view's `key`."""
    keys = procedure.keys or {}
    names = {camel_case(name): name for name in keys}
    for key in sorted((config or {}).keys() - names.keys()):
        raise ArgumentError(
            f"{procedure.name} has no key {key!r}; {_suggestion(procedure, key, list(names))}"
        )
    given = {
        names[key]: _whole(value)
        for key, value in (config or {}).items()
        if value is not None or key == "key"
    }
    for name, default in keys.items():
        if default is REQUIRED and name not in given:
            raise ArgumentError(f"{procedure.name} needs a value for the key {camel_case(name)!r}")
        if isinstance(default, bool) and not isinstance(given.get(name, default), bool):
            raise ArgumentError(option(name) + " must be true or false, not " + literal(given[name]))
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


def read_where(where: Any) -> dict[str, Any]:
    """The arguments of `Graph.where`.

    They are data only, because a procedure runs no Cypher of its caller's.
    """
    if not isinstance(where, dict) or not where.keys() <= set(WHERE_KEYS):
        raise ArgumentError(
            option("where") + f" must be a map with the keys {', '.join(WHERE_KEYS)}, not " + literal(where)
        )
    given = {key: _whole(value) for key, value in where.items() if value is not None}
    for key, kinds in ("nodes", dict | list), ("edges", dict):
        if not isinstance(given.get(key, {}), kinds):
            others = ", or a list of nodes or ids" if key == "nodes" else ""
            raise ArgumentError(
                f"where.{key} must be a map such as {{amount: {{`>`: 100}}}}{others}, not "
                + literal(given[key])
            )
    if isinstance(given.get("between"), str):
        given["between"] = given["between"].split("..")
    return given


def with_ids(value: Any, keys_of: Callable[[list[int]], list[Any]]) -> Any:
    """A node, or the nodes in a list or in a list of lists, as their ids."""
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, list) for item in items):
        return [with_ids(item, keys_of) for item in items]
    handles = [item.handle for item in items if isinstance(item, Node)]
    if not handles:
        return value
    keys = iter(keys_of(handles))
    items = [next(keys) if isinstance(item, Node) else item for item in items]
    return items if isinstance(value, list) else items[0]


def as_keys(message: object, procedure: Procedure) -> str:
    """The text of an error or a warning, with its options spelled as the keys of the procedure's config."""

    def spell(mention: Mention) -> str:
        value = _WORDS.get(mention.value, mention.value) if isinstance(mention.value, str) else None
        if mention.option is None:
            return str(value)
        if mention.option.partition(".")[0] not in (procedure.keys or {}):
            return str(mention)
        key = camel_case(mention.option)
        return key if value is None else f"{key}: {value}"

    return Message(str(message)).spelled(spell)

"""From the arguments of `view` and `project` to a layout. Nothing here needs the database."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from coterie.errors import ArgumentError
from coterie.loaders import Message, TimeUnit, check_unit, literal, option
from coterie.store.layout import MAX_MIDDLE_DEGREE, UNIT_WEIGHT, Busy, EdgeQuery, Key, Layout
from coterie.store.names import check_name
from coterie.store.pattern import ANY_NODE, EXAMPLE, Labels, Pattern, parse_pattern

Names: TypeAlias = str | Sequence[str]
KeyArgument: TypeAlias = str | Mapping[str, str | None] | None

EVERYTHING = "*"


def view_layout(
    nodes: Names | None = None,
    relationships: Names | None = None,
    key: KeyArgument = "id",
    *,
    pattern: str | None = None,
    query: EdgeQuery | None = None,
    directed: bool | None = None,
    reciprocal: bool = False,
    free: str | None = None,
    busy: Sequence[str] | None = None,
    max_middle_degree: int = MAX_MIDDLE_DEGREE,
    time_unit: TimeUnit | None = None,
    **roles: str | None,
) -> Layout:
    named = {role: check_name(name, role) for role, name in roles.items() if name is not None}
    if query is not None:
        named = {role: role for role in (*roles, "predicate") if role in query.columns} | named
    if "end" in named and "start" not in named:
        raise ArgumentError("end needs a start")
    if directed not in (None, True, False):
        raise ArgumentError(option("directed") + " must be true or false, not " + literal(directed))
    if type(max_middle_degree) is not int or not 2 <= max_middle_degree < 2**31:
        raise ArgumentError(
            option("max_middle_degree")
            + " must be a whole number from 2 to 2^31 - 1, not "
            + literal(max_middle_degree)
        )
    check_unit(time_unit)
    shape = _shape(nodes, relationships, pattern, query)
    if shape.pattern is not None and shape.pattern.is_symmetric:
        if directed or reciprocal:
            raise ArgumentError(
                option("directed" if directed else "reciprocal")
                + ": the pattern reads the same from both ends, so its edges have no direction"
            )
        named = {"weight": UNIT_WEIGHT} | named
    if directed is None:
        directed = "start" in named if pattern is None else shape.directed
    return replace(
        shape,
        key=_key(key, shape.labels),
        directed=bool(directed),
        reciprocal=bool(reciprocal),
        roles=named,
        free=None if free is None else check_name(free, "free"),
        busy=_busy(busy),
        max_middle_degree=max_middle_degree,
        time_unit=time_unit,
    )


def _shape(nodes: Any, relationships: Any, pattern: str | None, query: EdgeQuery | None) -> Layout:
    ways = {
        "nodes and relationships": (nodes, relationships) != (None, None),
        "pattern": pattern is not None,
        "query": query is not None,
    }
    given = [way for way, is_given in ways.items() if is_given]
    if len(given) > 1:
        raise ArgumentError(f"give either {given[0]} or {given[1]}, but not both")
    if query is not None:
        return Layout(ANY_NODE, types=(), query=query)
    if pattern is not None:
        return _from_pattern(parse_pattern(pattern))
    if nodes is None or relationships is None:
        raise ArgumentError(
            Message(
                "give ",
                option("nodes", ...),
                " and ",
                option("relationships", ...),
                ", or ",
                option("pattern", f'"{EXAMPLE}"'),
            )
        )
    labels, types = _names(nodes, "nodes", "label"), _names(relationships, "relationships", "type")
    return Layout(tuple((label,) for label in labels) or ANY_NODE, types=types, is_any_type=not types)


def _from_pattern(pattern: Pattern) -> Layout:
    (first, *_, last), step = pattern.nodes, pattern.steps[0]
    labels = ANY_NODE if () in (*first, *last) else tuple(sorted({*first, *last}))
    types = tuple(sorted({name for each in pattern.steps for name in each.types}))
    is_any_type = any(each.is_any_type for each in pattern.steps)
    layout = Layout(labels, types=types, is_any_type=is_any_type, directed=not pattern.is_symmetric)
    if pattern.middle is None and first == last:
        return layout  # these are simply the relationships among the nodes
    if pattern.middle is None and step.direction == "in":
        pattern = Pattern((last, first), (step.reversed(),))  # a single relationship follows its arrow
    return replace(layout, pattern=pattern)


def _names(value: Any, argument: str, what: str) -> tuple[str, ...]:
    """The distinct names, or none for "*"."""
    names = [value] if isinstance(value, str) else value
    if isinstance(names, Mapping) or not isinstance(names, Collection) or not len(names):
        raise ArgumentError(
            option(argument)
            + f' must be a {what} or a list of {what}s, or "*" for all, not '
            + literal(value)
        )
    checked = tuple(dict.fromkeys(check_name(name, f"{argument}, a {what},") for name in names))
    return () if EVERYTHING in checked else checked


def parse_key(texts: list[str]) -> str | dict[str, str | None]:
    """A property, or LABEL=PROPERTY for each label. With nothing after the =, it is the element ids."""
    if not any("=" in text for text in texts):
        return texts[-1]
    if bare := [text for text in texts if "=" not in text]:
        raise ArgumentError(
            option("key") + f" {bare[0]} needs a label, as the others have: write LABEL={bare[0]}"
        )
    return {label: property or None for label, _, property in (text.partition("=") for text in texts)}


def _key(key: Any, labels: Labels) -> Key:
    if key is None or isinstance(key, str):
        return key if key is None else check_name(key, "key")
    if not isinstance(key, Mapping) or not key:
        raise ArgumentError(
            option("key") + " must be a property, {label: property} or None, not " + literal(key)
        )
    for group in labels:
        if group and not key.keys() & set(group):
            raise ArgumentError(
                option("key")
                + f" has no entry for the label {group[0]!r}; give its property, or None for element ids"
            )
    return tuple(
        (check_name(label, "a label in key"), None if name is None else check_name(name, "a property in key"))
        for label, name in key.items()
    )


def _busy(busy: Any) -> Busy | None:
    if busy is None:
        return None
    if not isinstance(busy, list | tuple) or len(busy) != len(Busy._fields):
        raise ArgumentError(
            option("busy") + " must be a relationship type and the two properties of a slot, "
            'as in ("BUSY", "from", "to"), not ' + literal(busy)
        )
    return Busy(*(check_name(name, "a name in busy") for name in busy))

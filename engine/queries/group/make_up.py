"""Rules on a group's make-up: the options `at_least` and `at_most`, and the arrays that kernels take."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.columns import as_values
from coterie.model.derived import derived
from coterie.model.snapshot import NotInSnapshotError, Snapshot
from coterie.queries.common.options import Kind, Option, must_be, parse_words, whole

# For each property, a count for each value, or one count for every value.
Rules: TypeAlias = Mapping[str, Mapping[Any, int] | int]

NO_LIMIT = 2**30
MOST_VALUES_SHOWN = 8


def _check_rules(rules: Any, name: str) -> Rules:
    takes_plain_count = name == "at_most"
    wanted = "{property: {value: count}}" + (" or {property: count}" if takes_plain_count else "")
    if not isinstance(rules, Mapping) or not all(isinstance(key, str) for key in rules):
        raise must_be(name, wanted, rules)
    checked: dict[str, Mapping[Any, int] | int] = {}
    for key, counts in rules.items():
        subject = "each count in " + option(name)
        if isinstance(counts, Mapping):
            checked[key] = {value: whole(0).check(count, subject) for value, count in counts.items()}
        elif takes_plain_count:
            checked[key] = whole(0).check(counts, subject)
        else:
            raise ArgumentError(option(name) + f" needs a value of {key!r} to go with the count")
    return checked


def _parse_rules(texts: list[str]) -> Rules:
    rules: dict[str, Any] = {}
    for text in parse_words(texts):
        subject, _, count = text.rpartition(":")
        key, has_value, value = subject.partition("=")
        if not key or not count.strip().isdecimal():
            raise ArgumentError(f"write a rule as PROPERTY=VALUE:COUNT or PROPERTY:COUNT, not {text!r}")
        if key in rules and not (has_value and isinstance(rules[key], dict) and value not in rules[key]):
            raise ArgumentError(f"the rule {text!r} overlaps an earlier one on {key!r}")
        rules[key] = {**rules.get(key, {}), value: int(count)} if has_value else int(count)
    return rules


def _from_cypher(rules: Any, name: str) -> Any:
    """JavaScript, and so Neo4j Browser, sends 2 as 2.0."""
    if isinstance(rules, dict):
        return {key: _from_cypher(value, name) for key, value in rules.items()}
    return int(rules) if isinstance(rules, float) and rules.is_integer() else rules


AtLeastOption: TypeAlias = Annotated[
    Rules | None,
    Option(
        Kind(_check_rules, _parse_rules, "PROPERTY=VALUE:N,...", _from_cypher),
        "The fewest members with a value of a node property.",
    ),
]
AtMostOption: TypeAlias = Annotated[
    Rules | None,
    Option(
        Kind(_check_rules, _parse_rules, "PROPERTY[=VALUE]:N,...", _from_cypher),
        "The most members with a value of a node property, or with any one value.",
    ),
]


def each_count(rules: Rules | None) -> Iterator[tuple[str, Any, int]]:
    """The property, the value and the count. The value is `...` where the count holds for every value."""
    for key, counts in (rules or {}).items():
        for value, count in counts.items() if isinstance(counts, Mapping) else [(..., counts)]:
            yield key, value, count


def with_count(rules: Rules, key: str, value: Any, count: int) -> Rules:
    counts = rules[key]
    return {**rules, key: {**counts, value: count} if isinstance(counts, Mapping) else count}


def rules_text(rules: Rules) -> str:
    """As on the command line."""
    return ",".join(
        f"{key}:{count}" if value is ... else f"{key}={_text(value)}:{count}"
        for key, value, count in each_count(rules)
    )


def _text(value: Any) -> str:
    """Values are compared as text, since that is all that a command line or a Cypher map's key can give."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


class _Classes(NamedTuple):
    """A class is the people who have one value of one property."""

    ptr: NDArray[np.int64]
    classes: NDArray[np.int32]
    numbers: dict[str, dict[str, int]]  # by property and value
    n_classes: int


def _classes_by(snapshot: Snapshot, keys: tuple[str, ...]) -> _Classes:
    owners, classes, n_classes = [], [], 0
    numbers: dict[str, dict[str, int]] = {}
    for key in keys:
        known = numbers[key] = {}
        column = snapshot.node_columns.get(key)
        for node, held in enumerate([] if column is None else as_values(column)):
            values = held if isinstance(held, list | tuple | set | np.ndarray) else [held]
            for text in dict.fromkeys(_text(value) for value in values if value is not None):
                owners.append(node)
                classes.append(known.setdefault(text, n_classes + len(known)))
        n_classes += len(known)
    owner = np.array(owners, np.int64)
    ptr = np.concatenate([[0], np.bincount(owner, minlength=snapshot.n_nodes).cumsum()])
    return _Classes(ptr, np.array(classes, np.int32)[owner.argsort(kind="stable")], numbers, n_classes)


def values_of(snapshot: Snapshot, key: str) -> list[str]:
    """The values that a rule on this property may name."""
    return sorted(_classes_by(snapshot, (key,)).numbers[key])


class MakeUp(NamedTuple):
    """Node v is in `classes[ptr[v]:ptr[v + 1]]`, and a group has `least[c]` to `most[c]` of class c."""

    ptr: NDArray[np.int64]
    classes: NDArray[np.int32]
    least: NDArray[np.int32]
    most: NDArray[np.int32]

    @classmethod
    def of(cls, snapshot: Snapshot, at_least: Rules | None, at_most: Rules | None) -> Self:
        keys = tuple(sorted({*(at_least or ()), *(at_most or ())}))
        found = derived(snapshot, ("classes", keys), lambda: _classes_by(snapshot, keys))
        least, most = np.zeros(found.n_classes, np.int32), np.full(found.n_classes, NO_LIMIT, np.int32)
        for key, value, count in each_count(at_most):
            most[_chosen(found, key, value, "at_most")] = min(count, NO_LIMIT)
        for key, value, count in each_count(at_least):
            chosen = _chosen(found, key, value, "at_least")
            least[chosen] = min(count, NO_LIMIT)
            if least[chosen] > most[chosen]:
                wish = f" asks for {count:,} whose {key} is {value!r}, but "
                raise ArgumentError(option("at_least") + wish + option("at_most") + f" allows {most[chosen]}")
        return cls(found.ptr, found.classes, least, most)

    def holds_for(self, people: Sequence[int]) -> bool:
        classes = np.concatenate([self.classes[self.ptr[node] : self.ptr[node + 1]] for node in people])
        counts = np.bincount(classes, minlength=len(self.least))
        return bool(((self.least <= counts) & (counts <= self.most)).all())


def _chosen(found: _Classes, key: str, value: Any, name: str) -> int | slice:
    numbers = found.numbers[key]
    if not numbers:
        raise NotInSnapshotError(option(name) + f": no node has the property {key!r}")
    if value is ...:
        first = next(iter(numbers.values()))
        return slice(first, first + len(numbers))
    if _text(value) not in numbers:
        shown = ", ".join(f"{text!r:.40}" for text in sorted(numbers)[:MOST_VALUES_SHOWN])
        more = ", ..." if len(numbers) > MOST_VALUES_SHOWN else ""
        raise NotInSnapshotError(option(name) + f": no node's {key} is {value!r}; there are {shown}{more}")
    return numbers[_text(value)]

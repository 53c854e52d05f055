"""`Layout`: where in the database a graph's nodes and edges are, and what their properties mean."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from coterie.loaders import Column, TimeUnit
from coterie.model.snapshot import EDGE_ROLES
from coterie.store.names import CATALOG_LABEL, PRIVATE_PREFIX, quote
from coterie.store.pattern import Labels, Pattern, Step, parse_pattern

LINK = "LINK"
MAX_MIDDLE_DEGREE = 1000

# These stand where the name of a property would, and the transports fill them in.
TYPE_OF_RELATIONSHIP = PRIVATE_PREFIX + "_type"
HANDLE = PRIVATE_PREFIX + "_handle"  # Neo4j's own numeric id, which holds only inside one transaction
ELEMENT_ID = PRIVATE_PREFIX + "_element_id"
HAS_LABEL = PRIVATE_PREFIX + "_label."  # with a label after it: 1 if the node has that label, or else 0
UNIT_WEIGHT = PRIVATE_PREFIX + "_one"  # 1 for each row of a symmetric pattern that names no weight

# While a large append is under way, this property marks what it adds and what it deletes.
MARK, ADDED, EXPIRED = PRIVATE_PREFIX + "_mark", 1, -1

# A property; (label, property) pairs, where None is the element id; or None for element ids throughout.
Key: TypeAlias = str | tuple[tuple[str, str | None], ...] | None
DateType: TypeAlias = Literal["datetime", "localdatetime", "date"]  # by the Cypher function that makes one


class Busy(NamedTuple):
    """The relationship type that leads to a person's busy slots, and the slots' two properties."""

    type: str
    start: str
    end: str


@dataclass(frozen=True)
class EdgeQuery:
    """The user's Cypher statement that returns a projection's rows."""

    options: str  # such as "CYPHER 25 ", which must stay at the front of a statement
    body: str
    parameters: dict[str, Any]
    columns: tuple[str, ...]  # beside `source` and `target`


@dataclass(frozen=True)
class Layout:
    labels: Labels
    key: Key = "id"
    types: tuple[str, ...] = (LINK,)
    directed: bool = False
    reciprocal: bool = False
    roles: dict[str, str] = field(default_factory=dict)  # the edge property that plays each role
    free: str | None = "free"
    time_unit: TimeUnit | None = None
    native_times: bool = False  # times are dates, and not integers
    date_type: DateType = "datetime"
    # Storage format 1 has none of the following.
    is_any_type: bool = False  # then `types` is filled in from the database whenever the view is read
    pattern: Pattern | None = None  # unless the edges are simply the relationships among the nodes
    max_middle_degree: int = MAX_MIDDLE_DEGREE
    busy: Busy | None = None
    hidden_mark: int | None = None  # follows from the entry's state
    query: EdgeQuery | None = None  # never stored
    hidden_labels: tuple[str, ...] = (CATALOG_LABEL,)  # of Coterie's own nodes; never stored

    @property
    def is_one_label(self) -> bool:
        """Whether a node is found by one label and one property, as in a loaded graph."""
        return len(self.labels) == 1 and len(self.labels[0]) == 1 and isinstance(self.key, str)

    @property
    def label(self) -> str:
        ((label,),) = self.labels
        return label

    @property
    def is_direct(self) -> bool:
        """Whether the edges are simply the relationships of `types` among the nodes."""
        return self.pattern is None and self.query is None

    @property
    def path(self) -> Pattern:
        """The pattern that the rows match."""
        return self.pattern or Pattern(
            (self.labels, self.labels), (Step(self.types, "out", self.is_any_type),)
        )

    @property
    def named_labels(self) -> list[str] | None:
        """The labels of all nodes that it reads and writes, or None if those may be any nodes."""
        groups = [group for labels in self.path.nodes for group in labels]
        return None if () in groups else sorted({label for group in groups for label in group})

    @property
    def key_properties(self) -> list[str]:
        """What must be read of a node to know its id."""
        if not isinstance(self.key, tuple):
            return [self.key or ELEMENT_ID]
        names = (name for label, key in self.key for name in (HAS_LABEL + label, key or ELEMENT_ID))
        return list(dict.fromkeys(names))

    @property
    def time_properties(self) -> frozenset[str]:
        return frozenset(self.roles[role] for role in ("start", "end") if role in self.roles)

    @property
    def has_calendars(self) -> bool:
        return self.free is not None or self.busy is not None

    def expression(self, labels: Labels | None = None) -> str:
        """Its own labels, or others, as Cypher's label expression."""
        labels = self.labels if labels is None else labels
        if () in labels:
            return "&".join(f"!{quote(label)}" for label in self.hidden_labels)
        return "|".join("&".join(map(quote, group)) for group in labels)

    def for_dates(self, dates: Column) -> Self:
        """With the type in which to give these: the graph's own, unless that would cut off a time of day."""
        is_cut = self.date_type == "date" and (dates.astype("datetime64[D]") != dates)[~np.isnat(dates)].any()
        return replace(self, date_type="datetime") if is_cut else self

    def without_edges(self) -> "Layout":
        return replace(self, types=(), pattern=None)

    def with_types(self, types: tuple[str, ...]) -> Self:
        """With these in each place where any type will do."""
        if self.pattern is None:
            return replace(self, types=types)
        steps = tuple(step._replace(types=types) if step.is_any_type else step for step in self.pattern.steps)
        return replace(self, types=tuple({*types, *self.types}), pattern=replace(self.pattern, steps=steps))

    def properties(self) -> dict[str, Any]:
        """As the catalog node holds it, in the oldest format that can. None removes a property."""
        is_format_1 = self.is_one_label and self.is_direct and not (self.is_any_type or self.busy)
        shape = {
            "labels": self.labels,
            "key": self.key,
            "is_any_type": self.is_any_type,
            "pattern": self.pattern and str(self.pattern),
            "max_middle_degree": self.max_middle_degree,
            "busy": self.busy,
        }
        named_types = {name for step in self.path.steps if not step.is_any_type for name in step.types}
        return {
            "format": 1 if is_format_1 else 2,
            "label": self.label if is_format_1 else None,
            "key": self.key if is_format_1 else None,
            "labels": None if is_format_1 else self.named_labels,
            "shape": None if is_format_1 else json.dumps(shape),
            "types": [name for name in self.types if name in named_types],
            "directed": self.directed,
            "reciprocal": self.reciprocal,
            "free": self.free,
            "time_unit": self.time_unit,
            "native_times": self.native_times,
            "date_type": None if self.date_type == "datetime" else self.date_type,
            **{role: self.roles.get(role) for role in EDGE_ROLES},
        }

    @classmethod
    def from_properties(cls, stored: Mapping[str, Any]) -> Self:
        date_type = stored.get("date_type", "datetime")
        if date_type not in ("datetime", "localdatetime", "date"):
            raise ValueError(f"unknown date_type {date_type!r}")
        shared: dict[str, Any] = {
            "types": tuple(stored["types"]),
            "directed": stored["directed"],
            "reciprocal": stored["reciprocal"],
            "roles": {role: stored[role] for role in EDGE_ROLES if role in stored},
            "free": stored.get("free"),
            "time_unit": stored.get("time_unit"),
            "native_times": stored["native_times"],
            "date_type": date_type,
        }
        if "shape" not in stored:
            hidden_mark = {"appending": ADDED, "appended": EXPIRED}.get(stored["state"])
            return cls(one_label(stored["label"]), stored["key"], hidden_mark=hidden_mark, **shared)
        shape = json.loads(stored["shape"])
        return cls(
            labels=tuple(map(tuple, shape["labels"])),
            key=tuple(map(tuple, shape["key"])) if isinstance(shape["key"], list) else shape["key"],
            is_any_type=shape["is_any_type"],
            pattern=shape["pattern"] and parse_pattern(shape["pattern"]),
            max_middle_degree=shape["max_middle_degree"],
            busy=shape["busy"] and Busy(*shape["busy"]),
            **shared,
        )


def one_label(label: str) -> Labels:
    return ((label,),)

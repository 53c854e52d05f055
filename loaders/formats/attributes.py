"""Nodes and edges that each carry their own attributes, as in GML and GraphML, to tables."""

import json
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from typing import Any, TypeAlias

import numpy as np

from coterie.loaders.cells import Cells, RawTable, Texts, quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import OpenFile
from coterie.loaders.tables import NANOSECONDS, TimeUnit

MAX_DEPTH = 64

Attributes: TypeAlias = dict[str, Any]

_EXACT_IN_FLOAT = 2**53


@dataclass
class Elements:
    """A file's nodes, or its edges. A spot is where one stands, in whatever the reader counts."""

    keys: tuple[list[str], ...]  # the ids, or the sources and the targets
    attributes: list[Attributes] = field(default_factory=list)
    spots: list[int] = field(default_factory=list)


@dataclass
class AttributedGraph:
    file: OpenFile
    format: str
    line_at: Callable[[int], int] | None  # None where lines are unknown, and a spot counts the elements
    nodes: Elements = field(default_factory=lambda: Elements(([],)))
    edges: Elements = field(default_factory=lambda: Elements(([], [])))
    directions: list[bool] = field(default_factory=list)  # of each edge

    def add_node(self, id: str, attributes: Attributes, spot: int) -> None:
        self.nodes.keys[0].append(id)
        self.nodes.attributes.append(attributes)
        self.nodes.spots.append(spot)

    def add_edge(self, source: str, target: str, attributes: Attributes, spot: int) -> None:
        self.edges.keys[0].append(source)
        self.edges.keys[1].append(target)
        self.edges.attributes.append(attributes)
        self.edges.spots.append(spot)

    def as_table(self, directed: bool | None, time_unit: object) -> RawTable:
        """`directed` holds if there is no edge to say otherwise."""
        nodes = self._table(self.nodes, ("id",), reserved=("id", "free"))
        edges = self._table(self.edges, ("source", "target"), reserved=("source", "target"))
        known = set(self.nodes.keys[0])
        for role, ends in zip(edges.names, self.edges.keys, strict=False):
            if not known.issuperset(ends):
                row = next(row for row, end in enumerate(ends) if end not in known)
                raise edges.error(row, f"the {role} {quoted(ends[row])} is the id of no node; add the node")
        if 0 < (n_directed := sum(self.directions)) < len(self.directions):
            name = _unused("directed", {name.casefold() for name in edges.names})
            edges = replace(
                edges,
                names=(*edges.names, name),
                columns=(*edges.columns, np.array(self.directions)),
                warnings=(
                    f"{self.file.name}: only {n_directed:,} of {edges.n_rows:,} edges are directed; all are "
                    f"kept from source to target, and the property {name!r} tells them apart",
                ),
            )
        return replace(
            edges,
            nodes=(nodes,),
            directed=any(self.directions) if self.directions else directed,
            time_unit=stated_unit(time_unit),
        )

    def _table(self, elements: Elements, keys: tuple[str, ...], reserved: tuple[str, ...]) -> RawTable:
        found = list(dict.fromkeys(chain.from_iterable(elements.attributes)))
        # If each element had an attribute of its own, the table would be quadratic in the file.
        self.file.origin.expansion.add(8 * len(found) * len(elements.spots))
        taken = {name.casefold() for name in (*found, *reserved)}
        names, notes = list(keys), []
        for name in found:
            names.append(_unused(name, taken) if name.casefold() in reserved else name)
            if names[-1] != name:
                taken.add(names[-1].casefold())
                notes.append(f"the attribute {name!r} is kept as {names[-1]}, as its name is reserved")
        columns = (typed_cells([record.get(name) for record in elements.attributes]) for name in found)
        source, spots, line_at = self.file.name, elements.spots, self.line_at
        return RawTable(
            source,
            self.format,
            tuple(names),
            (*map(Texts.of, elements.keys), *columns),
            place=lambda row: (
                f"{source}, " + (f"line {line_at(spots[row])}" if line_at else f"element {row + 1}")
            ),
            notes=tuple(notes),
            is_sparse=True,
        )


def typed_cells(values: Sequence[Any]) -> Cells:
    """Values whose types the file states, with None for a gap. Text stays text, whatever it spells."""
    kinds = set(map(type, values))
    if kinds == {bool}:
        return np.array(values, bool)
    if kinds == {int} and min(values) >= -(2**63) and max(values) < 2**63:
        return np.array(values, np.int64)
    are_floats = float in kinds and kinds <= {int, float, type(None)}
    if are_floats and all(abs(value) <= _EXACT_IN_FLOAT for value in values if type(value) is int):
        return np.array(values, np.float64)
    return np.fromiter(values, object, len(values))


def parse_json(text: str) -> Any:
    """Raises ValueError for what is no JSON, is nested too deeply, or holds half of a surrogate pair."""
    brackets = re.findall(r"[\[\]{}]", re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text))
    if max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0) > MAX_DEPTH:
        raise ValueError("nested too deeply")
    value = json.loads(text)
    if "\\u" in text:
        json.dumps(value, ensure_ascii=False).encode()
    return value


def stated_unit(value: object) -> TimeUnit | None:
    return next((unit for unit in NANOSECONDS if unit == value), None)


def too_deep(place: str) -> LoadError:
    return LoadError(f"{place}: this is nested deeper than the limit of {MAX_DEPTH} levels")


def _unused(name: str, taken: Collection[str]) -> str:
    while name.casefold() in taken:
        name += "_"
    return name

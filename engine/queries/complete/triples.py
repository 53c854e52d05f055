"""Triples from a graph, a file, a frame or a list."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, LoadError, read_graph
from coterie.model.ids import find_all
from coterie.model.snapshot import Snapshot
from coterie.queries.complete.relation import Pairs

if TYPE_CHECKING:
    import pandas as pd

TripleSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Sequence[Any]] | Triples"

UNNAMED = "LINK"  # the predicate of a graph that has none

_HEADERS = (
    ("subject", "predicate", "object"),
    ("source", "predicate", "target"),
    ("head", "relation", "tail"),
)


@dataclass(frozen=True, repr=False)
class Triples:
    """As the user spelled them."""

    subjects: Column
    predicates: Column
    objects: Column

    def __len__(self) -> int:
        return len(self.subjects)

    def positions(self, ids: Ids) -> Pairs:
        return Pairs(*(find_all(ids, each).astype(np.int32) for each in (self.subjects, self.objects)))

    def by_predicate(self, ids: Ids) -> dict[str, Pairs]:
        pairs = self.positions(ids)
        return {name: pairs.take(rows) for name, rows in rows_by_name(self.predicates).items()}


def rows_by_name(names: Column) -> dict[str, NDArray[np.int64]]:
    codes: dict[object, int] = {}
    coded = np.array([codes.setdefault(name, len(codes)) for name in names.tolist()], np.int64)
    groups = np.split(np.argsort(coded, kind="stable"), np.bincount(coded).cumsum()[:-1])
    return dict(sorted(zip(map(str, codes), groups, strict=False), key=lambda group: group[0]))


def is_directed(snapshot: Snapshot) -> bool:
    """A predicate leads from its subject to its object, even in a view that was not declared directed."""
    return snapshot.directed or "predicate" in snapshot.roles


def pairs_of(snapshot: Snapshot, only_name: str) -> dict[str, Pairs]:
    """By predicate. Those of a graph that has no predicates go under `only_name`."""
    rows = snapshot.rows()
    pairs = Pairs(rows.source, rows.target)
    if "predicate" in snapshot.roles and len(pairs):
        groups = rows_by_name(rows.columns[snapshot.roles["predicate"]])
        found = {name: pairs.take(chosen) for name, chosen in groups.items()}
    else:
        found = {only_name: pairs} if len(pairs) else {}
    return found if is_directed(snapshot) else {name: each + each.mirrored() for name, each in found.items()}


def read_triples(source: Any, argument: str) -> Triples:
    if isinstance(source, Triples):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        return _from_frame(source, argument)
    if not isinstance(source, Iterable):
        raise ArgumentError(f"{argument} must be triples: a file, a data frame or a list, not {source!r:.80}")
    rows = list(source)
    for row in rows:
        is_triple = isinstance(row, tuple | list | np.ndarray) and len(row) == 3
        if not (is_triple and all(map(np.isscalar, row))):
            raise ArgumentError(
                f"{argument} must be a list of (subject, predicate, object), but it holds {row!r:.80}"
            )
    return Triples(*(np.fromiter((row[place] for row in rows), object, len(rows)) for place in range(3)))


def _from_file(path: str | os.PathLike[str]) -> Triples:
    tables = None
    with suppress(LoadError):
        tables = read_graph(path)
    if tables is None or "predicate" not in tables.edge_columns:
        tables = read_graph(path, format="triples")  # a few rows are too few to be known for triples
    return Triples(tables.ids[tables.source], tables.edge_columns["predicate"], tables.ids[tables.target])


def _from_frame(frame: "pd.DataFrame", argument: str) -> Triples:
    for header in _HEADERS:
        if set(header) <= set(frame.columns):
            frame = frame[list(header)]
            break
    if frame.shape[1] != 3:
        raise ArgumentError(
            f"{argument} must have the columns subject, predicate and object, not {list(frame.columns)!r:.80}"
        )
    return Triples(*(frame.iloc[:, place].to_numpy() for place in range(3)))

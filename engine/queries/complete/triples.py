"""Triples, as they come from a graph, a file, a frame or a list, and as one relation for each predicate."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, LoadError, frame_from_rows, is_frame, literal, option, read_graph
from coterie.model.ids import find_all
from coterie.model.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd

Int32s: TypeAlias = NDArray[np.int32]
TripleSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Sequence[Any]] | Triples"

UNNAMED = "LINK"  # the predicate of a graph that has none

_HEADERS = (
    ("subject", "predicate", "object"),
    ("source", "predicate", "target"),
    ("head", "relation", "tail"),
)


def places_in(members: Int32s, wanted: Int32s) -> Int32s:
    """The place of each among sorted `members`, or -1."""
    if not len(members):
        return np.full(len(wanted), -1, np.int32)
    places = np.minimum(members.searchsorted(wanted), len(members) - 1)
    return np.where(members[places] == wanted, places, -1).astype(np.int32)


def pack(high: Int32s, low: Int32s) -> NDArray[np.int64]:
    return high.astype(np.int64) << 32 | low


@dataclass(frozen=True)
class Links:
    """A 0-1 matrix in CSR form. The columns of each row are sorted and distinct."""

    indptr: NDArray[np.int64]
    columns: Int32s

    @classmethod
    def of(cls, rows: Int32s, columns: Int32s, n_rows: int) -> Self:
        """Pairs may repeat, and those with a -1 are left out."""
        pairs = np.sort(pack(rows, columns)[(rows >= 0) & (columns >= 0)])
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        indptr = np.r_[0, np.bincount(pairs >> 32, minlength=n_rows).cumsum()]
        return cls(indptr, (pairs & 0xFFFFFFFF).astype(np.int32))

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def n_rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def rows(self) -> Int32s:
        return np.repeat(np.arange(self.n_rows, dtype=np.int32), np.diff(self.indptr))


@dataclass(frozen=True)
class EntityPairs:
    """Subjects and objects, as positions in the graph's ids, or -1 for what it lacks."""

    subjects: Int32s
    objects: Int32s

    def __len__(self) -> int:
        return len(self.subjects)

    def __add__(self, other: "EntityPairs") -> "EntityPairs":
        return EntityPairs(np.r_[self.subjects, other.subjects], np.r_[self.objects, other.objects])

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.int64]) -> "EntityPairs":
        return EntityPairs(self.subjects[chosen], self.objects[chosen])

    def known(self) -> "EntityPairs":
        """Those whose subject and object the graph has."""
        return self.take((self.subjects >= 0) & (self.objects >= 0))

    def mirrored(self) -> "EntityPairs":
        return EntityPairs(self.objects, self.subjects)


NO_PAIRS = EntityPairs(np.empty(0, np.int32), np.empty(0, np.int32))


@dataclass(frozen=True)
class Relation:
    """`subjects` and `objects` are the sorted positions that the rows and columns of `links` stand for."""

    subjects: Int32s
    objects: Int32s
    links: Links

    @classmethod
    def of(cls, pairs: EntityPairs) -> Self:
        subjects, rows = np.unique(pairs.subjects, return_inverse=True)
        objects, columns = np.unique(pairs.objects, return_inverse=True)
        links = Links.of(rows.astype(np.int32), columns.astype(np.int32), len(subjects))
        return cls(subjects, objects, links)

    def pairs(self) -> EntityPairs:
        return EntityPairs(self.subjects[self.links.rows], self.objects[self.links.columns])

    def links_from(self, subjects: Int32s, pairs: EntityPairs) -> Links:
        """The pairs from these sorted subjects to the relation's objects, a row for each subject."""
        rows, columns = places_in(subjects, pairs.subjects), places_in(self.objects, pairs.objects)
        return Links.of(rows, columns, len(subjects))


@dataclass(frozen=True, repr=False)
class Triples:
    """Triples with ids and predicates as the user spelled them."""

    subjects: Column
    predicates: Column
    objects: Column

    def __len__(self) -> int:
        return len(self.subjects)

    def positions(self, ids: Ids) -> EntityPairs:
        return EntityPairs(*(find_all(ids, each).astype(np.int32) for each in (self.subjects, self.objects)))

    def by_predicate(self, ids: Ids) -> dict[str, EntityPairs]:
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


def pairs_by_predicate(snapshot: Snapshot, only_name: str) -> dict[str, EntityPairs]:
    """The graph's edges by predicate. Those of a graph that has no predicates go under `only_name`."""
    rows = snapshot.rows()
    pairs = EntityPairs(rows.source, rows.target)
    if "predicate" in snapshot.roles and len(pairs):
        groups = rows_by_name(rows.columns[snapshot.roles["predicate"]])
        found = {name: pairs.take(chosen) for name, chosen in groups.items()}
    else:
        pairs = pairs.take(rows.source != rows.target)  # only some snapshots of a plain graph keep its loops
        found = {only_name: pairs} if len(pairs) else {}
    return found if is_directed(snapshot) else {name: each + each.mirrored() for name, each in found.items()}


def read_triples(source: Any, argument: str) -> Triples:
    if isinstance(source, Triples):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if is_frame(frame := frame_from_rows(source)):
        return _from_frame(frame, argument)
    if not isinstance(source, Iterable):
        wanted = " must be triples: a file, a data frame or a list, not "
        raise ArgumentError(option(argument) + wanted + literal(source))
    rows = list(source)
    for row in rows:
        is_triple = isinstance(row, tuple | list | np.ndarray) and len(row) == 3
        if not (is_triple and all(map(np.isscalar, row))):
            wanted = " must be a list of (subject, predicate, object), but it holds "
            raise ArgumentError(option(argument) + wanted + literal(row))
    return Triples(*(np.fromiter((row[place] for row in rows), object, len(rows)) for place in range(3)))


def _from_file(path: str | os.PathLike[str]) -> Triples:
    tables = None
    with suppress(LoadError):
        tables = read_graph(path)
    if tables is None or "predicate" not in tables.edge_columns:
        tables = read_graph(path, format="triples")  # a short file is not recognised as triples
    return Triples(tables.ids[tables.source], tables.edge_columns["predicate"], tables.ids[tables.target])


def _from_frame(frame: "pd.DataFrame", argument: str) -> Triples:
    for header in _HEADERS:
        if set(header) <= set(frame.columns):
            frame = frame[list(header)]
            break
    if frame.shape[1] != 3:
        wanted = " must have the columns subject, predicate and object, not "
        raise ArgumentError(option(argument) + wanted + literal(list(frame.columns)))
    return Triples(*(frame.iloc[:, place].to_numpy() for place in range(3)))

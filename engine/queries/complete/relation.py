"""The triples of one predicate, as lists of objects."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Int32s: TypeAlias = NDArray[np.int32]


def places_in(members: Int32s, wanted: Int32s) -> Int32s:
    """The place of each among sorted `members`, of which there is one or more; or -1."""
    places = np.minimum(members.searchsorted(wanted), len(members) - 1)
    return np.where(members[places] == wanted, places, -1).astype(np.int32)


def pack(high: Int32s, low: Int32s) -> NDArray[np.int64]:
    return high.astype(np.int64) << 32 | low


@dataclass(frozen=True)
class Links:
    """Row i has the columns `columns[first[i] : first[i + 1]]`, which are sorted and distinct."""

    first: NDArray[np.int64]
    columns: Int32s

    @classmethod
    def of(cls, rows: Int32s, columns: Int32s, n_rows: int) -> Self:
        """Pairs may repeat, and those with a -1 are left out."""
        pairs = np.sort(pack(rows, columns)[(rows >= 0) & (columns >= 0)])
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        first = np.r_[0, np.bincount(pairs >> 32, minlength=n_rows).cumsum()]
        return cls(first, (pairs & 0xFFFFFFFF).astype(np.int32))

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def n_rows(self) -> int:
        return len(self.first) - 1

    @property
    def rows(self) -> Int32s:
        return np.repeat(np.arange(self.n_rows, dtype=np.int32), np.diff(self.first))


@dataclass(frozen=True)
class Pairs:
    """Subjects and objects, as positions in the graph's ids, or -1 for what it lacks."""

    subjects: Int32s
    objects: Int32s

    def __len__(self) -> int:
        return len(self.subjects)

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(np.r_[self.subjects, other.subjects], np.r_[self.objects, other.objects])

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.int64]) -> "Pairs":
        return Pairs(self.subjects[chosen], self.objects[chosen])

    def mirrored(self) -> "Pairs":
        return Pairs(self.objects, self.subjects)


NO_PAIRS = Pairs(np.empty(0, np.int32), np.empty(0, np.int32))


@dataclass(frozen=True)
class Relation:
    """`subjects` and `objects` are the sorted positions that the rows and columns of `links` stand for."""

    subjects: Int32s
    objects: Int32s
    links: Links

    @classmethod
    def of(cls, pairs: Pairs) -> Self:
        subjects, rows = np.unique(pairs.subjects, return_inverse=True)
        objects, columns = np.unique(pairs.objects, return_inverse=True)
        return cls(
            subjects, objects, Links.of(rows.astype(np.int32), columns.astype(np.int32), len(subjects))
        )

    def pairs(self) -> Pairs:
        return Pairs(self.subjects[self.links.rows], self.objects[self.links.columns])

    def links_from(self, subjects: Int32s, pairs: Pairs) -> Links:
        """Those of the pairs that lead from these sorted subjects to its objects."""
        rows, columns = places_in(subjects, pairs.subjects), places_in(self.objects, pairs.objects)
        return Links.of(rows, columns, len(subjects))

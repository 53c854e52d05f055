"""Who is free when: sets of half-open intervals, and the arithmetic on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Int64s: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Availability:
    """Person i is free in `intervals[ptr[i]:ptr[i + 1]]`: rows of (start, end), sorted and apart."""

    ptr: Int64s
    intervals: Int64s

    @classmethod
    def nobody(cls, n_people: int) -> Self:
        return cls(np.zeros(n_people + 1, np.int64), np.empty((0, 2), np.int64))

    @classmethod
    def merged(cls, n_people: int, owner: Int64s, intervals: Int64s) -> Self:
        """From intervals in any order, which may overlap, touch or be empty."""
        start, end = intervals.T
        is_apart = (owner[1:] > owner[:-1]) | ((owner[1:] == owner[:-1]) & (start[1:] > end[:-1]))
        if not (is_apart.all() and (start < end).all()):
            owner, intervals = _covered(owner, intervals, np.ones(len(owner), np.int64), 1)
        ptr = np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=n_people))])
        return cls(ptr, np.ascontiguousarray(intervals))

    @classmethod
    def alike(cls, n_people: int, intervals: Int64s) -> Self:
        """Everyone has the same intervals, which are already merged."""
        return cls(np.arange(n_people + 1) * len(intervals), np.tile(intervals, (n_people, 1)))

    @property
    def n_people(self) -> int:
        return len(self.ptr) - 1

    @property
    def owner(self) -> Int64s:
        return np.repeat(np.arange(self.n_people), np.diff(self.ptr))

    @cached_property
    def covers_everyone(self) -> bool:
        return bool(np.diff(self.ptr).all())

    def of(self, person: int) -> Int64s:
        return self.intervals[self.ptr[person] : self.ptr[person + 1]]

    def to_lists(self) -> list[list[int]]:
        times, ends = self.intervals.ravel().tolist(), (2 * self.ptr).tolist()
        return [times[ends[i] : ends[i + 1]] for i in range(self.n_people)]

    def take(self, people: Int64s) -> Self:
        counts = self.ptr[people + 1] - self.ptr[people]
        ptr = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(ptr[-1]) + np.repeat(self.ptr[people] - ptr[:-1], counts)
        return type(self)(ptr, self.intervals[rows])

    def followed_by(self, others: Self) -> Self:
        return type(self)(
            np.concatenate([self.ptr, self.ptr[-1] + others.ptr[1:]]),
            np.concatenate([self.intervals, others.intervals]),
        )

    def updated(self, people: Int64s, theirs: Self) -> Self:
        """With the intervals of these people replaced by `theirs`, which is aligned with them."""
        chosen = np.arange(self.n_people)
        chosen[people] = self.n_people + np.arange(len(people))
        return self.followed_by(theirs).take(chosen)

    def intersection(self, other: Self) -> Self:
        return self._combined(other, 1, 2)

    def without(self, other: Self) -> Self:
        return self._combined(other, -1, 1)

    def _combined(self, other: Self, weight_of_other: int, least: int) -> Self:
        weight = np.repeat([1, weight_of_other], [len(self.intervals), len(other.intervals)])
        owner = np.concatenate([self.owner, other.owner])
        intervals = np.concatenate([self.intervals, other.intervals])
        return self.merged(self.n_people, *_covered(owner, intervals, weight, least))


def merge_intervals(intervals: Int64s) -> Int64s:
    return Availability.merged(1, np.zeros(len(intervals), np.int64), intervals).intervals


def common_stretches(calendars: Iterable[Int64s]) -> Int64s:
    """The maximal stretches that lie in every one of these merged calendars."""
    listed = list(calendars)
    intervals = np.concatenate(listed)
    starts, ends = np.sort(intervals[:, 0]), np.sort(intervals[:, 1])
    # All are open after a start when all but len(listed) of the intervals so far have closed.
    starts, ends = starts[len(listed) - 1 :], ends[: max(len(ends) - len(listed) + 1, 0)]
    return np.column_stack([starts, ends])[starts < ends]


def _covered(owner: Int64s, intervals: Int64s, weight: Int64s, least: int) -> tuple[Int64s, Int64s]:
    """Each owner's maximal stretches in which the weights of the open intervals add up to `least` or more."""
    if not len(owner):
        return owner, intervals
    owners, times = np.repeat(owner, 2), intervals.ravel()
    order = np.lexsort((times, owners))
    owners, times = owners[order], times[order]
    level = np.cumsum(np.column_stack([weight, -weight]).ravel()[order])
    is_settled = np.append((owners[1:] != owners[:-1]) | (times[1:] != times[:-1]), True)
    changes = np.flatnonzero(np.diff(level[is_settled] >= least, prepend=False))
    return owners[is_settled][changes[::2]], times[is_settled][changes].reshape(-1, 2)

"""A planner's cache of search results, which answer later questions or give their searches a warm start."""

import hashlib
import math
from collections.abc import Iterable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from coterie.cyext.group import SGSelect
from coterie.model.snapshot import Snapshot
from coterie.queries.group.hosts import SearchOverHosts
from coterie.queries.group.paper import PaperSearch
from coterie.queries.group.search import BoundsCallback, FoundGroup, Search, SearchResult, WarmStart
from coterie.runtime.forks import ForkSafeLock

MOST_ENTRIES = 256
MOST_PEOPLE = 200_000  # in all the groups and lists of included and excluded people
MOST_PAUSED = 2
MOST_TREES, TREE_BYTES = 3, 128 << 20  # SGSelect's accumulative search trees
MOST_GROUPS_TRIED = 32
LARGEST_GROUP_TRIED = 500


class QuestionKey(NamedTuple):
    """A question about one initiator, in a form that can be hashed and compared with others."""

    size: int
    radius: int
    strangers: int
    duration: int  # 0 if calendars play no part
    within: bytes | None
    included: frozenset[int]
    excluded: frozenset[int]
    eligible: bytes | None
    make_up: str | None
    metric: tuple[str, bool]  # its name, and whether the kernel computes it

    @classmethod
    def of(cls, search: Search) -> "QuestionKey":
        question = search.question
        within, eligible = (
            None if array is None else hashlib.blake2b(array.tobytes()).digest()
            for array in (search.within, search.eligible)
        )
        return cls(
            question.size,
            min(question.radius, search.snapshot.n_nodes),
            min(question.strangers, question.size - 1),
            search.duration or 0,
            within,
            frozenset(search.included),
            frozenset(search.excluded),
            eligible,
            search.make_up and repr((question.at_least, question.at_most)),
            (search.metric, search.lengths is None),
        )

    @property
    def farthest_member(self) -> int:
        """In hops. In a group of more than twice `strangers`, any two members are friends or share one."""
        if self.strangers == 0:
            return 1
        return min(self.radius, 2) if self.size > 2 * self.strangers else self.radius

    def relaxes(self, other: "QuestionKey") -> bool:
        """Whether each group of the other, cut to this size, answers this question but for the radius."""
        return (
            self.size <= other.size
            and self.strangers >= min(other.strangers, self.size - 1)
            and self.duration <= other.duration
            and self.within in (None, other.within)
            and self.included <= other.included
            and self.excluded <= other.excluded
            and (self.make_up is None or (self.make_up, self.size) == (other.make_up, other.size))
            # Whoever is included need not be eligible.
            and (self.eligible is None or (self.eligible, self.included) == (other.eligible, other.included))
        )

    def measures_no_farther(self, other: "QuestionKey") -> bool:
        """Whether no member of the other's groups is farther away in this question."""
        needed = other.farthest_member if self.metric == ("hops", True) else other.radius
        return self.metric == other.metric and self.radius >= needed

    def scale_bound(self, bound: float, other: "QuestionKey") -> float:
        """A bound for the other's size: a group's nearest members cost at most their share of it."""
        return bound if self.included or self.size == 1 else bound * ((other.size - 1) / (self.size - 1))


class CacheEntry(NamedTuple):
    """A question and its result."""

    key: QuestionKey
    top: int
    result: SearchResult
    strangers: list[int]  # the most that a member has, for each of its first groups

    @property
    def n_people(self) -> int:
        return self.key.size * len(self.result.groups) + len(self.key.included) + len(self.key.excluded)

    def without_search(self) -> "CacheEntry":
        return self._replace(result=self.result._replace(paused=None))


class ResultCache:
    """Results on one snapshot, which are dropped when another is asked about. Threads may share it."""

    def __init__(self) -> None:
        self._lock = ForkSafeLock()
        self._snapshot: Snapshot | None = None
        self._entries: dict[QuestionKey, CacheEntry] = {}  # the least recently asked first
        self._trees: dict[QuestionKey, SGSelect] = {}  # likewise

    def __len__(self) -> int:
        return len(self._entries) + len(self._trees)

    def run(
        self, search: Search, top: int, deadline: float, threads: int, report: BoundsCallback
    ) -> SearchResult:
        """As `Search.run`."""
        if isinstance(search, SearchOverHosts):
            return search.run(top, deadline, threads, report)
        if isinstance(search, PaperSearch):
            return self._run_on_tree(search, top, deadline)
        key = QuestionKey.of(search)
        with self._lock:
            self._turn_to(search.snapshot)
            entries, earlier = list(reversed(self._entries.values())), self._entries.get(key)
            paused = earlier.result.paused if earlier and earlier.top == top else None
            if earlier and paused:
                self._entries[key] = earlier.without_search()  # only this thread may resume it
        if earlier and paused:
            groups = paused.resume(deadline - perf_counter(), threads, report)
            result = SearchResult.of(paused, groups, earlier.result.n_never_free)
        else:
            result = _look_up(entries, key, search, top) or search.run(
                top, deadline, threads, report, warm_start=_warm_start(entries, key, search)
            )
        self._store(search.snapshot, _new_entry(key, top, result, search.snapshot))
        return result

    def _turn_to(self, snapshot: Snapshot) -> None:
        if snapshot is not self._snapshot:
            self._snapshot, self._entries, self._trees = snapshot, {}, {}

    def _run_on_tree(self, search: PaperSearch, top: int, deadline: float) -> SearchResult:
        """One tree serves every number of strangers."""
        key = QuestionKey.of(search)._replace(strangers=0)
        with self._lock:
            self._turn_to(search.snapshot)
            kernel = self._trees.pop(key, None)  # only this thread may extend it
        if kernel is None and (kernel := search.extract(deadline)) is not None:
            kernel.keep_tree(TREE_BYTES)
        result = search.run_on(kernel, top, deadline)
        with self._lock:
            if kernel is not None and search.snapshot is self._snapshot:
                self._trees = dict([*self._trees.items(), (key, kernel)][-MOST_TREES:])
        return result

    def _store(self, snapshot: Snapshot, entry: CacheEntry) -> None:
        with self._lock:
            if snapshot is not self._snapshot:
                return
            earlier = self._entries.pop(entry.key, None)
            is_known_better = earlier and earlier.result.is_complete and earlier.top >= entry.top
            self._entries[entry.key] = earlier if earlier and is_known_better else entry
            n_people = sum(kept.n_people for kept in self._entries.values())
            while len(self._entries) > MOST_ENTRIES or n_people > MOST_PEOPLE:
                n_people -= self._entries.pop(next(iter(self._entries))).n_people
            for kept in [kept for kept in self._entries.values() if kept.result.paused][:-MOST_PAUSED]:
                self._entries[kept.key] = kept.without_search()


def _new_entry(key: QuestionKey, top: int, result: SearchResult, snapshot: Snapshot) -> CacheEntry:
    strangers = []
    n_tried = MOST_GROUPS_TRIED if key.size <= LARGEST_GROUP_TRIED else 0
    for group in result.groups[:n_tried]:
        people = np.array(_people(group), np.int32)
        arcs = snapshot.arcs(people.repeat(len(people)), np.tile(people, len(people)))
        n_friends = (arcs.reshape(len(people), -1) >= 0).sum(axis=1)
        strangers.append(len(people) - 1 - int(n_friends.min()))
    return CacheEntry(key, top, result, strangers)


def _people(group: FoundGroup) -> list[int]:
    return [position for _, position in group[1]]


def _meets(people: list[int], strangers: int, known: QuestionKey, key: QuestionKey, search: Search) -> bool:
    """Whether some or all of a group that was found under `known` meet `key`, but for the radius."""
    if min(strangers, len(people) - 1) > key.strangers or not key.excluded.isdisjoint(people):
        return False
    if not key.included.issubset(people):
        return False
    guests = [person for person in people[1:] if person not in key.included]
    if search.eligible is not None and not search.eligible[guests].all():
        return False
    if search.make_up is not None and not search.make_up.holds_for(people):
        return False
    is_free = key.duration <= known.duration and key.within in (None, known.within)
    return is_free or len(search.free_together(people)) > 0


def _look_up(
    entries: Iterable[CacheEntry], key: QuestionKey, search: Search, top: int
) -> SearchResult | None:
    """The answer, if a looser question was proved to have no group, or its best groups still fit."""
    for entry in entries:
        known, groups = entry.key, entry.result.groups
        if not (entry.result.is_complete and known.relaxes(key)):
            continue
        if not groups and known.radius >= key.farthest_member:
            return SearchResult([], math.inf, True, search.count_never_free())
        if (known.size, known.radius, known.metric) != (key.size, key.radius, key.metric):
            continue
        if known == key and top <= entry.top:
            return entry.result._replace(groups=groups[:top])
        fitting = [
            group
            for group, strangers in zip(groups, entry.strangers, strict=False)
            if _meets(_people(group), strangers, known, key, search)
        ][:top]
        if len(fitting) == top or len(entry.strangers) == len(groups) < entry.top:
            return SearchResult(
                fitting, fitting[0][0] if fitting else math.inf, True, search.count_never_free()
            )
    return None


def _warm_start(entries: Iterable[CacheEntry], key: QuestionKey, search: Search) -> WarmStart:
    least_cost = 0.0
    groups: dict[tuple[int, ...], None] = {}
    for entry in entries:
        known = entry.key
        if known.relaxes(key) and known.measures_no_farther(key):
            least_cost = max(least_cost, known.scale_bound(entry.result.bound, key))
        for group, strangers in zip(entry.result.groups, entry.strangers, strict=False):
            people = _people(group)[: key.size]
            is_wanted = len(people) == key.size and len(groups) < MOST_GROUPS_TRIED
            if is_wanted and _meets(people, strangers, known, key, search):
                groups[tuple(people)] = None
    return WarmStart([list(people) for people in groups], least_cost)

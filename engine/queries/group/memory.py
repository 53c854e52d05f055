"""What a planner keeps of its earlier questions, and how a new one uses it."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from coterie.model.snapshot import Snapshot
from coterie.queries.group.search import BoundsReport, Found, Hints, Outcome, Search
from coterie.queries.group.terms import Terms

MOST_FACTS = 256
MOST_PEOPLE = 200_000  # in all the groups and guest lists that are kept
MOST_PAUSED = 2
MOST_GROUPS_TRIED = 32
LARGEST_GROUP_TRIED = 500


@dataclass(frozen=True)
class Fact:
    terms: Terms
    top: int
    outcome: Outcome
    strangers: list[int]  # the most that a member has, for each of its first groups

    @property
    def n_people(self) -> int:
        return (
            self.terms.size * len(self.outcome.groups) + len(self.terms.included) + len(self.terms.excluded)
        )


class Memory:
    """Holds for one snapshot, and starts afresh on another. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._facts: dict[Terms, Fact] = {}  # the least recently asked first

    def __len__(self) -> int:
        return len(self._facts)

    def run(self, search: Search, top: int, deadline: float, threads: int, report: BoundsReport) -> Outcome:
        """As `Search.run`."""
        terms = Terms.of(search)
        with self._lock:
            if search.snapshot is not self._snapshot:
                self._snapshot, self._facts = search.snapshot, {}
            facts, earlier = list(reversed(self._facts.values())), self._facts.get(terms)
            paused = earlier.outcome.paused if earlier and earlier.top == top else None
            if earlier and paused:
                self._facts[terms] = _without_search(earlier)  # it is this thread's now
        if earlier and paused:
            groups = paused.resume(deadline - perf_counter(), threads, report)
            n_never_free, still_paused = earlier.outcome.n_never_free, paused if paused.is_paused else None
            outcome = Outcome(groups, paused.bound, paused.is_complete, n_never_free, still_paused)
        else:
            outcome = _recall(facts, terms, search, top) or search.run(
                top, deadline, threads, report, hints=_hints(facts, terms, search)
            )
        self._keep(search.snapshot, _fact(terms, top, outcome, search.snapshot))
        return outcome

    def _keep(self, snapshot: Snapshot, fact: Fact) -> None:
        with self._lock:
            if snapshot is not self._snapshot:
                return
            earlier = self._facts.pop(fact.terms, None)
            is_known_better = earlier and earlier.outcome.is_complete and earlier.top >= fact.top
            self._facts[fact.terms] = earlier if earlier and is_known_better else fact
            n_people = sum(kept.n_people for kept in self._facts.values())
            while len(self._facts) > MOST_FACTS or n_people > MOST_PEOPLE:
                n_people -= self._facts.pop(next(iter(self._facts))).n_people
            for kept in [kept for kept in self._facts.values() if kept.outcome.paused][:-MOST_PAUSED]:
                self._facts[kept.terms] = _without_search(kept)


def _without_search(fact: Fact) -> Fact:
    return Fact(fact.terms, fact.top, fact.outcome._replace(paused=None), fact.strangers)


def _fact(terms: Terms, top: int, outcome: Outcome, snapshot: Snapshot) -> Fact:
    strangers = []
    for group in outcome.groups[:MOST_GROUPS_TRIED] if terms.size <= LARGEST_GROUP_TRIED else ():
        people = np.array(_people(group), np.int32)
        arcs = snapshot.arcs(people.repeat(len(people)), np.tile(people, len(people)))
        strangers.append(len(people) - 1 - int((arcs.reshape(len(people), -1) >= 0).sum(axis=1).min()))
    return Fact(terms, top, outcome, strangers)


def _people(group: Found) -> list[int]:
    return [position for _, position in group[1]]


def _meets(people: list[int], strangers: int, known: Terms, terms: Terms, search: Search) -> bool:
    """Whether some or all of a group that was found under `known` meet `terms`, but for the radius."""
    if min(strangers, len(people) - 1) > terms.strangers or not terms.excluded.isdisjoint(people):
        return False
    if not terms.included.issubset(people):
        return False
    guests = [person for person in people[1:] if person not in terms.included]
    if search.eligible is not None and not search.eligible[guests].all():
        return False
    is_free = terms.duration <= known.duration and terms.within in (None, known.within)
    return is_free or len(search.free_together(people)) > 0


def _recall(facts: Iterable[Fact], terms: Terms, search: Search, top: int) -> Outcome | None:
    """The answer, if a looser question's proved one holds it: no group, or best ones that still fit."""
    for fact in facts:
        known, groups = fact.terms, fact.outcome.groups
        if not (fact.outcome.is_complete and known.admits_people_of(terms)):
            continue
        if not groups and known.radius >= terms.farthest_member:
            return Outcome([], math.inf, True, search.count_never_free())
        if (known.size, known.radius, known.metric) != (terms.size, terms.radius, terms.metric):
            continue
        if known == terms and top <= fact.top:
            return fact.outcome._replace(groups=groups[:top])
        fitting = [
            group
            for group, strangers in zip(groups, fact.strangers, strict=False)
            if _meets(_people(group), strangers, known, terms, search)
        ][:top]
        if len(fitting) == top or len(fact.strangers) == len(groups) < fact.top:
            return Outcome(fitting, fitting[0][0] if fitting else math.inf, True, search.count_never_free())
    return None


def _hints(facts: Iterable[Fact], terms: Terms, search: Search) -> Hints:
    floor, inner = 0.0, None
    groups: dict[tuple[int, ...], None] = {}
    for fact in facts:
        known = fact.terms
        if known.admits_people_of(terms):
            bound = known.scaled(fact.outcome.bound, terms)
            if known.measures_no_farther(terms):
                floor = max(floor, bound)
            elif known.metric == terms.metric and not terms.included and known.radius >= 2:
                inner = max(inner or (0, 0.0), (known.radius, bound), key=lambda hint: hint[::-1])
        for group, strangers in zip(fact.outcome.groups, fact.strangers, strict=False):
            people = _people(group)[: terms.size]
            is_wanted = len(people) == terms.size and len(groups) < MOST_GROUPS_TRIED
            if is_wanted and _meets(people, strangers, known, terms, search):
                groups[tuple(people)] = None
    return Hints([list(people) for people in groups], floor, inner)

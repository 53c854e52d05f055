"""A group question, and the search that turns it into arrays and runs the kernel on them."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from operator import itemgetter
from time import perf_counter
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.group import GroupSearch, Workspace
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.columns import as_values
from coterie.model.dates import all_time
from coterie.model.derived import derived, derived_by
from coterie.model.edge_values import inverse_weights, least_distances
from coterie.model.ids import Id, find, locate, locate_all
from coterie.model.snapshot import Around, Needs, Snapshot
from coterie.model.times import Span
from coterie.queries.group.make_up import MakeUp, Rules
from coterie.queries.group.timing import Timing
from coterie.runtime.data_warnings import warn
from coterie.runtime.threads import map_in_threads

FoundGroup: TypeAlias = tuple[float, list[tuple[float, int]]]  # (total, [(distance, position), ...])
BoundsCallback: TypeAlias = Callable[[float, float], object] | None


# Past this many ids, looking each one up costs more than pulling the graph.
BUILT_IN_DISTANCES = None, "1/weight", "hops", "mutual"
MOST_IDS_TO_LOOK_UP = 10_000


class Question(NamedTuple):
    """A group query in the user's terms."""

    initiator: Id | None
    size: int
    radius: int
    strangers: int
    duration: Span | None
    within: Any
    distance: str | None
    include: Any
    exclude: Any
    eligible: Any
    at_least: Rules | None
    at_most: Rules | None
    method: str

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Question":
        return cls._make(_QUESTION_FIELDS(settings))

    def needs(self, also: Id | None = None, is_local: bool = True) -> Needs:
        """The ball around the initiator is enough even for "mutual" distances.

        A path's edges all have an end inside the radius, so their common neighbours are in the ball too.
        But a value that a rule names may occur only outside it; `is_local=False` asks for the whole graph.
        """
        ids, properties = [] if also is None else [also], [*(self.at_least or ()), *(self.at_most or ())]
        for listed in self.include, self.exclude, self.eligible:
            if isinstance(listed, str):
                properties.append(listed)
            elif listed is not None:
                ids.extend(listed[: MOST_IDS_TO_LOOK_UP + 1])
        is_local = is_local and self.initiator is not None and len(ids) <= MOST_IDS_TO_LOOK_UP
        return Needs(
            node_properties=frozenset(properties),
            edge_properties=frozenset([] if self.distance in BUILT_IN_DISTANCES else [self.distance]),
            roles=frozenset(["distance", "weight"] if self.distance in (None, "1/weight") else []),
            free=self.duration is not None,
            around=Around(self.initiator, self.radius, tuple(ids)) if is_local else None,
        )


_QUESTION_FIELDS = itemgetter(*Question._fields)


class WarmStart(NamedTuple):
    """What earlier searches say about this one."""

    groups: list[list[int]]  # that meet the question, if they are within its radius
    bound: float  # no group costs less


class SearchResult(NamedTuple):
    groups: list[FoundGroup]  # the best first
    bound: float
    is_complete: bool
    n_never_free: int = 0
    paused: GroupSearch | None = None  # a search that time cut short, and that can go on
    prunings: dict[str, int] | None = None

    @classmethod
    def of(cls, kernel: GroupSearch, groups: list[FoundGroup], n_never_free: int) -> "SearchResult":
        paused = kernel if kernel.is_paused else None
        return cls(groups, kernel.bound, kernel.is_complete, n_never_free, paused)


NOT_SEARCHED = SearchResult([], 0.0, False)
NO_GROUP = SearchResult([], math.inf, True)
NOBODY = -1


class Search(Timing):
    """A question, checked against one snapshot."""

    make_up: MakeUp | None = None

    def __init__(self, snapshot: Snapshot, question: Question, deadline: float = math.inf) -> None:
        """Raises TimeoutError if merging the edges' lengths, once for each snapshot, passes the deadline."""
        self.snapshot, self.question, host = snapshot, question, question.initiator
        self.initiator = NOBODY if host is None else locate(snapshot.ids, host, "initiator")
        self.included, self.excluded = self._included_and_excluded()
        self.eligible = (
            None if question.eligible is None else mask_of(snapshot, question.eligible, "eligible")
        )
        super().__init__(snapshot, question.duration, question.within)
        if question.at_least or question.at_most:
            self.make_up = MakeUp.of(snapshot, question.at_least, question.at_most)
        self.metric, self.lengths = self._edge_lengths(deadline)

    def with_member(self, person: int) -> Self:
        """The search for a group with this person too, for whom `include` may have left no room."""
        search = copy(self)
        search.included = sorted({*self.included, person} - {self.initiator})
        return search

    def warn_of_calendars(self) -> None:
        """Warns where the calendars, and not the graph, make the answer useless."""
        if self.duration is None or self.initiator == NOBODY:
            return
        own, host = self.availability.of(self.initiator), self.snapshot.ids.item(self.initiator)
        if not len(own):
            remedy = "give theirs, or load the calendars with " + option("missing", '"free"')
            message = f"the initiator {host!r} has no free time at all, so no group can meet; " + remedy
        elif self.within is None and own[0, 0] == all_time(self.snapshot.time_unit)[0, 0]:
            remedy = "say when to meet with " + option("within", ...)
            message = (
                f"the free time of {host!r} has no beginning, so the meeting may lie far in the past; "
                + remedy
            )
        else:
            return
        warn(message)

    def run(
        self,
        top: int,
        deadline: float,
        threads: int,
        report: BoundsCallback = None,
        any_will_do: bool = False,
        warm_start: WarmStart | None = None,
    ) -> SearchResult:
        if len(self.included) >= self.question.size:
            return NO_GROUP
        idle = self._idle_spaces()
        kernel, space = self._kernel(idle)
        if any_will_do:
            kernel.accept_any()
        if warm_start is not None:
            kernel.start_from(*warm_start)
        n_never_free = self._count_never_free(kernel)
        seconds = deadline - perf_counter()
        groups = kernel.run(self.included, self.excluded, top, seconds, threads, map_in_threads, report)
        if not kernel.is_paused:
            idle.append(space)  # it is clean now, which it would not be after an exception
        return SearchResult.of(kernel, groups, n_never_free)

    def count_never_free(self) -> int:
        idle = self._idle_spaces()
        kernel, space = self._kernel(idle)
        count = self._count_never_free(kernel)
        idle.append(space)
        return count

    def _count_never_free(self, kernel: GroupSearch) -> int:
        return 0 if self.duration is None or self.availability.covers_everyone else kernel.count_never_free()

    def _idle_spaces(self) -> list[Workspace]:
        return derived(self.snapshot, "group workspaces", list)

    def _kernel(self, idle: list[Workspace]) -> tuple[GroupSearch, Workspace]:
        snapshot, question, n_nodes = self.snapshot, self.question, self.snapshot.n_nodes
        try:
            space = idle.pop()
        except IndexError:
            space = Workspace(n_nodes)
        # Larger values change no answer, and would not fit the kernel's integers.
        size, radius = min(question.size, n_nodes + 1), min(question.radius, n_nodes)
        strangers = min(question.strangers, size - 1)
        kernel = GroupSearch(
            space, snapshot.indptr, snapshot.indices, self.lengths, self.initiator, size, radius, strangers
        )
        if self.lengths is None and self.metric == "hops":
            kernel.count_hops()
        if self.eligible is not None:
            kernel.restrict_to(self.eligible)
        if self.make_up is not None:
            kernel.follow_rules(*self.make_up)
        if self.duration is not None:
            free = self.availability
            kernel.schedule(free.ptr, free.intervals, self.duration, self.within)
        return kernel, space

    def _included_and_excluded(self) -> tuple[list[int], list[int]]:
        ids, include, exclude = self.snapshot.ids, self.question.include, self.question.exclude
        if include is None and exclude is None:
            return [], []
        required = {self.initiator, *locate_all(ids, () if include is None else include, "include").tolist()}
        required.discard(NOBODY)
        excluded = locate_all(ids, () if exclude is None else exclude, "exclude").tolist()
        if both := required.intersection(excluded):
            if self.initiator in both:
                raise ArgumentError(option("exclude") + f": {ids[self.initiator]} is the initiator")
            raise ArgumentError(option("exclude") + f": {ids[min(both)]} is also in " + option("include"))
        if len(required) > self.question.size:
            too_many = f" makes {len(required)} people, more than "
            if self.initiator != NOBODY:
                too_many = f" and the initiator are {len(required)} people, more than "
            raise ArgumentError(option("include") + too_many + option("size", str(self.question.size)))
        return sorted(required - {self.initiator}), excluded

    def _edge_lengths(self, deadline: float) -> tuple[str, NDArray[np.float64] | None]:
        snapshot, asked = self.snapshot, self.question.distance
        name = snapshot.roles.get("distance") if asked is None else asked
        if name in (None, "1/weight") and "weight" in snapshot.roles:
            return "1/weight", derived_by(deadline, snapshot, "1/weight", lambda: inverse_weights(snapshot))
        if name is None or asked in ("hops", "mutual"):
            return name or "mutual", None
        return name, derived_by(deadline, snapshot, ("least", name), lambda: least_distances(snapshot, name))


def mask_of(snapshot: Snapshot, people: Any, argument: str) -> NDArray[np.uint8]:
    """For each node, whether it is among these ids, or has this true/false property."""
    if isinstance(people, str):
        return derived(snapshot, ("mask", people), lambda: _property_mask(snapshot, people, argument))
    mask = np.zeros(snapshot.n_nodes, np.uint8)
    mask[locate_all(snapshot.ids, people, argument)] = 1
    return mask


def _property_mask(snapshot: Snapshot, name: str, argument: str) -> NDArray[np.uint8]:
    if name not in snapshot.node_columns and find(snapshot.ids, name) >= 0:
        fault = f": {name!r} is an id, not a property; put it in a list, or end it with a comma"
        raise ArgumentError(option(argument) + fault)
    values = as_values(snapshot.node_column(name, argument))
    for position, value in enumerate(values):
        if value is not None and not isinstance(value, int | float):
            fault = f": {name} is {value!r:.40} on node {snapshot.ids[position]}; the property must hold "
            raise ArgumentError(option(argument) + fault + "true and false, or numbers")
    return np.array([bool(value) for value in values], np.uint8)

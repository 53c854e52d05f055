"""A group question, and the search that turns it into arrays and runs the kernel on them."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.group import GroupSearch, Workspace
from coterie.errors import ArgumentError, DataWarning
from coterie.loaders import option
from coterie.model.availability.intervals import Availability, Int64s, common_stretches
from coterie.model.columns import as_values
from coterie.model.dates import all_time
from coterie.model.derived import derived, derived_by
from coterie.model.edge_values import inverse_weights, least_distances
from coterie.model.ids import Id, find, locate, locate_all
from coterie.model.snapshot import Around, Needs, Snapshot
from coterie.model.times import Span, as_duration, as_intervals
from coterie.runtime.threads import map_in_threads

FoundGroup: TypeAlias = tuple[float, list[tuple[float, int]]]  # (total, [(distance, position), ...])
BoundsCallback: TypeAlias = Callable[[float, float], object] | None


# Past this many ids, looking each one up costs more than pulling the graph.
MOST_IDS_TO_LOOK_UP = 10_000


class Question(NamedTuple):
    """A group query in the user's terms."""

    initiator: Id
    size: int
    radius: int
    strangers: int
    duration: Span | None
    within: Any
    distance: str | None
    include: Any
    exclude: Any
    eligible: Any

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Question":
        return cls(*(settings[name] for name in cls._fields))

    def needs(self) -> Needs:
        """The ball around the initiator is enough even for "mutual" distances.

        A path's edges all have an end inside the radius, so their common neighbours are in the ball too.
        """
        lists = [
            ids for ids in (self.include, self.exclude, self.eligible) if not isinstance(ids, str | None)
        ]
        around = None
        if sum(map(len, lists)) <= MOST_IDS_TO_LOOK_UP:
            around = Around(self.initiator, self.radius, tuple(id for ids in lists for id in ids))
        return Needs(
            node_properties=frozenset([self.eligible] if isinstance(self.eligible, str) else []),
            edge_properties=frozenset([] if self.distance in (None, "hops", "mutual") else [self.distance]),
            roles=frozenset(["distance", "weight"] if self.distance is None else []),
            free=self.duration is not None,
            around=around,
        )


class WarmStart(NamedTuple):
    """What earlier searches say about this one."""

    groups: list[list[int]]  # that meet the question, if they are within its radius
    bound: float  # no group costs less
    inner_bound: float  # nor less than this, by the distances within a smaller radius
    inner_radius: int  # 0 if there is no such bound


class SearchResult(NamedTuple):
    groups: list[FoundGroup]  # the best first
    bound: float
    is_complete: bool
    n_never_free: int = 0
    paused: GroupSearch | None = None  # a search that time cut short, and that can go on

    @classmethod
    def of(cls, kernel: GroupSearch, groups: list[FoundGroup], n_never_free: int) -> "SearchResult":
        paused = kernel if kernel.is_paused else None
        return cls(groups, kernel.bound, kernel.is_complete, n_never_free, paused)


NOT_SEARCHED = SearchResult([], 0.0, False)


class Search:
    """A question, checked against one snapshot."""

    def __init__(self, snapshot: Snapshot, question: Question, deadline: float = math.inf) -> None:
        """Raises TimeoutError if merging the edges' lengths, once for each snapshot, passes the deadline."""
        self.snapshot, self.question = snapshot, question
        self.initiator = locate(snapshot.ids, question.initiator, "initiator")
        self.included, self.excluded = self._included_and_excluded()
        self.eligible = None if question.eligible is None else self._eligibility()
        self.duration: int | None = None
        self.within: Int64s | None = None
        if question.duration is not None:
            self.duration = as_duration(question.duration, snapshot.time_unit, "duration")
        if question.within is not None:
            if question.duration is None:
                raise ArgumentError(
                    option("within") + " limits when the group meets, so it needs a duration as well"
                )
            self.within = as_intervals(question.within, snapshot.time_unit, "within")
        self.metric, self.lengths = self._edge_lengths(deadline)

    @property
    def availability(self) -> Availability:
        return self.snapshot.availability or Availability.nobody(self.snapshot.n_nodes)

    def warn_of_calendars(self) -> None:
        """Warns where the calendars, and not the graph, make the answer useless."""
        if self.duration is None:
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
        warnings.warn(message, DataWarning, stacklevel=2)

    def run(
        self,
        top: int,
        deadline: float,
        threads: int,
        report: BoundsCallback = None,
        any_will_do: bool = False,
        warm_start: WarmStart | None = None,
    ) -> SearchResult:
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
        if self.duration is not None:
            free = self.availability
            kernel.schedule(free.ptr, free.intervals, self.duration, self.within)
        return kernel, space

    def free_together(self, members: Sequence[int]) -> Int64s:
        """The maximal stretches, inside `within`, that are long enough and suit all members."""
        free = self.availability
        calendars = [free.of(member) for member in members]
        stretches = common_stretches(calendars if self.within is None else [*calendars, self.within])
        lengths = (stretches[:, 1] - stretches[:, 0]).view(np.uint64)
        return stretches[lengths >= (self.duration or 0)]

    def _included_and_excluded(self) -> tuple[list[int], list[int]]:
        ids, include, exclude = self.snapshot.ids, self.question.include, self.question.exclude
        if include is None and exclude is None:
            return [], []
        required = {self.initiator, *locate_all(ids, () if include is None else include, "include").tolist()}
        excluded = locate_all(ids, () if exclude is None else exclude, "exclude").tolist()
        if both := required.intersection(excluded):
            if self.initiator in both:
                raise ArgumentError(option("exclude") + f": {ids[self.initiator]} is the initiator")
            raise ArgumentError(option("exclude") + f": {ids[min(both)]} is also in " + option("include"))
        if len(required) > self.question.size:
            too_many = f" and the initiator are {len(required)} people, more than "
            raise ArgumentError(option("include") + too_many + option("size", str(self.question.size)))
        return sorted(required - {self.initiator}), excluded

    def _eligibility(self) -> NDArray[np.uint8]:
        snapshot, eligible = self.snapshot, self.question.eligible
        if isinstance(eligible, str):
            return derived(snapshot, ("eligible", eligible), lambda: _property_mask(snapshot, eligible))
        mask = np.zeros(snapshot.n_nodes, np.uint8)
        mask[locate_all(snapshot.ids, eligible, "eligible")] = 1
        return mask

    def _edge_lengths(self, deadline: float) -> tuple[str, NDArray[np.float64] | None]:
        snapshot, asked = self.snapshot, self.question.distance
        name = snapshot.roles.get("distance") if asked is None else asked
        if name is None and "weight" in snapshot.roles:
            return "1/weight", derived_by(deadline, snapshot, "1/weight", lambda: inverse_weights(snapshot))
        if name is None or asked in ("hops", "mutual"):
            return name or "mutual", None
        return name, derived_by(deadline, snapshot, ("least", name), lambda: least_distances(snapshot, name))


def _property_mask(snapshot: Snapshot, name: str) -> NDArray[np.uint8]:
    if name not in snapshot.node_columns and find(snapshot.ids, name) >= 0:
        fault = f": {name!r} is an id, not a property; put it in a list, or end it with a comma"
        raise ArgumentError(option("eligible") + fault)
    values = as_values(snapshot.node_column(name, "eligible"))
    for position, value in enumerate(values):
        if value is not None and not isinstance(value, int | float):
            fault = f": {name} is {value!r:.40} on node {snapshot.ids[position]}; the property must hold "
            raise ArgumentError(option("eligible") + fault + "true and false, or numbers")
    return np.array([bool(value) for value in values], np.uint8)

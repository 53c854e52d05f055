"""The best group over all initiators. Hosts are tried by their lower bounds, against one incumbent."""

import math
from copy import copy
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.cores import core_numbers
from coterie.model.derived import derived, derived_by
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.group.search import BoundsCallback, FoundGroup, Search, SearchResult, WarmStart
from coterie.runtime.threads import check_cancelled, map_in_threads

TIE_TOLERANCE = 1e-12  # as in the kernel
SECONDS_BETWEEN_REPORTS = 0.1


class SearchOverHosts(Search):
    def run(
        self,
        top: int,
        deadline: float,
        threads: int,
        report: BoundsCallback = None,
        any_will_do: bool = False,
        warm_start: WarmStart | None = None,
    ) -> SearchResult:
        may_join = self._may_join()
        hosts = np.flatnonzero(may_join & self._may_host())
        bounds = self._lower_bounds(deadline, threads)[hosts]
        # Among equal bounds, the hosts in the densest parts are the likeliest to meet theirs.
        order = np.lexsort((-self._core_numbers()[hosts], bounds))
        hosts, bounds = hosts[order], np.append(bounds[order], math.inf)

        one_host = copy(self)
        one_host.eligible = may_join.view(np.uint8)
        best: dict[frozenset[int], FoundGroup] = {}
        cutoff, open_bound, next_report = math.inf, math.inf, perf_counter() + SECONDS_BETWEEN_REPORTS
        for place, host in enumerate(hosts):
            if bounds[place] >= (1 - TIE_TOLERANCE) * cutoff or (any_will_do and best):
                break
            check_cancelled()
            if (now := perf_counter()) >= deadline:
                open_bound = bounds[place]
                break
            if report is not None and now >= next_report:
                least = min((group[0] for group in best.values()), default=math.inf)
                report(least, min(least, bounds[place]))
                next_report = now + SECONDS_BETWEEN_REPORTS
            found = one_host._ask(int(host), cutoff, top, deadline, threads, any_will_do)
            if found.groups:
                best = _merged(best, found.groups, top)
                cutoff = max(group[0] for group in best.values()) if len(best) == top else math.inf
            if not found.is_complete:
                open_bound = min(max(found.bound, bounds[place]), bounds[place + 1])
                break
        groups = sorted(best.values())
        bound = min(float(open_bound), groups[0][0] if groups else math.inf)
        return SearchResult(groups, bound, open_bound == math.inf, self.count_never_free())

    def count_never_free(self) -> int:
        return 0 if self.duration is None else int(np.count_nonzero(np.diff(self.availability.ptr) == 0))

    def _ask(
        self, host: int, cutoff: float, top: int, deadline: float, threads: int, any_will_do: bool
    ) -> SearchResult:
        self.initiator, idle = host, self._idle_spaces()
        kernel, space = self._kernel(idle)
        kernel.seek_below(cutoff)
        if any_will_do:
            kernel.accept_any()
        guests, seconds = [person for person in self.included if person != host], deadline - perf_counter()
        groups = kernel.run(guests, self.excluded, top, seconds, threads, map_in_threads, None)
        if not kernel.is_paused:
            idle.append(space)
        return SearchResult(groups, kernel.bound, kernel.is_complete)

    def _core_numbers(self) -> NDArray[np.int32]:
        snapshot = self.snapshot
        return derived(snapshot, "core numbers", lambda: core_numbers(snapshot.indptr, snapshot.indices)[0])

    def _may_join(self) -> NDArray[np.bool_]:
        """Each member has so many friends in the group, which therefore lies in that core."""
        n_friends = min(max(self.question.size - 1 - self.question.strangers, 0), self.snapshot.n_nodes)
        may_join = self._core_numbers() >= n_friends
        if self.eligible is not None:
            may_join &= self.eligible.view(bool)
        if self.duration is not None:
            may_join &= np.diff(self.availability.ptr) > 0
        may_join[self.excluded] = False
        return may_join

    def _may_host(self) -> NDArray[np.bool_]:
        n_nodes, size = self.snapshot.n_nodes, self.question.size
        may_host = np.full(n_nodes, len(self.included) < size <= n_nodes)
        may_host[self.included] = len(self.included) <= size
        if self.included:
            may_host &= self.snapshot.ball(self.included[0], self.question.radius)
        return may_host

    def _lower_bounds(self, deadline: float, threads: int) -> NDArray[np.float64]:
        """For each host: no guest is nearer than the host's shortest edge."""
        snapshot, n_guests = self.snapshot, min(self.question.size - 1, self.snapshot.n_nodes)
        degree = np.diff(snapshot.indptr)
        if n_guests == 0:
            return np.zeros(snapshot.n_nodes)
        if self.lengths is None and self.metric == "hops":
            return np.where(degree > 0, n_guests + np.maximum(n_guests - degree, 0), math.inf)

        def shortest_edges() -> NDArray[np.float64]:
            lengths = 1 / (1 + common_neighbours(snapshot, threads)) if self.lengths is None else self.lengths
            shortest = np.full(snapshot.n_nodes, math.inf)
            shortest[degree > 0] = np.minimum.reduceat(lengths, snapshot.indptr[:-1][degree > 0])
            return shortest

        key = "shortest edges", self.metric, self.lengths is None
        return n_guests * derived_by(deadline, snapshot, key, shortest_edges)


def _merged(
    best: dict[frozenset[int], FoundGroup], found: list[FoundGroup], top: int
) -> dict[frozenset[int], FoundGroup]:
    """The best `top` sets of members, each with the host for whom it costs least."""
    merged: dict[frozenset[int], FoundGroup] = {}
    for group in sorted([*best.values(), *found], key=lambda group: group[0]):
        if len(merged) < top:
            merged.setdefault(frozenset(position for _, position in group[1]), group)
    return merged

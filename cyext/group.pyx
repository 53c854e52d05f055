"""The cheapest groups around an initiator in which nobody has too many strangers: exact, with a proved bound.

The problem is SGQ and STGQ of Yang, Chen, Lee and Chen. A group is a k-plex, and its cost is the sum of its
members' distances. The best group is nearly always among the nearest few people, so the search goes in
stages. Each takes more of the nearest, until the next person is too far to be in a better group.

A stage finds its candidates, induces their subgraph, and searches it by branch and bound, with the bound of a
linear relaxation. Tabu search gives a hard search an incumbent early.
"""

cimport cython
from cython.operator cimport dereference
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from csr cimport as_graph
from machine cimport seconds_now
from make_up cimport as_make_up
from windows cimport Window, clip_windows

include "group_parts/instance.pxi"
include "group_parts/incumbents.pxi"
include "group_parts/candidate_search.pxi"
include "group_parts/candidate_subgraph.pxi"
include "group_parts/simplex.pxi"
include "group_parts/bitset_subproblem.pxi"
include "group_parts/relaxation.pxi"
include "group_parts/branch_and_bound.pxi"
include "group_parts/sparse_subproblem.pxi"
include "group_parts/tabu_search.pxi"
include "group_parts/open_nodes.pxi"
include "group_parts/warm_start.pxi"
include "group_parts/sgselect.pxi"

# The first stage has so many candidates for each open place and so many more, and later stages grow.
cdef size_t CANDIDATES_PER_PLACE = 2, SPARE_CANDIDATES = 8, STAGE_GROWTH = 3
cdef int ROUNDS_OF_EARLY_STAGE = 4
cdef int SERIAL_ROUNDS = 3  # which are over sooner than a thread wakes
cdef double SECONDS_BETWEEN_REPORTS = 0.1


@cython.final
cdef class GroupSearch:
    """One search: set it up with the methods that apply, then call `run` once, and `resume` if it pauses."""

    cdef CandidateSearch finder
    cdef OpenNodes queue
    cdef list arrays  # kept alive for the pointers into them
    cdef Worker worker  # for the rounds on one thread
    cdef list workers
    cdef object map_in_threads, report
    cdef int n_threads
    cdef double next_report
    cdef CandidateSubgraph subgraph
    cdef Incumbents incumbents
    cdef vector[Scored] required
    cdef double outside_bound
    cdef vector[vector[int32_t]] known_groups  # that meet the question, if they are within its radius
    cdef double known_bound  # no group costs less
    # The present stage.
    cdef size_t n_nearest
    cdef double all_but_one  # the least that a group costs without its farthest member
    cdef bint is_staged

    cdef readonly double bound
    cdef readonly bint is_complete
    cdef readonly bint is_paused  # out of time in a stage; it keeps its workspace, to go on later

    def __init__(
        self, Workspace space, indptr, indices, lengths, int32_t initiator, int size, int radius,
        int strangers,
    ):
        """`lengths` has a positive number for each arc. If it is None, common neighbours give the lengths."""
        self.finder, self.queue, self.incumbents.cutoff = CandidateSearch(), OpenNodes(), INFINITY
        self.finder.question = self.queue.question = Question(initiator, size, radius, strangers, 0)
        self.finder.space, self.finder.graph = space, as_graph(indptr, indices, lengths)
        self.finder.metric = MUTUAL if lengths is None else GIVEN
        self.queue.subgraph, self.queue.incumbents = &self.subgraph, &self.incumbents
        self.arrays = [indptr, indices, lengths]

    def count_hops(self):
        """Without `lengths`, gives every arc the length 1."""
        self.finder.metric = HOPS

    def restrict_to(self, const uint8_t[::1] eligible):
        self.finder.eligible = &eligible[0]
        self.arrays.append(eligible.base)

    def schedule(
        self, const int64_t[::1] free_ptr, const int64_t[:, ::1] free, int64_t duration,
        const int64_t[:, ::1] within,
    ):
        """Takes sorted intervals that neither overlap nor touch; `within` may be None."""
        cdef vector[Window] always
        always.push_back(Window(INT64_MIN, INT64_MAX))
        self.finder.question.duration = duration
        self.finder.free_ptr = &free_ptr[0]
        self.finder.free = &free[0, 0] if free.shape[0] else NULL
        self.arrays += [free_ptr.base, free.base]
        if within is None:
            self.finder.windows.swap(always)
        elif within.shape[0]:
            clip_windows(&within[0, 0], within.shape[0], duration, always, self.finder.windows)

    def accept_any(self):
        """Stops at the first groups found."""
        self.incumbents.any_will_do = True

    def follow_rules(self, ptr, classes, least, most):
        """Takes the fields of a `MakeUp`."""
        self.finder.rules = as_make_up(ptr, classes, least, most)
        self.arrays += [ptr, classes, least, most]

    def start_from(self, groups, double bound):
        """Takes groups that meet the question if they are within its radius, and a proved lower bound."""
        self.known_groups, self.known_bound, self.bound = groups, bound, bound

    def seek_below(self, double cost):
        """Passes over the groups that cost as much or more."""
        self.incumbents.cutoff = (1 - TIE_TOLERANCE) * cost

    def as_published(self, excluded, double time_limit):
        """In the place of `run`: the same question for `SGSelect`, or None if time ran out."""
        cdef SGSelect published = SGSelect()
        cdef bint is_in_time
        for node in excluded:
            self.finder.classify(node, RULED_OUT)
        self.finder.require(self.finder.question.initiator)
        self.finder.deadline = seconds_now() + time_limit
        with nogil:
            is_in_time = published.prepare(self.finder)
            self.finder.clean_workspace()
        return published if is_in_time else None

    def count_never_free(self):
        """After `schedule`: the people within the radius who have no free time at all."""
        cdef int64_t count
        with nogil:
            count = self.finder.count_never_free()
        return count

    def run(
        self, included, excluded, size_t top, double time_limit, int n_threads, map_in_threads, report,
        size_t bitset_limit=4096,
    ):
        """Returns up to `top` of (cost, [(distance, member), ...]), and sets `bound` and `is_complete`.

        `included` holds distinct nodes other than the initiator, fewer than `size`. A hard search runs on
        `map_in_threads(function, items, n_threads)`. `report(best, bound)` is called now and then, unless it
        is None. After an exception the workspace is unfit for another search.
        """
        self.incumbents.capacity, self.incumbents.n_base = top, 0
        self.map_in_threads, self.queue.bitset_limit = map_in_threads, bitset_limit
        for node in excluded:
            self.finder.classify(node, RULED_OUT)
        for node in (self.finder.question.initiator, *included):
            self.finder.require(node)
        return self.work_for(time_limit, n_threads, report, len(included))

    def resume(self, double time_limit, int n_threads, report):
        """Goes on with a search that `is_paused`, and returns as `run` does."""
        return self.work_for(time_limit, n_threads, report, 0)

    cdef list work_for(self, double time_limit, int n_threads, report, size_t n_included):
        cdef double now = seconds_now()
        cdef Group group
        self.finder.deadline = self.queue.deadline = now + time_limit
        self.n_threads, self.report, self.next_report = n_threads, report, now + SECONDS_BETWEEN_REPORTS
        self.worker = Worker(self.queue)
        self.workers = [self.worker]
        try:
            with nogil:
                self.is_complete = self.search_in_stages() if self.n_nearest else self.search(n_included)
                self.is_paused = self.n_nearest and not self.is_complete
                if not self.is_paused:
                    self.finder.clean_workspace()
        finally:
            self.workers = self.worker = self.report = None
        self.bound = self.best_cost() if self.is_complete else min(self.bound, self.best_cost())
        return [group for group in self.incumbents.groups]

    @property
    def n_branches(self):
        return self.queue.n_branches

    cdef inline double best_cost(self) noexcept nogil:
        cdef Groups* groups = &self.incumbents.groups
        return INFINITY if groups.empty() else dereference(groups.begin()).first

    cdef int search(self, size_t n_included) except -1 nogil:
        """False if time ran out."""
        if self.finder.question.duration and self.finder.windows.empty():
            return True
        self.finder.count_mutual_friends()
        if not self.finder.has_enough_friends():
            return True
        if self.incumbents.cutoff < INFINITY:
            self.all_but_one = (self.finder.question.size - 2) * self.finder.least_distance()
        self.required.push_back(Scored(0, self.finder.question.initiator))
        if n_included:
            if not self.finder.nearest(REQUIRED, n_included, INFINITY):
                return False
            if self.finder.found.size() < n_included:
                return True
            self.required.insert(self.required.end(), self.finder.found.begin(), self.finder.found.end())
        self.n_nearest = CANDIDATES_PER_PLACE * (self.finder.question.size - self.required.size())
        self.n_nearest += SPARE_CANDIDATES
        return self.search_in_stages()

    cdef int search_in_stages(self) except -1 nogil:
        cdef size_t n_wanted = self.finder.question.size - self.required.size()
        cdef double horizon
        while True:
            if not self.is_staged:
                self.finder.found.clear()
                horizon = self.incumbents.cutoff - self.all_but_one
                if n_wanted and not self.finder.nearest(CANDIDATE, self.n_nearest + 1, horizon):
                    return False
                if self.finder.found.size() < n_wanted:
                    return True
                self.set_stage()
            if not self.run_rounds():
                return False
            if self.is_last_stage():
                return True
            self.n_nearest, self.is_staged = STAGE_GROWTH * self.n_nearest, False

    cdef int set_stage(self) except -1 nogil:
        self.all_but_one = self.build_subgraph(self.n_nearest)
        self.outside_bound = INFINITY
        if self.finder.found.size() > self.n_nearest:
            self.outside_bound = self.all_but_one + self.finder.found.back().first
        self.queue.restart(self.required.size())
        self.is_staged = True
        return enter_known_groups(
            self.known_groups, &self.subgraph, self.finder.space.states, self.incumbents
        )

    cdef double build_subgraph(self, size_t n_nearest) except -1 nogil:
        """Builds the subgraph, and returns the cost of its first `size - 1` vertices."""
        cdef vector[Scored].iterator first = self.finder.found.begin()
        cdef size_t n_taken = min(n_nearest, self.finder.found.size())
        cdef double total = 0
        cdef int vertex
        self.subgraph.people.assign(self.required.begin(), self.required.end())
        self.subgraph.people.insert(self.subgraph.people.end(), first, first + n_taken)
        induce_subgraph(&self.subgraph, self.finder)
        for vertex in range(self.finder.question.size - 1):
            total += self.subgraph.people[vertex].first
        return total

    cdef inline bint is_last_stage(self) noexcept nogil:
        return max(self.outside_bound, self.known_bound) >= self.incumbents.cutoff

    cdef int run_rounds(self) except -1 nogil:
        """False if time ran out. A stage before the last only seeks an incumbent, and gets a few rounds."""
        while self.is_last_stage() or self.queue.n_rounds < ROUNDS_OF_EARLY_STAGE:
            if self.known_bound >= self.incumbents.cutoff or not self.queue.open_round():
                break
            if self.n_threads > 1 and self.queue.tasks.size() > 1 and self.queue.n_rounds > SERIAL_ROUNDS:
                self.run_parallel_round()
            else:
                self.worker.work()
            self.queue.close_round()
            self.bound = max(self.bound, min(self.queue.least_bound(), self.outside_bound))
            if seconds_now() >= self.queue.deadline:
                return self.queue.waiting.empty() and self.is_last_stage()
            if self.report is not None and seconds_now() >= self.next_report:
                self.send_report()
        return True

    cdef int run_parallel_round(self) except -1 with gil:
        cdef int n_workers = min(<size_t> self.n_threads, self.queue.tasks.size())
        while len(self.workers) < n_workers:
            self.workers.append(Worker(self.queue))
        self.map_in_threads(self._work, self.workers[:n_workers], n_workers)
        return 0

    def _work(self, Worker worker):
        """A method, so that a thread which outlasts a Ctrl-C keeps alive the subgraph that it reads."""
        with nogil:
            worker.work()

    cdef int send_report(self) except -1 with gil:
        self.next_report = seconds_now() + SECONDS_BETWEEN_REPORTS
        self.report(self.best_cost(), min(self.bound, self.best_cost()))
        return 0

"""The cheapest groups around an initiator in which nobody has too many strangers: exact, with a proved bound.

The problem is SGQ and STGQ of Yang, Chen, Lee and Chen. A group is a k-plex, and its cost is the sum of its
members' distances. The best group is nearly always among the nearest few people, so the search goes in
stages. Each takes more of the nearest, until the next person is too far to be in a better group.

    scout       distances, only as far out as a stage needs
    arena       a stage's people, renumbered, with their friendships and common times
    agenda      open tasks, worked off in rounds on all threads
    splitter    tasks too large for a bit matrix
    diver       branch and bound on the others, with the rules of `board` and the bound of `relaxation`
    wanderer    tabu search, so that a hard search has a good group early
    hints       what earlier searches found out
"""

cimport cython
from cython.operator cimport dereference
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from machine cimport seconds_now

from concurrent.futures import ThreadPoolExecutor

include "group_parts/common.pxi"
include "group_parts/ranking.pxi"
include "group_parts/scout.pxi"
include "group_parts/arena.pxi"
include "group_parts/simplex.pxi"
include "group_parts/board.pxi"
include "group_parts/relaxation.pxi"
include "group_parts/diver.pxi"
include "group_parts/splitter.pxi"
include "group_parts/wanderer.pxi"
include "group_parts/agenda.pxi"
include "group_parts/hints.pxi"

cdef int ROUNDS_OF_EARLY_STAGE = 4


@cython.final
cdef class GroupSearch:
    """One search: set it up with the methods that apply, then call `run` once, and `resume` if it pauses."""

    cdef Scout scout
    cdef Agenda agenda
    cdef Worker worker
    cdef list arrays  # kept alive for the pointers into them
    cdef list helpers
    cdef object pool, report
    cdef int n_threads
    cdef size_t board_limit
    cdef Clock clock
    cdef double next_report
    cdef Arena arena
    cdef Ranking ranking
    cdef vector[Priced] required
    cdef double bound_beyond_arena
    cdef Hints hints
    # The present stage.
    cdef size_t n_nearest
    cdef double all_but_one  # the least that a group costs without its farthest member
    cdef bint is_staged

    cdef readonly double bound
    cdef readonly bint is_complete
    cdef readonly bint is_paused  # time ran out among the stages. It keeps its workspace, to go on later

    def __init__(
        self, Workspace space, const int64_t[::1] indptr, const int32_t[::1] indices,
        int32_t initiator, int size, int radius, int strangers,
    ):
        self.scout = Scout()
        self.scout.space, self.scout.clock = space, &self.clock
        self.scout.question = Question(initiator, size, radius, strangers, 0)
        self.scout.network.indptr = &indptr[0]
        self.scout.network.indices = &indices[0] if indices.shape[0] else NULL
        self.scout.network.metric = MUTUAL
        self.arrays = [indptr.base, indices.base]
        self.hints = Hints()

    def count_hops(self):
        self.scout.network.metric = HOPS

    def measure_by(self, const double[::1] length):
        """Takes a positive length for each arc."""
        self.scout.network.metric = GIVEN
        self.scout.network.length = &length[0] if length.shape[0] else NULL
        self.arrays.append(length.base)

    def restrict_to(self, const uint8_t[::1] eligible):
        self.scout.network.eligible = &eligible[0]
        self.arrays.append(eligible.base)

    def schedule(
        self, const int64_t[::1] free_ptr, const int64_t[:, ::1] free, int64_t duration,
        const int64_t[:, ::1] within,
    ):
        """Takes sorted intervals that neither overlap nor touch; `within` may be None."""
        cdef vector[Window] always
        always.push_back(Window(INT64_MIN, INT64_MAX))
        self.scout.question.duration = duration
        self.scout.network.free_ptr = &free_ptr[0]
        self.scout.network.free = &free[0, 0] if free.shape[0] else NULL
        self.arrays += [free_ptr.base, free.base]
        if within is None:
            self.scout.windows.swap(always)
        elif within.shape[0]:
            clip_windows(&within[0, 0], within.shape[0], duration, always, self.scout.windows)

    def accept_any(self):
        """Stops at the first groups found."""
        self.ranking.any_will_do = True

    def start_from(self, groups, double floor):
        """Takes member lists that meet the question but for the radius, and a cost that no group is under."""
        self.hints.groups, self.hints.floor, self.bound = groups, floor, floor

    def look_beyond(self, int radius, double floor):
        """Takes a smaller radius, and a cost that no group was under there. Nobody may be `included`."""
        self.hints.inner_radius, self.hints.inner_floor = radius, floor

    def count_never_free(self):
        """After `schedule`: the people within the radius who have no free time at all."""
        cdef int64_t count
        with nogil:
            count = self.scout.count_never_free()
        return count

    def run(
        self, included, excluded, size_t top, double time_limit, int n_threads, report,
        size_t board_limit=4096,
    ):
        """Returns up to `top` of (cost, [(distance, member), ...]), and sets `bound` and `is_complete`.

        `included` holds distinct nodes other than the initiator, fewer than `size`. `report(best, bound)` is
        called now and then, unless it is None. After an exception the workspace is unfit for another search.
        """
        self.ranking.capacity, self.ranking.cutoff, self.ranking.n_below = top, INFINITY, 0
        self.board_limit = board_limit
        self.agenda = Agenda()
        self.agenda.arena, self.agenda.ranking = &self.arena, &self.ranking
        for node in excluded:
            self.scout.judge(node, RULED_OUT)
        for node in (self.scout.question.initiator, *included):
            self.scout.require(node)
        return self.work_for(time_limit, n_threads, report, len(included))

    def resume(self, double time_limit, int n_threads, report):
        """Goes on with a search that `is_paused`, and returns as `run` does."""
        return self.work_for(time_limit, n_threads, report, 0)

    cdef list work_for(self, double time_limit, int n_threads, report, size_t n_included):
        cdef double now = seconds_now()
        cdef Group group
        self.clock, self.next_report = Clock(now + time_limit, now + 0.05), now + 0.1
        self.n_threads, self.report = n_threads, report
        self.worker = new_worker(self.agenda, self.scout.question, self.clock.deadline, self.board_limit)
        try:
            with nogil:
                self.is_complete = self.search_in_stages() if self.n_nearest else self.search(n_included)
                self.is_paused = self.n_nearest and not self.is_complete
                if not self.is_paused:
                    self.scout.clean_workspace()
        finally:
            if self.pool is not None:
                self.pool.shutdown()
            self.pool = self.helpers = self.worker = self.report = None
        self.bound = self.best_cost() if self.is_complete else min(self.bound, self.best_cost())
        return [group for group in self.ranking.groups]

    @property
    def n_branches(self):
        return self.agenda.n_branches

    cdef inline double best_cost(self) noexcept nogil:
        return INFINITY if self.ranking.groups.empty() else dereference(self.ranking.groups.begin()).first

    cdef int search(self, size_t n_included) except -1 nogil:
        """False if time ran out."""
        if self.scout.question.duration and self.scout.windows.empty():
            return True
        self.scout.tally_mutual_friends()
        if not self.scout.has_enough_friends():
            return True
        self.required.push_back(Priced(0, self.scout.question.initiator))
        if n_included:
            if not self.scout.nearest(REQUIRED, n_included, INFINITY):
                return False
            if self.scout.found.size() < n_included:
                return True
            self.required.insert(self.required.end(), self.scout.found.begin(), self.scout.found.end())
        self.n_nearest = 2 * (self.scout.question.size - self.required.size()) + 8
        return self.search_in_stages()

    cdef int search_in_stages(self) except -1 nogil:
        cdef size_t n_wanted = self.scout.question.size - self.required.size()
        cdef double horizon
        while True:
            if not self.is_staged:
                self.scout.found.clear()
                horizon = self.ranking.cutoff - self.all_but_one
                if n_wanted and not self.scout.nearest(CANDIDATE, self.n_nearest + 1, horizon):
                    return False
                if self.scout.found.size() < n_wanted:
                    return True
                self.set_stage()
            if not self.work_off_agenda():
                return False
            if self.is_last_stage():
                return True
            self.n_nearest, self.is_staged = 3 * self.n_nearest, False

    cdef int set_stage(self) except -1 nogil:
        self.all_but_one = self.seat_people(self.n_nearest)
        self.bound_beyond_arena = INFINITY
        if self.scout.found.size() > self.n_nearest:
            self.bound_beyond_arena = self.all_but_one + self.scout.found.back().first
        self.agenda.restart(self.required.size())
        self.is_staged = True
        return self.hints.apply(self.scout, self.agenda)

    cdef double seat_people(self, size_t n_nearest) except -1 nogil:
        """Sets up the arena, and returns the cost of its first `size - 1` seats."""
        cdef vector[Priced].iterator first = self.scout.found.begin()
        cdef size_t n_seated = min(n_nearest, self.scout.found.size())
        cdef double total = 0
        cdef int seat
        self.arena.people.assign(self.required.begin(), self.required.end())
        self.arena.people.insert(self.arena.people.end(), first, first + n_seated)
        furnish(&self.arena, self.scout)
        for seat in range(self.scout.question.size - 1):
            total += self.arena.people[seat].first
        return total

    cdef inline bint is_last_stage(self) noexcept nogil:
        return max(self.bound_beyond_arena, self.hints.floor) >= self.ranking.cutoff

    cdef int work_off_agenda(self) except -1 nogil:
        """A stage that is not the last only looks for a good group, and gets a few rounds. False if late."""
        while self.is_last_stage() or self.agenda.n_rounds < ROUNDS_OF_EARLY_STAGE:
            if self.hints.floor >= self.ranking.cutoff or not self.agenda.open_round():
                break
            # The first rounds are over sooner than a thread starts.
            if self.n_threads > 1 and self.agenda.tasks.size() > 1 and self.agenda.n_rounds > 3:
                self.work_together()
            else:
                self.worker.work()
            self.agenda.close_round()
            self.bound = max(self.bound, min(self.agenda.least_bound(), self.bound_beyond_arena))
            if is_late(&self.clock):
                return self.agenda.waiting.empty() and self.is_last_stage()
            if self.report is not None and seconds_now() >= self.next_report:
                self.send_report()
        return True

    cdef int work_together(self) except -1 with gil:
        cdef size_t n_helpers = min(<size_t> self.n_threads, self.agenda.tasks.size()) - 1
        if self.pool is None:
            self.pool, self.helpers = ThreadPoolExecutor(self.n_threads - 1, "coterie-group"), []
        while <size_t> len(self.helpers) < n_helpers:
            self.helpers.append(
                new_worker(self.agenda, self.scout.question, self.clock.deadline, self.board_limit)
            )
        jobs = [self.pool.submit(helper) for helper in self.helpers[:n_helpers]]
        self.worker()
        for job in jobs:
            job.result()
        return 0

    cdef int send_report(self) except -1 with gil:
        self.next_report = seconds_now() + 0.1
        self.report(self.best_cost(), min(self.bound, self.best_cost()))
        return 0

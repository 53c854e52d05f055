# The open tasks of a search, worked off in rounds.
#
# Every task of a round starts from the same ranking and gets the same amount of work, counted and not timed,
# and outcomes are merged in order. So the answer, ties included, does not depend on the number of threads.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.atomic cimport atomic
from libcpp.map cimport map as ordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from machine cimport seconds_now

cdef size_t MOST_TASKS_IN_ROUND = 64, MOST_TO_WANDER_AMONG = 1024
# Work is counted in rough nanoseconds.
cdef int64_t FIRST_BUDGET = 100_000, LAST_BUDGET = 20_000_000
# Past this many stored seats the deepest tasks go first, which keeps the agenda from growing.
cdef int64_t CROWDED = 16_000_000
cdef size_t MOST_CALENDAR_BITS = 1 << 29

ctypedef pair[double, int64_t] Urgency  # the least goes first; the second part is unique


cdef inline void move_task(Task* target, Task* source) noexcept nogil:
    target.members.swap(source.members)
    target.candidates.swap(source.candidates)
    target.moments.swap(source.moments)
    target.bound, target.wander_seed = source.bound, 0


cdef inline int64_t weight_of(Task* task) noexcept nogil:
    return task.members.capacity() + task.candidates.capacity() + task.moments.capacity() + 32


@cython.final
cdef class Agenda:
    cdef const Arena* arena
    cdef Ranking* ranking
    cdef ordered_map[Urgency, Task] waiting
    cdef int64_t n_added, n_stored_seats, n_rounds, n_branches
    cdef size_t n_required
    # The current round.
    cdef vector[Task] tasks
    cdef vector[Outcome] outcomes
    cdef atomic[size_t] next_task
    cdef int64_t budget

    cdef int restart(self, size_t n_required) except -1 nogil:
        cdef Task root
        self.n_required = n_required
        self.take_nearest(&root, self.arena.people.size())
        self.clear()
        return self.add(&root)

    cdef void clear(self) noexcept nogil:
        self.waiting.clear()
        self.n_stored_seats = self.n_rounds = 0

    cdef int take_nearest(self, Task* task, size_t n_seats) except -1 nogil:
        cdef size_t seat
        cdef int32_t moment
        for seat in range(self.n_required):
            task.members.push_back(seat)
        for seat in range(self.n_required, min(n_seats, self.arena.people.size())):
            task.candidates.push_back(seat)
        for moment in range(self.arena.n_moments):
            task.moments.push_back(moment)
        task.bound = 0
        return 0

    cdef int add_wanderings(self) except -1 nogil:
        """After some rounds a search spares a little for tabu search; more while it has no group."""
        cdef size_t n_wanderings = 1 + self.tasks.size() // (4 if self.ranking.groups.empty() else 32)
        if self.n_rounds < 3 or self.tasks.empty():
            return 0
        for _ in range(n_wanderings):
            self.n_added += 1
            self.tasks.resize(self.tasks.size() + 1)
            self.take_nearest(&self.tasks.back(), MOST_TO_WANDER_AMONG)
            self.tasks.back().wander_seed = self.n_added
        return 0

    cdef int add(self, Task* task) except -1 nogil:
        cdef Urgency urgency
        self.n_added += 1
        self.n_stored_seats += weight_of(task)
        urgency.first = -(<double> task.members.size()) if self.n_stored_seats > CROWDED else task.bound
        urgency.second = self.n_added
        move_task(&self.waiting[urgency], task)
        return 0

    cdef int open_round(self) except -1 nogil:
        """Takes the most urgent tasks. Early rounds are short, so that good groups spread soon."""
        cdef size_t i, most = min(MOST_TASKS_IN_ROUND, <size_t> (1 + self.n_rounds))
        cdef double cutoff = cutoff_in(self.arena, self.ranking[0])
        cdef Task* task
        self.tasks.clear()
        while self.tasks.size() < most and not self.waiting.empty():
            task = &cython.operator.dereference(self.waiting.begin()).second
            self.n_stored_seats -= weight_of(task)
            if task.bound < cutoff:
                self.tasks.resize(self.tasks.size() + 1)
                move_task(&self.tasks.back(), task)
            self.waiting.erase(self.waiting.begin())
        self.add_wanderings()
        self.outcomes.resize(self.tasks.size())
        for i in range(self.tasks.size()):
            lay_over(self.outcomes[i].ranking, self.ranking[0])
            self.outcomes[i].rest.clear()
            self.outcomes[i].n_branches = 0
        self.n_rounds += 1
        self.budget = min(LAST_BUDGET, FIRST_BUDGET * self.n_rounds)
        self.next_task.store(0)
        return self.tasks.size()

    cdef int close_round(self) except -1 nogil:
        cdef size_t i, j
        cdef Group group
        for i in range(self.outcomes.size()):
            self.n_branches += self.outcomes[i].n_branches
            for group in self.outcomes[i].ranking.groups:
                enter(self.ranking[0], group)
        for i in range(self.outcomes.size()):
            for j in range(self.outcomes[i].rest.size()):
                if self.outcomes[i].rest[j].bound < cutoff_in(self.arena, self.ranking[0]):
                    self.add(&self.outcomes[i].rest[j])
        return 0

    cdef double least_bound(self) noexcept nogil:
        """No group that is still to be looked at costs less."""
        cdef double least = INFINITY
        cdef ordered_map[Urgency, Task].iterator entry = self.waiting.begin()
        while entry != self.waiting.end():
            least = min(least, cython.operator.dereference(entry).second.bound)
            if cython.operator.dereference(entry).first.first >= 0:
                break  # the rest are in order of bound
            cython.operator.preincrement(entry)
        return least


@cython.final
cdef class Worker:
    """What one thread needs to work on a round."""

    cdef Agenda agenda
    cdef Diver diver
    cdef Splitter splitter
    cdef Wanderer wanderer
    cdef size_t board_limit

    cdef int work(self) except -1 nogil:
        cdef size_t i = self.agenda.next_task.fetch_add(1)
        while i < self.agenda.tasks.size():
            self.work_on(&self.agenda.tasks[i], &self.agenda.outcomes[i])
            i = self.agenda.next_task.fetch_add(1)
        return 0

    def __call__(self):
        with nogil:
            self.work()

    cdef int work_on(self, Task* task, Outcome* outcome) except -1 nogil:
        self.diver.board.begin_work(&outcome.ranking)
        if task.wander_seed:
            if self.fits_board(task) and seconds_now() < self.diver.deadline:
                self.wanderer.run(task, self.agenda.budget, self.diver.deadline)
            return 0
        if seconds_now() >= self.diver.deadline:
            outcome.rest.push_back(task[0])
            return 0
        if not self.fits_board(task):
            if not self.splitter.thin(task, outcome):
                return 0
            if not self.fits_board(task):
                return self.splitter.split()
            self.diver.board.begin_work(&outcome.ranking)  # thinning may have found a group
        return self.diver.run(task, outcome, self.agenda.budget)

    cdef bint fits_board(self, Task* task) noexcept nogil:
        cdef size_t n_people = task.members.size() + task.candidates.size()
        return n_people <= self.board_limit and n_people * self.agenda.arena.n_moments <= MOST_CALENDAR_BITS


cdef Worker new_worker(Agenda agenda, Question question, double deadline, size_t board_limit):
    cdef Worker worker = Worker()
    worker.agenda, worker.board_limit = agenda, board_limit
    worker.diver, worker.splitter, worker.wanderer = Diver(), Splitter(), Wanderer()
    worker.wanderer.board = worker.diver.board
    worker.diver.deadline = deadline
    worker.diver.board.arena = worker.splitter.arena = agenda.arena
    worker.diver.board.size = worker.splitter.size = question.size
    worker.diver.board.strangers = worker.splitter.strangers = question.strangers
    return worker

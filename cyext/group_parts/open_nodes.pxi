# The open nodes of the search tree, as a best-first queue of tasks, and the workers that take them in rounds.
# Builds on branch_and_bound.pxi, sparse_subproblem.pxi and tabu_search.pxi.
#
# Every task of a round starts from the same incumbents and gets the same amount of work, counted and not
# timed, and results are merged in order. So the answer, ties included, does not depend on the threads.

cimport cython
from cython.operator cimport dereference, preincrement
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.atomic cimport atomic
from libcpp.map cimport map as ordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport seconds_now

cdef size_t MOST_TASKS_IN_ROUND = 64, MOST_CALENDAR_BITS = 1 << 29
cdef int64_t FIRST_BUDGET = 100_000, LAST_BUDGET = 20_000_000  # for a task, in rough nanoseconds
cdef int64_t MOST_STORED = 16_000_000  # past this many numbers the deepest tasks go first, to save memory
cdef int64_t TASK_OVERHEAD = 32  # in stored numbers
cdef int64_t FIRST_TABU_ROUND = 3
cdef size_t MOST_TABU_VERTICES = 1024, TASKS_PER_TABU = 32, TASKS_PER_TABU_IF_NO_GROUP = 4

ctypedef pair[double, int64_t] Priority  # the least goes first; the second part is unique


cdef inline void move_task(Task* target, Task* source) noexcept nogil:
    target.members.swap(source.members)
    target.candidates.swap(source.candidates)
    target.slots.swap(source.slots)
    target.bound, target.tabu_seed = source.bound, 0


cdef inline int64_t stored_size(Task* task) noexcept nogil:
    return task.members.capacity() + task.candidates.capacity() + task.slots.capacity() + TASK_OVERHEAD


@cython.final
cdef class OpenNodes:
    cdef const CandidateSubgraph* subgraph
    cdef Incumbents* incumbents
    cdef ordered_map[Priority, Task] waiting
    cdef int64_t n_added, n_stored, n_rounds, n_branches
    cdef Question question
    cdef double deadline
    cdef size_t n_required, bitset_limit
    # The current round.
    cdef vector[Task] tasks
    cdef vector[TaskResult] results
    cdef atomic[size_t] next_task
    cdef int64_t budget

    cdef int restart(self, size_t n_required) except -1 nogil:
        cdef Task root
        self.n_required = n_required
        self.take_nearest(&root, self.subgraph.people.size())
        self.clear()
        return self.add(&root)

    cdef void clear(self) noexcept nogil:
        self.waiting.clear()
        self.n_stored = self.n_rounds = 0

    cdef int take_nearest(self, Task* task, size_t n_vertices) except -1 nogil:
        cdef size_t vertex
        cdef int32_t slot
        for vertex in range(self.n_required):
            task.members.push_back(vertex)
        for vertex in range(self.n_required, min(n_vertices, self.subgraph.people.size())):
            task.candidates.push_back(vertex)
        for slot in range(self.subgraph.n_slots):
            task.slots.push_back(slot)
        task.bound = 0
        return 0

    cdef int add_tabu_runs(self) except -1 nogil:
        cdef size_t ratio = TASKS_PER_TABU_IF_NO_GROUP if self.incumbents.groups.empty() else TASKS_PER_TABU
        if self.n_rounds < FIRST_TABU_ROUND or self.tasks.empty():
            return 0
        cdef size_t n_runs = 1 + self.tasks.size() // ratio
        for _ in range(n_runs):
            self.n_added += 1
            self.tasks.resize(self.tasks.size() + 1)
            self.take_nearest(&self.tasks.back(), MOST_TABU_VERTICES)
            self.tasks.back().tabu_seed = self.n_added
        return 0

    cdef int add(self, Task* task) except -1 nogil:
        cdef Priority priority
        self.n_added += 1
        self.n_stored += stored_size(task)
        priority.first = -(<double> task.members.size()) if self.n_stored > MOST_STORED else task.bound
        priority.second = self.n_added
        move_task(&self.waiting[priority], task)
        return 0

    cdef int open_round(self) except -1 nogil:
        """Takes the first tasks. Early rounds are short, so that all tasks soon have good incumbents."""
        cdef size_t i, most = min(MOST_TASKS_IN_ROUND, <size_t> (1 + self.n_rounds))
        cdef double cutoff = cutoff_in(self.subgraph, self.incumbents[0])
        cdef Task* task
        self.tasks.clear()
        while self.tasks.size() < most and not self.waiting.empty():
            task = &dereference(self.waiting.begin()).second
            self.n_stored -= stored_size(task)
            if task.bound < cutoff:
                self.tasks.resize(self.tasks.size() + 1)
                move_task(&self.tasks.back(), task)
            self.waiting.erase(self.waiting.begin())
        self.add_tabu_runs()
        self.results.resize(self.tasks.size())
        for i in range(self.tasks.size()):
            start_overlay(self.results[i].incumbents, self.incumbents[0])
            self.results[i].rest.clear()
            self.results[i].n_branches = 0
        self.n_rounds += 1
        self.budget = min(LAST_BUDGET, FIRST_BUDGET * self.n_rounds)
        self.next_task.store(0)
        return self.tasks.size()

    cdef int close_round(self) except -1 nogil:
        cdef size_t i, j
        cdef Group group
        for i in range(self.results.size()):
            self.n_branches += self.results[i].n_branches
            for group in self.results[i].incumbents.groups:
                enter(self.incumbents[0], group)
        for i in range(self.results.size()):
            for j in range(self.results[i].rest.size()):
                if self.results[i].rest[j].bound < cutoff_in(self.subgraph, self.incumbents[0]):
                    self.add(&self.results[i].rest[j])
        return 0

    cdef double least_bound(self) noexcept nogil:
        """No group that is still to be looked at costs less."""
        cdef double least = INFINITY
        cdef ordered_map[Priority, Task].iterator entry = self.waiting.begin()
        while entry != self.waiting.end():
            least = min(least, dereference(entry).second.bound)
            if dereference(entry).first.first >= 0:
                break  # the rest are in order of bound
            preincrement(entry)
        return least


@cython.final
cdef class Worker:
    """What one thread needs to work on a round."""

    cdef OpenNodes queue
    cdef BranchAndBound exact
    cdef SparseSubproblem sparse
    cdef TabuSearch tabu
    cdef InterruptCounter interrupts

    def __cinit__(self, OpenNodes queue):
        self.exact, self.sparse, self.tabu = BranchAndBound(), SparseSubproblem(), TabuSearch()
        self.queue, self.tabu.dense = queue, self.exact.dense
        self.exact.dense.subgraph = self.sparse.subgraph = queue.subgraph
        self.exact.dense.size = self.sparse.size = queue.question.size
        self.exact.dense.strangers = self.sparse.strangers = queue.question.strangers

    cdef int work(self) except -1 nogil:
        """Takes tasks until the round has none left. Many are too short to take the GIL for each."""
        self.exact.deadline = self.queue.deadline
        cdef size_t i = self.queue.next_task.fetch_add(1)
        while i < self.queue.tasks.size():
            self.work_on(&self.queue.tasks[i], &self.queue.results[i])
            poll_interrupt(&self.interrupts, self.exact.dense.work + self.queue.subgraph.indices.size())
            i = self.queue.next_task.fetch_add(1)
        return 0

    cdef int work_on(self, Task* task, TaskResult* result) except -1 nogil:
        self.exact.dense.begin_work(&result.incumbents)
        if task.tabu_seed:
            if self.fits_bitsets(task) and seconds_now() < self.exact.deadline:
                self.tabu.run(task, self.queue.budget, self.exact.deadline)
            return 0
        if seconds_now() >= self.exact.deadline:
            result.rest.push_back(task[0])
            return 0
        if not self.fits_bitsets(task):
            if not self.sparse.reduce(task, result):
                return 0
            if not self.fits_bitsets(task):
                return self.sparse.split()
            self.exact.dense.begin_work(&result.incumbents)  # reducing may have found a group
        return self.exact.run(task, result, self.queue.budget)

    cdef bint fits_bitsets(self, Task* task) noexcept nogil:
        cdef size_t n_people = task.members.size() + task.candidates.size()
        cdef size_t n_calendar_bits = n_people * self.queue.subgraph.n_slots
        return n_people <= self.queue.bitset_limit and n_calendar_bits <= MOST_CALENDAR_BITS

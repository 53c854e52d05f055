# Tasks with too many candidates for a bit matrix. They are reduced on adjacency lists, in linear memory, and
# split in two until they fit. Builds on candidate_subgraph.pxi.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport binary_search
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt


cdef enum Role:
    OUTSIDE = 0
    MEMBER
    UNDECIDED


cdef inline bint counts_towards(const Quota* quota, int32_t vertex) noexcept nogil:
    cdef bint is_in_class = binary_search(quota.vertices.const_begin(), quota.vertices.const_end(), vertex)
    return is_in_class != quota.limits_others


@cython.final
cdef class SparseSubproblem:
    cdef const CandidateSubgraph* subgraph
    cdef int size, strangers
    cdef Task* task
    cdef TaskResult* result
    cdef int n_wanted
    cdef double members_cost
    # By vertex.
    cdef vector[uint8_t] role
    cdef vector[uint8_t] is_friend     # of the member last given to `mark_friends`
    cdef vector[int32_t] known_members
    cdef vector[int32_t] counts

    cdef inline double cost(self, int32_t vertex) noexcept nogil:
        return self.subgraph.people[vertex].first

    cdef inline int slack(self, int32_t vertex) noexcept nogil:
        cdef int others = self.task.members.size() - (self.role[vertex] == MEMBER)
        return self.strangers - others + self.known_members[vertex]

    cdef inline void add_to_friends(self, vector[int32_t]& counts, int32_t vertex) noexcept nogil:
        cdef int64_t arc
        for arc in range(self.subgraph.indptr[vertex], self.subgraph.indptr[vertex + 1]):
            counts[self.subgraph.indices[arc]] += 1

    cdef int mark_friends(self, int32_t member) except -1 nogil:
        cdef int64_t arc
        self.is_friend.assign(self.role.size(), False)
        for arc in range(self.subgraph.indptr[member], self.subgraph.indptr[member + 1]):
            self.is_friend[self.subgraph.indices[arc]] = True
        return 0

    cdef int reduce(self, Task* task, TaskResult* result) except -1 nogil:
        """Drops the candidates that cannot be in a good enough group. False if the task is finished."""
        cdef int32_t vertex
        cdef InterruptCounter interrupts = 0
        self.begin(task, result)
        for vertex in task.members:
            if self.slack(vertex) < 0:
                return False
        if self.subgraph.n_slots:
            self.drop_busy()
        if not self.apply_quotas():
            return False
        for vertex in task.members:
            poll_interrupt(&interrupts, self.role.size())
            self.mark_friends(vertex)
            if not self.drop_costly(vertex):
                return False
            self.apply_pair_rule(vertex)
        if not self.peel():
            return False
        self.offer_cheapest()
        return self.n_wanted > 0 and task.bound < cutoff_in(self.subgraph, result.incumbents)

    cdef int begin(self, Task* task, TaskResult* result) except -1 nogil:
        cdef int32_t vertex
        self.task, self.result = task, result
        self.n_wanted, self.members_cost = self.size - task.members.size(), 0
        result.n_branches += 1
        self.role.assign(self.subgraph.people.size(), OUTSIDE)
        self.known_members.assign(self.role.size(), 0)
        for vertex in task.members:
            self.role[vertex] = MEMBER
            self.members_cost += self.cost(vertex)
            self.add_to_friends(self.known_members, vertex)
        for vertex in task.candidates:
            if self.slack(vertex) >= 0:
                self.role[vertex] = UNDECIDED
        return self.compact()

    cdef int compact(self) except -1 nogil:
        cdef size_t n_kept = 0
        cdef int32_t vertex
        for vertex in self.task.candidates:
            self.task.candidates[n_kept] = vertex
            n_kept += self.role[vertex] == UNDECIDED
        self.task.candidates.resize(n_kept)
        return 0

    cdef int count_shared_slots(self, vector[int32_t]& people, vector[int32_t]& before) except -1 nogil:
        """Sets before[m] to the number of slots before m at which all of these people are free."""
        cdef int32_t vertex, slot, change, n_free = 0, n_shared = 0
        cdef int64_t i
        before.assign(self.subgraph.n_slots + 1, 0)
        for vertex in people:
            for i in range(self.subgraph.span_ptr[vertex], self.subgraph.span_ptr[vertex + 1]):
                before[self.subgraph.spans[i].start] += 1
                before[self.subgraph.spans[i].end] -= 1
        for slot in range(self.subgraph.n_slots + 1):
            change, before[slot] = before[slot], n_shared
            n_free += change
            n_shared += n_free == <int32_t> people.size()
        return n_shared

    cdef int drop_busy(self) except -1 nogil:
        cdef int32_t vertex
        cdef int64_t i
        self.count_shared_slots(self.task.members, self.counts)
        for vertex in self.task.candidates:
            for i in range(self.subgraph.span_ptr[vertex], self.subgraph.span_ptr[vertex + 1]):
                if self.counts[self.subgraph.spans[i].end] > self.counts[self.subgraph.spans[i].start]:
                    break
            else:
                self.role[vertex] = OUTSIDE
        return self.compact()

    cdef int apply_quotas(self) except -1 nogil:
        """Drops the candidates that a full quota counts. False if one is over, or cannot be kept."""
        cdef const Quota* quota
        cdef int32_t vertex
        cdef int slack, n_uncounted
        cdef size_t i
        for i in range(self.subgraph.quotas.size()):
            quota = &self.subgraph.quotas[i]
            slack, n_uncounted = quota.most - self.count_in(quota, self.task.members), 0
            for vertex in self.task.candidates:
                if not counts_towards(quota, vertex):
                    n_uncounted += 1
                elif slack == 0:
                    self.role[vertex] = OUTSIDE
            if slack < 0 or slack + n_uncounted < self.n_wanted:
                return False
        self.compact()
        return True

    cdef int count_in(self, const Quota* quota, vector[int32_t]& people) noexcept nogil:
        cdef int32_t vertex, count = 0
        for vertex in people:
            count += counts_towards(quota, vertex)
        return count

    cdef int drop_costly(self, int32_t member) except -1 nogil:
        """Bounds the task by the cheapest choice within one member's limit. False if that is too high."""
        cdef int32_t vertex
        cdef int n_picked = 0, slack = self.slack(member)
        cdef double displaced, cutoff = cutoff_in(self.subgraph, self.result.incumbents)
        cdef double total = self.members_cost, costliest = -INFINITY, costliest_stranger = -INFINITY
        for vertex in self.task.candidates:
            if n_picked == self.n_wanted:
                break
            if self.is_friend[vertex] or slack > 0:
                n_picked += 1
                costliest = self.cost(vertex)
                total += costliest
                if not self.is_friend[vertex]:
                    slack -= 1
                    costliest_stranger = costliest
        self.task.bound = max(self.task.bound, total)
        if n_picked < self.n_wanted or total >= cutoff:
            return False
        for vertex in self.task.candidates:
            # With no slack left, a stranger can only take the place of another.
            displaced = costliest if self.is_friend[vertex] or slack else costliest_stranger
            if total + self.cost(vertex) - displaced >= cutoff:
                self.role[vertex] = OUTSIDE
        self.compact()
        return True

    cdef int apply_pair_rule(self, int32_t member) except -1 nogil:
        """As `BitsetSubproblem.apply_pair_rule`."""
        cdef int32_t vertex
        cdef int needed = self.n_wanted - 1 - self.slack(member)
        if needed < 0:
            return 0
        self.counts.assign(self.role.size(), 0)
        for vertex in self.task.candidates:
            if self.is_friend[vertex]:
                self.add_to_friends(self.counts, vertex)
        for vertex in self.task.candidates:
            if self.counts[vertex] + self.slack(vertex) - (not self.is_friend[vertex]) < needed:
                self.role[vertex] = OUTSIDE
        return self.compact()

    cdef int peel(self) except -1 nogil:
        """Leaves each person's friends among the candidates in `counts`. False if a member has too few."""
        cdef vector[int32_t] dropped
        cdef int32_t vertex, friend
        cdef int64_t arc
        self.counts.assign(self.role.size(), 0)
        for vertex in self.task.candidates:
            self.add_to_friends(self.counts, vertex)
        for vertex in self.task.candidates:
            self.drop_if_few_friends(vertex, dropped)
        while not dropped.empty():
            vertex = dropped.back()
            dropped.pop_back()
            for arc in range(self.subgraph.indptr[vertex], self.subgraph.indptr[vertex + 1]):
                friend = self.subgraph.indices[arc]
                self.counts[friend] -= 1
                self.drop_if_few_friends(friend, dropped)
        self.compact()
        for vertex in self.task.members:
            if self.counts[vertex] + self.slack(vertex) < self.n_wanted:
                return False
        return <int> self.task.candidates.size() >= self.n_wanted

    cdef inline int drop_if_few_friends(self, int32_t vertex, vector[int32_t]& dropped) except -1 nogil:
        if self.role[vertex] == UNDECIDED and self.counts[vertex] + self.slack(vertex) < self.n_wanted - 1:
            self.role[vertex] = OUTSIDE
            dropped.push_back(vertex)
        return 0

    cdef int offer_cheapest(self) except -1 nogil:
        cdef vector[int32_t] group, counts  # not `self.counts`, which `split` still needs
        cdef vector[Scored] entry
        cdef size_t i
        cdef int32_t vertex
        group.assign(self.task.members.begin(), self.task.members.end())
        group.insert(group.end(), self.task.candidates.begin(), self.task.candidates.begin() + self.n_wanted)
        if self.subgraph.n_slots and not self.count_shared_slots(group, counts):
            return 0
        for i in range(self.subgraph.quotas.size()):
            if self.count_in(&self.subgraph.quotas[i], group) > self.subgraph.quotas[i].most:
                return 0
        counts.assign(self.role.size(), 0)
        for vertex in group:
            self.add_to_friends(counts, vertex)
        for vertex in group:
            if counts[vertex] < self.size - 1 - self.strangers:
                return 0
            entry.push_back(self.subgraph.people[vertex])
        return enter_members(self.result.incumbents, entry)

    cdef int split(self) except -1 nogil:
        """Branches on the cheapest friend of the member who has the fewest to choose from, and needs one."""
        cdef int32_t vertex, tightest = -1
        cdef size_t place = 0
        for vertex in self.task.members:
            if self.slack(vertex) < self.n_wanted:
                if tightest < 0 or self.counts[vertex] < self.counts[tightest]:
                    tightest = vertex
        if tightest >= 0:
            self.mark_friends(tightest)
            while not self.is_friend[self.task.candidates[place]]:
                place += 1
        vertex = self.task.candidates[place]
        self.task.candidates.erase(self.task.candidates.begin() + place)
        self.result.rest.push_back(self.task[0])
        self.result.rest.push_back(self.task[0])
        self.result.rest.front().members.push_back(vertex)
        return 0

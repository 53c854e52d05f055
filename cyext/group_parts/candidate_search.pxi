# The candidate search: finds the nearest people who could be members. Builds on instance.pxi.
#
# It is a hop-limited Bellman-Ford search. Each layer is relaxed from the values of the layer before, so that
# no path has more than `radius` edges. An edge is measured only if its least possible length could matter,
# which spares most of the common-neighbour counts.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport lower_bound, nth_element, sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport seconds_now
from make_up cimport MakeUp
from windows cimport Window, clip_windows

import numpy as np

cdef enum:
    STEPS_BETWEEN_CLOCK_READS = 100_000
    BISECTION_COST = 32  # looking up one neighbour costs as much as scanning this many


cdef enum Metric:
    GIVEN   # the graph's weights
    HOPS    # 1
    MUTUAL  # 1 / (1 + common neighbours)


cdef enum Candidacy:
    UNKNOWN = 0
    CANDIDATE
    REQUIRED
    RULED_OUT


cdef struct NodeState:
    double distance    # 0 until reached
    int32_t vertex     # 1 + its number in the candidate subgraph, or 0
    uint8_t candidacy
    uint8_t is_friend  # of the initiator
    uint8_t is_queued


@cython.final
cdef class Workspace:
    """Scratch arrays with an entry for each node. A search leaves them all zero, ready for the next."""

    cdef object arrays
    cdef NodeState* states
    cdef int32_t* mutual   # friends in common with the initiator
    cdef int32_t* counted  # the nodes at which `mutual` is not zero
    cdef uint8_t* marks

    def __init__(self, int64_t n_nodes):
        # Zeroed pages cost nothing until they are touched, and a local search touches few.
        cdef uint8_t[::1] states = np.zeros((n_nodes + 1) * sizeof(NodeState), np.uint8)
        cdef int32_t[::1] mutual = np.zeros(n_nodes + 1, np.int32)
        cdef int32_t[::1] counted = np.zeros(n_nodes + 1, np.int32)
        cdef uint8_t[::1] marks = np.zeros(n_nodes + 1, np.uint8)
        self.arrays = (states, mutual, counted, marks)
        self.states = <NodeState*> &states[0]
        self.mutual, self.counted, self.marks = &mutual[0], &counted[0], &marks[0]


@cython.final
cdef class CandidateSearch:
    cdef Graph graph
    cdef Metric metric
    cdef const uint8_t* eligible  # by node; NULL if all are
    cdef const int64_t* free_ptr  # node v is free in the intervals free_ptr[v] to free_ptr[v + 1]
    cdef const int64_t* free      # start, end, start, end, ...
    cdef Question question
    cdef MakeUp rules
    cdef bint takes_everyone  # within the radius, and not only who shares enough friends with the initiator
    cdef double deadline
    cdef InterruptCounter interrupts
    cdef Workspace space
    cdef vector[Window] windows  # when all the required people can start
    cdef vector[Window] scratch_windows
    cdef int32_t n_counted
    cdef vector[int32_t] classified, reached, improved
    cdef vector[Scored] frontier

    # The state of one call of `nearest`.
    cdef Candidacy sought
    cdef vector[Scored] found
    cdef double horizon  # no node that is farther away is of use

    cdef inline int windows_of(self, int32_t node, vector[Window]& out) except -1 nogil:
        """Appends the windows in which the node and all the required people can start."""
        cdef int64_t start = self.free_ptr[node], count = self.free_ptr[node + 1] - start
        return clip_windows(self.free + 2 * start, count, self.question.duration, self.windows, out)

    cdef int classify(self, int32_t node, Candidacy candidacy) except -1 nogil:
        self.space.states[node].candidacy = candidacy
        self.classified.push_back(node)
        return 0

    cdef int require(self, int32_t node) except -1 nogil:
        self.classify(node, REQUIRED)
        if self.question.duration:
            self.scratch_windows.clear()
            self.windows_of(node, self.scratch_windows)
            self.windows.swap(self.scratch_windows)
        return 0

    cdef int count_mutual_friends(self) except -1 nogil:
        cdef const int64_t* indptr = self.graph.indptr
        cdef const int32_t* indices = self.graph.indices
        cdef int32_t* mutual = self.space.mutual
        cdef int32_t* counted = self.space.counted
        cdef int32_t friend, node, n_counted = 0
        cdef int64_t arc, onward
        for arc in range(indptr[self.question.initiator], indptr[self.question.initiator + 1]):
            friend = indices[arc]
            self.space.states[friend].is_friend = True
            poll_interrupt(&self.interrupts, self.graph.degree(friend))
            for onward in range(indptr[friend], indptr[friend + 1]):
                node = indices[onward]
                counted[n_counted] = node
                n_counted += mutual[node] == 0
                mutual[node] += 1
        self.n_counted = n_counted
        return 0

    cdef inline int is_sought(self, int32_t node) except -1 nogil:
        cdef int least_mutual = self.question.size - 2 * self.question.strangers
        cdef NodeState* state = self.space.states + node
        if self.sought == REQUIRED:
            return state.candidacy == REQUIRED
        # Two members share size - 2 - 2 * strangers friends, and two more if they are strangers.
        if not self.takes_everyone:
            if self.space.mutual[node] + 2 < least_mutual:
                return False
            if not state.is_friend and (
                self.space.mutual[node] < least_mutual or not self.question.strangers
            ):
                return False
        if state.candidacy == UNKNOWN:
            self.classify(node, CANDIDATE if self.is_available(node) else RULED_OUT)
        return state.candidacy == CANDIDATE

    cdef int is_available(self, int32_t node) except -1 nogil:
        if self.eligible != NULL and not self.eligible[node]:
            return False
        if not self.question.duration:
            return True
        self.scratch_windows.clear()
        self.windows_of(node, self.scratch_windows)
        return not self.scratch_windows.empty()

    cdef int has_enough_friends(self) except -1 nogil:
        """Whether the initiator knows enough possible members, which needs no distance."""
        cdef int64_t arc, count = 0, needed = self.question.size - 1 - self.question.strangers
        cdef int32_t friend, initiator = self.question.initiator
        self.sought = CANDIDATE
        for arc in range(self.graph.indptr[initiator], self.graph.indptr[initiator + 1]):
            if count >= needed:
                break
            friend = self.graph.indices[arc]
            if self.space.states[friend].candidacy == REQUIRED or self.is_sought(friend):
                count += 1
        return count >= needed

    cdef double least_distance(self) noexcept nogil:
        """Of anyone from the initiator, if that follows from the common friends, and otherwise 0."""
        cdef int64_t arc
        cdef int32_t most_mutual = 0, initiator = self.question.initiator
        if self.metric != MUTUAL:
            return 0
        for arc in range(self.graph.indptr[initiator], self.graph.indptr[initiator + 1]):
            most_mutual = max(most_mutual, self.space.mutual[self.graph.indices[arc]])
        return 1.0 / (1 + most_mutual)

    cdef int nearest(self, Candidacy sought, size_t most, double horizon) except -1 nogil:
        """Sets `found` to the `most` nearest sought nodes within the horizon. False if time ran out."""
        cdef int hop, radius = self.question.radius
        cdef size_t i, next_narrowing = most
        cdef int64_t work = 0
        self.forget_distances()
        self.sought, self.horizon = sought, horizon
        self.frontier.push_back(Scored(0, self.question.initiator))
        for hop in range(1, radius + 1):
            for i in range(self.frontier.size()):
                work += self.expand(self.frontier[i].second, self.frontier[i].first, hop == radius)
                if self.found.size() >= next_narrowing:
                    self.narrow_horizon(most)
                    next_narrowing = self.found.size() + self.found.size() // 8 + 1
                if work > STEPS_BETWEEN_CLOCK_READS:
                    poll_interrupt(&self.interrupts, work)
                    work = 0
                    if seconds_now() >= self.deadline:
                        return False
            if hop == radius or self.improved.empty():
                break
            self.advance_frontier()
        self.keep_nearest(most)
        return True

    cdef int64_t expand(self, int32_t node, double distance, bint is_last_hop) except -1 nogil:
        """Relaxes the arcs out of a node, and returns the work that took."""
        cdef int64_t arc, work = 1, degree = self.graph.degree(node)
        cdef int32_t other
        cdef double limit
        cdef bint is_marked = False
        if distance + self.least_length(degree) > self.horizon:
            return work
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            other = self.graph.indices[arc]
            if other == self.question.initiator or (is_last_hop and not self.is_sought(other)):
                continue
            if self.metric != MUTUAL:
                self.relax(other, distance + self.graph.weight(arc))
            elif node == self.question.initiator:
                self.relax(other, 1.0 / (1 + self.space.mutual[other]))
            else:
                limit = self.space.states[other].distance or INFINITY
                if distance + 1.0 / min(degree, self.graph.degree(other)) > min(limit, self.horizon):
                    continue
                if not is_marked:
                    self.mark_neighbours(node, True)
                    is_marked = True
                self.relax(other, distance + 1.0 / (1 + self.count_mutual(node, other)))
                work += self.graph.degree(other)
        if is_marked:
            self.mark_neighbours(node, False)
        return work + degree

    cdef inline double least_length(self, int64_t degree) noexcept nogil:
        if self.metric == MUTUAL:
            return 1.0 / max(degree, 1)
        return 1 if self.metric == HOPS else 0

    cdef inline int relax(self, int32_t node, double distance) except -1 nogil:
        cdef NodeState* state = self.space.states + node
        if distance > self.horizon or 0 < state.distance <= distance:
            return 0
        if state.distance == 0:
            self.reached.push_back(node)
            if self.is_sought(node):
                self.found.push_back(Scored(distance, node))
        state.distance = distance
        if not state.is_queued:
            state.is_queued = True
            self.improved.push_back(node)
        return 0

    cdef void mark_neighbours(self, int32_t node, bint mark) noexcept nogil:
        cdef const int32_t* indices = self.graph.indices
        cdef uint8_t* marks = self.space.marks
        cdef int64_t arc
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            marks[indices[arc]] = mark

    cdef int32_t count_mutual(self, int32_t marked, int32_t other) noexcept nogil:
        cdef const int32_t* indices = self.graph.indices
        cdef const uint8_t* marks = self.space.marks
        cdef int32_t count = 0
        cdef int64_t arc
        if self.graph.degree(other) > BISECTION_COST * self.graph.degree(marked):
            for arc in range(self.graph.indptr[marked], self.graph.indptr[marked + 1]):
                count += self.are_friends(other, indices[arc])
        else:
            for arc in range(self.graph.indptr[other], self.graph.indptr[other + 1]):
                count += marks[indices[arc]]
        return count

    cdef inline bint are_friends(self, int32_t node, int32_t other) noexcept nogil:
        cdef int32_t* indices = <int32_t*> self.graph.indices
        cdef int32_t* end = indices + self.graph.indptr[node + 1]
        cdef int32_t* place = lower_bound(indices + self.graph.indptr[node], end, other)
        return place != end and place[0] == other

    cdef int advance_frontier(self) except -1 nogil:
        """Freezes this layer's distances. The nearest go first, because they narrow the horizon most."""
        cdef int32_t node
        cdef double distance
        self.frontier.clear()
        for node in self.improved:
            self.space.states[node].is_queued = False
            distance = self.space.states[node].distance
            if distance + self.least_length(self.graph.degree(node)) <= self.horizon:
                self.frontier.push_back(Scored(distance, node))
        self.improved.clear()
        sort(self.frontier.begin(), self.frontier.end())
        return 0

    cdef void refresh_found(self) noexcept nogil:
        cdef size_t i
        for i in range(self.found.size()):
            self.found[i].first = self.space.states[self.found[i].second].distance

    cdef int narrow_horizon(self, size_t most) except -1 nogil:
        self.refresh_found()
        nth_element(self.found.begin(), self.found.begin() + (most - 1), self.found.end())
        self.horizon = self.found[most - 1].first
        return 0

    cdef int keep_nearest(self, size_t most) except -1 nogil:
        if self.metric != MUTUAL:
            return self.keep_best_connected(most)
        if self.found.size() > most:
            self.narrow_horizon(most)
            self.found.resize(most)
        else:
            self.refresh_found()
        sort(self.found.begin(), self.found.end())
        return 0

    cdef int keep_best_connected(self, size_t most) except -1 nogil:
        """Of people who are equally far, those who share more friends with the initiator come first."""
        cdef vector[pair[Scored, int32_t]] ranked
        cdef size_t i
        self.refresh_found()
        ranked.resize(self.found.size())
        for i in range(ranked.size()):
            ranked[i].second = self.found[i].second
            ranked[i].first = Scored(self.found[i].first, -self.space.mutual[ranked[i].second])
        if ranked.size() > most:
            nth_element(ranked.begin(), ranked.begin() + most, ranked.end())
            ranked.resize(most)
        sort(ranked.begin(), ranked.end())
        self.found.resize(ranked.size())
        for i in range(ranked.size()):
            self.found[i] = Scored(ranked[i].first.first, ranked[i].second)
        return 0

    cdef int64_t count_never_free(self) except -1 nogil:
        """How many people within the radius have no free time at all."""
        cdef vector[int32_t] ball
        cdef size_t i, layer_start = 0, layer_end
        cdef int64_t arc, count = 0
        cdef int32_t node
        ball.push_back(self.question.initiator)
        self.space.marks[self.question.initiator] = True
        for _ in range(self.question.radius):
            layer_end = ball.size()
            for i in range(layer_start, layer_end):
                poll_interrupt(&self.interrupts, self.graph.degree(ball[i]))
                for arc in range(self.graph.indptr[ball[i]], self.graph.indptr[ball[i] + 1]):
                    node = self.graph.indices[arc]
                    if not self.space.marks[node]:
                        self.space.marks[node] = True
                        ball.push_back(node)
            layer_start = layer_end
        for node in ball:
            self.space.marks[node] = False
            count += self.free_ptr[node] == self.free_ptr[node + 1]
        return count

    cdef void forget_distances(self) noexcept nogil:
        cdef int32_t node
        for node in self.reached:
            self.space.states[node].distance = 0
            self.space.states[node].is_queued = False
        self.reached.clear()
        self.improved.clear()
        self.frontier.clear()
        self.found.clear()

    cdef void clean_workspace(self) noexcept nogil:
        cdef int32_t node, initiator = self.question.initiator
        cdef int64_t i
        self.forget_distances()
        for node in self.classified:
            self.space.states[node].candidacy = UNKNOWN
        for i in range(self.n_counted):
            self.space.mutual[self.space.counted[i]] = 0
        for i in range(self.graph.indptr[initiator], self.graph.indptr[initiator + 1]):
            self.space.states[self.graph.indices[i]].is_friend = False

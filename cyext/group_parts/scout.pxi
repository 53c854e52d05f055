# Finds the nearest people who could be members, touching as little of the graph as it can.
#
# Distances are relaxed layer by layer, each from the values of the layer before, so that no path has more
# than `radius` edges. An edge is measured only if its shortest conceivable length could matter, which spares
# most of the common-neighbour counts.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport lower_bound, nth_element, sort
from libcpp.vector cimport vector

import numpy as np


cdef enum Verdict:
    UNJUDGED = 0
    CANDIDATE
    REQUIRED
    RULED_OUT


cdef struct Record:
    double distance   # 0 until reached
    int32_t seat      # 1 + index in the current arena, or 0
    uint8_t verdict
    uint8_t is_friend  # of the initiator
    uint8_t is_queued


@cython.final
cdef class Workspace:
    """Scratch arrays with an entry for each node. A search leaves them all zero, ready for the next."""

    cdef object arrays
    cdef Record* records
    cdef int32_t* mutual   # friends in common with the initiator
    cdef int32_t* tallied  # the nodes at which `mutual` is not zero
    cdef uint8_t* marks

    def __init__(self, int64_t n_nodes):
        # Zeroed pages cost nothing until they are touched, and a local search touches few.
        cdef uint8_t[::1] records = np.zeros((n_nodes + 1) * sizeof(Record), np.uint8)
        cdef int32_t[::1] mutual = np.zeros(n_nodes + 1, np.int32)
        cdef int32_t[::1] tallied = np.zeros(n_nodes + 1, np.int32)
        cdef uint8_t[::1] marks = np.zeros(n_nodes + 1, np.uint8)
        self.arrays = (records, mutual, tallied, marks)
        self.records = <Record*> &records[0]
        self.mutual, self.tallied, self.marks = &mutual[0], &tallied[0], &marks[0]


@cython.final
cdef class Scout:
    cdef Network network
    cdef Question question
    cdef Clock* clock
    cdef Workspace space
    cdef vector[Window] windows  # when all the required people can start
    cdef vector[Window] scratch_windows
    cdef int32_t n_tallied
    cdef vector[int32_t] judged, reached, improved
    cdef vector[Priced] frontier

    # The state of one call of `nearest`.
    cdef Verdict sought
    cdef vector[Priced] found
    cdef double horizon

    cdef inline int64_t degree(self, int32_t node) noexcept nogil:
        return self.network.indptr[node + 1] - self.network.indptr[node]

    cdef int judge(self, int32_t node, Verdict verdict) except -1 nogil:
        self.space.records[node].verdict = verdict
        self.judged.push_back(node)
        return 0

    cdef int require(self, int32_t node) except -1 nogil:
        self.judge(node, REQUIRED)
        if self.question.duration:
            self.scratch_windows.clear()
            windows_of(&self.network, node, self.question.duration, self.windows, self.scratch_windows)
            self.windows.swap(self.scratch_windows)
        return 0

    cdef void tally_mutual_friends(self) noexcept nogil:
        cdef const int64_t* indptr = self.network.indptr
        cdef const int32_t* indices = self.network.indices
        cdef int32_t* mutual = self.space.mutual
        cdef int32_t* tallied = self.space.tallied
        cdef int32_t friend, node, n_tallied = 0
        cdef int64_t arc, onward
        for arc in range(indptr[self.question.initiator], indptr[self.question.initiator + 1]):
            friend = indices[arc]
            self.space.records[friend].is_friend = True
            for onward in range(indptr[friend], indptr[friend + 1]):
                node = indices[onward]
                tallied[n_tallied] = node
                n_tallied += mutual[node] == 0
                mutual[node] += 1
        self.n_tallied = n_tallied

    cdef inline int is_sought(self, int32_t node) except -1 nogil:
        cdef int least_mutual = self.question.size - 2 * self.question.strangers
        cdef Record* record = self.space.records + node
        if self.sought == REQUIRED:
            return record.verdict == REQUIRED
        # Two members share size - 2 - 2 * strangers friends, and two more if they are strangers.
        if self.space.mutual[node] + 2 < least_mutual:
            return False
        if not record.is_friend and (self.space.mutual[node] < least_mutual or self.question.strangers == 0):
            return False
        if record.verdict == UNJUDGED:
            self.judge(node, CANDIDATE if self.is_available(node) else RULED_OUT)
        return record.verdict == CANDIDATE

    cdef int is_available(self, int32_t node) except -1 nogil:
        if self.network.eligible != NULL and not self.network.eligible[node]:
            return False
        if not self.question.duration:
            return True
        self.scratch_windows.clear()
        windows_of(&self.network, node, self.question.duration, self.windows, self.scratch_windows)
        return not self.scratch_windows.empty()

    cdef int has_enough_friends(self) except -1 nogil:
        """Whether the initiator knows enough possible members, which needs no distance."""
        cdef int64_t arc, count = 0, needed = self.question.size - 1 - self.question.strangers
        cdef int32_t friend, initiator = self.question.initiator
        self.sought = CANDIDATE
        for arc in range(self.network.indptr[initiator], self.network.indptr[initiator + 1]):
            if count >= needed:
                break
            friend = self.network.indices[arc]
            if self.space.records[friend].verdict == REQUIRED or self.is_sought(friend):
                count += 1
        return count >= needed

    cdef int nearest(self, Verdict sought, size_t most, double horizon) except -1 nogil:
        """Sets `found` to the `most` nearest sought nodes within the horizon. False if time ran out."""
        cdef int hop, radius = self.question.radius
        cdef size_t i, next_narrowing = most
        cdef int64_t work = 0
        self.forget_distances()
        self.sought, self.horizon = sought, horizon
        self.frontier.push_back(Priced(0, self.question.initiator))
        for hop in range(1, radius + 1):
            for i in range(self.frontier.size()):
                work += self.expand(self.frontier[i].second, self.frontier[i].first, hop == radius)
                if self.found.size() >= next_narrowing:
                    self.narrow_horizon(most)
                    next_narrowing = self.found.size() + self.found.size() // 8 + 1
                if work > 100_000:
                    work = 0
                    if is_late(self.clock):
                        return False
            if hop == radius or self.improved.empty():
                break
            self.advance_frontier()
        self.keep_nearest(most)
        return True

    cdef int64_t expand(self, int32_t node, double distance, bint is_last_hop) except -1 nogil:
        """Relaxes the arcs out of a node, and returns the work that took."""
        cdef int64_t arc, work = 1
        cdef int32_t other
        cdef double limit
        cdef bint is_marked = False
        if distance + self.least_length(self.degree(node)) > self.horizon:
            return work
        for arc in range(self.network.indptr[node], self.network.indptr[node + 1]):
            other = self.network.indices[arc]
            if other == self.question.initiator or (is_last_hop and not self.is_sought(other)):
                continue
            if self.network.metric == GIVEN:
                self.relax(other, distance + self.network.length[arc])
            elif self.network.metric == HOPS:
                self.relax(other, distance + 1)
            elif node == self.question.initiator:
                self.relax(other, 1.0 / (1 + self.space.mutual[other]))
            else:
                limit = self.space.records[other].distance or INFINITY
                if distance + 1.0 / min(self.degree(node), self.degree(other)) > min(limit, self.horizon):
                    continue
                if not is_marked:
                    self.mark_neighbours(node, True)
                    is_marked = True
                self.relax(other, distance + 1.0 / (1 + self.count_mutual(node, other)))
                work += self.degree(other)
        if is_marked:
            self.mark_neighbours(node, False)
        return work + self.degree(node)

    cdef inline double least_length(self, int64_t degree) noexcept nogil:
        if self.network.metric == MUTUAL:
            return 1.0 / max(degree, 1)
        return 1 if self.network.metric == HOPS else 0

    cdef inline int relax(self, int32_t node, double distance) except -1 nogil:
        cdef Record* record = self.space.records + node
        if distance > self.horizon or 0 < record.distance <= distance:
            return 0
        if record.distance == 0:
            self.reached.push_back(node)
            if self.is_sought(node):
                self.found.push_back(Priced(distance, node))
        record.distance = distance
        if not record.is_queued:
            record.is_queued = True
            self.improved.push_back(node)
        return 0

    cdef void mark_neighbours(self, int32_t node, bint mark) noexcept nogil:
        cdef const int32_t* indices = self.network.indices
        cdef uint8_t* marks = self.space.marks
        cdef int64_t arc
        for arc in range(self.network.indptr[node], self.network.indptr[node + 1]):
            marks[indices[arc]] = mark

    cdef int32_t count_mutual(self, int32_t marked, int32_t other) noexcept nogil:
        cdef const int32_t* indices = self.network.indices
        cdef const uint8_t* marks = self.space.marks
        cdef int32_t count = 0
        cdef int64_t arc
        if self.degree(other) > 32 * self.degree(marked):
            for arc in range(self.network.indptr[marked], self.network.indptr[marked + 1]):
                count += self.are_friends(other, indices[arc])
        else:
            for arc in range(self.network.indptr[other], self.network.indptr[other + 1]):
                count += marks[indices[arc]]
        return count

    cdef inline bint are_friends(self, int32_t node, int32_t other) noexcept nogil:
        cdef int32_t* indices = <int32_t*> self.network.indices
        cdef int32_t* end = indices + self.network.indptr[node + 1]
        cdef int32_t* place = lower_bound(indices + self.network.indptr[node], end, other)
        return place != end and place[0] == other

    cdef int advance_frontier(self) except -1 nogil:
        """Freezes this layer's distances. The nearest go first, because they narrow the horizon most."""
        cdef int32_t node
        cdef double distance
        self.frontier.clear()
        for node in self.improved:
            self.space.records[node].is_queued = False
            distance = self.space.records[node].distance
            if distance + self.least_length(self.degree(node)) <= self.horizon:
                self.frontier.push_back(Priced(distance, node))
        self.improved.clear()
        sort(self.frontier.begin(), self.frontier.end())
        return 0

    cdef void refresh_found(self) noexcept nogil:
        cdef size_t i
        for i in range(self.found.size()):
            self.found[i].first = self.space.records[self.found[i].second].distance

    cdef int narrow_horizon(self, size_t most) except -1 nogil:
        self.refresh_found()
        nth_element(self.found.begin(), self.found.begin() + (most - 1), self.found.end())
        self.horizon = self.found[most - 1].first
        return 0

    cdef int keep_nearest(self, size_t most) except -1 nogil:
        if self.found.size() > most:
            self.narrow_horizon(most)
            self.found.resize(most)
        else:
            self.refresh_found()
        sort(self.found.begin(), self.found.end())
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
                for arc in range(self.network.indptr[ball[i]], self.network.indptr[ball[i] + 1]):
                    node = self.network.indices[arc]
                    if not self.space.marks[node]:
                        self.space.marks[node] = True
                        ball.push_back(node)
            layer_start = layer_end
        for node in ball:
            self.space.marks[node] = False
            count += self.network.free_ptr[node] == self.network.free_ptr[node + 1]
        return count

    cdef void forget_distances(self) noexcept nogil:
        cdef int32_t node
        for node in self.reached:
            self.space.records[node].distance = 0
            self.space.records[node].is_queued = False
        self.reached.clear()
        self.improved.clear()
        self.frontier.clear()
        self.found.clear()

    cdef void clean_workspace(self) noexcept nogil:
        cdef int32_t node, initiator = self.question.initiator
        cdef int64_t i
        self.forget_distances()
        for node in self.judged:
            self.space.records[node].verdict = UNJUDGED
        for i in range(self.n_tallied):
            self.space.mutual[self.space.tallied[i]] = 0
        for i in range(self.network.indptr[initiator], self.network.indptr[initiator + 1]):
            self.space.records[self.network.indices[i]].is_friend = False

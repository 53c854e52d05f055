# Core maintenance: a graph that keeps its core numbers up to date as it gains and loses edges.
#
# One edge moves a core number by at most 1, and only at nodes that are joined to it through the lower core
# number of its ends (Sariyuce, Gedik, Jacques-Silva, Wu and Catalyurek, 2013).

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport random_at, splitmix64

cdef enum:
    STEP_WORK = 8  # what a step of a chain costs beside the arcs that it reads, in arcs


cdef struct Edge:
    int32_t u
    int32_t v


cdef enum:  # how far the search after an insertion has got with a node
    UNSEEN
    QUEUED
    CANDIDATE
    EVICTED


cdef inline void remove_from(vector[int32_t]& nodes, int32_t node) noexcept nogil:
    cdef size_t place = nodes.size() - 1
    while nodes[place] != node:
        place -= 1
    nodes[place] = nodes.back()
    nodes.pop_back()


@cython.final
cdef class DynamicCores:
    cdef int32_t n_nodes, degeneracy
    cdef int64_t n_pairs, work
    cdef vector[Edge] edges
    cdef vector[vector[int32_t]] neighbours
    cdef vector[int32_t] core
    cdef vector[int32_t] shell_size  # how many nodes have each core number
    cdef vector[int32_t] moved       # the nodes whose core number the last edge changed
    cdef vector[int32_t] support     # of a candidate node: its neighbours that are higher, or may yet rise
    cdef vector[int32_t] queue, stack
    cdef vector[uint8_t] state
    cdef Edge removed
    cdef uint64_t stream, n_draws
    cdef InterruptCounter interrupts

    def __init__(self, int32_t n_nodes, uint64_t seed):
        self.n_nodes, self.n_pairs = n_nodes, <int64_t> n_nodes * (n_nodes - 1) // 2
        self.stream = splitmix64(seed)
        self.neighbours.resize(n_nodes)
        self.core.resize(n_nodes)
        self.support.resize(n_nodes)
        self.state.resize(n_nodes)
        self.shell_size.resize(n_nodes + 1)
        self.shell_size[0] = n_nodes

    cdef int clear(self) except -1 nogil:
        cdef int32_t node
        for node in range(self.n_nodes):
            self.neighbours[node].clear()
            self.set_core(node, 0)
        self.edges.clear()
        return self.add_work(self.n_nodes)

    cdef int load(self, const Edge* edges, int64_t n_edges, const int32_t* core) except -1 nogil:
        cdef int64_t i
        self.clear()
        for i in range(n_edges):
            self.link(edges[i])
            self.add_work(2)
        for i in range(self.n_nodes):
            self.set_core(i, core[i])
        return 0

    cdef inline int add_work(self, int64_t arcs) except -1 nogil:
        self.work += arcs
        return poll_interrupt(&self.interrupts, arcs)

    cdef inline uint64_t random_bits(self) noexcept nogil:
        self.n_draws += 1
        return random_at(self.stream, self.n_draws)

    cdef inline int64_t draw_below(self, int64_t limit) noexcept nogil:
        return self.random_bits() % <uint64_t> limit

    cdef Edge random_pair(self) noexcept nogil:
        cdef int32_t u = self.draw_below(self.n_nodes), v = self.draw_below(self.n_nodes - 1)
        return Edge(u, v + (v >= u))

    cdef bint has(self, Edge pair) except -1 nogil:
        cdef int32_t node
        if self.neighbours[pair.u].size() > self.neighbours[pair.v].size():
            pair = Edge(pair.v, pair.u)
        self.add_work(1 + self.neighbours[pair.u].size())
        for node in self.neighbours[pair.u]:
            if node == pair.v:
                return True
        return False

    cdef int add_at_random(self) except -1 nogil:
        """The graph must not be complete."""
        cdef Edge pair = self.random_pair()
        while self.has(pair):
            pair = self.random_pair()
        return self.add(pair)

    cdef int add(self, Edge edge) except -1 nogil:
        self.link(edge)
        return self.promote_from(edge.u if self.core[edge.u] <= self.core[edge.v] else edge.v)

    cdef int undo_add(self) except -1 nogil:
        self.unlink(self.edges.size() - 1)
        self.shift_moved(-1)
        return 0

    cdef int remove(self, int64_t place) except -1 nogil:
        self.removed = self.edges[place]
        self.unlink(place)
        return self.demote_from(self.removed)

    cdef int remove_at_random(self) except -1 nogil:
        return self.remove(self.draw_below(self.edges.size()))

    cdef int undo_remove(self) except -1 nogil:
        self.link(self.removed)
        self.shift_moved(1)
        return 0

    cdef int link(self, Edge edge) except -1 nogil:
        self.edges.push_back(edge)
        self.neighbours[edge.u].push_back(edge.v)
        self.neighbours[edge.v].push_back(edge.u)
        return 0

    cdef int unlink(self, int64_t place) except -1 nogil:
        cdef Edge edge = self.edges[place]
        self.edges[place] = self.edges.back()
        self.edges.pop_back()
        remove_from(self.neighbours[edge.u], edge.v)
        remove_from(self.neighbours[edge.v], edge.u)
        return self.add_work(self.neighbours[edge.u].size() + self.neighbours[edge.v].size())

    cdef inline void set_core(self, int32_t node, int32_t core) noexcept nogil:
        self.shell_size[self.core[node]] -= 1
        self.shell_size[core] += 1
        self.core[node] = core
        self.degeneracy = max(self.degeneracy, core)
        while self.shell_size[self.degeneracy] == 0:
            self.degeneracy -= 1

    cdef void shift_moved(self, int32_t change) noexcept nogil:
        cdef int32_t node
        for node in self.moved:
            self.set_core(node, self.core[node] + change)

    cdef int promote_from(self, int32_t root) except -1 nogil:
        """No node rises unless the root does, so the search is breadth first, and ends if that is evicted."""
        cdef int32_t node, level = self.core[root]
        cdef size_t head = 0
        self.queue.assign(1, root)
        while head < self.queue.size() and self.state[root] != EVICTED:
            self.examine(self.queue[head], level)
            head += 1
        cdef bint rises = self.state[root] == CANDIDATE
        self.moved.clear()
        for node in self.queue:
            if rises and self.state[node] == CANDIDATE:
                self.moved.push_back(node)
            self.state[node] = UNSEEN
        self.shift_moved(1)
        return 0

    cdef int examine(self, int32_t node, int32_t level) except -1 nogil:
        cdef int32_t other, support = 0
        self.add_work(1 + self.neighbours[node].size())
        for other in self.neighbours[node]:
            support += (self.core[other] >= level) & (self.state[other] != EVICTED)
        if support <= level:
            return self.evict(node, level)
        self.state[node], self.support[node] = CANDIDATE, support
        for other in self.neighbours[node]:
            if (self.core[other] == level) & (self.state[other] == UNSEEN):
                self.state[other] = QUEUED
                self.queue.push_back(other)
        return 0

    cdef int evict(self, int32_t node, int32_t level) except -1 nogil:
        cdef int32_t other
        self.state[node] = EVICTED
        self.stack.assign(1, node)
        while not self.stack.empty():
            node = self.stack.back()
            self.stack.pop_back()
            self.add_work(self.neighbours[node].size())
            for other in self.neighbours[node]:
                self.support[other] -= self.state[other] == CANDIDATE
                if (self.state[other] == CANDIDATE) & (self.support[other] == level):
                    self.state[other] = EVICTED
                    self.stack.push_back(other)
        return 0

    cdef int demote_from(self, Edge edge) except -1 nogil:
        cdef int32_t node, other, level = min(self.core[edge.u], self.core[edge.v])
        self.moved.clear()
        self.stack.assign(1, edge.u)
        self.stack.push_back(edge.v)
        while not self.stack.empty():
            node = self.stack.back()
            self.stack.pop_back()
            if self.core[node] == level and not self.stays_in_core(node, level):
                self.set_core(node, level - 1)
                self.moved.push_back(node)
                for other in self.neighbours[node]:
                    if self.core[other] == level:
                        self.stack.push_back(other)
        return 0

    cdef bint stays_in_core(self, int32_t node, int32_t level) except -1 nogil:
        cdef int32_t other, support = 0
        self.add_work(1 + self.neighbours[node].size())
        for other in self.neighbours[node]:
            support += self.core[other] >= level
        return support >= level

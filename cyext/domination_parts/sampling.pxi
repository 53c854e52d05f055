# Greedy on sampled walks, with an inverted index from each node to the walks that visit it. No walk is
# stored, because each can be generated again from its number. Builds on chain.pxi and ranking.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport make_heap, upper_bound
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch
from rng cimport next_random, splitmix64

import numpy as np

cdef enum:
    BATCH_SIZE = 32  # walks that step in turn, so that their waits for memory overlap


cdef struct SampledGain:  # of the walks that a node would stop
    int64_t time
    int64_t reach


@cython.final
cdef class WalkSample:
    """`n_walks` random walks from each node. Walk number w starts at node w // n_walks."""

    cdef MarkovChain chain
    cdef int64_t n_walks
    cdef uint64_t seed
    cdef vector[double] cumulative_weights  # by arc: of its node's arcs up to it

    def __init__(self, MarkovChain chain, int64_t n_walks, uint64_t seed):
        self.chain, self.n_walks, self.seed = chain, n_walks, splitmix64(seed)
        self.cumulative_weights = chain.weights
        cdef int32_t node
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        if chain.graph.stride:
            for node in range(chain.n_nodes):
                poll_interrupt(&interrupts, chain.graph.degree(node))
                for arc in range(chain.indptr[node] + 1, chain.indptr[node + 1]):
                    self.cumulative_weights[arc] += self.cumulative_weights[arc - 1]

    cdef inline int64_t draw_arc(self, int32_t node, uint64_t bits) noexcept nogil:
        cdef int64_t first = self.chain.graph.indptr[node], degree = self.chain.graph.degree(node)
        if not self.chain.graph.stride:
            return first + <int64_t> ((bits >> 32) * degree >> 32)
        cdef double* cumulative = self.cumulative_weights.data() + first
        cdef double point = <double> (bits >> 11) / (1ULL << 53) * cumulative[degree - 1]
        return first + (upper_bound(cumulative, cumulative + degree - 1, point) - cumulative)

    cdef void generate(self, const int64_t* numbers, int count, int32_t* paths) noexcept nogil:
        """Writes length + 1 nodes to `paths` for each of up to BATCH_SIZE walks."""
        cdef uint64_t[BATCH_SIZE] states
        cdef int64_t[BATCH_SIZE] arcs
        cdef int i, t, n_terms = self.chain.length + 1
        for i in range(count):
            states[i] = splitmix64(self.seed + numbers[i])
            paths[i * n_terms] = numbers[i] // self.n_walks
        for t in range(1, n_terms):
            for i in range(count):
                arcs[i] = self.draw_arc(paths[i * n_terms + t - 1], next_random(&states[i]))
                prefetch(self.chain.graph.indices + arcs[i])
            for i in range(count):
                paths[i * n_terms + t] = self.chain.graph.indices[arcs[i]]
                prefetch(self.chain.graph.indptr + paths[i * n_terms + t])


cdef struct IndexEntry:
    int64_t end  # of the node's postings
    int64_t last_walk  # that visited it, so that only a first visit counts
    SampledGain gain


@cython.final
cdef class WalkIndex:
    """For each node, the walks that visit it, among the under 2^32 numbered from `first` to `end`."""

    cdef WalkSample walks
    cdef int64_t first, end
    cdef vector[IndexEntry] entries
    cdef uint32_t[::1] postings  # the numbers of the walks, minus `first`

    def __init__(self, WalkSample walks, int64_t first, int64_t end):
        self.walks, self.first, self.end = walks, first, end
        self.entries.resize(walks.chain.n_nodes, IndexEntry(0, -1, SampledGain(0, 0)))
        cdef int64_t count, total = 0
        cdef int32_t node
        with nogil:
            self.scan_walks(False)
            for node in range(walks.chain.n_nodes):
                count = self.entries[node].end
                self.entries[node].end, self.entries[node].last_walk = total, -1
                total += count
        self.postings = np.empty(total, np.uint32)
        with nogil:
            self.scan_walks(True)

    cdef inline int64_t start_of(self, int32_t node) noexcept nogil:
        return self.entries[node - 1].end if node else 0

    cdef int scan_walks(self, bint is_filling) except -1 nogil:
        """One pass of a counting sort by node, whose counts share a cache line with the gains."""
        cdef int i, count, n_terms = self.walks.chain.length + 1
        cdef int64_t[BATCH_SIZE] numbers
        cdef int64_t start = self.first
        cdef vector[int32_t] paths
        cdef InterruptCounter interrupts = 0
        paths.resize(BATCH_SIZE * n_terms)
        while start < self.end:
            count = min(<int64_t> BATCH_SIZE, self.end - start)
            poll_interrupt(&interrupts, 4 * count * n_terms)
            for i in range(count):
                numbers[i] = start + i
            self.walks.generate(numbers, count, paths.data())
            for i in range(count * n_terms):
                prefetch(&self.entries[paths[i]])
            for i in range(count):
                self.add_walk(start + i, &paths[i * n_terms], is_filling)
            start += count
        return 0

    cdef inline void add_walk(self, int64_t walk, const int32_t* path, bint is_filling) noexcept nogil:
        cdef int t, length = self.walks.chain.length
        cdef IndexEntry* entry
        for t in range(length + 1):
            entry = &self.entries[path[t]]
            if entry.last_walk == walk:
                continue
            entry.last_walk = walk
            if not is_filling:
                entry.gain.time += length - t
                entry.gain.reach += 1
            elif t:
                self.postings[entry.end] = walk - self.first
            entry.end += t > 0  # a node's own walks need no index


@cython.final
cdef class SampledGreedy:
    cdef WalkSample walks
    cdef MarkovChain chain
    cdef list indexes
    cdef ObjectiveWeights objective
    cdef vector[SampledGain] node_gains
    cdef vector[uint8_t] is_chosen, is_on_path
    cdef vector[Rank] heap  # of earlier gains, which are upper bounds
    cdef vector[int64_t] batch
    cdef vector[int32_t] paths
    cdef InterruptCounter interrupts

    def __init__(self, WalkSample walks, list indexes, time_weight, reach_weight, remote_gains=None):
        """`remote_gains` is the sum of `gains()` on the workers that hold the other indexes."""
        self.walks, self.chain, self.indexes = walks, walks.chain, indexes
        self.objective = ObjectiveWeights(time_weight, reach_weight)
        self.node_gains.resize(self.chain.n_nodes)
        self.is_chosen.resize(self.chain.n_nodes)
        self.is_on_path.resize(self.chain.n_nodes)
        self.paths.resize(BATCH_SIZE * (self.chain.length + 1))
        cdef WalkIndex index
        cdef int32_t node
        for index in indexes:
            poll_interrupt(&self.interrupts, self.chain.n_nodes)
            for node in range(self.chain.n_nodes):
                self.node_gains[node].time += index.entries[node].gain.time
                self.node_gains[node].reach += index.entries[node].gain.reach
        if remote_gains is not None:
            self.add_gains(np.arange(self.chain.n_nodes), remote_gains)
        for node in range(self.chain.n_nodes):
            self.heap.push_back(self.rank(node))
        make_heap(self.heap.begin(), self.heap.end())

    def gains(self):
        """Returns the time and reach that each node would gain, in the chain's numbering."""
        return np.array(<int64_t[:self.chain.n_nodes, :2]><int64_t*>self.node_gains.data())

    def add_gains(self, const int64_t[::1] rows, const int64_t[:, ::1] changes):
        """Applies changes to the rows of a worker's `gains()`."""
        cdef int64_t i
        for i in range(rows.shape[0]):
            self.node_gains[rows[i]].time += changes[i, 0]
            self.node_gains[rows[i]].reach += changes[i, 1]

    cdef inline Rank rank(self, int32_t node) noexcept nogil:
        cdef SampledGain gain = self.node_gains[node]
        return rank_of(weighted_sum(self.objective, gain.time, gain.reach), self.chain.position[node])

    def best(self):
        """Returns the position of the node to choose next. One must be left."""
        cdef int32_t node
        with nogil:
            while True:
                poll_interrupt(&self.interrupts, HEAP_STEPS)
                node = self.chain.node_at[position_in(self.heap.front())]
                if not self.is_chosen[node] and self.rank(node) == self.heap.front():
                    break
                pop_best(self.heap)
                if not self.is_chosen[node]:
                    push_rank(self.heap, self.rank(node))
        return self.chain.position[node]

    def choose(self, int32_t position):
        cdef int32_t node = self.chain.node_at[position]
        cdef WalkIndex index
        cdef int64_t i, own = node * self.walks.n_walks
        for index in self.indexes:
            with nogil:
                for i in range(index.start_of(node), index.entries[node].end):
                    self.add_to_batch(index.first + index.postings[i], node)
                for i in range(max(own, index.first), min(own + self.walks.n_walks, index.end)):
                    self.add_to_batch(i, node)
        with nogil:
            self.truncate_batch(node)
        self.is_chosen[node] = True

    cdef inline int add_to_batch(self, int64_t walk, int32_t node) except -1 nogil:
        self.batch.push_back(walk)
        return self.truncate_batch(node) if self.batch.size() == BATCH_SIZE else 0

    cdef int truncate_batch(self, int32_t node) except -1 nogil:
        cdef int i, n_terms = self.chain.length + 1
        self.walks.generate(self.batch.data(), self.batch.size(), self.paths.data())
        for i in range(<int> self.batch.size()):
            self.truncate(&self.paths[i * n_terms], node)
        self.batch.clear()
        return poll_interrupt(&self.interrupts, 4 * BATCH_SIZE * n_terms)

    cdef void truncate(self, const int32_t* path, int32_t node) noexcept nogil:
        """Ends a walk at the node, and takes what that saves off the gains of the others on it."""
        cdef int t, length = self.chain.length, old_end = 0, new_end = 0
        while old_end <= length and not self.is_chosen[path[old_end]]:
            old_end += 1
        while new_end < old_end and path[new_end] != node:
            new_end += 1
        if new_end == old_end:
            return
        for t in range(old_end):
            if not self.is_on_path[path[t]]:
                self.is_on_path[path[t]] = True
                self.node_gains[path[t]].time -= min(old_end, length) - max(t, new_end)
                self.node_gains[path[t]].reach -= old_end > length
        for t in range(old_end):
            self.is_on_path[path[t]] = False

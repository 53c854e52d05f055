"""The triangles on each edge, listed in order of degree (Chiba and Nishizeki, 1985; Schank and Wagner, 2005).

Each edge points to its end of higher degree. No node then has more than sqrt(2m) edges out, hubs cost
little, and a triangle is met once, at its lowest corner.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.atomic cimport atomic, memory_order_relaxed
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np


cdef enum:
    PREFETCH_DISTANCE = 12  # in edges
    NODES_PER_BLOCK = 256


cdef inline bint points_to(const int32_t* degree, int32_t node, int32_t other) noexcept nogil:
    return (<int64_t> degree[node] << 32 | node) < (<int64_t> degree[other] << 32 | other)


cdef inline void add_atomically(int32_t* total, int32_t amount) noexcept nogil:
    (<atomic[int32_t]*> total).fetch_add(amount, memory_order_relaxed)


cdef struct Scratch:
    int32_t* place  # by node: 1 + its place among the corner's edges out, or 0
    int32_t* found  # by that number: triangles on the edge
    int64_t* closing  # the edges out of one neighbour that close a triangle


cdef struct Cursor:  # a node's first arc, and first edge out, that have not been met
    int64_t arc
    int64_t edge


cdef class TriangleCounter:
    """Takes sorted adjacency lists. Call `count` for every task, on any threads, and then `by_arc`."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef int32_t n_nodes
    cdef int64_t most_out
    cdef vector[int32_t] degree
    cdef vector[int64_t] first_out
    cdef vector[int32_t] head, n_triangles  # by edge

    def __init__(self, const int64_t[::1] indptr, const int32_t[::1] indices):
        self.indptr, self.indices, self.n_nodes = indptr, indices, indptr.shape[0] - 1
        with nogil:
            self.orient_edges()

    cdef int orient_edges(self) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc, n_out = 0
        cdef InterruptCounter interrupts = 0
        self.degree.resize(self.n_nodes)
        self.first_out.resize(self.n_nodes + 1)
        self.head.resize(self.indices.shape[0] // 2 + 1)
        self.n_triangles.resize(self.head.size())
        for node in range(self.n_nodes):
            self.degree[node] = self.indptr[node + 1] - self.indptr[node]
        for node in range(self.n_nodes):
            poll_interrupt(&interrupts, 1 + self.degree[node])
            for arc in range(self.indptr[node], self.indptr[node + 1]):
                self.head[n_out] = self.indices[arc]
                n_out += points_to(self.degree.data(), node, self.indices[arc])
            self.first_out[node + 1] = n_out
            self.most_out = max(self.most_out, n_out - self.first_out[node])
        return 0

    def count(self, int32_t task, int32_t n_tasks):
        """Tasks take blocks of nodes in turn, which evens out their work."""
        cdef int32_t[::1] place = np.zeros(self.n_nodes + 1, np.int32)
        cdef int32_t[::1] found = np.zeros(self.most_out + 1, np.int32)
        cdef int64_t[::1] closing = np.empty(self.most_out + 1, np.int64)
        cdef Scratch scratch = Scratch(&place[0], &found[0], &closing[0])
        cdef int64_t corner, start = <int64_t> task * NODES_PER_BLOCK
        cdef InterruptCounter interrupts = 0
        with nogil:
            while start < self.n_nodes:
                for corner in range(start, min(start + NODES_PER_BLOCK, self.n_nodes)):
                    poll_interrupt(&interrupts, 1 + self.count_at(corner, scratch))
                start += n_tasks * NODES_PER_BLOCK

    cdef int64_t count_at(self, int32_t corner, Scratch scratch) noexcept nogil:
        """Counts the triangles whose lowest corner this is, and returns the steps that it took."""
        cdef const int32_t* head = self.head.data()
        cdef const int64_t* first_out = self.first_out.data()
        cdef int64_t start = first_out[corner], end = first_out[corner + 1]
        cdef int64_t edge, far, i, n_closing, n_steps = 0
        # The lists of the next corners' neighbours are scattered, so ask for them early.
        for edge in range(start, min(end, <int64_t> self.head.size() - 2 * PREFETCH_DISTANCE)):
            prefetch(first_out + head[edge + 2 * PREFETCH_DISTANCE])
            prefetch(head + first_out[head[edge + PREFETCH_DISTANCE]])
            prefetch(self.n_triangles.data() + first_out[head[edge + PREFETCH_DISTANCE]])
        if end - start < 2:
            return 0
        for edge in range(start, end):
            scratch.place[head[edge]] = edge - start + 1
        for edge in range(start, end):
            n_closing = 0
            # No branch here: whether an edge closes a triangle is hard to predict.
            for far in range(first_out[head[edge]], first_out[head[edge] + 1]):
                scratch.closing[n_closing] = far
                n_closing += scratch.place[head[far]] != 0
            for i in range(n_closing):
                add_atomically(&self.n_triangles[scratch.closing[i]], 1)
                scratch.found[scratch.place[head[scratch.closing[i]]]] += 1
            scratch.found[edge - start + 1] += n_closing
            n_steps += first_out[head[edge] + 1] - first_out[head[edge]]
        for edge in range(start, end):
            add_atomically(&self.n_triangles[edge], scratch.found[edge - start + 1])
            scratch.place[head[edge]] = scratch.found[edge - start + 1] = 0
        return n_steps

    def by_arc(self):
        counts_array = np.empty(self.indices.shape[0], np.int32)
        cdef int32_t[::1] counts = counts_array
        # Lists are sorted, so going through the pairs in order meets each node's arcs and edges in order.
        cdef vector[Cursor] cursors
        cursors.resize(self.n_nodes)
        cdef int32_t node, other, tail
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(self.n_nodes):
                cursors[node] = Cursor(self.indptr[node], self.first_out[node])
            for node in range(self.n_nodes):
                poll_interrupt(&interrupts, 1 + self.degree[node])
                for arc in range(cursors[node].arc, self.indptr[node + 1]):
                    prefetch(&cursors[self.indices[min(arc + 2 * PREFETCH_DISTANCE, counts.shape[0] - 1)]])
                    other = self.indices[arc]
                    tail = node if points_to(self.degree.data(), node, other) else other
                    counts[arc] = counts[cursors[other].arc] = self.n_triangles[cursors[tail].edge]
                    cursors[tail].edge += 1
                    cursors[other].arc += 1
        return counts_array

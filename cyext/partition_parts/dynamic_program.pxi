# The dynamic program that chooses all splits of a line together. It builds on level.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef struct Grid:  # a row of `grids`: the ranks at which one split may lie, with a block between each two
    int64_t first
    int64_t stride
    int64_t count


cdef inline int64_t rank_at(Grid grid, int64_t i) noexcept nogil:
    return grid.first + i * grid.stride


cdef class SplitProgram:
    """The least cut is the most weight inside parts, and that is a sum with one term for each part.

    So a table by (split, place) is enough, where the paper's is by (start, end, number of parts).
    """

    cdef FloatGraph graph
    cdef const int32_t* order
    cdef const int32_t* rank
    cdef const int64_t* prefix
    cdef int64_t low, high
    cdef vector[double] best, next_best  # by place of a split: the most weight inside the parts before it
    cdef vector[double] added_inside  # by place of the part's end: the edge weight that it adds inside
    cdef InterruptCounter interrupts

    cdef int add_part(self, Grid starts, Grid ends, int32_t* came_from) except -1 nogil:
        """Extends the table by a part. Its start moves leftward, so that each edge is added once."""
        cdef int64_t i, place = rank_at(ends, ends.count - 1)
        self.added_inside.assign(ends.count, 0)
        self.next_best.assign(ends.count, -INFINITY)
        for i in range(starts.count - 1, -1, -1):
            if self.best[i] == -INFINITY:
                continue
            while place > rank_at(starts, i):
                place -= 1
                self.add_edges(place, ends)
            self.try_start(i, rank_at(starts, i), ends, came_from)
        self.best.swap(self.next_best)
        return 0

    cdef int add_edges(self, int64_t place, Grid ends) except -1 nogil:
        cdef int32_t node = self.order[place]
        cdef int64_t arc, there, last = rank_at(ends, ends.count - 1)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = self.rank[self.graph.indices[arc]]
            if place < there < last:
                there = max(there - ends.first + ends.stride, 0)
                self.added_inside[there // ends.stride] += self.graph.weight(arc)
        return poll_interrupt(&self.interrupts, 1 + self.graph.degree(node))

    cdef int try_start(self, int32_t i, int64_t start, Grid ends, int32_t* came_from) except -1 nogil:
        cdef double inside = self.best[i]
        cdef int64_t j, weight
        for j in range(ends.count):
            inside += self.added_inside[j]
            weight = self.prefix[rank_at(ends, j)] - self.prefix[start]
            if weight > self.high:
                break
            if weight >= self.low and rank_at(ends, j) > start and inside > self.next_best[j]:
                self.next_best[j], came_from[j] = inside, i
        return poll_interrupt(&self.interrupts, ends.count)


def best_splits(
    tuple arcs, const int32_t[::1] order, const int32_t[::1] rank, const int64_t[::1] prefix,
    const int64_t[:, ::1] grids, int64_t low, int64_t high,
):
    """The splits of least cut, one on each Grid. At least one choice must keep the limits."""
    cdef SplitProgram program = SplitProgram()
    cdef const Grid* grid = <const Grid*> &grids[0, 0]
    cdef int64_t split, place = 0, n_parts = grids.shape[0] - 1
    cdef int64_t[::1] row = np.cumsum(grids[:, 2])
    cdef int32_t[::1] came_from = np.zeros(row[n_parts], np.int32)
    cdef int64_t[::1] splits = np.zeros(n_parts + 1, np.int64)
    program.graph, program.order, program.rank = graph_of(arcs), &order[0], &rank[0]
    program.prefix, program.low, program.high = &prefix[0], low, high
    program.best.assign(1, 0)
    with nogil:
        for split in range(n_parts):
            program.add_part(grid[split], grid[split + 1], &came_from[row[split]])
        for split in range(n_parts, 0, -1):
            splits[split] = rank_at(grid[split], place)
            place = came_from[row[split - 1] + place]
    return splits.base

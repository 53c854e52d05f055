# The best split in a window, by a scan or a minimum cut. It builds on level.pxi, line.pxi and max_flow.pxi.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef struct Window:  # a row of `windows`
    RankRange both  # two parts that follow each other. Edges to other parts are cut wherever these two meet
    RankRange free  # the nodes that may go to either, so the split may lie from its start to its end
    int64_t even  # the split that balances the two best, which settles ties


cdef int64_t best_split(
    const FloatGraph* graph, const int32_t* order, const int32_t* rank, Window window,
    InterruptCounter* interrupts,
) except -1 nogil:
    cdef int64_t place, best = window.free.start
    cdef double cut = 0, least = 0  # both less the cut at the window's start
    for place in range(window.free.start, window.free.end):
        poll_interrupt(interrupts, 1 + graph.degree(order[place]))
        cut += net_connectivity(
            graph, rank, order[place], RankRange(place, window.both.end), RankRange(window.both.start, place),
        )
        if cut < least or (cut == least and llabs(place + 1 - window.even) < llabs(best - window.even)):
            best, least = place + 1, cut
    return best


def scan_windows(
    tuple arcs, const int32_t[::1] order, const int32_t[::1] rank, const int64_t[:, ::1] windows,
):
    """The split of least cut for each row of `windows`: the five numbers of a Window."""
    cdef FloatGraph graph = graph_of(arcs)
    cdef int64_t[::1] splits = np.empty(windows.shape[0], np.int64)
    cdef int64_t i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(windows.shape[0]):
            splits[i] = best_split(
                &graph, &order[0], &rank[0], (<const Window*> &windows[i, 0])[0], &interrupts
            )
    return splits.base


cdef class WindowCutter(FlowNetwork):
    """The network of a window's free nodes. The rest of its two parts are the source and the sink."""

    cdef FloatGraph graph
    cdef const int32_t* rank
    cdef vector[int32_t] right

    cdef int build(self, const int32_t* order, Window window) except -1 nogil:
        cdef RankRange free = window.free
        cdef RankRange source = RankRange(window.both.start, free.start)
        cdef RankRange sink = RankRange(free.end, window.both.end)
        cdef int64_t place, there, arc
        cdef int32_t node
        self.reset(free.end - free.start)
        for place in range(free.start, free.end):
            node = order[place]
            poll_interrupt(&self.interrupts, 1 + 4 * self.graph.degree(node))
            self.supply[place - free.start] = net_connectivity(&self.graph, self.rank, node, source, sink)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                there = self.rank[self.graph.indices[arc]]
                if place < there < free.end:
                    self.connect(place - free.start, there - free.start, self.graph.weight(arc))
        return 0

    cdef int64_t cut(self, int32_t* order, Window window) except -1 nogil:
        self.build(order, window)
        self.find_max_flow()
        # Of all minimum cuts, these two have the smallest left side and the largest.
        cdef int64_t earliest = window.free.start + self.queue.size()
        self.search(True)
        cdef int64_t latest = window.free.end - self.queue.size()
        cdef bint is_late = llabs(latest - window.even) < llabs(earliest - window.even)
        if not is_late:
            self.search(False)
        return self.sort_sides(order, window.free, is_late)

    cdef int64_t sort_sides(self, int32_t* order, RankRange free, bint is_reached_right) except -1 nogil:
        """Moves the cut's left side before its right, keeping the order of each. Returns the split."""
        cdef int64_t place, split = free.start
        self.right.clear()
        for place in range(free.start, free.end):
            if (self.depth[place - free.start] >= 0) == is_reached_right:
                self.right.push_back(order[place])
            else:
                order[split] = order[place]
                split += 1
        for place in range(split, free.end):
            order[place] = self.right[place - split]
        return split


def cut_windows(tuple arcs, int32_t[::1] order, const int32_t[::1] rank, const int64_t[:, ::1] windows):
    """As `scan_windows`, but first sorts each window, in `order`, by the sides of a minimum cut."""
    cdef WindowCutter cutter = WindowCutter()
    cdef int64_t[::1] splits = np.empty(windows.shape[0], np.int64)
    cdef int64_t i
    cutter.graph, cutter.rank = graph_of(arcs), &rank[0]
    with nogil:
        for i in range(windows.shape[0]):
            splits[i] = cutter.cut(&order[0], (<const Window*> &windows[i, 0])[0])
    return splits.base

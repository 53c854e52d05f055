# Rank swap: which pairs of parts swap nodes, and the swaps. It builds on level.pxi and line.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport make_heap, pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport lowest_one

import numpy as np


cdef struct IntervalPair:  # a row of `interval_pairs`
    RankRange left_part
    RankRange right_part
    RankRange left  # the intervals, inside those parts, whose nodes may swap
    RankRange right
    int64_t least_transfer  # the weight that the left part may gain in all, which is negative for a loss
    int64_t most_transfer


cdef struct SwapNode:
    double gain  # what the cut would lose if it alone changed sides
    float shared_edge  # the weight of its edge to the member that seeks a partner
    int32_t node
    int32_t rank
    uint8_t side  # 0 for left


ctypedef pair[double, int32_t] HeapEntry  # a gain and a member; stale once that member's gain changes

# A node gives up after this many partners whose weight does not fit, or the search would be quadratic.
cdef int MOST_MISFITS = 32
# A gain below this share of the weights that went into it may be a rounding error.
cdef double ROUNDING = 1e-10


cdef class Swapper:
    """Swaps nodes between two intervals until no swap lowers the cut: the paper's method 3."""

    cdef FloatGraph graph
    cdef const int64_t* node_weight
    cdef const int32_t* rank
    cdef IntervalPair intervals
    cdef vector[SwapNode] members  # in the order of their ranks at the start
    cdef vector[HeapEntry] heaps[2]  # a heap for each side
    cdef vector[HeapEntry] popped
    cdef double least_gain, gained
    cdef InterruptCounter interrupts

    cdef int run(self, IntervalPair intervals, int32_t* order) except -1 nogil:
        cdef size_t i
        self.intervals, self.least_gain = intervals, 0
        self.members.clear()
        self.add_members(order, intervals.left, 0, intervals.right_part, intervals.left_part)
        self.add_members(order, intervals.right, 1, intervals.left_part, intervals.right_part)
        while self.swap_pass():
            pass
        for i in range(self.members.size()):
            order[self.members[i].rank] = self.members[i].node
        return 0

    cdef int add_members(
        self, const int32_t* order, RankRange interval, uint8_t side, RankRange toward, RankRange away,
    ) except -1 nogil:
        cdef int64_t rank
        cdef double gain
        for rank in range(interval.start, interval.end):
            poll_interrupt(&self.interrupts, 1 + self.graph.degree(order[rank]))
            gain = net_connectivity(&self.graph, self.rank, order[rank], toward, away)
            self.members.push_back(SwapNode(gain, 0, order[rank], rank, side))
            self.least_gain = max(self.least_gain, ROUNDING * abs(gain))
        return 0

    cdef inline int32_t member_at(self, int64_t arc) noexcept nogil:
        """The member at the far end of an arc, or -1."""
        cdef int64_t rank = self.rank[self.graph.indices[arc]]
        if contains(self.intervals.left, rank):
            return rank - self.intervals.left.start
        if contains(self.intervals.right, rank):
            return rank - self.intervals.right.start + self.intervals.left.end - self.intervals.left.start
        return -1

    cdef int swap_pass(self) except -1 nogil:
        """Swaps each left member, by falling gain, with its best partner. Returns whether any swapped."""
        cdef int32_t left, partner
        cdef bint has_swapped = False
        self.fill_heaps()
        while self.best_gain(0) + self.best_gain(1) > self.least_gain:
            left = self.pop(0).second
            partner = self.find_partner(left)
            if partner >= 0:
                self.swap(left, partner)
                has_swapped = True
        return has_swapped

    cdef int fill_heaps(self) except -1 nogil:
        """Leaves out the members that lose more than any on the other side gains, which is nearly all."""
        cdef double[2] best = [-INFINITY, -INFINITY]
        cdef size_t i
        cdef int side
        poll_interrupt(&self.interrupts, self.members.size())
        for i in range(self.members.size()):
            best[self.members[i].side] = max(best[self.members[i].side], self.members[i].gain)
        for side in range(2):
            self.heaps[side].clear()
            for i in range(self.members.size()):
                if self.members[i].side == side and self.members[i].gain + best[1 - side] > 0:
                    self.heaps[side].push_back(HeapEntry(self.members[i].gain, i))
            make_heap(self.heaps[side].begin(), self.heaps[side].end())
        return 0

    cdef double best_gain(self, int side) noexcept nogil:
        """The highest gain on a side, once the stale entries are dropped from the top of its heap."""
        cdef HeapEntry top
        while not self.heaps[side].empty():
            top = self.heaps[side].front()
            if self.members[top.second].side == side and self.members[top.second].gain == top.first:
                return top.first
            self.pop(side)
        return -INFINITY

    cdef HeapEntry pop(self, int side) noexcept nogil:
        cdef HeapEntry top = self.heaps[side].front()
        pop_heap(self.heaps[side].begin(), self.heaps[side].end())
        self.heaps[side].pop_back()
        return top

    cdef int push(self, int32_t member) except -1 nogil:
        cdef int side = self.members[member].side
        self.heaps[side].push_back(HeapEntry(self.members[member].gain, member))
        push_heap(self.heaps[side].begin(), self.heaps[side].end())
        return 0

    cdef int32_t find_partner(self, int32_t left) except -2 nogil:
        """The right member with which a swap gains most, or -1. An edge between the two stays cut."""
        cdef double gain, best = self.least_gain - self.members[left].gain
        cdef int32_t other, partner = -1, n_misfits = 0
        cdef int64_t transfer
        cdef size_t i
        self.mark_edges(left, 1)
        self.popped.clear()
        while n_misfits < MOST_MISFITS and self.best_gain(1) > best:
            self.popped.push_back(self.pop(1))
            other = self.popped.back().second
            gain = self.members[other].gain - 2 * <double> self.members[other].shared_edge
            transfer = self.transfer(left, other)
            if not self.intervals.least_transfer <= transfer <= self.intervals.most_transfer:
                n_misfits += 1
            elif gain > best:
                partner, best = other, gain
        for i in range(self.popped.size()):
            self.push(self.popped[i].second)
        self.mark_edges(left, 0)
        poll_interrupt(&self.interrupts, 16 * self.popped.size())
        return partner

    cdef inline int64_t transfer(self, int32_t leaving, int32_t coming) noexcept nogil:
        return self.node_weight[self.members[coming].node] - self.node_weight[self.members[leaving].node]

    cdef int mark_edges(self, int32_t member, float factor) except -1 nogil:
        cdef int32_t other, node = self.members[member].node
        cdef int64_t arc
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            other = self.member_at(arc)
            if other >= 0:
                self.members[other].shared_edge = factor * self.graph.weight(arc)
        return poll_interrupt(&self.interrupts, 1 + self.graph.degree(node))

    cdef int swap(self, int32_t left, int32_t partner) except -1 nogil:
        cdef int32_t rank = self.members[left].rank
        self.members[left].rank = self.members[partner].rank
        self.members[partner].rank = rank
        self.intervals.least_transfer -= self.transfer(left, partner)
        self.intervals.most_transfer -= self.transfer(left, partner)
        self.change_sides(left)
        return self.change_sides(partner)

    cdef int change_sides(self, int32_t member) except -1 nogil:
        cdef SwapNode* mover = &self.members[member]
        cdef int32_t other
        cdef int64_t arc
        cdef double change
        self.gained += mover.gain
        mover.side, mover.gain = 1 - mover.side, -mover.gain
        poll_interrupt(&self.interrupts, 16 * self.graph.degree(mover.node))
        for arc in range(self.graph.indptr[mover.node], self.graph.indptr[mover.node + 1]):
            other = self.member_at(arc)
            if other >= 0:
                change = 2 * <double> self.graph.weight(arc)
                self.members[other].gain += -change if self.members[other].side == mover.side else change
                self.least_gain = max(self.least_gain, ROUNDING * change)
                self.push(other)
        return self.push(member)


def swap_intervals(
    tuple arcs, const int64_t[::1] node_weight, int32_t[::1] order, const int32_t[::1] rank,
    const int64_t[:, ::1] interval_pairs,
):
    """Swaps nodes in `order` for each row, which is an IntervalPair. Returns how much the cut fell."""
    cdef Swapper swapper = Swapper()
    cdef int64_t i
    swapper.graph, swapper.node_weight, swapper.rank = graph_of(arcs), &node_weight[0], &rank[0]
    with nogil:
        for i in range(interval_pairs.shape[0]):
            swapper.run((<const IntervalPair*> &interval_pairs[i, 0])[0], &order[0])
    return swapper.gained


def find_best_moves(
    tuple arcs, const int32_t[::1] part, int32_t n_parts, int32_t start, int32_t end,
    int32_t[::1] target, double[::1] gain,
):
    """For some nodes, writes the part where each would gain most, maybe its own, and the gain."""
    cdef FloatGraph graph = graph_of(arcs)
    cdef double[::1] sums = np.zeros(n_parts)
    cdef int32_t node, other, best
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(start, end):
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            best = part[node]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = part[graph.indices[arc]]
                sums[other] += graph.weight(arc)
                if sums[other] > sums[best]:
                    best = other
            target[node], gain[node] = best, sums[best] - sums[part[node]]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                sums[part[graph.indices[arc]]] = 0


def schedule_pairs(const int64_t[:, ::1] pairs, int32_t n_parts):
    """For each pair of parts in turn, the first round in which both are free. 63 stands for any later."""
    cdef uint8_t[::1] rounds = np.empty(pairs.shape[0], np.uint8)
    cdef uint64_t[::1] busy = np.zeros(n_parts, np.uint64)
    cdef uint64_t one = 1
    cdef InterruptCounter interrupts = 0
    cdef int64_t i
    with nogil:
        for i in range(pairs.shape[0]):
            poll_interrupt(&interrupts, 4)
            rounds[i] = lowest_one(~(busy[pairs[i, 0]] | busy[pairs[i, 1]]) | one << 63)
            busy[pairs[i, 0]] |= one << rounds[i]
            busy[pairs[i, 1]] |= one << rounds[i]
    return rounds.base

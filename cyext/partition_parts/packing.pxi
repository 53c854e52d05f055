# Bin packing of the node weights alone: the last resort of balancing, or a proof that it is impossible.

from libc.stdint cimport int32_t, int64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

ctypedef pair[int64_t, int32_t] PartLoad  # minus the load, and the part


def fill_lightest(const int64_t[::1] weight, int32_t[::1] part, int32_t n_parts):
    """Puts each node whose part is negative into the lightest part, the heaviest node first."""
    nodes = np.flatnonzero(np.asarray(part) < 0)
    cdef int64_t[::1] unplaced = nodes[np.argsort(-np.asarray(weight)[nodes], kind="stable")]
    cdef int64_t[::1] load = np.zeros(n_parts, np.int64)
    cdef priority_queue[PartLoad] parts
    cdef PartLoad lightest
    cdef InterruptCounter interrupts = 0
    cdef int32_t i
    with nogil:
        for i in range(part.shape[0]):
            if part[i] >= 0:
                load[part[i]] += weight[i]
        for i in range(n_parts):
            parts.push(PartLoad(-load[i], i))
        for i in range(unplaced.shape[0]):
            poll_interrupt(&interrupts, 16)
            lightest = parts.top()
            parts.pop()
            part[unplaced[i]] = lightest.second
            parts.push(PartLoad(lightest.first - weight[unplaced[i]], lightest.second))


cdef struct Packing:
    int64_t* load
    int32_t n_parts
    int64_t low
    int64_t high
    int64_t deficit  # what all parts together lack of `low`
    int64_t rest     # the weight that is still to be placed
    int64_t steps


def search_packing(const int64_t[::1] weight, int32_t n_parts, int64_t low, int64_t high, int64_t most_steps):
    """Backtracks over falling weights. Returns their parts or None, and whether the search was complete."""
    cdef int32_t[::1] part = np.full(weight.shape[0], -1, np.int32)
    cdef vector[int64_t] load = vector[int64_t](n_parts, 0)
    cdef Packing packing = Packing(load.data(), n_parts, low, high, low * n_parts, np.sum(weight), 0)
    cdef int64_t depth = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        while 0 <= depth < weight.shape[0] and packing.steps < most_steps:
            poll_interrupt(&interrupts, n_parts)
            if part[depth] >= 0:
                add_load(&packing, part[depth], -weight[depth])
            part[depth] = next_fit(&packing, weight[depth], part[depth] + 1)
            if part[depth] >= 0:
                add_load(&packing, part[depth], weight[depth])
            depth += 1 if part[depth] >= 0 else -1
    if depth == weight.shape[0]:
        return part.base, True
    return None, depth < 0


cdef int32_t next_fit(Packing* packing, int64_t weight, int32_t first) noexcept nogil:
    cdef int32_t part, earlier
    cdef int64_t load
    for part in range(first, packing.n_parts):
        load = packing.load[part]
        packing.steps += 1
        if load + weight > packing.high:
            continue
        if packing.deficit - min(weight, max(packing.low - load, 0)) > packing.rest - weight:
            continue
        packing.steps += part
        for earlier in range(part):
            if packing.load[earlier] == load:  # an equivalent part has been tried
                break
        else:
            return part
    return -1


cdef void add_load(Packing* packing, int32_t part, int64_t weight) noexcept nogil:
    packing.deficit -= max(packing.low - packing.load[part], 0)
    packing.load[part] += weight
    packing.deficit += max(packing.low - packing.load[part], 0)
    packing.rest -= weight

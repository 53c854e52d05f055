# The first order of the line: Hilbert keys, and a round of affinity clustering. It builds on level.pxi.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport splitmix64

import numpy as np


cdef inline int64_t hilbert_key(uint32_t x, uint32_t y) noexcept nogil:
    cdef int64_t key = 0
    cdef uint32_t is_right, is_up
    cdef int bit
    for bit in range(30, -1, -1):
        is_right, is_up = (x >> bit) & 1, (y >> bit) & 1
        key = key << 2 | ((3 * is_right) ^ is_up)
        # The curve runs through the two lower quadrants mirrored in a diagonal.
        if not is_up:
            x, y = (~y, ~x) if is_right else (y, x)
    return key


def hilbert_keys(const uint32_t[:, ::1] cells):
    """How far along the Hilbert curve each (x, y) lies, in a square of side 2**31."""
    cdef int64_t[::1] keys = np.empty(cells.shape[0], np.int64)
    cdef int64_t i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(cells.shape[0]):
            poll_interrupt(&interrupts, 16)
            keys[i] = hilbert_key(cells[i, 0], cells[i, 1])
    return keys.base


def spread_keys(tuple arcs, int64_t[::1] keys):
    """Replaces each -1 with the key that is the fewest hops away, if there is one."""
    cdef FloatGraph graph = graph_of(arcs)
    cdef int32_t[::1] queue = np.empty(graph.n_nodes, np.int32)
    cdef int32_t node, head = 0, tail = 0
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(graph.n_nodes):
            queue[tail] = node
            tail += keys[node] >= 0
        while head < tail < graph.n_nodes:
            node = queue[head]
            head += 1
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                if keys[graph.indices[arc]] < 0:
                    keys[graph.indices[arc]], queue[tail] = keys[node], graph.indices[arc]
                    tail += 1


cdef inline bint wins_tie(uint64_t salt, int32_t one, int32_t other) noexcept nogil:
    return splitmix64(salt + one) > splitmix64(salt + other)


def choose_closest(
    tuple arcs, const int64_t[::1] size, uint64_t seed, int32_t start, int32_t end,
    int32_t[::1] choice, double[::1] closeness,
):
    """For some clusters, writes the neighbour of highest mean similarity over all pairs of their members.

    The arcs' weights are summed similarities. A cluster with no neighbour chooses itself. Ties are broken at
    random, since always taking the first would chain everything to one cluster.
    """
    cdef FloatGraph graph = graph_of(arcs)
    cdef int32_t cluster, other
    cdef int64_t arc
    cdef double mean, best
    cdef uint64_t salt
    cdef InterruptCounter interrupts = 0
    with nogil:
        for cluster in range(start, end):
            poll_interrupt(&interrupts, 1 + graph.degree(cluster))
            choice[cluster], best, salt = cluster, 0, splitmix64(seed + cluster)
            for arc in range(graph.indptr[cluster], graph.indptr[cluster + 1]):
                other = graph.indices[arc]
                mean = graph.weight(arc) / <double> size[other]
                if mean > best or (mean == best and wins_tie(salt, other, choice[cluster])):
                    choice[cluster], best = other, mean
            closeness[cluster] = best / size[cluster]


cdef struct UnionFindEntry:  # each set is also a linked list of its members
    int32_t root  # the root is the first member
    int32_t next_member  # or -1
    int32_t last  # this and the size are kept for roots only
    int64_t size


cdef inline int32_t find_root(UnionFindEntry* sets, int32_t member) noexcept nogil:
    while sets[member].root != member:
        sets[member].root = sets[sets[member].root].root
        member = sets[member].root
    return member


cdef inline void unite(UnionFindEntry* sets, int32_t front, int32_t back) noexcept nogil:
    sets[sets[front].last].next_member, sets[back].root = back, front
    sets[front].last = sets[back].last
    sets[front].size += sets[back].size


def join_choices(const int32_t[::1] choice, const int64_t[::1] turns, const int64_t[::1] size, int64_t cap):
    """Joins each cluster, in turn, to its choice, unless they would hold more than `cap` nodes.

    Returns each one's new cluster, and the old clusters in an order that has new cluster 0 first, and so on.
    """
    cdef int32_t i, front, back, member, n = choice.shape[0], n_joined = 0, n_listed = 0
    cdef int32_t[::1] parent = np.empty(n, np.int32), members = np.empty(n, np.int32)
    cdef vector[UnionFindEntry] sets
    cdef InterruptCounter interrupts = 0
    sets.resize(n)
    with nogil:
        for i in range(n):
            sets[i] = UnionFindEntry(i, -1, i, size[i])
        for i in range(n):
            poll_interrupt(&interrupts, 16)
            front, back = find_root(sets.data(), choice[turns[i]]), find_root(sets.data(), turns[i])
            if front != back and sets[front].size + sets[back].size <= cap:
                unite(sets.data(), front, back)
        for i in range(n):
            poll_interrupt(&interrupts, 16)
            if sets[i].root != i:
                continue
            member = i
            while member >= 0:
                parent[member], members[n_listed] = n_joined, member
                n_listed += 1
                member = sets[member].next_member
            n_joined += 1
    return parent.base, members.base

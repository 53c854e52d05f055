# Kernels for one worker's shard of a graph, where other workers' rows are empty. It builds on level.pxi.

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lower_bound

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

# A list that is this many times as long as another is searched for the other's entries, and not read through.
cdef int64_t SEARCH_RATIO = 16


def copy_runs(
    const int32_t[::1] source, const int64_t[::1] sources, int32_t[::1] target, const int64_t[::1] targets,
    const int32_t[::1] lengths,
):
    """Copies each run of entries, from its place in `sources` to that in `targets`."""
    cdef int64_t run, i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for run in range(lengths.shape[0]):
            poll_interrupt(&interrupts, 1 + lengths[run])
            for i in range(lengths[run]):
                target[targets[run] + i] = source[sources[run] + i]


cdef inline int32_t* first_from(const FloatGraph* graph, int32_t node, int32_t least) noexcept nogil:
    cdef int32_t* indices = <int32_t*> graph.indices
    return lower_bound(indices + graph.indptr[node], indices + graph.indptr[node + 1], least)


cdef int32_t count_common_neighbours(
    const FloatGraph* graph, int32_t node, const FloatGraph* remote, int32_t other, const int32_t* marked_by,
) noexcept nogil:
    cdef int32_t count = 0
    cdef int32_t* found
    cdef int64_t arc
    if remote.degree(other) < SEARCH_RATIO * graph.degree(node):
        for arc in range(remote.indptr[other], remote.indptr[other + 1]):
            count += marked_by[remote.indices[arc]] == node
        return count
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        found = first_from(remote, other, graph.indices[arc])
        count += found - remote.indices < remote.indptr[other + 1] and found[0] == graph.indices[arc]
    return count


def find_similarities(tuple arcs, tuple remote_arcs, int32_t first, float[::1] ratio):
    """Writes the common-neighbour ratio of the arcs that end at a node of `remote_arcs`.

    Its row i is the whole adjacency list of the node `first + i`. All lists must be sorted.
    """
    cdef FloatGraph graph = graph_of(arcs), remote = graph_of(remote_arcs)
    cdef int32_t[::1] marked_by = np.full(graph.n_nodes, -1, np.int32)
    cdef int32_t node, other, common
    cdef int64_t arc, start, end, distinct
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(graph.n_nodes):
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            start = first_from(&graph, node, first) - graph.indices
            end = first_from(&graph, node, first + remote.n_nodes) - graph.indices
            if start == end:
                continue
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                marked_by[graph.indices[arc]] = node
            for arc in range(start, end):
                other = graph.indices[arc] - first
                poll_interrupt(&interrupts, remote.degree(other))
                common = count_common_neighbours(&graph, node, &remote, other, &marked_by[0])
                distinct = graph.degree(node) + remote.degree(other) - common
                ratio[arc] = <float> (common + 1) / <float> distinct


def find_move_gains(tuple arcs, const int32_t[::1] nodes, const int32_t[::1] part, int32_t n_parts):
    """For some nodes: the best other part or -1, the gain of moving there, and the weight into their own.

    The last result is the weight of their arcs that are cut.
    """
    cdef FloatGraph graph = graph_of(arcs)
    cdef int64_t i, arc, n = nodes.shape[0]
    cdef int32_t[::1] target = np.empty(n, np.int32)
    cdef float[::1] gain = np.empty(n, np.float32), internal = np.empty(n, np.float32)
    cdef double[::1] sums = np.zeros(n_parts)
    cdef double strongest, cut = 0
    cdef int32_t node, other
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(n):
            node, target[i], strongest = nodes[i], -1, 0
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = part[graph.indices[arc]]
                sums[other] += graph.weight(arc)
                if other != part[node]:
                    cut += graph.weight(arc)
                    if sums[other] > strongest:
                        target[i], strongest = other, sums[other]
            gain[i], internal[i] = strongest - sums[part[node]], sums[part[node]]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                sums[part[graph.indices[arc]]] = 0
    return target.base, gain.base, internal.base, cut


def find_cut_changes(
    tuple arcs, const int32_t[::1] nodes, const int32_t[::1] rank, const int64_t[::1] prefix, int64_t span,
):
    """For some nodes, the weight of the edges that begin there on the line, less that of those that end.

    Only an edge that passes over a node weight of at most `span` counts.
    """
    cdef FloatGraph graph = graph_of(arcs)
    cdef double[::1] changes = np.zeros(nodes.shape[0])
    cdef int64_t i, arc, here, there
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(nodes.shape[0]):
            poll_interrupt(&interrupts, 1 + graph.degree(nodes[i]))
            here = rank[nodes[i]]
            for arc in range(graph.indptr[nodes[i]], graph.indptr[nodes[i] + 1]):
                there = rank[graph.indices[arc]]
                if prefix[max(here, there) + 1] - prefix[min(here, there)] <= span:
                    changes[i] += graph.weight(arc) * (2 * <int> (there > here) - 1)
    return changes.base


def subproblem_rows(
    tuple arcs, const int32_t[::1] nodes, const int32_t[::1] slot, const int32_t[::1] part,
    const int64_t[:, ::1] subproblems, int32_t[::1] lengths, int32_t[::1] indices, float[::1] weights,
):
    """Writes the adjacency lists of some nodes within their subproblems, by slot. Returns how many arcs.

    Each node has a row of `subproblems`: the first slot, the end, the left part and the right. The first slot
    is a terminal for the nodes outside: an arc to it weighs the edges into the left part less the right.
    """
    cdef FloatGraph graph = graph_of(arcs)
    cdef int64_t i, arc, n_arcs = 0, before
    cdef int32_t other
    cdef double net
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(nodes.shape[0]):
            poll_interrupt(&interrupts, 1 + graph.degree(nodes[i]))
            before, net = n_arcs, 0
            for arc in range(graph.indptr[nodes[i]], graph.indptr[nodes[i] + 1]):
                other = graph.indices[arc]
                if subproblems[i, 0] <= slot[other] < subproblems[i, 1]:
                    indices[n_arcs], weights[n_arcs] = slot[other], graph.weight(arc)
                    n_arcs += 1
                elif part[other] == subproblems[i, 2]:
                    net += graph.weight(arc)
                elif part[other] == subproblems[i, 3]:
                    net -= graph.weight(arc)
            indices[n_arcs], weights[n_arcs] = subproblems[i, 0], net
            n_arcs += 1
            lengths[i] = n_arcs - before
    return n_arcs

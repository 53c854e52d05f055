"""An order of the nodes in which neighbours are mostly near each other, in linear time.

Nodes gather in clusters of bounded size by label propagation (Raghavan, Albert and Kumara, 2007). Clusters
follow each other as a depth-first walk meets them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef int N_ROUNDS = 3


def locality_order(const int64_t[::1] indptr, const int32_t[::1] indices, int32_t largest_cluster):
    cdef Graph graph = as_graph(indptr, indices, None)
    walk_array, cluster_array = np.empty(graph.n_nodes, np.int32), np.empty(graph.n_nodes, np.int32)
    cdef int32_t[::1] walk = walk_array, cluster = cluster_array
    with nogil:
        walk_depth_first(graph, walk)
        propagate_labels(graph, walk, largest_cluster, cluster)
    return walk_array[np.argsort(cluster_array[walk_array], kind="stable")]


cdef int walk_depth_first(Graph graph, int32_t[::1] walk) except -1 nogil:
    """Neighbours are stacked all at once, so each node is on the stack just once."""
    cdef vector[uint8_t] is_seen
    cdef vector[int32_t] stack
    cdef int32_t root, node, n_walked = 0
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    is_seen.assign(graph.n_nodes, False)
    for root in range(graph.n_nodes):
        if not is_seen[root]:
            is_seen[root] = True
            stack.push_back(root)
        while not stack.empty():
            node = walk[n_walked] = stack.back()
            stack.pop_back()
            n_walked += 1
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                if not is_seen[graph.indices[arc]]:
                    is_seen[graph.indices[arc]] = True
                    stack.push_back(graph.indices[arc])
    return 0


cdef int propagate_labels(
    Graph graph, const int32_t[::1] walk, int32_t largest, int32_t[::1] cluster,
) except -1 nogil:
    """A cluster is named by the place of its first node in the walk."""
    cdef vector[int32_t] size, votes
    cdef int32_t place, node, best, other
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    size.assign(graph.n_nodes, 1)
    votes.assign(graph.n_nodes, 0)
    for place in range(graph.n_nodes):
        cluster[walk[place]] = place
    for _ in range(N_ROUNDS):
        for node in range(graph.n_nodes):
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            best = cluster[node]
            size[best] -= 1
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = cluster[graph.indices[arc]]
                votes[other] += 1
                if votes[other] > votes[best] and size[other] < largest:
                    best = other
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                votes[cluster[graph.indices[arc]]] = 0
            cluster[node] = best
            size[best] += 1
    return 0

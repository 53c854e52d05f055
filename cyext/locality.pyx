"""An order of the nodes in which neighbours are mostly near each other, in linear time.

Nodes gather in clusters of bounded size by label propagation (Raghavan, Albert and Kumara, 2007). Clusters
follow each other as a depth-first walk meets them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from interrupts cimport check_interrupt_at

import numpy as np

cdef int N_ROUNDS = 3


def locality_order(const int64_t[::1] indptr, const int32_t[::1] indices, int32_t largest_cluster):
    cdef int32_t n_nodes = indptr.shape[0] - 1
    walk_array, cluster_array = np.empty(n_nodes, np.int32), np.empty(n_nodes, np.int32)
    cdef int32_t[::1] walk = walk_array, cluster = cluster_array
    with nogil:
        walk_depth_first(indptr, indices, walk)
        propagate_labels(indptr, indices, walk, largest_cluster, cluster)
    return walk_array[np.argsort(cluster_array[walk_array], kind="stable")]


cdef int walk_depth_first(
    const int64_t[::1] indptr, const int32_t[::1] indices, int32_t[::1] walk,
) except -1 nogil:
    """Neighbours are stacked all at once, so each node is on the stack just once."""
    cdef vector[uint8_t] is_seen
    cdef vector[int32_t] stack
    cdef int32_t root, node, n_walked = 0
    cdef int64_t arc
    is_seen.assign(walk.shape[0], False)
    for root in range(walk.shape[0]):
        if not is_seen[root]:
            is_seen[root] = True
            stack.push_back(root)
        while not stack.empty():
            node = walk[n_walked] = stack.back()
            stack.pop_back()
            n_walked += 1
            for arc in range(indptr[node], indptr[node + 1]):
                check_interrupt_at(arc)
                if not is_seen[indices[arc]]:
                    is_seen[indices[arc]] = True
                    stack.push_back(indices[arc])
    return 0


cdef int propagate_labels(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] walk, int32_t largest,
    int32_t[::1] cluster,
) except -1 nogil:
    """A cluster is named by its founder's place in the walk."""
    cdef vector[int32_t] size, votes
    cdef int32_t place, node, best, other
    cdef int64_t arc
    size.assign(walk.shape[0], 1)
    votes.assign(walk.shape[0], 0)
    for place in range(walk.shape[0]):
        cluster[walk[place]] = place
    for _ in range(N_ROUNDS):
        for node in range(walk.shape[0]):
            best = cluster[node]
            size[best] -= 1
            for arc in range(indptr[node], indptr[node + 1]):
                check_interrupt_at(arc)
                other = cluster[indices[arc]]
                votes[other] += 1
                if votes[other] > votes[best] and size[other] < largest:
                    best = other
            for arc in range(indptr[node], indptr[node + 1]):
                votes[cluster[indices[arc]]] = 0
            cluster[node] = best
            size[best] += 1
    return 0

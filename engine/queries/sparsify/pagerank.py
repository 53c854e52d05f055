"""PageRank of the simple undirected graph."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.sparsify import fill_neighbour_sums
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot
from coterie.runtime.threads import check_cancelled, over_nodes

DAMPING = 0.85
# Each step of Chebyshev's iteration cuts the error to 0.56, where one of the power method leaves 0.85.
N_STEPS = 48


def neighbour_sums(
    snapshot: Snapshot, weights: NDArray[np.float64] | None, values: NDArray[np.float64], n_threads: int
) -> NDArray[np.float64]:
    sums = np.empty(snapshot.n_nodes)
    fill = partial(fill_neighbour_sums, snapshot.indptr, snapshot.indices, weights, values, sums)
    over_nodes(fill, snapshot.indptr, n_threads)
    return sums


def pagerank(snapshot: Snapshot, n_threads: int) -> NDArray[np.float64]:
    """Walks follow the graph's weights, if any. From a node with no edges they jump anywhere."""
    weights, ones = edge_weights(snapshot), np.ones(snapshot.n_nodes)
    strength = neighbour_sums(snapshot, weights, ones, n_threads)
    share = np.divide(DAMPING, strength, out=np.zeros_like(ones), where=strength > 1e-300)
    # Solves x = 1 + DAMPING * A D^-1 x. That matrix has real eigenvalues, so Chebyshev's weights apply.
    previous, current, omega = ones, 1 + neighbour_sums(snapshot, weights, share, n_threads), 2.0
    for _ in range(N_STEPS):
        check_cancelled()
        omega = 1 / (1 - DAMPING**2 * omega / 4)
        stepped = 1 + neighbour_sums(snapshot, weights, current * share, n_threads)
        previous, current = current, previous + omega * (stepped - previous)
    ranks: NDArray[np.float64] = current / (current.sum() or 1)
    return ranks

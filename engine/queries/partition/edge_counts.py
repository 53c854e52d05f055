"""What a result tells about the edges. The counts of a graph's shards add up to the graph's."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_CELLS = 200  # along a side of the matrix
ARCS_AT_ONCE = 1 << 20


class EdgeCounts(NamedTuple):
    cuts: NDArray[np.float64]  # the weight that leaves each part
    total: float
    by_rank: NDArray[np.int64] | None  # None if the snapshot has the edges, to count when they are drawn


def count_by_rank(
    indptr: NDArray[np.int64], indices: NDArray[np.int32], rank: NDArray[np.int32]
) -> NDArray[np.int64]:
    """The adjacency matrix in the order of the ranks, shrunk to a picture."""
    n_cells = min(len(rank), MOST_CELLS)
    cell = (rank.astype(np.int64) * n_cells // len(rank)).astype(np.int32)
    counts = np.zeros(n_cells**2, np.int64)
    for first, end in pairwise([*indptr.searchsorted(np.arange(0, len(indices), ARCS_AT_ONCE)), len(rank)]):
        rows = np.repeat(cell[first:end] * n_cells, np.diff(indptr[first : end + 1]))
        counts += np.bincount(rows + cell[indices[indptr[first] : indptr[end]]], minlength=n_cells**2)
    return counts.reshape(n_cells, n_cells)

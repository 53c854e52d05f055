"""One state of the graph, over the same nodes as the others."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.adjacency import build_adjacency, find_arcs

Pairs: TypeAlias = NDArray[np.int32]  # a row of two positions for each
Floats: TypeAlias = NDArray[np.float64]

NO_PAIRS: Pairs = np.empty((0, 2), np.int32)


class Network(NamedTuple):
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    activity: Floats | None = None  # if edges have times: how many each node has gained of late

    @classmethod
    def of(cls, n_nodes: int, edges: Pairs, activity: Floats | None = None) -> "Network":
        return cls(*build_adjacency(n_nodes, *_ends(edges)), activity)

    @property
    def lists(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        return self.indptr, self.indices

    @property
    def n_nodes(self) -> int:
        return len(self.indptr) - 1

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    def edges(self) -> Pairs:
        """Each once, from its lower node, in order."""
        tails = np.repeat(np.arange(self.n_nodes, dtype=np.int32), self.degrees)
        upward = np.flatnonzero(tails < self.indices)
        return np.column_stack([tails[upward], self.indices[upward]])

    def arcs(self, pairs: Pairs) -> NDArray[np.int64]:
        return find_arcs(*self.lists, *_ends(pairs))

    def links(self, pairs: Pairs) -> NDArray[np.bool_]:
        return self.arcs(pairs) >= 0


def _ends(pairs: Pairs) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return np.ascontiguousarray(pairs[:, 0]), np.ascontiguousarray(pairs[:, 1])


def distinct(pairs: NDArray[np.integer]) -> Pairs:
    """Each pair of two different nodes once, lower node first, in the order in which they first occur."""
    ordered = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1).astype(np.int32, order="C")
    return ordered[np.sort(np.unique(ordered.view(np.int64), return_index=True)[1])]

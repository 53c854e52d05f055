"""What a worker keeps for the whole job, and what it can tell from that alone."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from coterie.cluster.shards import Shard
from coterie.cyext.cuts import cut_of_parts
from coterie.cyext.embedding import find_medians, find_openings, find_rivals
from coterie.queries.partition.distributed.bundles import Bundle
from coterie.queries.partition.edge_counts import EdgeCounts, count_by_rank
from coterie.queries.partition.line import Order, inverse
from coterie.queries.partition.problem import Arcs, Parts, scaled_weights

G = TypeVar("G", bound=np.generic)


class Share:
    """`arcs` has a row for every node, empty for those of other workers, so kernels take it as a graph."""

    def __init__(self, shard: Shard) -> None:
        self.number, self.n_shares, self.n_nodes = shard.number, shard.n_shards, shard.n_nodes
        self.nodes = self.own(shard.n_nodes)
        indptr = np.zeros(shard.n_nodes + 1, np.int64)
        indptr[self.nodes + 1] = np.diff(shard.indptr)
        self.arcs: Arcs = np.cumsum(indptr, out=indptr), shard.indices, None
        self.node_weight = np.empty(0, np.int64)
        self._exact_weights = shard.weights
        # While the order is made: the similarities of its clusters, and the lists that have come for them.
        self.similarities: Arcs | None = None
        self.inbox: list[Bundle] = []

    def own(self, count: int) -> NDArray[np.int32]:
        """Its nodes or clusters, out of so many."""
        return np.arange(self.number, count, self.n_shares, dtype=np.int32)

    def describe(self) -> tuple[NDArray[np.int32], float]:
        """Its nodes' degrees, and its heaviest edge."""
        heaviest = 0 if self._exact_weights is None else self._exact_weights.max(initial=0)
        return np.diff(self.arcs[0])[self.nodes].astype(np.int32), float(heaviest)

    def scale(self, heaviest: float) -> None:
        if self._exact_weights is not None:
            self.arcs = *self.arcs[:2], scaled_weights(self._exact_weights, heaviest)

    def weigh(self, node_weight: NDArray[np.int64]) -> None:
        self.similarities, self.node_weight = None, node_weight

    def medians(self, rank: Order) -> tuple[Order, float]:
        median = np.empty_like(rank)
        length = find_medians(self.arcs, rank, 0, len(rank), median)
        return median[self.nodes], length

    def rivals(self, part: Parts, n_parts: int) -> tuple[Any, ...]:
        return find_rivals(self.arcs, self.nodes, part, n_parts)

    def cut(self, part: Parts, n_parts: int) -> float:
        return find_rivals(self.arcs, self.nodes, part, n_parts)[-1]

    def openings(self, rank: Order, span: int) -> NDArray[np.float64]:
        prefix = np.append(0, self.node_weight[inverse(rank)].cumsum())
        return find_openings(self.arcs, self.nodes, rank, prefix, span)

    def count(self, part: Parts, n_parts: int, rank: Order) -> EdgeCounts:
        (indptr, indices, _), weights = self.arcs, self._exact_weights
        total = len(indices) if weights is None else float(weights.sum())
        cuts = cut_of_parts(indptr, indices, weights, part, n_parts)
        return EdgeCounts(cuts, total / 2, count_by_rank(indptr, indices, rank))


def woven(pieces: Sequence[NDArray[G]]) -> NDArray[G]:
    """One array for all nodes or clusters, from each worker's for its own."""
    whole = np.empty(sum(map(len, pieces)), pieces[0].dtype)
    for number, piece in enumerate(pieces):
        whole[number :: len(pieces)] = piece
    return whole

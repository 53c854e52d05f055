"""What a worker keeps during a partitioning, and how adjacency lists pass between workers."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from coterie.cluster.shards import Shard
from coterie.cyext import partition as kernel
from coterie.queries.partition.line import Order, inverse
from coterie.queries.partition.problem import Arcs, Int64s, Parts, scaled_weights
from coterie.queries.partition.result import count_by_rank

G = TypeVar("G", bound=np.generic)


class RowBatch(NamedTuple):
    """Adjacency lists on their way from one worker to another."""

    rows: NDArray[np.int32]
    lengths: NDArray[np.int32]
    indices: NDArray[np.int32]
    weights: NDArray[np.float32] | None


def pack_rows(arcs: Arcs, rows: NDArray[np.int32]) -> RowBatch:
    indptr, indices, weights = arcs
    sources = indptr[rows]
    lengths = (indptr[rows + 1] - sources).astype(np.int32)
    targets, n_arcs = lengths.cumsum(dtype=np.int64) - lengths, int(lengths.sum(dtype=np.int64))

    def taken(values: NDArray[np.int32]) -> NDArray[np.int32]:
        kernel.copy_runs(values, sources, copy := np.empty(n_arcs, np.int32), targets, lengths)
        return copy

    own_weights = None if weights is None else taken(weights.view(np.int32)).view(np.float32)
    return RowBatch(rows, lengths, taken(indices), own_weights)


def unpack_rows(batches: list[RowBatch], first: int, end: int) -> Arcs:
    """The rows from `first` up to `end`, empty if no batch has them. Each batch is freed once copied."""
    indptr = np.zeros(end - first + 1, np.int64)
    for batch in batches:
        indptr[batch.rows - first + 1] = batch.lengths
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[-1], np.int32)
    weights = None if batches[0].weights is None else np.empty(indptr[-1], np.float32)
    while batches:
        batch = batches.pop()
        sources, targets = batch.lengths.cumsum(dtype=np.int64) - batch.lengths, indptr[batch.rows - first]
        kernel.copy_runs(batch.indices, sources, indices, targets, batch.lengths)
        if weights is not None and batch.weights is not None:
            kernel.copy_runs(
                batch.weights.view(np.int32), sources, weights.view(np.int32), targets, batch.lengths
            )
    return indptr, indices, weights


class WorkerState:
    """A worker's shard. `arcs` has an empty row for each node of another worker, so it is a whole graph."""

    def __init__(self, shard: Shard) -> None:
        self.number, self.n_shards, self.n_nodes = shard.number, shard.n_shards, shard.n_nodes
        self.nodes = self.own(shard.n_nodes)
        indptr = np.zeros(shard.n_nodes + 1, np.int64)
        indptr[self.nodes + 1] = np.diff(shard.indptr)
        self.arcs: Arcs = np.cumsum(indptr, out=indptr), shard.indices, None
        self.node_weight = np.empty(0, np.int64)
        self._exact_weights = shard.weights
        # For affinity clustering: the similarities of its clusters, and the rows received for them.
        self.similarities: Arcs | None = None
        self.inbox: list[RowBatch] = []

    def own(self, count: int) -> NDArray[np.int32]:
        """The nodes or clusters that this worker owns, out of `count`."""
        return np.arange(self.number, count, self.n_shards, dtype=np.int32)

    def describe(self) -> tuple[NDArray[np.int32], float]:
        """The degrees of this worker's nodes, and the weight of its heaviest edge."""
        heaviest = 0 if self._exact_weights is None else self._exact_weights.max(initial=0)
        return np.diff(self.arcs[0])[self.nodes].astype(np.int32), float(heaviest)

    def scale_weights(self, heaviest: float) -> None:
        if self._exact_weights is not None:
            self.arcs = *self.arcs[:2], scaled_weights(self._exact_weights, heaviest)

    def set_node_weights(self, node_weight: Int64s) -> None:
        self.similarities, self.node_weight = None, node_weight

    def medians(self, rank: Order) -> tuple[Order, float]:
        median = np.empty_like(rank)
        length = kernel.find_medians(self.arcs, rank, 0, len(rank), median)
        return median[self.nodes], length

    def move_gains(self, part: Parts, n_parts: int) -> tuple[Any, ...]:
        return kernel.find_move_gains(self.arcs, self.nodes, part, n_parts)

    def cut(self, part: Parts, n_parts: int) -> float:
        return kernel.find_move_gains(self.arcs, self.nodes, part, n_parts)[-1]

    def cut_changes(self, rank: Order, span: int) -> NDArray[np.float64]:
        prefix = np.append(0, self.node_weight[inverse(rank)].cumsum())
        return kernel.find_cut_changes(self.arcs, self.nodes, rank, prefix, span)

    def count_edges(
        self, part: Parts, n_parts: int, rank: Order
    ) -> tuple[NDArray[np.float64], float, NDArray[np.int64]]:
        """The first three fields of `EdgeCounts`, for this shard."""
        (indptr, indices, _), weights = self.arcs, self._exact_weights
        total = len(indices) if weights is None else float(weights.sum())
        cuts = kernel.cut_of_parts(indptr, indices, weights, part, n_parts)
        return cuts, total / 2, count_by_rank(indptr, indices, rank)


def interleave(pieces: Sequence[NDArray[G]]) -> NDArray[G]:
    """One array for all nodes or clusters, from each worker's for its own."""
    whole = np.empty(sum(map(len, pieces)), pieces[0].dtype)
    for number, piece in enumerate(pieces):
        whole[number :: len(pieces)] = piece
    return whole

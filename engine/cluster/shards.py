"""A graph's edges, scattered over workers as they stream from the database, so the client never holds all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cluster.worker_group import WorkerGroup
from coterie.model.edge_values import row_weights, unfit_weights, weight_refusal
from coterie.model.snapshot import Rows, Snapshot
from coterie.runtime.progress import ProgressCallback, ProgressCounter


@dataclass(frozen=True)
class Shard:
    """The adjacency lists of the nodes `number`, `number + n_shards`, ... in the simple undirected graph.

    Row i is the node `number + i * n_shards`. Neighbours are positions in the whole graph, and sorted.
    """

    number: int
    n_shards: int
    n_nodes: int  # of the whole graph
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    weights: NDArray[np.float64] | None

    @property
    def nodes(self) -> slice:
        """Picks this shard's entries out of an array for all nodes."""
        return slice(self.number, None, self.n_shards)


class _ShardBuilder:
    """Collects a worker's arcs as they arrive, each packed as row << 32 | neighbour."""

    def __init__(self, number: int, n_shards: int, n_nodes: int, is_weighted: bool) -> None:
        self._layout = number, n_shards, n_nodes
        self._arcs: list[NDArray[np.int64]] = []
        self._weights: list[NDArray[np.float64]] | None = [] if is_weighted else None

    def add(self, arcs: NDArray[np.int64], weights: NDArray[np.float64] | None) -> None:
        self._arcs.append(arcs)
        if self._weights is not None and weights is not None:
            self._weights.append(weights)

    def build(self) -> Shard:
        number, n_shards, n_nodes = self._layout
        arcs = _concatenate(self._arcs, np.int64)
        weights = None if self._weights is None else _concatenate(self._weights, np.float64)
        if weights is not None:
            order = np.lexsort((weights, arcs))  # a sum of floats must not depend on the order of the rows
            weights = weights[order]
            del order
        arcs.sort()
        is_first = np.ones(len(arcs), bool)
        np.not_equal(arcs[1:], arcs[:-1], out=is_first[1:])
        if not is_first.all():
            arcs = arcs[is_first]
            weights = None if weights is None else np.add.reduceat(weights, np.flatnonzero(is_first))
        n_rows = len(range(number, n_nodes, n_shards))
        indptr = arcs.searchsorted(np.arange(n_rows + 1) << 32)
        return Shard(number, n_shards, n_nodes, indptr, arcs.astype(np.int32), weights)


def _concatenate(pieces: list[NDArray[Any]], dtype: type) -> NDArray[Any]:
    """Joins the pieces, and frees each once it is copied."""
    whole: NDArray[Any] = np.empty(end := sum(map(len, pieces)), dtype)
    while pieces:
        piece = pieces.pop()
        whole[end - len(piece) : end] = piece
        end -= len(piece)
    return whole


def scatter_edges(
    worker_group: WorkerGroup,
    snapshot: Snapshot,
    make: Callable[..., Any],
    report: ProgressCallback,
    *arguments: Any,
) -> None:
    """Makes `make(shard, *arguments)` each worker's state. Weights are summed, and must be 0 or more."""
    n_shards, is_weighted = len(worker_group), "weight" in snapshot.roles
    counter = ProgressCounter(report, "sending edges", None)

    def send(rows: Rows) -> None:
        rows = rows.take(rows.source != rows.target)
        weights = np.tile(row_weights(snapshot, rows), 2) if is_weighted else None
        row, owner = np.divmod(np.concatenate([rows.source, rows.target]), n_shards)
        arcs = row.astype(np.int64) << 32 | np.concatenate([rows.target, rows.source])
        owned = (owner == number for number in range(n_shards))
        worker_group.call_each(
            _ShardBuilder.add, [(arcs[own], None if weights is None else weights[own]) for own in owned]
        )
        counter.advance(len(rows))

    worker_group.begin_round("sending edges")
    worker_group.start(_ShardBuilder, snapshot.n_nodes, is_weighted)
    snapshot.stream_rows(send)
    for unfit in filter(None, worker_group.replace_state(_make_state, make, arguments)):
        source, target, weight = unfit
        raise weight_refusal(f"{snapshot.ids[source]} - {snapshot.ids[target]}", weight)


def _make_state(
    builder: _ShardBuilder, make: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, tuple[int, int, float] | None]:
    shard = builder.build()
    if shard.weights is not None and len(unfit := unfit_weights(shard.weights)):
        row = int(shard.indptr.searchsorted(unfit[0], side="right")) - 1
        node = shard.number + row * shard.n_shards
        return None, (node, int(shard.indices[unfit[0]]), shard.weights[unfit[0]])
    return make(shard, *arguments), None

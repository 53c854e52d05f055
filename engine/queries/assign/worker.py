"""A worker's part of the decentralized game: the players of one shard, and everyone's strategy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cluster.shards import Shard
from coterie.cyext.assignment import PENDING, AdjacencyLists, BestResponseGame, PottsProblem, UnaryCosts
from coterie.queries.assign.cost_summary import summarise_costs
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.problem import Labels
from coterie.runtime.progress import silent

Nodes = NDArray[np.int32]
Floats = NDArray[np.float64]

ARCS_AT_ONCE = 1 << 18


class Proposal(NamedTuple):
    """The moves of one colour, which is `wait` turns away."""

    wait: int
    nodes: Nodes
    targets: Labels


def rows_in_shard(n_nodes: int, n_shards: int) -> int:
    """All shards have as many. One that is a node short is padded with an isolated node."""
    return -(-n_nodes // n_shards)


class GameWorker:
    """Takes nodes as positions in the whole graph. Arrays that it returns for all its players are by row."""

    def __init__(self, shard: Shard, n_classes: int, edge_scale: float) -> None:
        self._shard, self._n_classes = shard, n_classes
        self._n_rows = rows_in_shard(shard.n_nodes, shard.n_shards)
        self._indptr = np.pad(shard.indptr, (0, self._n_rows + 1 - len(shard.indptr)), "edge")
        self._lists = AdjacencyLists(self._indptr, shard.indices, shard.weights)
        self._scaled_lists = AdjacencyLists(self._indptr, shard.indices, shard.weights, edge_scale)
        self._colours = np.full(self._n_rows * shard.n_shards, -1, np.int32)
        self._pending: Nodes = np.empty(0, np.int32)
        self._criteria: list[Criterion] = []

    def degrees(self) -> Nodes:
        return np.diff(self._indptr).astype(np.int32)

    def strengths(self) -> Floats:
        return self._lists.row_sums()

    def add_criteria(self, criteria: Sequence[Criterion]) -> None:
        self._criteria += criteria

    def summarise(self, n_threads: int) -> Labels:
        """Returns the cheapest classes."""
        self._costs = UnaryCosts(self._criteria, self._n_classes, 1)
        self._summary = summarise_costs(self._costs, have_costs(self._criteria), n_threads, silent)
        return self._summary.nearest

    def typical_costs(self, normalize: str | None) -> Floats:
        return self._summary.typical(normalize)

    def colours_around(self, given: Nodes, batch: Nodes) -> tuple[NDArray[np.uint64], Nodes, Nodes]:
        """For its nodes in a batch, once it has noted the colours that were given to the last."""
        self._colours[self._pending], self._pending = given, batch
        self._colours[batch] = PENDING
        return self._lists.colours_around(self._own_rows(batch), self._colours)

    def first_frontier(self, labels: Labels) -> Nodes:
        """Its nodes that have no class, but a friend with one."""
        rows = np.flatnonzero(labels[self._shard.nodes] < 0).astype(np.int32)
        return self._nodes(rows[self._scaled_lists.touch_a_class(rows, labels, self._n_classes)])

    def friends(self, nodes: Nodes) -> tuple[Nodes, Floats | None]:
        """The lists of some of its nodes, end to end."""
        shard, rows = self._shard, self._own_rows(nodes)
        counts = self._indptr[rows + 1] - self._indptr[rows]
        arcs = np.repeat(self._indptr[rows + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())
        return shard.indices[arcs], None if shard.weights is None else shard.weights[arcs]

    def begin(self, given: Nodes, labels: Labels, scale: float) -> None:
        """Starts the game. Neighbours are renumbered by `_places`, as the kernels want the players first."""
        shard, summary = self._shard, self._summary
        self._colours[self._pending] = given
        colours = np.maximum(self._colours[shard.nodes], 0)
        order = np.argsort(colours, kind="stable").astype(np.int32)
        self._colour_starts = colours[order].searchsorted(np.arange(self._colours.max() + 2)).tolist()
        del self._colours
        self._labels = np.zeros(self._n_rows * shard.n_shards, np.int32)
        self._labels[: self._n_rows] = summary.nearest
        self._labels[self._places(np.arange(shard.n_nodes, dtype=np.int32))] = labels
        for first in range(0, len(shard.indices), ARCS_AT_ONCE):
            piece = shard.indices[first : first + ARCS_AT_ONCE]
            piece[:] = self._places(piece)
        costs = UnaryCosts(self._criteria, self._n_classes, scale)
        bounds = summary.nearest, scale * summary.least, scale * summary.second
        problem = PottsProblem(self._scaled_lists, costs, *bounds)
        self._game = BestResponseGame(
            problem, order, self._labels, None, self._scaled_lists.transposed(len(self._labels))
        )

    def play(self, nodes: Nodes, targets: Labels, colour: int) -> Proposal | None:
        """Applies the last turn's moves, and proposes those of the next colour that has any."""
        self._game.apply_moves(self._places(nodes), targets)
        starts = self._colour_starts
        for wait in range(len(starts) - 1):
            turn = (colour + wait) % (len(starts) - 1)
            rows, targets = self._game.propose(starts[turn], starts[turn + 1])
            if len(rows):
                return Proposal(wait, self._nodes(rows), targets)
        return None

    def reset_slack(self) -> None:
        self._game.reset_slack()

    def node_costs(self) -> Floats:
        return self._costs.of_labels(self._labels[: self._n_rows], self._summary.nearest, self._summary.least)

    def cuts(self) -> Floats:
        return self._lists.row_sums(self._labels)

    def _own_rows(self, nodes: Nodes) -> Nodes:
        rows, owners = np.divmod(nodes, np.int32(self._shard.n_shards))
        own: Nodes = rows[owners == self._shard.number]
        return own

    def _nodes(self, rows: Nodes) -> Nodes:
        return (rows * self._shard.n_shards + self._shard.number).astype(np.int32, copy=False)

    def _places(self, nodes: Nodes) -> Nodes:
        """Numbers the nodes shard after shard, starting with this shard."""
        rows, owners = np.divmod(nodes, np.int32(self._shard.n_shards))
        places: Nodes = (owners - self._shard.number) % self._shard.n_shards * self._n_rows + rows
        return places

"""A worker's part of the decentralized game: the players of one shard, and everyone's strategy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cluster.shards import Shard
from coterie.cyext.assignment import PENDING, Costs, Game, Lists, Problem
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.survey import survey_costs
from coterie.queries.assign.task import Labels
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
    """All have as many. A shard that is a node short has a stand-in, who has no friends and never moves."""
    return -(-n_nodes // n_shards)


class Host:
    """Nodes go by their positions in the whole graph, and what it returns for all its players is by row."""

    def __init__(self, shard: Shard, n_classes: int, social: float) -> None:
        self._shard, self._n_classes, self._social = shard, n_classes, social
        self._n_rows = rows_in_shard(shard.n_nodes, shard.n_shards)
        self._indptr = np.pad(shard.indptr, (0, self._n_rows + 1 - len(shard.indptr)), "edge")
        self._lists = Lists(self._indptr, shard.indices, shard.weights)
        self._bonds = Lists(self._indptr, shard.indices, shard.weights, social)
        self._colours = np.full(self._n_rows * shard.n_shards, -1, np.int32)
        self._pending: Nodes = np.empty(0, np.int32)
        self._criteria: list[Criterion] = []

    def degrees(self) -> Nodes:
        return np.diff(self._indptr).astype(np.int32)

    def strengths(self) -> Floats:
        return self._lists.bonds()

    def take(self, criteria: Sequence[Criterion]) -> None:
        self._criteria += criteria

    def survey(self, n_threads: int) -> Labels:
        """Returns the cheapest classes."""
        self._costs = Costs(self._criteria, self._n_classes, 1)
        self._survey = survey_costs(self._costs, have_costs(self._criteria), n_threads, silent)
        return self._survey.nearest

    def typical_costs(self, normalize: str | None) -> Floats:
        return self._survey.typical(normalize)

    def colours_around(self, given: Nodes, batch: Nodes) -> tuple[NDArray[np.uint64], Nodes, Nodes]:
        """For its nodes in a batch, once it has noted the colours that were given to the last."""
        self._colours[self._pending], self._pending = given, batch
        self._colours[batch] = PENDING
        return self._lists.colours_around(self._own_rows(batch), self._colours)

    def first_followers(self, labels: Labels) -> Nodes:
        """Its nodes that have no class, but a friend with one."""
        rows = np.flatnonzero(labels[self._shard.nodes] < 0).astype(np.int32)
        return self._nodes(rows[self._bonds.have_a_lead(rows, labels, self._n_classes)])

    def friends(self, nodes: Nodes) -> tuple[Nodes, Floats | None]:
        """The lists of some of its nodes, end to end."""
        shard, rows = self._shard, self._own_rows(nodes)
        counts = self._indptr[rows + 1] - self._indptr[rows]
        arcs = np.repeat(self._indptr[rows + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())
        return shard.indices[arcs], None if shard.weights is None else shard.weights[arcs]

    def begin(self, given: Nodes, labels: Labels, scale: float) -> None:
        """From here on its lists go by `_places`, since the kernels want the players first."""
        shard, survey = self._shard, self._survey
        self._colours[self._pending] = given
        colours = np.maximum(self._colours[shard.nodes], 0)
        order = np.argsort(colours, kind="stable").astype(np.int32)
        self._colour_starts = colours[order].searchsorted(np.arange(self._colours.max() + 2)).tolist()
        del self._colours
        self._labels = np.zeros(self._n_rows * shard.n_shards, np.int32)
        self._labels[: self._n_rows] = survey.nearest
        self._labels[self._places(np.arange(shard.n_nodes, dtype=np.int32))] = labels
        for first in range(0, len(shard.indices), ARCS_AT_ONCE):
            piece = shard.indices[first : first + ARCS_AT_ONCE]
            piece[:] = self._places(piece)
        costs = Costs(self._criteria, self._n_classes, scale)
        bounds = survey.nearest, scale * survey.least, scale * survey.second
        problem = Problem(self._indptr, shard.indices, shard.weights, self._social, costs, *bounds)
        self._game = Game(problem, order, self._labels, None, self._bonds.transposed(len(self._labels)))

    def play(self, nodes: Nodes, targets: Labels, colour: int) -> Proposal | None:
        """Makes the moves of the last turn, and looks from `colour` on for the first who would move."""
        self._game.hear(self._places(nodes), targets)
        starts = self._colour_starts
        for wait in range(len(starts) - 1):
            turn = (colour + wait) % (len(starts) - 1)
            rows, wishes = self._game.propose(starts[turn], starts[turn + 1])
            if len(rows):
                return Proposal(wait, self._nodes(rows), wishes)
        return None

    def wake(self) -> None:
        self._game.wake()

    def paid(self) -> Floats:
        return self._costs.paid(self._labels[: self._n_rows], self._survey.nearest, self._survey.least)

    def cuts(self) -> Floats:
        return self._lists.bonds(self._labels)

    def _own_rows(self, nodes: Nodes) -> Nodes:
        rows, owners = np.divmod(nodes, np.int32(self._shard.n_shards))
        own: Nodes = rows[owners == self._shard.number]
        return own

    def _nodes(self, rows: Nodes) -> Nodes:
        return (rows * self._shard.n_shards + self._shard.number).astype(np.int32, copy=False)

    def _places(self, nodes: Nodes) -> Nodes:
        """Shard after shard, starting with this one."""
        rows, owners = np.divmod(nodes, np.int32(self._shard.n_shards))
        places: Nodes = (owners - self._shard.number) % self._shard.n_shards * self._n_rows + rows
        return places

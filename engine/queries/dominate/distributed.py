"""Sampled greedy with the walks divided among workers. Gains are whole, so the choices are the same."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from coterie.cluster import Cluster, WorkerGroup
from coterie.cyext.domination import Chain, SampledGreedy, WalkIndex, Walks
from coterie.model.availability.intervals import Int64s
from coterie.model.edge_values import edge_weights
from coterie.queries.dominate.problem import Method, Order, Problem
from coterie.queries.dominate.sampled import MOST_INDEXED, Sampled, require_room


def sampled(problem: Problem, n_walks: int, seed: int, chosen: Iterable[int] = ()) -> Method:
    """On the problem's cluster, if it has one. Goes on from the nodes in `chosen`."""
    if problem.cluster is None:
        return Sampled(problem, n_walks, seed, chosen)
    return _Divided(problem, problem.cluster, n_walks, seed, list(chosen))


class _Share:
    """A worker's walks, and the gains on them that the client knows of."""

    def __init__(self, number: int, n_shares: int, graph: tuple[Any, ...], n_walks: int, seed: int) -> None:
        chain = Chain(*graph)
        require_room(chain, n_walks, n_shares)
        walks, total = Walks(chain, n_walks, seed), chain.n_nodes * n_walks
        first, end = total * number // n_shares, total * (number + 1) // n_shares
        indexes = [
            WalkIndex(walks, at, min(at + MOST_INDEXED, end)) for at in range(first, end, MOST_INDEXED)
        ]
        self._greedy = SampledGreedy(walks, indexes, 1, 1)
        self._told = self._greedy.gains()

    def gains(self) -> Int64s:
        return self._told

    def choose(self, position: int) -> tuple[Int64s, Int64s]:
        self._greedy.choose(position)
        before, self._told = self._told, self._greedy.gains()
        rows = np.flatnonzero((before != self._told).any(axis=1))
        return rows, self._told[rows] - before[rows]


class _Divided:
    """Each call builds the workers' indexes anew, and replays the choices so far."""

    def __init__(self, problem: Problem, cluster: Cluster, n_walks: int, seed: int, order: list[int]) -> None:
        self._problem, self._cluster, self._sampling, self._order = problem, cluster, (n_walks, seed), order

    def __call__(self, size: int) -> Order:
        if len(self._order) < size:
            self._cluster.run(partial(self._choose, size=size))
        return np.array(self._order, np.int32)

    def _choose(self, worker_group: WorkerGroup, size: int) -> None:
        problem, snapshot = self._problem, self._problem.snapshot
        problem.report("sampling walks", 0, None)
        worker_group.begin_round("sampling walks")
        graph = snapshot.indptr, snapshot.indices, edge_weights(snapshot), problem.chain.length
        worker_group.start(_Share, graph, *self._sampling)
        counted = np.sum(worker_group.call(_Share.gains), axis=0)
        greedy = SampledGreedy(Walks(problem.chain, *self._sampling), [], *problem.mix, counted)
        worker_group.begin_round("choosing nodes")
        for place in range(size):
            if place == len(self._order):
                self._order.append(greedy.best())
            greedy.choose(self._order[place])
            for changes in worker_group.call(_Share.choose, self._order[place]):
                greedy.add_gains(*changes)
            problem.report("choosing nodes", place + 1, size)

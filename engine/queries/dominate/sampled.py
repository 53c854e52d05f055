"""Greedy domination on a fixed sample of walks, on one machine or on a cluster.

The gains are integers, so the choices do not depend on how the walks are divided among threads or workers.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from coterie.cluster import WorkerGroup
from coterie.cyext.domination import MarkovChain, SampledGreedy, WalkIndex, WalkSample
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.queries.dominate.problem import DominationProblem, Order
from coterie.runtime.memory import require_memory
from coterie.runtime.threads import map_ranges

MOST_THREADS = 8  # because each builds an index, of 32 bytes a node
WALKS_PER_INDEX = 2**32 - 1  # at most


def bytes_of_walks(chain: MarkovChain, n_walks: int) -> int:
    """An upper bound on the size of the indexes, which store only first visits."""
    return chain.n_nodes * (4 * n_walks * chain.length + 32 * MOST_THREADS)


def _check_memory(chain: MarkovChain, n_walks: int, n_workers: int = 1) -> None:
    require_memory(
        bytes_of_walks(chain, -(-n_walks // n_workers)),
        f"{n_walks:,} walks of length {chain.length:,} from each of {chain.n_nodes:,} nodes",
        "lower walks or length, or use " + option("method", '"exact"'),
    )


class SampledSelector:
    """Chooses nodes by their gains on the sample, after those that are already `chosen`."""

    def __init__(
        self, problem: DominationProblem, n_walks: int, seed: int, chosen: Iterable[int] = ()
    ) -> None:
        self._problem, self._sampling, self._order = problem, (n_walks, seed), list(chosen)
        if problem.cluster is None:
            _check_memory(problem.chain, n_walks)
            problem.progress("sampling walks", 0, None)
            walks, total = WalkSample(problem.chain, n_walks, seed), problem.chain.n_nodes * n_walks
            n_threads = min(problem.n_threads, MOST_THREADS)
            n_indexes = max(n_threads, total // WALKS_PER_INDEX + 1)
            indexes = map_ranges(partial(WalkIndex, walks), total, n_indexes, n_threads)
            self._greedy = SampledGreedy(walks, indexes, *problem.weights)
            for position in self._order:
                self._greedy.choose(position)

    def __call__(self, size: int) -> Order:
        if self._problem.cluster is not None and len(self._order) < size:
            self._problem.cluster.run(partial(self._choose_on_cluster, size=size))
        while len(self._order) < size:
            self._order.append(self._greedy.best())
            self._greedy.choose(self._order[-1])
            self._problem.progress("choosing nodes", len(self._order), size)
        return np.array(self._order, np.int32)

    def _choose_on_cluster(self, workers: WorkerGroup, size: int) -> None:
        """Builds the workers' indexes anew, replays the choices so far, and goes on to `size`."""
        problem, snapshot = self._problem, self._problem.graph.snapshot
        problem.progress("sampling walks", 0, None)
        workers.begin_round("sampling walks")
        graph = snapshot.indptr, snapshot.indices, problem.graph.weights, problem.chain.length
        workers.start(_WalkShard, graph, *self._sampling)
        gains = np.sum(workers.call(_WalkShard.gains), axis=0)
        greedy = SampledGreedy(WalkSample(problem.chain, *self._sampling), [], *problem.weights, gains)
        workers.begin_round("choosing nodes")
        for place in range(size):
            if place == len(self._order):
                self._order.append(greedy.best())
            greedy.choose(self._order[place])
            for changes in workers.call(_WalkShard.choose, self._order[place]):
                greedy.add_gains(*changes)
            problem.progress("choosing nodes", place + 1, size)


class _WalkShard:
    """One worker's part of the walks, and the gains on them that it last sent to the client."""

    def __init__(self, number: int, n_workers: int, graph: tuple[Any, ...], n_walks: int, seed: int) -> None:
        chain = MarkovChain(*graph)
        _check_memory(chain, n_walks, n_workers)
        walks, total = WalkSample(chain, n_walks, seed), chain.n_nodes * n_walks
        first, end = total * number // n_workers, total * (number + 1) // n_workers
        starts = range(first, end, WALKS_PER_INDEX)
        indexes = [WalkIndex(walks, start, min(start + WALKS_PER_INDEX, end)) for start in starts]
        self._greedy = SampledGreedy(walks, indexes, 1, 1)
        self._sent = self._greedy.gains()

    def gains(self) -> Int64s:
        return self._sent

    def choose(self, position: int) -> tuple[Int64s, Int64s]:
        """Returns the rows of `gains` that the choice changes, and by how much."""
        self._greedy.choose(position)
        before, self._sent = self._sent, self._greedy.gains()
        rows = np.flatnonzero((before != self._sent).any(axis=1))
        return rows, self._sent[rows] - before[rows]

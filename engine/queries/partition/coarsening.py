"""The hierarchy of ever smaller graphs that the multilevel method works on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.partition import Clustering, Contractor, Level
from coterie.queries.partition.problem import Parts
from coterie.runtime.threads import map_in_threads, map_ranges

NODES_PER_PART = 40  # in the coarsest graph
CLUSTERS_PER_PART = 8  # at the least: no cluster is heavier than that share of a part
CLUSTER_GROWTH = 25  # how many times the mean node a cluster may weigh
PROPAGATION_ROUNDS = 2
SLOW_COARSENING, STALLED_COARSENING = 0.7, 0.9  # ratios of clusters to nodes
LEAST_COST_FOR_THREADS = 200_000  # of a sweep
# On such a level nodes choose side by side, and see each other's moves so many times in each round.
COMMITS_PER_ROUND = 12, 3
RANGES_PER_THREAD = 3


def sweep_cost(level: Level) -> int:
    """A size of the level that is in proportion to the time of a sweep."""
    return len(level.arcs[1]) + 4 * len(level.node_weight)


def contract(level: Level, cluster: Parts, n_clusters: int, n_threads: int = 1) -> Level:
    """The graph of the clusters. Nodes of cluster `n_clusters` are left out, with their edges."""
    contractor = Contractor(level, cluster, n_clusters)
    is_shared = n_threads > 1 and sweep_cost(level) >= LEAST_COST_FOR_THREADS
    n_ranges = 4 * RANGES_PER_THREAD * n_threads if is_shared else 1
    return contractor.joined(map_ranges(contractor.arcs_of, n_clusters, n_ranges, n_threads))


@dataclass(frozen=True)
class Contraction:
    """One step of coarsening."""

    coarse: Level
    cluster: Parts  # the node of `coarse` for each node of the finer graph

    def of_clusters(self, values: Parts) -> Parts:
        """Values that all members of a cluster share."""
        shared = np.empty(len(self.coarse.node_weight), np.int32)
        shared[self.cluster] = values
        return shared

    def summed(self, values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.bincount(self.cluster, values, len(self.coarse.node_weight)).astype(np.float64, copy=False)


def coarsen(
    level: Level, n_parts: int, group: Parts | None, random: np.random.Generator, n_threads: int
) -> list[Contraction]:
    """The hierarchy of contractions, finest first. No cluster spans two groups."""
    steps: list[Contraction] = []
    total, volume = int(level.node_weight.sum()), level.strength
    largest = max(total // (n_parts * CLUSTERS_PER_PART), 1)
    while (n_nodes := len(volume)) > NODES_PER_PART * n_parts:
        cap = min(largest, CLUSTER_GROWTH * total // n_nodes)
        clustering = Clustering(level, volume, group, cap, int(random.integers(2**32)))
        if sweep_cost(level) < LEAST_COST_FOR_THREADS:
            clustering.propagate(PROPAGATION_ROUNDS)
        else:
            _propagate_on_threads(clustering, n_nodes, n_threads)
        clustering.match_two_hop(clustering.n_clusters > SLOW_COARSENING * n_nodes)
        n_clusters = clustering.n_clusters
        if n_clusters > STALLED_COARSENING * n_nodes:
            break
        cluster = clustering.numbered()
        del clustering  # before the next graph takes its memory
        level = contract(level, cluster, n_clusters, n_threads)
        steps.append(Contraction(level, cluster))
        volume = steps[-1].summed(volume).astype(np.float32)
        group = None if group is None else steps[-1].of_clusters(group)
    return steps


def _propagate_on_threads(clustering: Clustering, n_nodes: int, n_threads: int) -> None:
    """Choices depend only on what has been committed, and so not on how the threads share them."""
    n_ranges = 1 if n_threads == 1 else RANGES_PER_THREAD * n_threads
    for n_commits in COMMITS_PER_ROUND:
        for first, last in pairwise(n_nodes * step // n_commits for step in range(n_commits + 1)):
            borders = [first + (last - first) * step // n_ranges for step in range(n_ranges + 1)]
            # Degrees rise along the order, so the longest tasks are the last, and are begun first.
            map_in_threads(lambda each: clustering.choose(*each), list(pairwise(borders))[::-1], n_threads)
            clustering.commit(first, last)

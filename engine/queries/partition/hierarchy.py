"""Ever smaller graphs of clusters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.multilevel import Clustering, Level
from coterie.queries.partition.problem import Parts

NODES_PER_PART = 40  # in the coarsest graph
CLUSTERS_PER_PART = 8  # at the least: no cluster is heavier than that share of a part
GROWTH = 25  # how many times the mean node a cluster may weigh
PROPAGATION_ROUNDS = 2
SLOW, STALLED = 0.7, 0.9  # shares of the nodes that are left as clusters


@dataclass(frozen=True)
class Step:
    coarse: Level
    cluster: Parts  # the node of `coarse` for each node of the finer graph

    def of_clusters(self, values: Parts) -> Parts:
        """Values that all members of a cluster share."""
        shared = np.empty(len(self.coarse.node_weight), np.int32)
        shared[self.cluster] = values
        return shared

    def summed(self, values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.bincount(self.cluster, values, len(self.coarse.node_weight)).astype(np.float64, copy=False)


def coarsen(level: Level, n_parts: int, group: Parts | None, random: np.random.Generator) -> list[Step]:
    """The finest step first. No cluster spans two groups."""
    steps: list[Step] = []
    total, volume = int(level.node_weight.sum()), level.strength
    largest = max(total // (n_parts * CLUSTERS_PER_PART), 1)
    while (n_nodes := len(volume)) > NODES_PER_PART * n_parts:
        cap = min(largest, GROWTH * total // n_nodes)
        clustering = Clustering(level, volume, group, cap, int(random.integers(2**32)))
        clustering.propagate(PROPAGATION_ROUNDS)
        clustering.pair_up(clustering.n_clusters > SLOW * n_nodes)
        n_clusters = clustering.n_clusters
        if n_clusters > STALLED * n_nodes:
            break
        cluster = clustering.numbered()
        del clustering  # before the next graph takes its memory
        level = level.contract(cluster, n_clusters)
        steps.append(Step(level, cluster))
        volume = steps[-1].summed(volume).astype(np.float32)
        group = None if group is None else steps[-1].of_clusters(group)
    return steps

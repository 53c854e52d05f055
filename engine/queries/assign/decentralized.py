"""The coordinator of the paper's decentralized game, which makes the same moves as on one machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cluster.shards import scatter_edges
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.cost_summary import normalising_factor
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.problem import Labelling, Labels, first_labels
from coterie.queries.assign.sequential_steps import colour_nodes, propagate_labels
from coterie.queries.assign.worker import GameWorker, rows_in_shard
from coterie.runtime.progress import ProgressCallback


@dataclass(frozen=True, eq=False)
class DecentralizedGame:
    """A job for a worker group. It reads the snapshot's nodes, and leaves the edges to `scatter_edges`."""

    snapshot: Snapshot
    criteria: Sequence[Criterion]
    n_classes: int
    alpha: float
    normalize: str | None
    social_share: float
    n_threads: int  # on each worker
    report: ProgressCallback
    earlier: Labels | None

    def __call__(self, workers: WorkerGroup) -> Labelling:
        edge_scale, has_cost = self.social_share * (1 - self.alpha), have_costs(self.criteria)
        scatter_edges(workers, self.snapshot, GameWorker, self.report, self.n_classes, edge_scale)
        self.report("comparing costs", 0, None)
        workers.begin_round("comparing costs")
        nearest, degrees = self._nearest_classes(workers), self._by_node(workers.call(GameWorker.degrees))
        factor = self._factor(workers, degrees, has_cost)
        labels = first_labels(nearest, has_cost, self.earlier)
        if labels.min() < 0:
            propagate_labels(workers, labels, degrees, self.n_classes, edge_scale, self.report)
        last_colours, n_colours = colour_nodes(workers, degrees, self.report)
        del degrees
        workers.begin_round("first strategies")
        workers.call(GameWorker.begin, last_colours, labels, self.alpha * factor)
        self._play(workers, labels, n_colours)
        workers.begin_round("adding up")
        # Sums go node by node, so that their last bits do not depend on the number of workers.
        cut = float(self._by_node(workers.call(GameWorker.cuts)).sum()) / 2
        costs = self._by_node(workers.call(GameWorker.node_costs))
        return Labelling(labels, (labels == nearest) & has_cost, costs, cut, self.alpha, factor, has_cost)

    def _nearest_classes(self, workers: WorkerGroup) -> Labels:
        n_nodes = self.snapshot.n_nodes
        firsts = np.arange(rows_in_shard(n_nodes, len(workers))) * len(workers)
        # One worker at a time, so that the client holds a copy of only one share.
        for number in range(len(workers)):
            share = [each.of_nodes(np.minimum(firsts + number, n_nodes - 1)) for each in self.criteria]
            workers.call_each(
                GameWorker.add_criteria, [(share if to == number else [],) for to in range(len(workers))]
            )
        return self._by_node(workers.call(GameWorker.summarise, self.n_threads))

    def _factor(self, workers: WorkerGroup, degrees: NDArray[np.int32], has_cost: NDArray[np.bool_]) -> float:
        is_weighted = "weight" in self.snapshot.roles
        total = float((self._by_node(workers.call(GameWorker.strengths)) if is_weighted else degrees).sum())
        typical = self._by_node(workers.call(GameWorker.typical_costs, self.normalize))
        return normalising_factor(typical, has_cost, self.normalize, total / len(degrees), self.n_classes)

    def _play(self, workers: WorkerGroup, labels: Labels, n_colours: int) -> None:
        """Each worker proposes for the next colour in which it has a move, and the earliest colour is played.

        So there is a step only for a turn in which someone moves. When none is left, all look again.
        """
        nobody = np.empty(0, np.int32)
        nodes, targets, turn, n_moves, n_rounds, is_checking = nobody, nobody, 0, 0, 0, False
        while True:
            if not is_checking and turn // n_colours >= n_rounds:
                n_rounds += 1
                workers.begin_round(f"round {n_rounds}")
            proposals = list(filter(None, workers.call(GameWorker.play, nodes, targets, turn % n_colours)))
            if proposals:
                wait = min(each.wait for each in proposals)
                nodes = np.concatenate([each.nodes for each in proposals if each.wait == wait])
                targets = np.concatenate([each.targets for each in proposals if each.wait == wait])
                labels[nodes] = targets
                turn, n_moves, is_checking = turn + wait + 1, n_moves + len(nodes), False
                self.report("moving nodes", n_moves, None)
            elif is_checking:
                return
            else:
                self.report("checking the equilibrium", 0, None)
                workers.begin_round("checking")
                workers.call(GameWorker.reset_slack)
                nodes, targets, is_checking = nobody, nobody, True

    def _by_node(self, by_shard: list[NDArray[Any]]) -> NDArray[Any]:
        return np.stack(by_shard, axis=1).ravel()[: self.snapshot.n_nodes]

"""The paper's decentralized game, as its master runs it. The moves are those of the game on one machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cluster.shards import scatter_edges
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.host import Host, rows_in_shard
from coterie.queries.assign.in_turn import colour_nodes, follow_friends
from coterie.queries.assign.survey import normalising_factor
from coterie.queries.assign.task import Labels, Outcome, first_labels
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

    def __call__(self, worker_group: WorkerGroup) -> Outcome:
        social, has_cost = self.social_share * (1 - self.alpha), have_costs(self.criteria)
        scatter_edges(worker_group, self.snapshot, Host, self.report, self.n_classes, social)
        self.report("comparing costs", 0, None)
        worker_group.begin_round("comparing costs")
        nearest, degrees = self._survey(worker_group), self._by_node(worker_group.call(Host.degrees))
        factor, labels = (
            self._factor(worker_group, degrees, has_cost),
            first_labels(nearest, has_cost, self.earlier),
        )
        if labels.min() < 0:
            follow_friends(worker_group, labels, degrees, self.n_classes, social, self.report)
        last_colours, n_colours = colour_nodes(worker_group, degrees, self.report)
        del degrees
        worker_group.begin_round("first strategies")
        worker_group.call(Host.begin, last_colours, labels, self.alpha * factor)
        self._play(worker_group, labels, n_colours)
        worker_group.begin_round("adding up")
        # Sums go node by node, so that their last bits do not depend on the number of workers.
        cut = float(self._by_node(worker_group.call(Host.cuts)).sum()) / 2
        costs = self._by_node(worker_group.call(Host.paid))
        return Outcome(labels, (labels == nearest) & has_cost, costs, cut, self.alpha, factor)

    def _survey(self, worker_group: WorkerGroup) -> Labels:
        n_nodes = self.snapshot.n_nodes
        firsts = np.arange(rows_in_shard(n_nodes, len(worker_group))) * len(worker_group)
        for number in range(
            len(worker_group)
        ):  # one at a time, so that the client holds only one share's copy
            share = [each.of_nodes(np.minimum(firsts + number, n_nodes - 1)) for each in self.criteria]
            worker_group.call_each(
                Host.take, [(share if to == number else [],) for to in range(len(worker_group))]
            )
        return self._by_node(worker_group.call(Host.survey, self.n_threads))

    def _factor(
        self, worker_group: WorkerGroup, degrees: NDArray[np.int32], has_cost: NDArray[np.bool_]
    ) -> float:
        is_weighted = "weight" in self.snapshot.roles
        total = float((self._by_node(worker_group.call(Host.strengths)) if is_weighted else degrees).sum())
        typical = self._by_node(worker_group.call(Host.typical_costs, self.normalize))
        return normalising_factor(typical, has_cost, self.normalize, total / len(degrees), self.n_classes)

    def _play(self, worker_group: WorkerGroup, labels: Labels, n_colours: int) -> None:
        """Each worker proposes for the next colour in which it has a move, and the earliest colour is played.

        So there is a step only for a turn in which someone moves. When none is left, all look again.
        """
        nobody = np.empty(0, np.int32)
        nodes, targets, turn, n_moves, n_rounds, is_checking = nobody, nobody, 0, 0, 0, False
        while True:
            if not is_checking and turn // n_colours >= n_rounds:
                n_rounds += 1
                worker_group.begin_round(f"round {n_rounds}")
            proposals = list(filter(None, worker_group.call(Host.play, nodes, targets, turn % n_colours)))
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
                worker_group.begin_round("checking")
                worker_group.call(Host.wake)
                nodes, targets, is_checking = nobody, nobody, True

    def _by_node(self, by_shard: list[NDArray[Any]]) -> NDArray[Any]:
        return np.stack(by_shard, axis=1).ravel()[: self.snapshot.n_nodes]

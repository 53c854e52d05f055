"""The paper's decentralized game, as its master runs it. The moves are those of the game on one machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Crew
from coterie.cluster.shards import deal_out
from coterie.progress import Report
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.host import Host, rows_in_shard
from coterie.queries.assign.in_turn import colour_nodes, follow_friends
from coterie.queries.assign.survey import normalising_factor
from coterie.queries.assign.task import Labels, Outcome, first_labels
from coterie.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class DecentralizedGame:
    """A job for a crew. It reads the snapshot's nodes, and leaves the edges to `deal_out`."""

    snapshot: Snapshot
    criteria: Sequence[Criterion]
    n_classes: int
    alpha: float
    normalize: str | None
    social_share: float
    n_threads: int  # on each worker
    report: Report
    earlier: Labels | None

    def __call__(self, crew: Crew) -> Outcome:
        social, has_cost = self.social_share * (1 - self.alpha), have_costs(self.criteria)
        deal_out(crew, self.snapshot, Host, self.report, self.n_classes, social)
        self.report("comparing costs", 0, None)
        crew.begin_round("comparing costs")
        nearest, degrees = self._survey(crew), self._by_node(crew.call(Host.degrees))
        factor, labels = self._factor(crew, degrees, has_cost), first_labels(nearest, has_cost, self.earlier)
        if labels.min() < 0:
            follow_friends(crew, labels, degrees, self.n_classes, social, self.report)
        last_colours, n_colours = colour_nodes(crew, degrees, self.report)
        del degrees
        crew.begin_round("first strategies")
        crew.call(Host.begin, last_colours, labels, self.alpha * factor)
        self._play(crew, labels, n_colours)
        crew.begin_round("adding up")
        # Sums go node by node, so that their last bits do not depend on the number of workers.
        cut = float(self._by_node(crew.call(Host.cuts)).sum()) / 2
        costs = self._by_node(crew.call(Host.paid))
        return Outcome(labels, (labels == nearest) & has_cost, costs, cut, self.alpha, factor)

    def _survey(self, crew: Crew) -> Labels:
        n_nodes = self.snapshot.n_nodes
        firsts = np.arange(rows_in_shard(n_nodes, len(crew))) * len(crew)
        for number in range(len(crew)):  # one at a time, so that the client holds only one share's copy
            share = [each.of_nodes(np.minimum(firsts + number, n_nodes - 1)) for each in self.criteria]
            crew.call_each(Host.take, [(share if to == number else [],) for to in range(len(crew))])
        return self._by_node(crew.call(Host.survey, self.n_threads))

    def _factor(self, crew: Crew, degrees: NDArray[np.int32], has_cost: NDArray[np.bool_]) -> float:
        is_weighted = "weight" in self.snapshot.roles
        total = float((self._by_node(crew.call(Host.strengths)) if is_weighted else degrees).sum())
        typical = self._by_node(crew.call(Host.typical_costs, self.normalize))
        return normalising_factor(typical, has_cost, self.normalize, total / len(degrees), self.n_classes)

    def _play(self, crew: Crew, labels: Labels, n_colours: int) -> None:
        """Each worker proposes for the next colour in which it has a move, and the earliest colour is played.

        So there is a step only for a turn in which someone moves. When none is left, all look again.
        """
        nobody = np.empty(0, np.int32)
        nodes, targets, turn, n_moves, n_rounds, is_checking = nobody, nobody, 0, 0, 0, False
        while True:
            if not is_checking and turn // n_colours >= n_rounds:
                n_rounds += 1
                crew.begin_round(f"round {n_rounds}")
            proposals = list(filter(None, crew.call(Host.play, nodes, targets, turn % n_colours)))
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
                crew.begin_round("checking")
                crew.call(Host.wake)
                nodes, targets, is_checking = nobody, nobody, True

    def _by_node(self, by_shard: list[NDArray[Any]]) -> NDArray[Any]:
        return np.stack(by_shard, axis=1).ravel()[: self.snapshot.n_nodes]

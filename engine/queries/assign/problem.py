"""An assignment problem: its objective, and its form as a Potts model for the kernels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import AdjacencyLists, Measure, PottsProblem, UnaryCosts, colour_classes
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.bans import forbidden_by
from coterie.queries.assign.cost_summary import CostSummary, normalising_factor, summarise_costs
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.runtime.progress import ProgressCallback
from coterie.runtime.threads import map_in_threads

Labels: TypeAlias = NDArray[np.int32]  # each node's class, as a place in the table


@dataclass(frozen=True, eq=False)
class Labelling:
    """A class for each node, and what that costs."""

    labels: Labels
    is_nearest: NDArray[np.bool_]
    costs: NDArray[np.float64]  # raw, by node
    cut: float
    alpha: float
    factor: float
    has_cost: NDArray[np.bool_]

    @property
    def objective(self) -> float:
        return self.alpha * self.factor * float(self.costs.sum()) + (1 - self.alpha) * self.cut


def first_labels(nearest: Labels, has_cost: NDArray[np.bool_], earlier: Labels | None) -> Labels:
    """The earlier class, or else the cheapest. A node with neither has -1, and will follow its neighbours."""
    labels = np.where(has_cost, nearest, np.int32(-1))
    return labels if earlier is None else np.where(earlier >= 0, earlier, labels)


class AssignmentProblem:
    def __init__(
        self,
        snapshot: Snapshot,
        criteria: Sequence[Criterion],
        n_classes: int,
        alpha: float,
        normalize: str | None,
        social_share: float,
        n_threads: int,
        report: ProgressCallback,
        allowed: Labels | None = None,
    ) -> None:
        """The kernels minimise the objective with only `social_share` of the cut.

        If classes are forbidden, `allowed` is an assignment that breaks no ban and fits the seats.
        """
        self.allowed = allowed
        self.snapshot, self.n_classes, self.alpha = snapshot, n_classes, alpha
        self.n_threads, self.report = n_threads, report
        self._weights, self._costs = edge_weights(snapshot), UnaryCosts(criteria, n_classes, 1)
        has_cost = have_costs(criteria)
        steps: list[Callable[[], Any]] = [
            partial(summarise_costs, self._costs, has_cost, n_threads, report),
            partial(colour_classes, snapshot.indptr, snapshot.indices),
        ]
        summary, (self.order, self.colour_starts) = map_in_threads(call, steps, n_threads)
        self.summary: CostSummary = summary
        total = len(snapshot.indices) if self._weights is None else float(self._weights.sum())
        self._mean_strength = total / snapshot.n_nodes
        self.factor = normalising_factor(
            summary.typical(normalize), has_cost, normalize, self._mean_strength, n_classes
        )
        scale = alpha * self.factor
        lists = AdjacencyLists(snapshot.indptr, snapshot.indices, self._weights, social_share * (1 - alpha))
        self._is_forbidden = forbidden_by(criteria)
        if self._is_forbidden is not None:
            criteria, scale = _with_penalties(criteria, self._is_forbidden, scale, total), 1
            summary = summarise_costs(UnaryCosts(criteria, n_classes, 1), has_cost, n_threads, report)
        costs = UnaryCosts(criteria, n_classes, scale)
        self.potts = PottsProblem(
            lists, costs, summary.nearest, scale * summary.least, scale * summary.second
        )

    def breaks_ban(self, labels: Labels) -> NDArray[np.bool_]:
        if self._is_forbidden is None:
            return np.zeros(len(labels), bool)
        return self._is_forbidden[np.arange(len(labels)), labels]

    def start(self, earlier: Labels | None) -> Labels:
        if earlier is not None:
            earlier = np.where(self.breaks_ban(earlier), np.int32(-1), earlier)
        labels = first_labels(self.summary.nearest, self.summary.has_cost, earlier)
        if labels.min() < 0:
            self.potts.propagate_labels(labels)
        return labels

    def labelling(self, labels: Labels) -> Labelling:
        is_nearest = (labels == self.summary.nearest) & self.summary.has_cost
        return Labelling(
            labels,
            is_nearest,
            self.node_costs(labels),
            self.potts.cut(labels),
            self.alpha,
            self.factor,
            self.summary.has_cost,
        )

    def node_costs(self, labels: Labels) -> NDArray[np.float64]:
        """Each node's raw cost."""
        return self._costs.of_labels(labels, self.summary.nearest, self.summary.least)

    def weigh(self, cost: float, cut: float) -> float:
        return self.alpha * self.factor * cost + (1 - self.alpha) * cut

    def objective(self, labels: Labels) -> float:
        return self.weigh(float(self.node_costs(labels).sum()), self.potts.cut(labels))

    def loads(self, labels: Labels) -> NDArray[np.int64]:
        return np.bincount(labels, minlength=self.n_classes)

    def fits(self, labels: Labels, seats: NDArray[np.int64] | None) -> bool:
        return seats is None or bool((self.loads(labels) <= seats).all())

    def typical_regret(self) -> float:
        """About how much a node loses in a class that is not its best. It is always above 0."""
        regrets = self.summary.median - self.summary.least
        # The median is not swayed by huge costs that stand for "never".
        regret = float(np.median(regrets[regrets > 0])) if regrets.any() else 0
        by_cost, by_friends = self.weigh(regret, 0), self.weigh(0, self._mean_strength)
        return min(by_cost, by_friends) or by_cost or by_friends or 1.0


def _with_penalties(
    criteria: Sequence[Criterion], is_forbidden: NDArray[np.bool_], scale: float, edge_weight: float
) -> list[Criterion]:
    """Scaled, with a finite cost for a ban: more than any assignment without one costs in all."""
    finite = [
        replace(each, weight=scale * each.weight, nodes=np.nan_to_num(each.nodes, posinf=0))
        if each.measure == Measure.MATRIX
        else replace(each, weight=scale * each.weight)
        for each in criteria
    ]
    costs, keys, largest = (
        UnaryCosts(finite, is_forbidden.shape[1], 1),
        np.empty(is_forbidden.shape),
        np.empty(len(is_forbidden)),
    )
    costs.rank(0, keys)
    costs.read_costs(keys.max(axis=1, keepdims=True), 0, largest)
    penalty = 2 * (float(largest.sum()) + edge_weight) or 1.0
    np.copyto(keys, is_forbidden)
    return [*finite, Criterion(Measure.MATRIX, penalty, np.ones(len(keys), bool), keys)]

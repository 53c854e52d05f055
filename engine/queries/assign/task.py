"""What the searches share: the objective, and the problem as the kernels see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Costs, Problem, colour_classes
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.criteria import Criterion, have_costs
from coterie.queries.assign.survey import Survey, normalising_factor, survey_costs
from coterie.runtime.progress import ProgressCallback
from coterie.runtime.threads import map_in_threads

Labels: TypeAlias = NDArray[np.int32]  # each node's class, as a place in the table


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search found, on one machine or on many."""

    labels: Labels
    is_nearest: NDArray[np.bool_]
    costs: NDArray[np.float64]  # raw, by node
    cut: float
    alpha: float
    factor: float

    @property
    def objective(self) -> float:
        return self.alpha * self.factor * float(self.costs.sum()) + (1 - self.alpha) * self.cut


def first_labels(nearest: Labels, has_cost: NDArray[np.bool_], earlier: Labels | None) -> Labels:
    """-1 for a node that must follow its friends."""
    labels = np.where(has_cost, nearest, np.int32(-1))
    return labels if earlier is None else np.where(earlier >= 0, earlier, labels)


class Task:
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
    ) -> None:
        """The kernels minimise the objective with only `social_share` of the cut."""
        self.snapshot, self.n_classes, self.alpha = snapshot, n_classes, alpha
        self.n_threads, self.report = n_threads, report
        self._weights, self._costs = edge_weights(snapshot), Costs(criteria, n_classes, 1)
        has_cost = have_costs(criteria)
        self.survey: Survey
        steps: list[Callable[[], Any]] = [
            partial(survey_costs, self._costs, has_cost, n_threads, report),
            partial(colour_classes, snapshot.indptr, snapshot.indices),
        ]
        survey, (self.order, self.colour_starts) = map_in_threads(call, steps, n_threads)
        self.survey = survey
        total = len(snapshot.indices) if self._weights is None else float(self._weights.sum())
        self._mean_strength = total / snapshot.n_nodes
        self.factor = normalising_factor(
            survey.typical(normalize), has_cost, normalize, self._mean_strength, n_classes
        )
        scale = alpha * self.factor
        self.problem = Problem(
            snapshot.indptr,
            snapshot.indices,
            self._weights,
            social_share * (1 - alpha),
            Costs(criteria, n_classes, scale),
            survey.nearest,
            scale * survey.least,
            scale * survey.second,
        )

    def start(self, earlier: Labels | None) -> Labels:
        labels = first_labels(self.survey.nearest, self.survey.has_cost, earlier)
        if labels.min() < 0:
            self.problem.follow_friends(labels)
        return labels

    def outcome(self, labels: Labels) -> Outcome:
        is_nearest = (labels == self.survey.nearest) & self.survey.has_cost
        return Outcome(
            labels, is_nearest, self.paid(labels), self.problem.cut(labels), self.alpha, self.factor
        )

    def paid(self, labels: Labels) -> NDArray[np.float64]:
        """Each node's raw cost."""
        return self._costs.paid(labels, self.survey.nearest, self.survey.least)

    def weigh(self, cost: float, cut: float) -> float:
        return self.alpha * self.factor * cost + (1 - self.alpha) * cut

    def objective(self, labels: Labels) -> float:
        return self.weigh(float(self.paid(labels).sum()), self.problem.cut(labels))

    def loads(self, labels: Labels) -> NDArray[np.int64]:
        return np.bincount(labels, minlength=self.n_classes)

    def fits(self, labels: Labels, seats: NDArray[np.int64] | None) -> bool:
        return seats is None or bool((self.loads(labels) <= seats).all())

    def stake(self) -> float:
        """About how much the choice of a class matters to a node; above 0."""
        regrets = self.survey.median - self.survey.least
        # The median is not swayed by huge costs that stand for "never".
        regret = float(np.median(regrets[regrets > 0])) if regrets.any() else 0
        by_cost, by_friends = self.weigh(regret, 0), self.weigh(0, self._mean_strength)
        return min(by_cost, by_friends) or by_cost or by_friends or 1.0

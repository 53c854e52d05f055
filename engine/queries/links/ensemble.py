"""The ensemble of `predict_links`: how its members are trained, and how they vote."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.queries.links.features import (
    LOCAL,
    Floats,
    GraphState,
    NodePairs,
    pair_features,
    scaled_adamic_adar,
)
from coterie.queries.links.sparsifiers import SPARSIFIERS, sparsified
from coterie.runtime.extras import require

VALIDATION_SHARE = 0.2
LEAST_IN_LEAF = 30
ROWS_TO_SELECT_BY = 5000


class TrainingPairs(NamedTuple):
    pairs: NodePairs
    is_link: NDArray[np.bool_]

    @property
    def n_training(self) -> int:
        """The pairs after these are for validation."""
        return len(self.pairs) - int(VALIDATION_SHARE * len(self.pairs))


@dataclass(frozen=True)
class TrainingJob:
    """What a member is trained on. Each state of the graph is followed by the pairs that it scores."""

    train_graph: GraphState
    examples: TrainingPairs  # in random order, with the validation pairs last
    test_graph: GraphState
    tested: NodePairs
    latest: GraphState
    candidates: NodePairs
    keep: float
    length: int
    selection: float
    classifier: Any
    seed: int


@dataclass(frozen=True)
class Member:
    """One sparsifier, the features that work on its graph, and a classifier."""

    sparsifier: str
    features: list[int]
    classifier: Any
    error: float  # mean squared, on the validation pairs
    graph: GraphState  # the latest graph, sparsified
    walk_length: int | None  # None if it has only local features

    def score(self, features: Floats) -> Floats:
        """A tree's leaves are too coarse to order the best pairs, so Adamic-Adar counts for half."""
        return (
            _probabilities(self.classifier, features[:, self.features]) + scaled_adamic_adar(features)
        ) / 2


class TrainedMember(NamedTuple):
    member: Member
    validated: Floats
    tested: Floats
    candidates: Floats


def train(job: TrainingJob, numbers: range, n_threads: int = 1) -> list[TrainedMember]:
    """Trains members on the graphs of the first one. Several can share those if no edge is dropped."""
    copy, kind = divmod(numbers[0], len(SPARSIFIERS))
    sparsifier = list(SPARSIFIERS)[kind]
    train_graph, test_graph, latest = (
        sparsified(graph, sparsifier, copy, job.keep, np.random.default_rng([job.seed, numbers[0], stage]))
        for stage, graph in enumerate([job.train_graph, job.test_graph, job.latest])
    )
    features = pair_features(train_graph, job.examples.pairs, job.length, n_threads)
    n_training, labels = job.examples.n_training, job.examples.is_link
    sample = slice(min(n_training, ROWS_TO_SELECT_BY))
    chosen = _select(features[sample], labels[sample], job.selection)
    length = job.length if max(chosen) >= len(LOCAL) else None
    members = []
    for number in numbers:
        classifier = _fit(job, features[:n_training, chosen], labels[:n_training], number)
        mistakes = _probabilities(classifier, features[n_training:, chosen]) - labels[n_training:]
        name = sparsifier if job.keep < 1 else "none"
        members.append(Member(name, chosen, classifier, float(np.mean(mistakes**2)), latest, length))
    tested = pair_features(test_graph, job.tested, length, n_threads)
    candidates = pair_features(latest, job.candidates, length, n_threads)
    return [
        TrainedMember(member, *map(member.score, (features[n_training:], tested, candidates)))
        for member in members
    ]


def train_one(job: TrainingJob, number: int) -> TrainedMember:
    (trained,) = train(job, range(number, number + 1))
    return trained


def _select(features: Floats, labels: NDArray[np.bool_], selection: float) -> list[int]:
    """The features whose AUC is off 0.5 by at least `selection` of the best one's distance."""
    roc_auc_score = require("sklearn.metrics", "learn").roc_auc_score
    skill = np.array([abs(roc_auc_score(labels, features[:, i]) - 0.5) for i in range(features.shape[1])])
    chosen: list[int] = np.flatnonzero(skill >= selection * skill.max()).tolist()
    return chosen


def _fit(job: TrainingJob, features: Floats, labels: NDArray[np.bool_], number: int) -> Any:
    """Fits on a bootstrap sample of each class, so that members differ even on the same graph."""
    rng = np.random.default_rng([job.seed, number])
    if job.classifier is None:
        tree = require("sklearn.tree", "learn").DecisionTreeClassifier
        classifier = tree(criterion="entropy", min_samples_leaf=min(LEAST_IN_LEAF, 1 + len(labels) // 20))
    else:
        classifier = require("sklearn.base", "learn").clone(job.classifier)
    unseeded = [
        name for name, value in classifier.get_params().items() if "random_state" in name and value is None
    ]
    classifier.set_params(**dict.fromkeys(unseeded, int(rng.integers(2**31))))
    classes = np.flatnonzero(labels), np.flatnonzero(~labels)
    rows = np.concatenate([rng.choice(each, len(each)) for each in classes])
    return classifier.fit(features[rows], labels[rows])


def _probabilities(classifier: Any, features: Floats) -> Floats:
    if not len(features):
        return np.empty(0)
    if hasattr(classifier, "predict_proba"):
        return np.asarray(classifier.predict_proba(features)[:, 1])
    return np.asarray(0.5 + 0.5 * np.tanh(classifier.decision_function(features) / 2))


@dataclass(frozen=True)
class Ensemble:
    """The members' weighted vote. With no members, it scores by the scaled Adamic-Adar index."""

    members: Sequence[Member]
    latest: GraphState
    length: int

    @property
    def weights(self) -> Floats:
        inverse = 1 / np.maximum([member.error for member in self.members], 1e-9)
        return np.asarray(inverse / inverse.sum())

    def vote(self, member_scores: Iterable[Floats]) -> Floats:
        return np.asarray(
            sum(weight * each for weight, each in zip(self.weights, member_scores, strict=True))
        )

    def score(self, pairs: NodePairs, n_threads: int) -> Floats:
        if not self.members:
            return scaled_adamic_adar(pair_features(self.latest, pairs, None, n_threads))
        return self.vote(
            member.score(pair_features(member.graph, pairs, member.walk_length, n_threads))
            for member in self.members
        )

"""A member of the ensemble: one sparsifier, the features that work on its graph, and a classifier."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.queries.links.features import LOCAL, closeness, measure
from coterie.queries.links.network import Floats, Network, Pairs
from coterie.queries.links.sparsifiers import SPARSIFIERS, thinned
from coterie.runtime.extras import require

VALIDATION_SHARE = 0.2
LEAST_IN_LEAF = 30


class Examples(NamedTuple):
    pairs: Pairs
    is_link: NDArray[np.bool_]


@dataclass(frozen=True)
class Lesson:
    """All that a member needs. Each state of the graph is asked only about its own pairs."""

    early: Network
    examples: Examples  # in random order, with the validation pairs last
    middle: Network
    tested: Pairs
    latest: Network
    candidates: Pairs
    keep: float
    length: int
    selection: float
    classifier: Any
    seed: int


@dataclass(frozen=True)
class Member:
    sparsifier: str
    features: list[int]
    classifier: Any
    error: float  # mean squared, on the validation pairs
    network: Network  # the latest graph, sparsified

    def needs_paths(self) -> bool:
        return max(self.features) >= len(LOCAL)

    def judge(self, features: Floats) -> Floats:
        """A tree's leaves are too coarse to order the best pairs, so their own closeness counts for half."""
        return (_chances(self.classifier, features[:, self.features]) + closeness(features)) / 2


class Trained(NamedTuple):
    member: Member
    tested: Floats
    candidates: Floats


def train(lesson: Lesson, numbers: range, n_threads: int = 1) -> list[Trained]:
    """Members that share the first one's graphs, as all do if no edge is dropped."""
    copy, kind = divmod(numbers[0], len(SPARSIFIERS))
    sparsifier = list(SPARSIFIERS)[kind]
    early, middle, latest = (
        thinned(
            network, sparsifier, copy, lesson.keep, np.random.default_rng([lesson.seed, numbers[0], stage])
        )
        for stage, network in enumerate([lesson.early, lesson.middle, lesson.latest])
    )
    features = measure(early, lesson.examples.pairs, lesson.length, n_threads)
    n_training = len(features) - int(VALIDATION_SHARE * len(features))
    labels = lesson.examples.is_link
    chosen = _select(features[:n_training], labels[:n_training], lesson.selection)
    members = []
    for number in numbers:
        classifier = _fit(lesson, features[:n_training, chosen], labels[:n_training], number)
        mistakes = _chances(classifier, features[n_training:, chosen]) - labels[n_training:]
        name = sparsifier if lesson.keep < 1 else "none"
        members.append(Member(name, chosen, classifier, float(np.mean(mistakes**2)), latest))
    length = lesson.length if members[0].needs_paths() else None
    tested = measure(middle, lesson.tested, length, n_threads)
    candidates = measure(latest, lesson.candidates, length, n_threads)
    return [Trained(member, member.judge(tested), member.judge(candidates)) for member in members]


def train_one(lesson: Lesson, number: int) -> Trained:
    (trained,) = train(lesson, range(number, number + 1))
    return trained


def _select(features: Floats, labels: NDArray[np.bool_], selection: float) -> list[int]:
    """Those whose own AUC is far enough from a coin's, beside the best one's."""
    roc_auc_score = require("sklearn.metrics", "learn").roc_auc_score
    skill = np.array([abs(roc_auc_score(labels, features[:, i]) - 0.5) for i in range(features.shape[1])])
    chosen: list[int] = np.flatnonzero(skill >= selection * skill.max()).tolist()
    return chosen


def _fit(lesson: Lesson, features: Floats, labels: NDArray[np.bool_], number: int) -> Any:
    """On a bootstrap sample of each class, so that members differ even on the same graph."""
    chance = np.random.default_rng([lesson.seed, number])
    if lesson.classifier is None:
        tree = require("sklearn.tree", "learn").DecisionTreeClassifier
        classifier = tree(criterion="entropy", min_samples_leaf=min(LEAST_IN_LEAF, 1 + len(labels) // 20))
    else:
        classifier = require("sklearn.base", "learn").clone(lesson.classifier)
    unseeded = [
        name for name, value in classifier.get_params().items() if "random_state" in name and value is None
    ]
    classifier.set_params(**dict.fromkeys(unseeded, int(chance.integers(2**31))))
    classes = np.flatnonzero(labels), np.flatnonzero(~labels)
    rows = np.concatenate([chance.choice(each, len(each)) for each in classes])
    return classifier.fit(features[rows], labels[rows])


def _chances(classifier: Any, features: Floats) -> Floats:
    if not len(features):
        return np.empty(0)
    if hasattr(classifier, "predict_proba"):
        return np.asarray(classifier.predict_proba(features)[:, 1])
    return np.asarray(0.5 + 0.5 * np.tanh(classifier.decision_function(features) / 2))

"""The members' weighted vote, and how well it does on the held-out edges."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.queries.links.candidates import random_pairs, shortlist, two_hop_pairs
from coterie.queries.links.features import closeness, measure
from coterie.queries.links.members import Examples, Member
from coterie.queries.links.network import Floats, Network, Pairs
from coterie.queries.links.split import Stages
from coterie.runtime.extras import require

MOST_LINKS = 20_000  # to learn from, and to test on
LEAST_LINKS = 5
PRECISION_AT = 100


@dataclass(frozen=True)
class Ensemble:
    """With no members it is the Adamic-Adar index, squeezed below 1."""

    members: Sequence[Member]
    latest: Network
    length: int

    @property
    def weights(self) -> Floats:
        inverse = 1 / np.maximum([member.error for member in self.members], 1e-9)
        return np.asarray(inverse / inverse.sum())

    def vote(self, opinions: Iterable[Floats]) -> Floats:
        return np.asarray(sum(weight * each for weight, each in zip(self.weights, opinions, strict=True)))

    def score(self, pairs: Pairs, n_threads: int) -> Floats:
        if not self.members:
            return baseline(self.latest, pairs, n_threads)
        return self.vote(
            member.judge(
                measure(member.network, pairs, self.length if member.needs_paths() else None, n_threads)
            )
            for member in self.members
        )


def baseline(network: Network, pairs: Pairs, n_threads: int) -> Floats:
    return closeness(measure(network, pairs, None, n_threads))


def _links_to_find(network: Network, links: Pairs, chance: np.random.Generator) -> Pairs:
    """A node with no edge yet has no feature, so its links are left out."""
    return chance.permutation(links[network.degrees[links].all(axis=1)])[:MOST_LINKS]


def draw_examples(stages: Stages, chance: np.random.Generator) -> Examples | None:
    """With as many random and as many two-hop pairs as links. Nothing here sees a held-out edge."""
    links = _links_to_find(stages.early, stages.labels, chance)
    others = np.concatenate(
        [draw(stages.early, stages.middle, len(links), chance) for draw in (random_pairs, two_hop_pairs)]
    )
    if min(len(links), len(others)) < LEAST_LINKS:
        return None
    # Both classes are spread evenly, so that the training and the validation part each get both.
    places = np.concatenate([chance.permutation(len(each)) / len(each) for each in (links, others)])
    order = np.argsort(places, kind="stable")
    return Examples(np.concatenate([links, others])[order], order < len(links))


@dataclass(frozen=True)
class Exam:
    """Held-out edges among random pairs, for the AUC, and then the two-hop candidates, for the precision."""

    pairs: Pairs
    is_link: NDArray[np.bool_]
    n_for_auc: int

    @classmethod
    def of(cls, stages: Stages, n_candidates: int, chance: np.random.Generator, n_threads: int) -> "Exam":
        links = _links_to_find(stages.middle, stages.held_out, chance)
        if not len(links):
            return cls(links, np.empty(0, bool), 0)
        answers = Network.of(stages.latest.n_nodes, stages.held_out)
        others = random_pairs(stages.middle, stages.middle, max(len(links), MOST_LINKS // 2), chance)
        for_auc = np.concatenate([links, others[~answers.links(others)]])
        # Shuffled, or ties would fall to the shortlist's own order.
        candidates = chance.permutation(shortlist(stages.middle, n_candidates, chance, n_threads))
        pairs = np.concatenate([for_auc, candidates])
        return cls(pairs, answers.links(pairs), len(for_auc))

    def _has_both(self) -> bool:
        return not self.is_link[: self.n_for_auc].all()

    def auc(self, scores: Floats) -> float | None:
        if not self._has_both():
            return None
        roc_auc_score = require("sklearn.metrics", "learn").roc_auc_score
        return float(roc_auc_score(self.is_link[: self.n_for_auc], scores[: self.n_for_auc]))

    def curve(self, scores: Floats) -> tuple[Floats, Floats]:
        roc_curve = require("sklearn.metrics", "learn").roc_curve
        false_rate, true_rate, _ = roc_curve(self.is_link[: self.n_for_auc], scores[: self.n_for_auc])
        return false_rate, true_rate

    def precisions(self, scores: Floats) -> Floats:
        """Among the best 1, 2, ... of the candidates."""
        hits = self.is_link[self.n_for_auc :][np.argsort(-scores[self.n_for_auc :], kind="stable")]
        return np.asarray(hits.cumsum() / np.arange(1, len(hits) + 1))

    def precision(self, scores: Floats) -> float | None:
        first = self.precisions(scores)[:PRECISION_AT]
        return float(first[-1]) if len(first) else None


@dataclass(frozen=True)
class Evaluation:
    """Scores for the pairs of the exam."""

    exam: Exam
    split: str
    ensemble: Floats
    adamic_adar: Floats
    members: list[Floats]

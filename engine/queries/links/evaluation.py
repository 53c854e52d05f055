"""The labelled pairs that the ensemble learns from and is tested on, and the plot of that test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coterie.queries.common.plot_style import BLUE, LIGHT_GREY, ORANGE, style_axes
from coterie.queries.links.candidates import best_candidates, random_pairs, two_hop_pairs
from coterie.queries.links.ensemble import TrainingPairs
from coterie.queries.links.features import Floats, GraphState, NodePairs, pair_features
from coterie.queries.links.split import GraphSplit
from coterie.runtime.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LINKS = 20_000  # to learn from, and to test on
LEAST_LINKS = 5
LEAST_SHARE = 0.1  # of those, for members that keep very few edges
N_NEGATIVES = 10_000  # of each kind in the test
PRECISION_AT = 100
MOST_RANKS = 5000


def _links_to_find(graph: GraphState, links: NodePairs, most: int, rng: np.random.Generator) -> NodePairs:
    """A sample of the links. A node with no edge yet has no features, so its links are left out."""
    return rng.permutation(links[graph.degrees[links].all(axis=1)])[:most]


def draw_examples(graphs: GraphSplit, keep: float, rng: np.random.Generator) -> TrainingPairs | None:
    """The links to learn from, with as many random and as many two-hop pairs. It sees no held-out edge."""
    links = _links_to_find(graphs.train_graph, graphs.labels, int(max(keep, LEAST_SHARE) * MOST_LINKS), rng)
    others = np.concatenate(
        [
            draw(graphs.train_graph, graphs.test_graph, len(links), rng)
            for draw in (random_pairs, two_hop_pairs)
        ]
    )
    if min(len(links), len(others)) < LEAST_LINKS:
        return None
    # Both classes are spread evenly, so that the training and the validation part each get both.
    places = np.concatenate([rng.permutation(len(each)) / len(each) for each in (links, others)])
    order = np.argsort(places, kind="stable")
    return TrainingPairs(np.concatenate([links, others])[order], order < len(links))


def auc_of(is_link: NDArray[np.bool_], scores: Floats) -> float | None:
    if is_link.all() or not is_link.any():
        return None
    return float(require("sklearn.metrics", "learn").roc_auc_score(is_link, scores))


@dataclass(frozen=True)
class HeldOutPairs:
    """Held-out edges and random pairs; then two-hop pairs that are no edges; then the two-hop candidates."""

    pairs: NodePairs
    is_link: NDArray[np.bool_]
    n_for_auc: int
    two_hop_rows: NDArray[np.intp]  # the held-out edges that have a common neighbour, and the second kind
    first_candidate: int

    @classmethod
    def of(
        cls, graphs: GraphSplit, n_candidates: int, rng: np.random.Generator, n_threads: int
    ) -> "HeldOutPairs":
        graph, answers = graphs.test_graph, GraphState.of(graphs.latest.n_nodes, graphs.held_out)
        links = _links_to_find(graph, graphs.held_out, MOST_LINKS, rng)
        if not len(links):
            return cls(links, np.empty(0, bool), 0, np.empty(0, np.intp), 0)
        drawn = (draw(graph, graph, N_NEGATIVES, rng) for draw in (random_pairs, two_hop_pairs))
        far, near = (each[~answers.links(each)] for each in drawn)
        # Shuffled, or ties would follow the order of the Adamic-Adar index.
        candidates = rng.permutation(best_candidates(graph, n_candidates, rng, n_threads))
        pairs, n_for_auc = np.concatenate([links, far, near, candidates]), len(links) + len(far)
        near_links = np.flatnonzero(pair_features(graph, links, None, n_threads)[:, 0])
        two_hop_rows = np.r_[near_links, n_for_auc + np.arange(len(near))]
        return cls(pairs, answers.links(pairs), n_for_auc, two_hop_rows, n_for_auc + len(near))

    def auc(self, scores: Floats) -> float | None:
        return auc_of(self.is_link[: self.n_for_auc], scores[: self.n_for_auc])

    def two_hop_auc(self, scores: Floats) -> float | None:
        return auc_of(self.is_link[self.two_hop_rows], scores[self.two_hop_rows])

    def curve(self, scores: Floats) -> tuple[Floats, Floats]:
        roc_curve = require("sklearn.metrics", "learn").roc_curve
        false_rate, true_rate, _ = roc_curve(self.is_link[: self.n_for_auc], scores[: self.n_for_auc])
        return false_rate, true_rate

    def precisions(self, scores: Floats) -> Floats:
        """The precision among the best 1, 2, ... of the candidates."""
        hits = self.is_link[self.first_candidate :][
            np.argsort(-scores[self.first_candidate :], kind="stable")
        ]
        return np.asarray(hits.cumsum() / np.arange(1, len(hits) + 1))

    def precision(self, scores: Floats) -> float | None:
        first = self.precisions(scores)[:PRECISION_AT]
        return float(first[-1]) if len(first) else None


@dataclass(frozen=True)
class HeldOutScores:
    """What the whole model, each member and the models to compare them with scored for the held-out pairs."""

    test: HeldOutPairs
    split: str
    ensemble: Floats
    members: list[Floats]
    others: dict[str, Floats]  # the classic indices, and the members' vote if the model has more than that


def draw_evaluation(figure: "Figure", found: HeldOutScores) -> None:
    figure.set_size_inches(10, 4.4)
    left, right = figure.subplots(1, 2)
    lines = [(None if i else "members", each, LIGHT_GREY, 1) for i, each in enumerate(found.members)]
    lines += [
        ("Adamic-Adar, all edges", found.others["adamic_adar"], ORANGE, 2),
        ("ensemble", found.ensemble, BLUE, 2),
    ]
    for label, scores, colour, width in lines:
        left.plot(*found.test.curve(scores), color=colour, linewidth=width, label=label)
        precisions = found.test.precisions(scores)[:MOST_RANKS]
        right.plot(np.arange(1, len(precisions) + 1), precisions, color=colour, linewidth=width)
    left.set(title="against random pairs", xlabel="false positive rate", ylabel="true positive rate")
    left.legend(loc="lower right")
    right.set(title="among two-hop candidates", xlabel="links proposed", ylabel="precision", xscale="log")
    for axes in left, right:
        axes.set_ylim(0, 1.02)
    style_axes(left, right, grid=True)

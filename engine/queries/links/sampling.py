"""The weighted sample of pairs that the regression learns from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.queries.links.candidates import best_candidates, path_ends
from coterie.queries.links.features import Floats, GraphState, NodePairs, pair_features
from coterie.queries.links.split import GraphSplit

N_SAMPLED = 10_000  # from each of the strata


class WeightedPairs(NamedTuple):
    pairs: NodePairs
    is_link: NDArray[np.bool_]
    weights: Floats  # how many pairs each stands for


def stratified_sample(graphs: GraphSplit, rng: np.random.Generator, n_threads: int) -> WeightedPairs:
    """A sample that stands for all unlinked pairs of the earlier graph.

    The likeliest pairs are all in it, since they are what gets proposed. The others are drawn among the
    labels, along paths of two edges, and at random.
    """
    graph, later = graphs.train_graph, graphs.test_graph
    likeliest = best_candidates(graph, N_SAMPLED, rng, n_threads)
    listed, nodes = GraphState.of(graph.n_nodes, likeliest), np.flatnonzero(graph.degrees)
    labels = graphs.labels[graph.degrees[graphs.labels].all(axis=1) & ~listed.links(graphs.labels)]
    links = rng.permutation(labels)[:N_SAMPLED]
    n_paths = float((graph.degrees * (graph.degrees - 1.0)).sum()) / 2
    drawn = [rng.choice(nodes, (N_SAMPLED, 2)).astype(np.int32)]
    drawn += [path_ends(graph, 2 * N_SAMPLED, rng)] if n_paths else []
    others = np.concatenate(drawn)
    others = others[(others[:, 0] != others[:, 1]) & ~later.links(others) & ~listed.links(others)]
    common = pair_features(graph, others, None, n_threads)[:, 0]
    expected_draws = 2 * N_SAMPLED / len(nodes) ** 2 + 2 * N_SAMPLED * common / max(n_paths, 1)
    return WeightedPairs(
        np.concatenate([likeliest, links, others]),
        np.r_[later.links(likeliest), np.ones(len(links), bool), np.zeros(len(others), bool)],
        np.r_[
            np.ones(len(likeliest)), np.full(len(links), len(labels) / max(len(links), 1)), 1 / expected_draws
        ],
    )

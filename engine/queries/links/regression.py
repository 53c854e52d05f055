"""The model that sees the whole graph: a logistic regression on the logarithms of the link indices."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from coterie.queries.common.newton import Loss, minimise
from coterie.queries.links.features import Floats, GraphState, NodePairs, features_and_allocation
from coterie.queries.links.sampling import WeightedPairs
from coterie.runtime.threads import check_cancelled, one_blas_thread

# The columns of `link_indices`, each with what is added to it so that its logarithm is finite.
FLOORS = {
    "common_neighbours": 1,
    "adamic_adar": 0.1,
    "resource_allocation": 1e-3,
    "jaccard": 1e-3,
    "lower_degree": 1,
    "higher_degree": 1,
    "katz": 1e-7,
    "rooted_pagerank": 1e-5,
    "propflow": 1e-5,
    "recent_activity": 0.01,
}
CLASSIC = tuple(FLOORS)[:3]

# With few labels, these leave little more than the resource-allocation index.
FREE_PENALTY, LINEAR_PENALTY, PRODUCT_PENALTY = 0.01, 1.0, 3.0
TOLERANCE = 1e-4
BOOSTED_PAIRS = 2000
BOOSTS = (1.0, 4.0, 16.0, 64.0)
RANK_SCALE = 150  # in choosing the boost, a hit this far down the list counts for 1/e
ROWS_AT_ONCE = 1 << 13


def link_indices(graph: GraphState, pairs: NodePairs, length: int, n_threads: int) -> Floats:
    """A row for each pair, with the columns of FLOORS. The last is there only if edges have times."""
    features, allocation = features_and_allocation(graph, pairs, length, n_threads)
    degrees = np.sort(graph.degrees[pairs], axis=1)
    return np.column_stack([features[:, [0, 2]], allocation, features[:, 1], degrees, features[:, 4:]])


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


@dataclass(frozen=True)
class Boost:
    """Extra log-odds for the pairs that one classic index rates highest."""

    column: int = 0
    threshold: float = 1.0
    weight: float = 0.0

    def of(self, indices: Floats) -> Floats:
        return np.asarray(self.weight * np.log(np.maximum(indices[:, self.column] / self.threshold, 1)))


@dataclass(frozen=True)
class Regression:
    """The log-odds of a link are quadratic in the standardised logarithms of the indices."""

    means: Floats
    deviations: Floats
    weights: Floats
    boost: Boost

    def log_odds(self, indices: Floats) -> Floats:
        found = self.boost.of(indices)
        for start in range(0, len(indices), ROWS_AT_ONCE):
            check_cancelled()
            rows = slice(start, start + ROWS_AT_ONCE)
            # Not a matrix product, whose rounding would depend on the other pairs in the call.
            found[rows] += np.einsum(
                "ij,j->i", _terms(indices[rows], self.means, self.deviations), self.weights
            )
        return found


def _logarithms(indices: Floats) -> Floats:
    """One more column has the share of the smaller neighbourhood that the two nodes have in common."""
    overlap = indices[:, 0] / np.maximum(indices[:, list(FLOORS).index("lower_degree")], 1)
    return np.column_stack([np.log(indices + list(FLOORS.values())[: indices.shape[1]]), overlap])


def _terms(indices: Floats, means: Floats, deviations: Floats) -> Floats:
    """A constant, whether there is a common neighbour, each variable, and each product of two."""
    values = (_logarithms(indices) - means) / deviations
    first, second = np.triu_indices(len(means))
    products = values.take(first, axis=1) * values.take(second, axis=1)
    return np.ascontiguousarray(np.column_stack([np.ones(len(values)), indices[:, 0] > 0, values, products]))


def fit_regression(indices: Floats, sample: WeightedPairs) -> Regression:
    logarithms = _logarithms(indices)
    means, deviations = logarithms.mean(axis=0), np.maximum(logarithms.std(axis=0), 1e-3)
    terms = _terms(indices, means, deviations)
    prior, penalty = np.zeros(terms.shape[1] + 1), np.full(terms.shape[1] + 1, PRODUCT_PENALTY)
    prior[0] = np.log(sample.weights[sample.is_link].sum() / sample.weights.sum())
    penalty[2 : 2 + len(means)] = penalty[-1] = LINEAR_PENALTY
    penalty[[0, 1, 2 + CLASSIC.index("resource_allocation")]] = FREE_PENALTY
    with one_blas_thread():
        weights = minimise(partial(_loss, terms, sample), prior, penalty, TOLERANCE)
    plain = Regression(means, deviations, weights[:-1], Boost())
    return replace(plain, boost=_best_boost(indices, plain.log_odds(indices), sample))


def _loss(terms: Floats, sample: WeightedPairs, weights: Floats) -> Loss:
    """The negative log-likelihood of positive-unlabelled learning, with the Fisher information as Hessian.

    The labels are only some of the missing links, so even a certain link is one only by some chance. The
    last weight has the log-odds of that. Without it, the fit would flatten the top of the ranking.
    """
    linked, labelled = _logistic(terms @ weights[:-1]), _logistic(weights[-1:])
    chance = (linked * labelled).clip(1e-300, 1 - 1e-12)
    value = -sample.weights @ np.where(sample.is_link, np.log(chance), np.log1p(-chance))
    slopes = np.column_stack([terms * (1 - linked)[:, None], np.broadcast_to(1 - labelled, len(terms))])
    gradient = slopes.T @ (sample.weights * (chance - sample.is_link) / (1 - chance))
    slopes *= np.sqrt(sample.weights * chance / (1 - chance))[:, None]
    return float(value), gradient, slopes.T @ slopes


def _best_boost(indices: Floats, log_odds: Floats, sample: WeightedPairs) -> Boost:
    """The few best pairs hardly sway a likelihood, so their order is tuned apart, by a grid search."""

    def discounted_hits(boost: Boost) -> float:
        scores = -log_odds - boost.of(indices)
        best = np.flatnonzero(scores <= np.quantile(scores, min(3 * RANK_SCALE / len(scores), 1)))
        best = best[np.argsort(scores[best], kind="stable")]
        return float(np.exp(-sample.weights[best].cumsum() / RANK_SCALE)[sample.is_link[best]].sum())

    thresholds = np.quantile(indices[:, : len(CLASSIC)], max(1 - BOOSTED_PAIRS / len(indices), 0), axis=0)
    boosts = [
        Boost(column, max(threshold, FLOORS[name]), weight)
        for column, (name, threshold) in enumerate(zip(CLASSIC, thresholds.tolist(), strict=True))
        for weight in BOOSTS
    ]
    best = max(boosts, key=discounted_hits)
    # The regression was fitted to these very pairs, so it must win by more than chance to stand alone.
    hits = discounted_hits(best)
    return Boost() if discounted_hits(Boost()) > hits + np.sqrt(hits / 2) else best

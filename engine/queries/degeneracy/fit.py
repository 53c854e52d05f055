"""The `Fit` of every estimator, and how to find it from counts of graphs by edges and degeneracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import degeneracy as kernel
from coterie.queries.common.options import whole
from coterie.queries.degeneracy.bounds import Floats
from coterie.queries.degeneracy.polygon import Statistic, count_pairs

Pair = tuple[float, float]
MOST_EXACT_NODES = 7

_count_graphs = cache(kernel.count_graphs)


@dataclass(frozen=True)
class Fit:
    """The maximum-likelihood estimate, or the best guess at it.

    Attributes:
        theta: The weights of the scaled edge count and degeneracy; None if the likelihood has no maximum.
        converged: Whether `theta` passed the checks of its method. If not, it is only a guess.
        method: exact, cliques or sampling; edges for a guess that ignores the degeneracy; or none.
        reason: Why it did or did not converge, in words.
        standard_error: Of `theta`, from the Fisher information of the one graph.
        sampling_error: For the method sampling, the Monte Carlo standard error of `theta`.
        misplaced: For the method cliques, a proved bound on the probability that it gets wrong.
        distribution: The probability of each degeneracy near the graph's own, under the fitted model.
    """

    theta: Pair | None
    converged: bool
    method: str
    reason: str
    standard_error: Pair | None = None
    sampling_error: Pair | None = None
    misplaced: float | None = None
    distribution: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedWeights:
    """The weights of one edge and of one level of degeneracy, and the model's distribution under them."""

    weights: Floats
    covariance: Floats  # of the edge count and the degeneracy
    levels: list[int]
    probabilities: Floats

    @property
    def standard_error(self) -> Floats:
        (edges, both), (_, levels) = self.covariance
        error: Floats = np.sqrt(np.array([levels, edges]) / max(edges * levels - both**2, 1e-280))
        return error

    def as_fit(self, point: Statistic, method: str, converged: bool, reason: str) -> Fit:
        return Fit(
            rescale(self.weights, point),
            converged,
            method,
            reason,
            rescale(self.standard_error, point),
            distribution=dict(zip(self.levels, self.probabilities.tolist(), strict=True)),
        )


def rescale(weights: Floats, point: Statistic) -> Pair:
    return float(weights[0] * count_pairs(point.n)), float(weights[1] * (point.n - 1))


def softmax(logs: Floats) -> Floats:
    weights: Floats = np.exp(logs - logs.max())
    return weights / float(weights.sum())


class NoRootError(ArithmeticError):
    """The graph lies outside what an estimator has seen, so its likelihood has no maximum."""


def find_root(rising: Callable[[float], float], guess: float) -> float:
    from scipy.optimize import brentq

    for reach in 4.0 ** np.arange(11):
        if rising(guess - reach) < 0 < rising(guess + reach):
            return float(brentq(rising, guess - reach, guess + reach, xtol=1e-10, disp=False))
    raise NoRootError


def count_graphs(n: int) -> NDArray[np.int64]:
    """How many labelled graphs have each [edges, degeneracy], for up to 7 nodes."""
    return _count_graphs(whole(1, MOST_EXACT_NODES).check(n, "n")).copy()


@dataclass(frozen=True)
class CountTable:
    edges: NDArray[np.int64]
    levels: NDArray[np.int64]
    log_counts: Floats  # [edges, level]

    def log_weights(self, per_edge: float, per_level: float) -> Floats:
        logs: Floats = self.log_counts + per_edge * self.edges[:, None] + per_level * self.levels
        return logs

    def solve(self, point: Statistic) -> FittedWeights:
        """Matches the means by one search inside another. Newton's method fails where a variance is tiny."""
        edges, levels = self.edges - point.edges, self.levels - point.degeneracy

        def probabilities(per_edge: float, per_level: float) -> Floats:
            return softmax(self.log_weights(per_edge, per_level))

        def per_edge_at(per_level: float) -> float:
            return find_root(
                lambda per_edge: probabilities(per_edge, per_level).sum(1) @ edges, log_odds(point)
            )

        per_level = find_root(
            lambda per_level: probabilities(per_edge_at(per_level), per_level).sum(0) @ levels, 0
        )
        weights = np.array([per_edge_at(per_level), per_level])
        fitted = probabilities(*weights)
        both = edges @ fitted @ levels
        covariance = np.array([[fitted.sum(1) @ edges**2, both], [both, fitted.sum(0) @ levels**2]])
        return FittedWeights(weights, covariance, self.levels.tolist(), fitted.sum(0))


def log_odds(point: Statistic) -> float:
    return math.log(point.edges / (count_pairs(point.n) - point.edges))


def fit_exactly(point: Statistic) -> Fit:
    counts = count_graphs(point.n)
    with np.errstate(divide="ignore"):
        table = CountTable(np.arange(len(counts)), np.arange(point.n), np.log(counts))
    return table.solve(point).as_fit(point, "exact", True, f"All {counts.sum():,} graphs were counted.")

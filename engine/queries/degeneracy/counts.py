"""The fit from a table of how many graphs have each edge count and degeneracy."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import degeneracy as kernel
from coterie.queries.common.options import whole
from coterie.queries.degeneracy.bounds import Floats
from coterie.queries.degeneracy.fit import Fit, Solution, normalised, root
from coterie.queries.degeneracy.polygon import Statistic, pairs_of

MOST_EXACT_NODES = 7

_count_graphs = cache(kernel.count_graphs)


def count_graphs(n: int) -> NDArray[np.int64]:
    """How many labelled graphs have each [edges, degeneracy], for up to 7 nodes."""
    return _count_graphs(whole(1, MOST_EXACT_NODES).check(n, "n")).copy()


@dataclass(frozen=True)
class Table:
    edges: NDArray[np.int64]
    levels: NDArray[np.int64]
    log_counts: Floats  # [edges, level]

    def log_weights(self, per_edge: float, per_level: float) -> Floats:
        logs: Floats = self.log_counts + per_edge * self.edges[:, None] + per_level * self.levels
        return logs

    def solve(self, point: Statistic) -> Solution:
        """Matches the means by one search inside another. Newton's method fails where a variance is tiny."""
        edges, levels = self.edges - point.edges, self.levels - point.degeneracy

        def chances(per_edge: float, per_level: float) -> Floats:
            return normalised(self.log_weights(per_edge, per_level))

        def per_edge_at(per_level: float) -> float:
            return root(lambda per_edge: chances(per_edge, per_level).sum(1) @ edges, log_odds(point))

        per_level = root(lambda per_level: chances(per_edge_at(per_level), per_level).sum(0) @ levels, 0)
        weights = np.array([per_edge_at(per_level), per_level])
        fitted = chances(*weights)
        both = edges @ fitted @ levels
        covariance = np.array([[fitted.sum(1) @ edges**2, both], [both, fitted.sum(0) @ levels**2]])
        return Solution(weights, covariance, self.levels.tolist(), fitted.sum(0))


def log_odds(point: Statistic) -> float:
    return math.log(point.edges / (pairs_of(point.n) - point.edges))


def fit_exactly(point: Statistic) -> Fit:
    counts = count_graphs(point.n)
    with np.errstate(divide="ignore"):
        table = Table(np.arange(len(counts)), np.arange(point.n), np.log(counts))
    return table.solve(point).as_fit(point, "exact", True, f"All {counts.sum():,} graphs were counted.")

"""The fit for a graph whose degeneracy is far above chance, as that of most real graphs is.

Nearly every graph of the fitted model is then one clique among independent edges. No chain that moves an edge
at a time gets from one size of clique to the next, but their probabilities have a closed form, and the
bounds say how much that leaves out.
"""

import math
from dataclasses import replace

import numpy as np

from coterie.queries.degeneracy.bounds import (
    Floats,
    expected_cliques,
    log_sum,
    lower_bound_gnp,
    upper_bound_gnp,
)
from coterie.queries.degeneracy.fit import Fit, FittedWeights, find_root, softmax
from coterie.queries.degeneracy.polygon import Statistic, count_pairs

REACH = 4  # levels on either side of the graph's own
TOLERANCE = 0.01  # of the degeneracy's variance, since the few graphs off its level decide theta
ROUNDING = 1e-9  # no bound is claimed below this
MOST_SPLITS = 1000


def fit_by_cliques(point: Statistic) -> Fit:
    solution = _solve(point)
    misplaced = _misplaced(point.n, solution)
    converged = bool(misplaced <= TOLERANCE * solution.covariance[1, 1])
    reason = (
        f"The fitted model is one clique among independent edges, to within {misplaced:.1g} in probability."
        if converged
        else "theta assumes that the innermost core is a clique, and the bounds cannot rule out other cores."
    )
    return replace(solution.as_fit(point, "cliques", converged, reason), misplaced=misplaced)


def _solve(point: Statistic) -> FittedWeights:
    n, edges, degeneracy = point
    levels = np.arange(max(degeneracy - REACH, 0), min(degeneracy + REACH + 1, n))
    offsets, cliques = levels - degeneracy, count_pairs(levels + 1)
    others = count_pairs(n) - cliques

    def match_degeneracy(p: float) -> tuple[float, Floats]:
        """The weight of a level that makes the mean degeneracy right, and each level's probability."""
        logs = expected_cliques(n, p, levels)
        per_level = find_root(
            lambda weight: float(softmax(logs + weight * offsets) @ offsets), -degeneracy * math.log(p)
        )
        return per_level, softmax(logs + per_level * offsets)

    def excess(per_edge: float) -> float:
        p = edge_probability(per_edge)
        return float(match_degeneracy(p)[1] @ (cliques - edges + p * others))

    in_clique = count_pairs(degeneracy + 1)
    per_edge = find_root(excess, math.log((edges - in_clique) / (count_pairs(n) - edges)))
    p = edge_probability(per_edge)
    per_level, probabilities = match_degeneracy(p)
    deviations = np.array([cliques - edges + p * others, offsets])
    covariance = deviations * probabilities @ deviations.T
    covariance[0, 0] += p * (1 - p) * probabilities @ others
    return FittedWeights(np.array([per_edge, per_level]), covariance, levels.tolist(), probabilities)


def edge_probability(log_odds: float) -> float:
    """Never quite 0 or 1, whose logarithms the bounds could not take."""
    return 1 / (1 + math.exp(-min(max(log_odds, -700), 35)))


def _misplaced(n: int, solution: FittedWeights) -> float:
    """The most by which the true weights of all levels differ from the cliques', over the cliques' total."""
    p, per_level, levels = edge_probability(solution.weights[0]), solution.weights[1], solution.levels
    assumed = expected_cliques(n, p, levels)
    total = log_sum(assumed + per_level * np.array(levels))
    most = np.array([upper_bound_gnp(n, p, level) for level in [*levels, levels[-1] + 1]])
    least = np.array([lower_bound_gnp(n, p, level) for level in levels])

    def share(logs: Floats) -> Floats:
        shares: Floats = np.exp(np.minimum(logs + per_level * np.array(levels) - total, 1))
        return shares

    too_few = share(most[:-1]) - share(assumed)
    too_many = share(assumed) - share(least) + share(most[1:])
    window = float(np.maximum(too_few, too_many).sum())
    far = _far_weight(n, p, per_level, total, [(0, levels[0] - 1), (levels[-1] + 1, n - 1)])
    return min(window + far + ROUNDING, 1.0)


def _far_weight(n: int, p: float, per_level: float, total: float, ranges: list[tuple[int, int]]) -> float:
    """Bounds the weight of these ranges of levels, over `total`. A range whose bound matters is halved."""
    weight, n_splits = 0.0, 0
    while ranges and weight < 1:
        low, high = ranges.pop()
        if low > high:
            continue
        most = upper_bound_gnp(n, p, low) + max(per_level * low, per_level * high) - total
        if most > math.log(ROUNDING) and low < high and n_splits < MOST_SPLITS:
            ranges += [(low, (low + high) // 2), ((low + high) // 2 + 1, high)]
            n_splits += 1
        else:
            weight += math.exp(min(most, 0))
    return weight

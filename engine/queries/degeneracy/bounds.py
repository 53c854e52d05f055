"""Proved bounds on the probability that a random graph has a k-core. Every value is a natural logarithm.

The upper bound is a union bound over node sets. The lower one is the second-moment bound on a clique of k + 1
nodes. In a sparse graph the two nearly meet, since a clique is by far the likeliest k-core.
G(n, p) has each edge with probability p, and G(n, m) is uniform on the graphs with m edges.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coterie.queries.degeneracy.polygon import Statistic, count_pairs

Floats: TypeAlias = NDArray[np.float64]


def log_sum(logs: ArrayLike) -> float:
    return float(np.logaddexp.reduce(np.asarray(logs, np.float64), axis=None))


def log_falling(n: ArrayLike, k: ArrayLike) -> Floats:
    """n! / (n - k)!. For a large n it takes Stirling's series, as two log-gammas would cancel."""
    from scipy.special import gammaln

    top, k = np.asarray(n, np.float64), np.asarray(k, np.float64)
    rest = top - k
    with np.errstate(all="ignore"):
        series = (top + 0.5) * np.log1p(k / rest) + k * (np.log(rest) - 1) - k / (12 * top * rest)
        logs: Floats = np.where(rest > 1000, series, gammaln(top + 1) - gammaln(np.maximum(rest + 1, 0)))
    return logs


def log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    return log_falling(n, k) - log_falling(k, k)


def geometric_ranges(first: int, last: int, growth: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The starts and ends of closed ranges that cover first to last: single numbers, then ever wider."""
    span = last - first + 1
    offsets = np.unique(np.minimum(growth ** np.arange(math.log(span + 1, growth) + 2), span + 1).astype(int))
    return first + offsets[:-1] - 1, first + offsets[1:] - 2


def expected_cliques(n: int, p: float, level: ArrayLike) -> Floats:
    """The expected number of cliques of level + 1 nodes in G(n, p)."""
    size = np.asarray(level, np.float64) + 1
    return log_choose(n, size) + size * (size - 1) / 2 * math.log(p)


def lower_bound_gnp(n: int, p: float, level: int) -> float:
    """A lower bound on P(degeneracy >= level) in G(n, p)."""
    return float(expected_cliques(n, p, level)) - _cliques_given_one(n, p, level + 1)


def upper_bound_gnp(n: int, p: float, level: int) -> float:
    """An upper bound on P(degeneracy >= level) in G(n, p).

    By Finner's inequality, s nodes all have enough neighbours with at most P(one has) ^ (s / 2).
    """
    if not 0 < level < n:
        return -math.inf if level else 0.0
    smallest, largest = geometric_ranges(level + 1, n, 1.02)
    others = largest - 1
    exactly = log_choose(others, level) + level * math.log(p) + (others - level) * math.log1p(-p)
    enough = _tail(exactly, (others - level) / (level + 1) * p / (1 - p))
    return min(log_sum(_sets(n, smallest, largest) + smallest / 2 * enough), 0.0)


def lower_bound_gnm(point: Statistic) -> float:
    """A lower bound on P(degeneracy >= the point's) in G(n, m)."""
    n, edges, level = point
    pairs, clique = count_pairs(n), count_pairs(level + 1)
    expected = log_choose(n, level + 1) + log_falling(edges, clique) - log_falling(pairs, clique)
    density = max(edges - clique, 1e-300) / max(pairs - clique, 1)
    return min(float(expected) - _cliques_given_one(n, density, level + 1), 0.0)


def upper_bound_gnm(point: Statistic) -> float:
    """An upper bound in G(n, m), by hypergeometric tails: a k-core of s nodes holds s * k / 2 edges."""
    n, edges, level = point
    smallest, largest = geometric_ranges(level + 1, min(n, 2 * edges // level), 1.005)
    inside, needed = count_pairs(largest), (smallest * level + 1) // 2
    outside, rest = count_pairs(n) - inside, edges - needed
    if np.any(rest > outside):
        return 0.0
    exactly = log_choose(inside, needed) + log_choose(outside, rest) - log_choose(count_pairs(n), edges)
    enough = _tail(exactly, (inside - needed) / (needed + 1) * rest / (outside - rest + 1))
    return min(log_sum(_sets(n, smallest, largest) + enough), 0.0)


def _sets(n: int, smallest: NDArray[np.int64], largest: NDArray[np.int64]) -> Floats:
    """An upper bound on the number of node sets with a size in each range."""
    sets: Floats = np.log(largest - smallest + 1) + log_choose(n, np.clip(n // 2, smallest, largest))
    return sets


def _tail(first: Floats, ratio: Floats) -> Floats:
    """Bounds a log-concave tail by the geometric series of its first two terms."""
    with np.errstate(all="ignore"):
        return np.where(ratio < 1, np.minimum(first - np.log1p(-ratio), 0), 0)


def _cliques_given_one(n: int, p: float, size: int) -> float:
    new = np.arange(min(size, n - size) + 1)
    new_edges = count_pairs(size) - count_pairs(size - new)
    return log_sum(log_choose(size, new) + log_choose(n - size, new) + new_edges * math.log(p))

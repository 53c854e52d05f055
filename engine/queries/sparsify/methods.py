"""The methods of `sparsify`, and the selection of edges by a filter's alpha, a budget or a count."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.queries.sparsify.knapsack import efficiency, solve, top_k_mask
from coterie.queries.sparsify.scores import ArcScores, Floats

# Without it, 32^0.8 is just over 16, and a node would keep 17 edges.
EXPONENT_TOLERANCE = 1e-13

# For each arc, the alpha above which it is kept.
FILTERS: dict[str, Callable[[ArcScores], Floats]] = {
    "jl": lambda arcs: arcs.exponent(arcs.jaccard()),
    "dl": lambda arcs: arcs.exponent(arcs.neighbours_degree()),
    "disparity": ArcScores.disparity,
    "empirical": lambda arcs: arcs.share_above(arcs.weight()),
}
PROFITS: dict[str, Callable[[ArcScores], Floats]] = {
    "jg": ArcScores.jaccard,
    "jgpr": ArcScores.jaccard,
    "jlpr": lambda arcs: 1 - arcs.share_above(arcs.jaccard()),
    "pr": ArcScores.distributed_pagerank,
}
KNAPSACKS = (*PROFITS, "random")
BY_CENTRALITY = ("jgpr", "jlpr", "pr")


@dataclass(frozen=True)
class EdgeSelection:
    is_kept: NDArray[np.bool_]  # by edge
    score: Floats  # by edge: profit for each unit of cost, or a filter's alpha
    profit: float | None = None
    cost: float | None = None
    bound: float | None = None
    drops_best_edges: bool = False  # not even each node's best edge was kept


def by_filter(arcs: ArcScores, method: str, count: int | None, alpha: float | None) -> EdgeSelection:
    score = arcs.by_edge(FILTERS[method](arcs), is_merged=True).ravel()
    if alpha is None:
        is_kept = top_k_mask(-score, count or 0)
    else:
        is_kept = score < (alpha - EXPONENT_TOLERANCE if method in ("jl", "dl") else alpha)
    drops_best = bool(np.count_nonzero(score <= -1) > np.count_nonzero(is_kept))
    return EdgeSelection(is_kept, np.maximum(score, 0, out=score), drops_best_edges=drops_best)


def knapsack_items(
    arcs: ArcScores, method: str, profit: Floats | None, cost: Floats | None, seed: int
) -> tuple[Floats, Floats]:
    """Profits and costs with a row for each edge, and a column for it or for each of its arcs.

    `profit` and `cost` are the user's, by arc, and replace the method's. A user's cost is paid once for an
    edge, which then has the profit of its better arc.
    """
    is_by_arc = cost is None and (method in ("jgpr", "jlpr") or (method == "pr" and profit is None))
    if profit is None and method == "random":
        profits = 1 - np.random.default_rng(seed).random((arcs.n_edges, 1))
    elif profit is None and method in ("pr", "jlpr") and not is_by_arc:
        profits = arcs.by_edge(PROFITS[method](arcs), is_merged=False).max(axis=1, keepdims=True)
    else:
        profits = arcs.by_edge(PROFITS[method](arcs) if profit is None else profit, not is_by_arc)
    if cost is None and method in ("jgpr", "jlpr"):
        cost = 1 - arcs.distributed_pagerank()
    return profits, np.broadcast_to(1.0, profits.shape) if cost is None else arcs.by_edge(cost, not is_by_arc)


def by_budget(profit: Floats, cost: Floats, budget: float) -> EdgeSelection:
    solution = solve(profit.ravel(), np.ascontiguousarray(cost).ravel(), budget)
    is_kept = np.logical_or.reduce(solution.is_taken.reshape(profit.shape).T)
    score, _ = _of_better_arc(efficiency(profit, cost))
    return EdgeSelection(is_kept, score, solution.profit, solution.cost, solution.bound)


def by_count(profit: Floats, cost: Floats, count: int) -> EdgeSelection:
    """The bound is the most profit that so many edges can have."""
    score, better = _of_better_arc(efficiency(profit, cost))
    is_kept, best = top_k_mask(score, count), _of_better_arc(profit)[0]
    kept = np.flatnonzero(is_kept)
    gained, spent = (float(values[kept, better[kept]].sum()) for values in (profit, cost))
    bound = gained if np.array_equal(best, score) else float(best[top_k_mask(best, count)].sum())
    return EdgeSelection(is_kept, score, gained, spent, max(bound, gained))


def _of_better_arc(values: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """For each row, its larger value, and the column of that."""
    if values.shape[1] == 1:
        return values[:, 0], np.zeros(len(values), np.uint8)
    return np.maximum(values[:, 0], values[:, 1]), (values[:, 1] > values[:, 0]).view(np.uint8)

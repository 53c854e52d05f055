"""A greedy solver for the 0-1 knapsack problem, which reaches at least half of the optimum in linear time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.sparsify import fill_greedily
from coterie.queries.sparsify.scores import Floats


class KnapsackSolution(NamedTuple):
    is_taken: NDArray[np.bool_]
    profit: float
    cost: float
    bound: float  # on the profit, if items could be taken in part


def efficiency(profit: Floats, cost: Floats) -> Floats:
    """Profit per cost. It is infinite for a free item, unless that has no profit."""
    with np.errstate(all="ignore"):
        ratios: Floats = profit / cost
    ratios[np.isnan(ratios)] = 0
    return ratios


def solve(profit: Floats, cost: Floats, budget: float) -> KnapsackSolution:
    """The better of greedy by efficiency and by profit. Both take what is free, and nothing worthless."""
    is_taken, split_item, gained, spent, _ = fill_greedily(profit, cost, budget, by_efficiency=True)
    bound = gained
    if split_item >= 0:
        bound += float(profit[split_item] * ((budget - spent) / cost[split_item]))
    if split_item >= 0 and cost.min() < cost.max():
        also_taken, _, also_gained, also_spent, _ = fill_greedily(profit, cost, budget, by_efficiency=False)
        if also_gained > gained:
            is_taken, gained, spent = also_taken, also_gained, also_spent
    return KnapsackSolution(is_taken, gained, spent, max(bound, gained))


def top_k_mask(values: Floats, count: int) -> NDArray[np.bool_]:
    """Marks exactly the `count` highest values. Ties go to the earlier one."""
    if count == 0:
        return np.zeros(len(values), bool)
    least = np.partition(values, -count)[-count]
    is_chosen: NDArray[np.bool_] = values > least
    is_chosen[np.flatnonzero(values == least)[: count - np.count_nonzero(is_chosen)]] = True
    return is_chosen

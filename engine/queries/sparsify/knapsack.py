"""The most profit within a budget: at least half of the optimum, in linear time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.knapsack import fill_greedily
from coterie.queries.sparsify.scores import Floats


class Packed(NamedTuple):
    is_taken: NDArray[np.bool_]
    profit: float
    cost: float
    bound: float  # on the profit, if items could be taken in part


def efficiency(profit: Floats, cost: Floats) -> Floats:
    """Infinite for what is free, unless its profit is 0."""
    with np.errstate(all="ignore"):
        ratios: Floats = profit / cost
    ratios[np.isnan(ratios)] = 0
    return ratios


def solve(profit: Floats, cost: Floats, budget: float) -> Packed:
    """The better of greedy by efficiency and by profit. Both take what is free, and nothing worthless."""
    is_taken, misfit, gained, spent, _ = fill_greedily(profit, cost, budget, by_efficiency=True)
    bound = gained if misfit < 0 else gained + float(profit[misfit] * ((budget - spent) / cost[misfit]))
    if misfit >= 0 and cost.min() < cost.max():
        also_taken, _, also_gained, also_spent, _ = fill_greedily(profit, cost, budget, by_efficiency=False)
        if also_gained > gained:
            is_taken, gained, spent = also_taken, also_gained, also_spent
    return Packed(is_taken, gained, spent, max(bound, gained))


def highest(values: Floats, count: int) -> NDArray[np.bool_]:
    """Exactly that many, the earlier of equals."""
    if count == 0:
        return np.zeros(len(values), bool)
    least = np.partition(values, -count)[-count]
    is_chosen: NDArray[np.bool_] = values > least
    is_chosen[np.flatnonzero(values == least)[: count - np.count_nonzero(is_chosen)]] = True
    return is_chosen

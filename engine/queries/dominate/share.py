"""The fewest of a method's choices that reach a share of the nodes."""

from bisect import bisect_left

import numpy as np

from coterie.cyext.domination import Chain
from coterie.queries.dominate.problem import Method, Order

ROUNDING = 1e-13


def shortest_reaching(chain: Chain, method: Method, share: float) -> Order:
    """Judged by the recurrence, never by the method's own estimate."""

    def is_enough(order: Order) -> bool:
        return chain.measure(order)[1] >= share * chain.n_nodes * (1 - ROUNDING)

    order, too_few = np.empty(0, np.int32), -1
    while not is_enough(order):
        too_few = len(order)
        order = method(min(too_few + too_few // 4 + 16, chain.n_nodes))
    size = bisect_left(range(len(order)), True, too_few + 1, key=lambda size: is_enough(order[:size]))
    return order[:size]

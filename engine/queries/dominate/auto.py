"""Exact greedy for as long as it is affordable, and sampled walks for the rest."""

import math

from coterie.queries.dominate.distributed import sampled
from coterie.queries.dominate.exact import Exact
from coterie.queries.dominate.problem import Method, Order, Problem
from coterie.queries.dominate.sampled import bytes_of_walks
from coterie.runtime.memory import fits

LEAST_WORK = 1e9  # arcs that exact greedy may always follow: some seconds
ARCS_FOR_A_STEP = 20  # or this many for each step of the walks, which is a few times what sampling costs


class Auto:
    def __init__(self, problem: Problem, n_walks: int, seed: int) -> None:
        self._problem, self._n_walks, self._seed = problem, n_walks, seed
        self.exact = Exact(problem)
        self.sampled: Method | None = None
        n_steps = problem.chain.n_nodes * n_walks * problem.chain.length
        self._most_work = max(LEAST_WORK, ARCS_FOR_A_STEP * n_steps)

    def __call__(self, size: int) -> Order:
        if self.sampled is None:
            order = self.exact(size, self._most_work)
            has_room = self._problem.cluster or fits(bytes_of_walks(self._problem.chain, self._n_walks))
            if len(order) == size or not has_room:
                return self.exact(size, math.inf)
            self.sampled = sampled(self._problem, self._n_walks, self._seed, order.tolist())
        return self.sampled(size)

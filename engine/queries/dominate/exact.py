"""Greedy by exact gains, and the exact gains along any order."""

import math

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.domination import Chain, Greedy, Pool, Spreader
from coterie.queries.dominate.problem import Order, Problem
from coterie.runtime.memory import require_memory
from coterie.runtime.threads import map_in_threads

WORTH_A_THREAD = 300_000  # arcs
SURVEY_EVERY = 3  # new bounds wait until spreading has followed this many times their own arcs


class _Spreading:
    """Gives the pool's newcomers their series. `work` counts the arcs followed, whatever the threads."""

    def __init__(self, chain: Chain, pool: Pool, n_threads: int) -> None:
        self._pool, self._n_threads = pool, n_threads
        self._idle: list[Spreader] = []
        self.work, self._last_work = 0, chain.n_arcs

    def run(self) -> None:
        n_threads = self._n_threads if self._last_work > WORTH_A_THREAD else 1
        self._last_work = sum(map_in_threads(self._spread, range(self._pool.n_batches), n_threads))
        self.work += self._last_work

    def _spread(self, batch: int) -> int:
        try:
            spreader = self._idle.pop()
        except IndexError:
            spreader = Spreader(self._pool)
        work = spreader.spread(batch)
        self._idle.append(spreader)
        return work


class Exact:
    def __init__(self, problem: Problem) -> None:
        chain = problem.chain
        require_memory(
            chain.n_nodes * (16 * chain.length + 350),
            f"the bounds for {chain.n_nodes:,} nodes at length {chain.length:,}",
            "lower length",
        )
        self._report, self.pool = problem.report, Pool(chain)
        self._greedy = Greedy(self.pool, *problem.mix)
        self._spreading = _Spreading(chain, self.pool, problem.n_threads)
        self._survey_work = SURVEY_EVERY * chain.n_arcs * chain.length
        self._next_survey, self._surveyed_with = 0, -1

    def __call__(self, size: int, most_work: float = math.inf) -> Order:
        """Stops short once it has followed `most_work` arcs in all."""
        self._greedy.choose(size)
        while self.pool.n_chosen < size and self._spreading.work < most_work:
            self._report("choosing nodes", self.pool.n_chosen, size)
            if self._spreading.work >= self._next_survey and self.pool.n_chosen > self._surveyed_with:
                self._greedy.tighten()
                self._next_survey = self._spreading.work + self._survey_work
                self._surveyed_with = self.pool.n_chosen
            else:
                self._greedy.recruit()
                self._spreading.run()
            self._greedy.choose(size)
        self._report("choosing nodes", self.pool.n_chosen, size)
        return self.pool.order()


def gains_along(chain: Chain, order: Order, n_threads: int) -> NDArray[np.float64]:
    """As `Pool.gains`, for nodes that another method chose."""
    pool = Pool(chain)
    spreading = _Spreading(chain, pool, n_threads)
    while pool.n_chosen < len(order):
        pool.admit(order[pool.n_chosen :])
        spreading.run()
        pool.choose_all()
    return pool.gains()

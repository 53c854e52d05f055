"""Greedy domination by exact gains, and the exact gains along any order of nodes."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.domination import CandidatePool, DirectedGreedy, LazyGreedy, MarkovChain, Propagator
from coterie.queries.dominate.problem import DominationProblem, Order, WalkGraph
from coterie.runtime.memory import require_memory
from coterie.runtime.threads import map_in_threads

LEAST_PARALLEL_WORK = 300_000  # in arcs: less than this stays on one thread
WORK_PER_REFRESH = 3  # the bounds are refreshed once propagation has cost this many times a refresh


class _Propagation:
    """Computes the series of the pool's new members. `work` counts arcs, on any number of threads."""

    def __init__(self, chain: MarkovChain, pool: CandidatePool, n_threads: int) -> None:
        self._pool, self._n_threads = pool, n_threads
        self._idle: list[Propagator] = []
        self.work, self._last_work = 0, chain.n_arcs

    def run(self) -> None:
        n_threads = self._n_threads if self._last_work > LEAST_PARALLEL_WORK else 1
        self._last_work = sum(map_in_threads(self._propagate, range(self._pool.n_batches), n_threads))
        self.work += self._last_work

    def _propagate(self, batch: int) -> int:
        try:
            propagator = self._idle.pop()
        except IndexError:
            propagator = Propagator(self._pool)
        work = propagator.propagate(batch)
        self._idle.append(propagator)
        return work


class ExactSelector(ABC):
    def __init__(self, problem: DominationProblem) -> None:
        self._progress, chain = problem.progress, problem.chain
        require_memory(
            chain.n_nodes * (16 * chain.length + 350),
            f"the bounds for {chain.n_nodes:,} nodes at length {chain.length:,}",
            "lower length",
        )

    def __call__(self, size: int) -> Order:
        return self.choose_within(size, math.inf)

    @abstractmethod
    def choose_within(self, size: int, most_work: float) -> Order:
        """Chooses up to `size` nodes, but stops early once it has followed `most_work` arcs in all."""

    @abstractmethod
    def gains(self) -> NDArray[np.float64]:
        """A row for each chosen node: the hitting time that it saved, and the reach that it added."""


def exact_selector(problem: DominationProblem) -> ExactSelector:
    return _DirectedSelector(problem) if problem.graph.is_directed else _ReversibleSelector(problem)


class _DirectedSelector(ExactSelector):
    def __init__(self, problem: DominationProblem) -> None:
        super().__init__(problem)
        self._greedy = DirectedGreedy(problem.chain, *problem.weights)
        self._chosen: list[tuple[int, float, float]] = []

    def choose_within(self, size: int, most_work: float) -> Order:
        while len(self._chosen) < size and self._greedy.work < most_work:
            if choice := self._greedy.take_best(most_work):
                self._chosen.append(choice)
            self._progress("choosing nodes", len(self._chosen), size)
        return np.array([each[0] for each in self._chosen], np.int32)

    def gains(self) -> NDArray[np.float64]:
        return _gains_of(self._chosen)


def _gains_of(choices: list[tuple[int, float, float]]) -> NDArray[np.float64]:
    return np.array(choices).reshape(-1, 3)[:, 1:].clip(0)


class _ReversibleSelector(ExactSelector):
    def __init__(self, problem: DominationProblem) -> None:
        super().__init__(problem)
        chain = problem.chain
        self.pool = CandidatePool(chain)
        self._greedy = LazyGreedy(self.pool, *problem.weights)
        self._propagation = _Propagation(chain, self.pool, problem.n_threads)
        self._refresh_interval = WORK_PER_REFRESH * chain.n_arcs * chain.length
        self._next_refresh, self._n_chosen_at_refresh = 0, -1

    def gains(self) -> NDArray[np.float64]:
        return self.pool.gains()

    def choose_within(self, size: int, most_work: float) -> Order:
        self._greedy.choose(size)
        while self.pool.n_chosen < size and self._propagation.work < most_work:
            self._progress("choosing nodes", self.pool.n_chosen, size)
            is_due = self._propagation.work >= self._next_refresh
            if is_due and self.pool.n_chosen > self._n_chosen_at_refresh:
                self._greedy.refresh_bounds()
                self._next_refresh = self._propagation.work + self._refresh_interval
                self._n_chosen_at_refresh = self.pool.n_chosen
            else:
                self._greedy.admit_best()
                self._propagation.run()
            self._greedy.choose(size)
        self._progress("choosing nodes", self.pool.n_chosen, size)
        return self.pool.order()


def gains_along(graph: WalkGraph, length: int, order: Order, n_threads: int) -> NDArray[np.float64]:
    """Returns `ExactSelector.gains` for nodes that another method chose."""
    chain = graph.chain(length)
    if graph.is_directed:
        greedy = DirectedGreedy(chain, 1, 1)
        return _gains_of([greedy.take(position) for position in order.tolist()])
    pool = CandidatePool(chain)
    propagation = _Propagation(chain, pool, n_threads)
    while pool.n_chosen < len(order):
        pool.admit(order[pool.n_chosen :])
        propagation.run()
        pool.choose_all()
    return pool.gains()

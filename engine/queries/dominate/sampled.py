"""Greedy on a fixed sample of walks."""

from collections.abc import Iterable

import numpy as np

from coterie.cyext.domination import Chain, SampledGreedy, WalkIndex, Walks
from coterie.queries.dominate.problem import Order, Problem
from coterie.runtime.memory import require_memory
from coterie.runtime.threads import map_in_threads

MOST_THREADS = 8  # each has 32 bytes for every node
MOST_INDEXED = 2**32 - 1  # walks in one index


def bytes_of_walks(chain: Chain, n_walks: int) -> int:
    """At most: a return to a node takes no room."""
    return chain.n_nodes * (4 * n_walks * chain.length + 32 * MOST_THREADS)


def require_room(chain: Chain, n_walks: int, n_shares: int = 1) -> None:
    require_memory(
        bytes_of_walks(chain, -(-n_walks // n_shares)),
        f"{n_walks:,} walks of length {chain.length:,} from each of {chain.n_nodes:,} nodes",
        'lower walks or length, or use method="exact"',
    )


class Sampled:
    """Goes on from the nodes in `chosen`."""

    def __init__(self, problem: Problem, n_walks: int, seed: int, chosen: Iterable[int] = ()) -> None:
        chain = problem.chain
        require_room(chain, n_walks)
        walks = Walks(chain, n_walks, seed)
        self._greedy = SampledGreedy(walks, _index(walks, chain.n_nodes * n_walks, problem), *problem.mix)
        self._report, self._order = problem.report, list(chosen)
        for position in self._order:
            self._greedy.choose(position)

    def __call__(self, size: int) -> Order:
        while len(self._order) < size:
            self._order.append(self._greedy.best())
            self._greedy.choose(self._order[-1])
            self._report("choosing nodes", len(self._order), size)
        return np.array(self._order, np.int32)


def _index(walks: Walks, total: int, problem: Problem) -> list[WalkIndex]:
    n_threads = min(problem.n_threads, MOST_THREADS)
    n_shares = max(n_threads, total // MOST_INDEXED + 1)
    problem.report("sampling walks", 0, None)
    return map_in_threads(
        lambda share: WalkIndex(walks, total * share // n_shares, total * (share + 1) // n_shares),
        range(n_shares),
        n_threads,
    )

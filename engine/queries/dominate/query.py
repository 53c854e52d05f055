"""The `dominate` query: its options, and the choice of a method."""

from bisect import bisect_left
from functools import partial
from typing import Annotated

import numpy as np

from coterie.cyext.domination import MarkovChain, cover_order
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import query
from coterie.queries.common.options import (
    FLAG,
    ClusterOption,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    one_of,
    opened,
    whole,
)
from coterie.queries.dominate.exact import ExactSelector, exact_selector
from coterie.queries.dominate.problem import (
    OBJECTIVE,
    DominationProblem,
    Objective,
    Order,
    Selector,
    WalkGraph,
    objective_weights,
)
from coterie.queries.dominate.result import Domination
from coterie.queries.dominate.sampled import SampledSelector, bytes_of_walks
from coterie.runtime.memory import fits
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads

EXACT_WORK = 1e9  # the arcs that `auto` always allows exact greedy: some seconds
EXACT_WORK_PER_STEP = 20  # or this many for each step of the sample, which is a few times what sampling costs
REACH_TOLERANCE = 1e-13  # relative, for rounding


@query(needs=lambda settings: Needs(roles=frozenset({"weight"})))
def dominate(
    snapshot: Snapshot,
    size: Annotated[int | None, Option(whole(1), "How many nodes to choose.")] = None,
    length: Annotated[int, Option(whole(1, 1000), "The most steps that a walk takes.")] = 6,
    *,
    objective: Annotated[
        Objective, Option(OBJECTIVE, "The least hitting time, the greatest reach, or a weighted sum.")
    ] = "time",
    method: Annotated[
        str,
        Option(
            one_of("auto", "exact", "sampled", "degree", "cover"),
            "auto is exact, and samples once that takes long. degree and cover are baselines.",
        ),
    ] = "auto",
    share: Annotated[
        float | None,
        Option(number(0, 1), "In the place of size: choose by reach, until this share of the walks hit."),
    ] = None,
    follow_direction: Annotated[bool, Option(FLAG, "Walks take edges only in their direction.")] = False,
    walks: Annotated[int, Option(whole(1, 10**9), "When sampling, the walks from each node.")] = 100,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Domination:
    """The nodes that short random walks from everywhere find soonest, or most often.

    A walk starts at each node and follows edges in proportion to their weights. The problem is NP-hard, and
    exact greedy gains at least 1 - 1/e of what the best set does. Whatever the method, the hitting time and
    the reach that are reported are exact.
    """
    if (size is None) == (share is None):
        raise ArgumentError(
            "give either "
            + option("size")
            + ", the number of nodes to choose, or "
            + option("share")
            + ", the part of the graph to reach"
        )
    if size is not None and size > snapshot.n_nodes:
        raise ArgumentError(
            option("size") + f" is {size:,}, but the graph has only {snapshot.n_nodes:,} nodes"
        )
    if share is not None and not isinstance(objective, str):
        raise ArgumentError(
            option("share") + " chooses nodes by reach alone, so it takes no mix of objectives"
        )
    graph = WalkGraph.of(snapshot, follow_direction)
    chain = graph.chain(length)
    weights = objective_weights(objective if share is None else "reach")
    progress = progress if callable(progress) else silent
    problem = DominationProblem(chain, weights, count_threads(threads), progress, graph, opened(cluster))
    select = _selector(method, problem, walks, seed)
    order = select(size) if size else _shortest_prefix(chain, select, share or 0)
    gains = select.gains() if isinstance(select, ExactSelector | _AutoSelector) else np.empty((0, 2))
    if method == "auto":
        method = "exact" if len(gains) >= len(order) else "exact+sampled"
    return Domination(graph, chain, order, method, gains, problem.n_threads)


class _AutoSelector:
    """Exact greedy for as long as it is affordable, and sampled walks for the rest."""

    def __init__(self, problem: DominationProblem, n_walks: int, seed: int) -> None:
        self._exact = exact_selector(problem)
        self.gains = self._exact.gains
        self._problem, self._n_walks, self._seed = problem, n_walks, seed
        self._sampled: Selector | None = None

    def __call__(self, size: int) -> Order:
        if self._sampled is None:
            chain = self._problem.chain
            n_steps = chain.n_nodes * self._n_walks * chain.length
            order = self._exact.choose_within(size, max(EXACT_WORK, EXACT_WORK_PER_STEP * n_steps))
            can_sample = self._problem.cluster or fits(bytes_of_walks(chain, self._n_walks))
            if len(order) == size or not can_sample:
                return self._exact(size)
            self._sampled = SampledSelector(self._problem, self._n_walks, self._seed, order.tolist())
        return self._sampled(size)


def _selector(method: str, problem: DominationProblem, n_walks: int, seed: int) -> Selector:
    match method:
        case "auto":
            return _AutoSelector(problem, n_walks, seed)
        case "exact":
            return exact_selector(problem)
        case "sampled":
            return SampledSelector(problem, n_walks, seed)
        case "cover":
            return partial(cover_order, *problem.graph.predecessors())
        case _:
            by_degree = np.argsort(-np.diff(problem.graph.predecessors()[0]), kind="stable").astype(np.int32)
            return lambda size: by_degree[:size]


def _shortest_prefix(chain: MarkovChain, select: Selector, share: float) -> Order:
    """The fewest of a method's choices that reach `share` of the nodes, by their exact reach."""

    def is_enough(order: Order) -> bool:
        return chain.evaluate(order)[1] >= share * chain.n_nodes * (1 - REACH_TOLERANCE)

    order, too_few = np.empty(0, np.int32), -1
    while not is_enough(order):  # the prefix grows geometrically, and is then bisected
        too_few = len(order)
        order = select(min(too_few + too_few // 4 + 16, chain.n_nodes))
    size = bisect_left(range(len(order)), True, too_few + 1, key=lambda size: is_enough(order[:size]))
    return order[:size]

"""The declaration of `dominate`."""

from functools import partial
from typing import Annotated

import numpy as np

from coterie.cyext.domination import cover_order
from coterie.errors import ArgumentError
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import query
from coterie.queries.common.options import (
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
from coterie.queries.dominate.auto import Auto
from coterie.queries.dominate.distributed import sampled
from coterie.queries.dominate.exact import Exact
from coterie.queries.dominate.objective import OBJECTIVE, Objective, mix_of
from coterie.queries.dominate.problem import Method, Problem, chain_of
from coterie.queries.dominate.result import Domination
from coterie.queries.dominate.share import shortest_reaching
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads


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
    _refuse_conflicts(snapshot, size, share, objective)
    chain = chain_of(snapshot, length)
    mix = mix_of(objective if share is None else "reach")
    report = progress if callable(progress) else silent
    problem = Problem(chain, mix, count_threads(threads), report, snapshot, opened(cluster))
    choose = _method(method, snapshot, problem, walks, seed)
    order = choose(size) if size else shortest_reaching(chain, choose, share or 0)
    gains = np.empty((0, 2))
    if isinstance(choose, Auto):
        gains = choose.exact.pool.gains()
        method = "exact" if len(gains) >= len(order) else "exact+sampled"
    elif isinstance(choose, Exact):
        gains = choose.pool.gains()
    return Domination(snapshot, chain, order, method, gains, problem.n_threads)


def _refuse_conflicts(
    snapshot: Snapshot, size: int | None, share: float | None, objective: Objective
) -> None:
    if (size is None) == (share is None):
        raise ArgumentError(
            "give either size, the number of nodes to choose, or share, the part of the graph to reach"
        )
    if size is not None and size > snapshot.n_nodes:
        raise ArgumentError(f"size is {size:,}, but the graph has only {snapshot.n_nodes:,} nodes")
    if share is not None and not isinstance(objective, str):
        raise ArgumentError("share chooses nodes by reach alone, so it takes no mix of objectives")


def _method(name: str, snapshot: Snapshot, problem: Problem, n_walks: int, seed: int) -> Method:
    match name:
        case "auto":
            return Auto(problem, n_walks, seed)
        case "exact":
            return Exact(problem)
        case "sampled":
            return sampled(problem, n_walks, seed)
        case "cover":
            return partial(cover_order, snapshot.indptr, snapshot.indices)
        case _:
            by_degree = np.argsort(-np.diff(snapshot.indptr), kind="stable").astype(np.int32)
            return lambda size: by_degree[:size]

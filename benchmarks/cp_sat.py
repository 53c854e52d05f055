"""The peer for group queries: distances and peeling in SciPy, and then OR-Tools CP-SAT."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model
from scipy.sparse import csr_array, vstack

from benchmarks.data import Data, GroupQuery
from benchmarks.harness import timed

MOST_CANDIDATES = 2000
SOLVER_SECONDS = 10

Quota = tuple[NDArray[np.bool_], int, int]  # who counts, and how few and how many of them a group may have


@dataclass(frozen=True)
class Answer:
    status: str  # as Coterie's, or "peeled" if the solver was not needed, or "too large" if it was not tried
    distance: float | None = None


def solve_all(
    data: Data,
    name: str,
    queries: list[GroupQuery],
    quotas: Callable[[NDArray[np.int64]], list[Quota]] | None = None,
) -> list[tuple[float, Answer]]:
    """The peer is given every edge's length for free, and one solve to warm up."""
    ids, edges = data.simple_edges(name)
    half = csr_array((np.ones(len(edges), np.int32), tuple(edges.T)), shape=(len(ids), len(ids)))
    friends = (half + half.T).tocsr()
    blocks = [friends[start : start + 2000] for start in range(0, len(ids), 2000)]
    lengths = vstack([(block @ friends).multiply(block) + block for block in blocks], "csr").astype(float)
    lengths.data = 1 / lengths.data

    rules = quotas(ids) if quotas else []

    def solve(query: GroupQuery) -> Answer:
        return _solve(friends, lengths, int(ids.searchsorted(query.initiator)), query, rules)

    _optimise(csr_array(np.array([[0, 1], [1, 0]])), np.array([0.0, 1.0]), 0, 2, 0, [])
    return [timed(lambda query=query: solve(query)) for query in queries]


def _solve(
    friends: csr_array, lengths: csr_array, initiator: int, query: GroupQuery, quotas: list[Quota]
) -> Answer:
    distance = np.full(friends.shape[0], np.inf)
    distance[initiator] = 0
    reached = np.array([initiator])
    for _ in range(query.radius):
        arcs = lengths[reached]
        np.minimum.at(distance, arcs.indices, np.repeat(distance[reached], np.diff(arcs.indptr)) + arcs.data)
        reached = np.flatnonzero(np.isfinite(distance))
    while True:
        among, place = friends[reached][:, reached], int(reached.searchsorted(initiator))
        stays = _may_stay(among, place, query)
        if not stays[place] or stays.sum() < query.size:
            return Answer("peeled")
        if stays.all():
            break
        reached = reached[stays]
    if len(reached) > MOST_CANDIDATES:
        return Answer("too large")
    quotas = [(members[reached], least, most) for members, least, most in quotas]
    return _optimise(among, distance[reached], place, query.size, query.strangers, quotas)


def _may_stay(among: csr_array, initiator: int, query: GroupQuery) -> NDArray[np.bool_]:
    is_friend = among[[initiator]].toarray()[0]
    stays = among @ is_friend >= query.size - 2 * query.strangers - 2 * is_friend
    stays[initiator] = True
    return stays & (np.diff(among.indptr) >= query.size - 1 - query.strangers)


def _optimise(
    among: csr_array,
    distance: NDArray[np.float64],
    initiator: int,
    size: int,
    strangers: int,
    quotas: list[Quota],
) -> Answer:
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in distance]
    model.add(chosen[initiator] == 1)
    model.add(cp_model.LinearExpr.sum(chosen) == size)
    for person, is_chosen in enumerate(chosen):
        known = [chosen[other] for other in among.indices[among.indptr[person] : among.indptr[person + 1]]]
        model.add(cp_model.LinearExpr.sum(known) >= (size - 1 - strangers) * is_chosen)
    for members, least, most in quotas:
        model.add_linear_constraint(
            cp_model.LinearExpr.sum([chosen[i] for i in np.flatnonzero(members)]), least, most
        )
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, np.round(1e8 * distance).astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, SOLVER_SECONDS
    status = solver.solve(model)
    if status == cp_model.OPTIMAL:
        return Answer("optimal", solver.objective_value / 1e8)
    return Answer("infeasible" if status == cp_model.INFEASIBLE else "timeout")

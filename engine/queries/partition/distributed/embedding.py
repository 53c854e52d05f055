"""Linear embedding on a cluster: the client's side of the job, from the stream of edges to the result."""

from collections import Counter
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cluster.shards import scatter_edges
from coterie.model.snapshot import Snapshot
from coterie.queries.partition.distributed.affinity import affinity_order, measure_similarities
from coterie.queries.partition.distributed.rank_swap import MoveGains, plan_swaps, swap_in_subproblems
from coterie.queries.partition.distributed.subproblems import (
    Subproblems,
    solve_subproblems,
    subproblem_capacity,
)
from coterie.queries.partition.distributed.worker import WorkerState, interleave
from coterie.queries.partition.embedding import Stages, initial_line
from coterie.queries.partition.line import Line, Order, inverse, sorted_by
from coterie.queries.partition.problem import (
    Arcs,
    Int64s,
    PartitionProblem,
    WeightName,
    check_feasible,
    make_problem,
    node_weights,
)
from coterie.queries.partition.refinement import LEAST_PROGRESS, Refiner, WindowKernel, windows_of
from coterie.queries.partition.result import EdgeCounts, Partition
from coterie.runtime.progress import ProgressCallback

MOST_SWEEPS = 60
PATIENCE = 3  # sweeps differ by chance, so progress is judged over this many


class BalanceOptions(NamedTuple):
    n_parts: int
    imbalance: float
    node_weight: WeightName


def embed_on_cluster(
    workers: WorkerGroup,
    snapshot: Snapshot,
    balance: BalanceOptions,
    stages: Stages,
    seed: int,
    report: ProgressCallback,
) -> Partition:
    """The whole job. Of the snapshot it needs only the nodes and the stream of rows."""
    if balance.node_weight != "degree":
        _problem_without_edges(snapshot, balance, None)  # to refuse before any edge is sent
    scatter_edges(workers, snapshot, WorkerState, report)
    degrees, heaviest = zip(*workers.call(WorkerState.describe), strict=True)
    degree, random = interleave(degrees), np.random.default_rng(seed)
    if "weight" in snapshot.roles:
        workers.call(WorkerState.scale_weights, max(heaviest))
    problem = _problem_without_edges(snapshot, balance, degree)
    if stages.order == "random":
        order = random.permutation(snapshot.n_nodes).astype(np.int32)
    else:
        measure_similarities(workers, degree, report)
        order = affinity_order(workers, snapshot.n_nodes, random, report)
    workers.begin_round("splitting")
    workers.call(WorkerState.set_node_weights, problem.level.node_weight)
    line = initial_line(problem, order)
    if problem.n_parts > 1:
        line = DistributedRefiner(workers, degree, random, report).refine(line, stages.refinements)
    workers.begin_round("counting")
    answers = workers.call(WorkerState.count_edges, line.part, problem.n_parts, line.rank)
    cuts, totals, by_rank = zip(*answers, strict=True)
    counts = EdgeCounts(np.sum(cuts, axis=0), sum(totals), np.sum(by_rank, axis=0), degree)
    weights = node_weights(snapshot, [balance.node_weight], degree)
    return Partition(snapshot, line.part, problem.n_parts, weights, line.order, None, counts)


def _problem_without_edges(
    snapshot: Snapshot, balance: BalanceOptions, degree: NDArray[np.int32] | None
) -> PartitionProblem:
    """The client's problem. If no splits of a line are balanced, its nodes move by their weight alone."""
    no_arcs = np.zeros(snapshot.n_nodes + 1, np.int64), np.empty(0, np.int32), None
    weights = node_weights(snapshot, [balance.node_weight], degree)
    problem = make_problem(no_arcs, weights, balance.n_parts, balance.imbalance)
    check_feasible(problem, snapshot.ids)
    return problem


class DistributedRefiner(Refiner):
    """Refines a line whose edges are on the workers. Its level has none, so `line.cut` is of no use."""

    def __init__(
        self,
        workers: WorkerGroup,
        degree: NDArray[np.int32],
        random: np.random.Generator,
        report: ProgressCallback,
    ) -> None:
        super().__init__(random, report)
        self._workers, self._degree = workers, degree
        self._cuts: WeakKeyDictionary[Line, float] = WeakKeyDictionary()
        self._n_runs: Counter[str] = Counter()

    def _begin_stage(self, name: str) -> None:
        self._report(f"refining: {name}", self._n_runs[name], None)
        if name != "combination":
            self._n_runs[name] += 1
            self._workers.begin_round(f"{name} {self._n_runs[name]}")

    def _cut(self, line: Line) -> float:
        if line not in self._cuts:
            self._cuts[line] = sum(self._workers.call(WorkerState.cut, line.part, line.problem.n_parts)) / 2
        return self._cuts[line]

    def _median_step(self, line: Line, order: Order) -> tuple[float, Order]:
        medians, lengths = zip(*self._workers.call(WorkerState.medians, inverse(order)), strict=True)
        return sum(lengths), sorted_by(order, interleave(medians))

    def _swap_ranks(self, line: Line) -> Line:
        """Neighbours in different subproblems move at once, so a sweep may lose. The best line is kept."""
        best, least = line, []
        for sweep in range(MOST_SWEEPS + 1):
            gains = self._move_gains(line)
            best = min(best, line, key=self._cut)
            least.append(self._cut(best))
            is_stuck = sweep >= PATIENCE and least[-1] >= least[-1 - PATIENCE] * (1 - LEAST_PROGRESS)
            if is_stuck or sweep == MOST_SWEEPS:
                break
            if (subproblems := plan_swaps(line, gains, self._degree, self._random)) is None:
                break
            del gains
            order = line.order.copy()
            order[line.rank[subproblems.nodes]], _ = solve_subproblems(
                self._workers, subproblems, line.part, self._degree, swap_in_subproblems
            )
            line = Line(line.problem, order, line.splits)
        return best

    def _move_gains(self, line: Line) -> MoveGains:
        answers = self._workers.call(WorkerState.move_gains, line.part, line.problem.n_parts)
        target, gain, internal, cuts = zip(*answers, strict=True)
        self._cuts[line] = sum(cuts) / 2
        return MoveGains(interleave(target), interleave(gain), interleave(internal))

    def _refine_windows(self, line: Line, which: Int64s, refine: WindowKernel) -> Line:
        """A window with too many edges for a subproblem is narrowed around its split."""
        _, _, start, end, even = windows_of(line, which).T
        arcs_before = np.append(0, self._degree[line.order].cumsum(dtype=np.int64))
        middle, reach = arcs_before[line.splits[which]], subproblem_capacity(self._degree) // 2
        start = np.maximum(start, arcs_before.searchsorted(middle - reach))
        end = np.minimum(end, arcs_before.searchsorted(middle + reach, "right") - 1)
        if not (sizes := end - start).any():
            return line
        ranks = np.repeat(end - sizes.cumsum(), sizes) + np.arange(sizes.sum())
        subproblems = Subproblems(line.order[ranks], sizes, np.column_stack([which - 1, which]), even - start)
        order, splits, solver = line.order.copy(), line.splits.copy(), partial(_split_windows, refine)
        order[ranks], offsets = solve_subproblems(self._workers, subproblems, line.part, self._degree, solver)
        splits[which] = start + offsets
        return Line(line.problem, order, splits)

    def _arcs_for_splits(self, line: Line) -> Arcs:
        """A path along the line, in which each arc weighs what a split there would cut.

        An edge that is longer than a part is cut wherever the splits are, and a shorter one by just one of
        them. Only for the few of about a part's length is that not exact.
        """
        n_nodes, span = len(line.order), int(line.prefix[-1]) // line.problem.n_parts
        crossing = interleave(self._workers.call(WorkerState.cut_changes, line.rank, span))[
            line.order
        ].cumsum()
        following = line.order[np.minimum(line.rank + 1, n_nodes - 1)]
        return np.arange(n_nodes + 1), following, crossing.astype(np.float32)[line.rank]


def _split_windows(
    refine: WindowKernel, arcs: Arcs, node_weight: Int64s, order: Order, borders: Int64s, even: Int64s
) -> Int64s:
    """How many of each window's nodes go left."""
    start, end = borders[:-1] + 1, borders[1:]
    windows = np.column_stack([start - 1, end, start, end, start + even])
    return refine(arcs, order, order.copy(), windows) - start

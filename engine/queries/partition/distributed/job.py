"""The whole job, from the edges' stream to the counts for the result."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cluster.shards import scatter_edges
from coterie.model.snapshot import Snapshot
from coterie.queries.partition.balance import pack, refuse_the_impossible
from coterie.queries.partition.distributed.ordering import affinity_order, measure_similarities
from coterie.queries.partition.distributed.refining import Refiner
from coterie.queries.partition.distributed.share import Share, woven
from coterie.queries.partition.edge_counts import EdgeCounts
from coterie.queries.partition.embedding import combine
from coterie.queries.partition.line import Line, chop, line_up
from coterie.queries.partition.method import Stages
from coterie.queries.partition.problem import Problem, node_weights, pose_on
from coterie.queries.partition.result import Partition
from coterie.runtime.progress import ProgressCallback


class Balance(NamedTuple):
    n_parts: int
    imbalance: float
    node_weight: str | None


def embed_on_cluster(
    worker_group: WorkerGroup,
    snapshot: Snapshot,
    balance: Balance,
    stages: Stages,
    seed: int,
    report: ProgressCallback,
) -> Partition:
    """Takes only the nodes from the snapshot, and its stream of rows."""
    if balance.node_weight != "degree":
        _pose(snapshot, balance, None)  # to refuse before any edge is sent
    scatter_edges(worker_group, snapshot, Share, report)
    degrees, heaviest = zip(*worker_group.call(Share.describe), strict=True)
    degree, random = woven(degrees), np.random.default_rng(seed)
    if "weight" in snapshot.roles:
        worker_group.call(Share.scale, max(heaviest))
    problem = _pose(snapshot, balance, degree)
    if stages.order == "random":
        order = random.permutation(snapshot.n_nodes).astype(np.int32)
    else:
        measure_similarities(worker_group, degree, report)
        order = affinity_order(worker_group, snapshot.n_nodes, random, report)
    worker_group.begin_round("splitting")
    worker_group.call(Share.weigh, problem.level.node_weight)
    line = chop(problem, order) or line_up(problem, order, pack(problem))
    if problem.n_parts > 1:
        line = _refine(worker_group, Refiner(worker_group, degree, random), line, stages, report)
    worker_group.begin_round("counting")
    cuts, totals, by_rank = zip(
        *worker_group.call(Share.count, line.part, problem.n_parts, line.rank), strict=True
    )
    counts = EdgeCounts(np.sum(cuts, axis=0), sum(totals), np.sum(by_rank, axis=0))
    weights = node_weights(snapshot, balance.node_weight, degree)
    return Partition(snapshot, line.part, problem.n_parts, weights, line.order, None, counts)


def _pose(snapshot: Snapshot, balance: Balance, degree: NDArray[np.int32] | None) -> Problem:
    """With no edges. So if no splits of a line are balanced, nodes move by their weight alone."""
    no_arcs = np.zeros(snapshot.n_nodes + 1, np.int64), np.empty(0, np.int32), None
    weights = node_weights(snapshot, balance.node_weight, degree)
    problem = pose_on(no_arcs, weights, balance.n_parts, balance.imbalance)
    refuse_the_impossible(problem, snapshot.ids)
    return problem


def _refine(
    worker_group: WorkerGroup, refiner: Refiner, line: Line, stages: Stages, report: ProgressCallback
) -> Line:
    turns: Counter[str] = Counter()

    def refine(line: Line, *names: str) -> Line:
        for name in names:
            report(f"refining: {name}", turns[name], None)
            if name == "combination":
                line = combine(line, refine, refiner.cut)
            else:
                turns[name] += 1
                worker_group.begin_round(f"{name} {turns[name]}")
                line = refiner.stages[name](line)
        return line

    return refine(line, *stages.refinements)

"""The whole job, from the edges' stream to the counts for the result."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Crew
from coterie.cluster.shards import deal_out
from coterie.progress import Report
from coterie.queries.partition.balance import pack, refuse_the_impossible
from coterie.queries.partition.divided.ordering import affinity_order, measure_similarities
from coterie.queries.partition.divided.refining import Refiner
from coterie.queries.partition.divided.share import Share, woven
from coterie.queries.partition.edge_counts import EdgeCounts
from coterie.queries.partition.embedding import combine
from coterie.queries.partition.line import Line, chop, line_up
from coterie.queries.partition.method import Stages
from coterie.queries.partition.problem import Problem, node_weights, pose_on
from coterie.queries.partition.result import Partition
from coterie.snapshot import Snapshot


class Balance(NamedTuple):
    n_parts: int
    imbalance: float
    node_weight: str | None


def embed_on_cluster(
    crew: Crew, snapshot: Snapshot, balance: Balance, stages: Stages, seed: int, report: Report
) -> Partition:
    """Takes only the nodes from the snapshot, and its stream of rows."""
    if balance.node_weight != "degree":
        _pose(snapshot, balance, None)  # to refuse before any edge is sent
    deal_out(crew, snapshot, Share, report)
    degrees, heaviest = zip(*crew.call(Share.describe), strict=True)
    degree, random = woven(degrees), np.random.default_rng(seed)
    if "weight" in snapshot.roles:
        crew.call(Share.scale, max(heaviest))
    problem = _pose(snapshot, balance, degree)
    if stages.order == "random":
        order = random.permutation(snapshot.n_nodes).astype(np.int32)
    else:
        measure_similarities(crew, degree, report)
        order = affinity_order(crew, snapshot.n_nodes, random, report)
    crew.begin_round("splitting")
    crew.call(Share.weigh, problem.level.node_weight)
    line = chop(problem, order) or line_up(problem, order, pack(problem))
    if problem.n_parts > 1:
        line = _refine(crew, Refiner(crew, degree, random), line, stages, report)
    crew.begin_round("counting")
    cuts, totals, by_rank = zip(*crew.call(Share.count, line.part, problem.n_parts, line.rank), strict=True)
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


def _refine(crew: Crew, refiner: Refiner, line: Line, stages: Stages, report: Report) -> Line:
    turns: Counter[str] = Counter()

    def refine(line: Line, *names: str) -> Line:
        for name in names:
            report(f"refining: {name}", turns[name], None)
            if name == "combination":
                line = combine(line, refine, refiner.cut)
            else:
                turns[name] += 1
                crew.begin_round(f"{name} {turns[name]}")
                line = refiner.stages[name](line)
        return line

    return refine(line, *stages.refinements)

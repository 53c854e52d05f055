"""A linear embedding: the nodes in an order, which is cut into parts within the limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.cyext.partition import Level
from coterie.queries.partition.problem import Arcs, Int64s, PartitionProblem, Parts, rebalance

Order: TypeAlias = NDArray[np.int32]

NODES_PER_TASK = 8192
MOST_TASKS = 32


@dataclass(frozen=True, eq=False)
class Line:
    problem: PartitionProblem
    order: Order
    splits: Int64s  # each part's first rank, and then the number of nodes

    @property
    def arcs(self) -> Arcs:
        return self.problem.level.arcs

    @cached_property
    def rank(self) -> Order:
        return inverse(self.order)

    @cached_property
    def prefix(self) -> Int64s:
        return _prefix(self.problem, self.order)

    @cached_property
    def part(self) -> Parts:
        return np.repeat(np.arange(self.problem.n_parts, dtype=np.int32), np.diff(self.splits))[self.rank]

    @cached_property
    def cut(self) -> float:
        return self.problem.level.cut(self.part)


def count_tasks(n_nodes: int) -> int:
    """Into how many tasks to cut the work on so many nodes. It ignores the threads, so that sums do too."""
    return min(n_nodes // NODES_PER_TASK, MOST_TASKS)


def inverse(order: Order) -> Order:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank


def sorted_by(order: Order, keys: NDArray[np.int32]) -> Order:
    """The order, sorted stably by each node's key. This is much faster than a stable argsort."""
    packed: Int64s = keys[order].astype(np.int64) << 32 | np.arange(len(order))
    packed.sort()
    return order.take(packed & 0xFFFFFFFF)


def slice_evenly(level: Level, order: Order, n_parts: int) -> Parts:
    """Each node's part, by where the middle of its weight falls along the order. No limit is heeded."""
    weights = level.node_weight[order]
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    parts: Parts = np.minimum(middles * n_parts, n_parts - 1).astype(np.int32)[inverse(order)]
    return parts


def split_line(problem: PartitionProblem, order: Order) -> Line | None:
    """Cuts the order into even parts. If no splits keep the limits, nodes move; None if that fails too."""
    splits = kernel.split_evenly(_prefix(problem, order), problem.n_parts, problem.low, problem.high)
    if splits is not None:
        return Line(problem, order, splits)
    part = slice_evenly(problem.level, order, problem.n_parts)
    is_balanced = rebalance(problem.partitioned(part), polish=False)
    return line_of_parts(problem, order, part) if is_balanced else None


def line_of_parts(problem: PartitionProblem, order: Order, part: Parts) -> Line:
    """The parts one after another, each in the given order."""
    return Line(problem, sorted_by(order, part), np.append(0, np.bincount(part).cumsum()))


def _prefix(problem: PartitionProblem, order: Order) -> Int64s:
    return np.append(0, problem.level.node_weight[order].cumsum())

"""Nodes on a line that is cut into parts within the limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import split_evenly
from coterie.cyext.multilevel import Level, Placement
from coterie.queries.partition.balance import settle
from coterie.queries.partition.problem import Arcs, Parts, Problem

Order: TypeAlias = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Line:
    problem: Problem
    order: Order
    splits: NDArray[np.int64]  # each part's first rank, and then the number of nodes

    @property
    def arcs(self) -> Arcs:
        return arcs_of(self.problem.level)

    @cached_property
    def rank(self) -> Order:
        return inverse(self.order)

    @cached_property
    def prefix(self) -> NDArray[np.int64]:
        return _prefix(self.problem, self.order)

    @cached_property
    def part(self) -> Parts:
        return np.repeat(np.arange(self.problem.n_parts, dtype=np.int32), np.diff(self.splits))[self.rank]

    @cached_property
    def cut(self) -> float:
        return self.problem.level.cut(self.part)


def arcs_of(level: Level) -> Arcs:
    return level.indptr, level.indices, level.arc_weight


def inverse(order: Order) -> Order:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank


def sorted_by(order: Order, keys: NDArray[np.int32]) -> Order:
    """By each node's key, from 0 up, with ties left as they are. Much faster than a stable argsort."""
    packed: NDArray[np.int64] = keys[order].astype(np.int64) << 32 | np.arange(len(order))
    packed.sort()
    return order.take(packed & 0xFFFFFFFF)


def slice_evenly(level: Level, order: Order, n_parts: int) -> Parts:
    """Each node's part, by where the middle of its weight falls along the order. No limit is heeded."""
    weights = level.node_weight[order]
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    parts: Parts = np.minimum(middles * n_parts, n_parts - 1).astype(np.int32)[inverse(order)]
    return parts


def chop(problem: Problem, order: Order) -> Line | None:
    """Parts as even as can be. If no splits keep the limits some nodes move, and if that fails too, None."""
    splits = split_evenly(_prefix(problem, order), problem.n_parts, problem.low, problem.high)
    if splits is not None:
        return Line(problem, order, splits)
    part = slice_evenly(problem.level, order, problem.n_parts)
    is_settled = settle(Placement(problem.level, part, *problem.limits()), polish=False)
    return line_up(problem, order, part) if is_settled else None


def line_up(problem: Problem, order: Order, part: Parts) -> Line:
    """The parts one after another, each in the given order."""
    return Line(problem, sorted_by(order, part), np.append(0, np.bincount(part).cumsum()))


def _prefix(problem: Problem, order: Order) -> NDArray[np.int64]:
    return np.append(0, problem.level.node_weight[order].cumsum())

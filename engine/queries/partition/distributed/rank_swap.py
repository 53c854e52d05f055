"""Plans a sweep of rank swaps in which all pairs of parts swap at once, each in intervals of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.queries.partition.distributed.subproblems import Subproblems, subproblem_capacity
from coterie.queries.partition.line import Line, Order, sorted_by
from coterie.queries.partition.problem import Arcs, Int64s, Parts

FILLER_SHARE = 0.5  # of the nodes, drawn anew in each sweep, may go to a part that they have no edge to
PRIORITY_SCALE = 16  # keeps small priorities apart when they are rounded


class MoveGains(NamedTuple):
    """Each node's best other part, the gain of moving there, and its edge weight into its own part."""

    target: Parts
    gain: NDArray[np.float32]
    internal: NDArray[np.float32]


def plan_swaps(
    line: Line, gains: MoveGains, degree: NDArray[np.int32], random: np.random.Generator
) -> Subproblems | None:
    """A subproblem for each pair of parts between which a move would gain, with the left nodes first."""
    part, n_parts, has_gain = line.part, line.problem.n_parts, gains.gain > 0
    if not has_gain.any():
        return None
    directions, demand = np.unique(
        part[has_gain].astype(np.int64) * n_parts + gains.target[has_gain], return_counts=True
    )
    target = _with_partners(line, gains, directions, demand, random)
    pairs, which = np.unique(_pair(*np.divmod(directions, n_parts), n_parts), return_inverse=True)
    interval = _intervals(part, target, pairs, n_parts)
    nodes = np.flatnonzero(interval >= 0).astype(np.int32)
    loss = np.where(target == gains.target, -gains.gain, gains.internal)
    nodes = sorted_by(sorted_by(nodes, _as_keys(loss)), interval)
    nodes = nodes[_sums_before(degree[nodes], interval[nodes]) < subproblem_capacity(degree) // 2]
    sizes = np.bincount(interval[nodes], minlength=2 * len(pairs)).reshape(-1, 2)
    sides = np.column_stack(np.divmod(pairs, n_parts))
    priorities = np.bincount(which, demand) * random.exponential(size=len(pairs)) ** 2 * PRIORITY_SCALE
    limits = _transfer_limits(line, sides, priorities.astype(np.int64) + 1)
    return Subproblems(nodes, sizes.sum(axis=1), sides, np.column_stack([sizes[:, 0], *limits]))


def swap_in_subproblems(
    arcs: Arcs, node_weight: Int64s, order: Order, borders: Int64s, parameters: Int64s
) -> Int64s:
    start, end = borders[:-1], borders[1:]
    middle = start + 1 + parameters[:, 0]
    intervals = np.column_stack(
        [start, middle, middle, end, start + 1, middle, middle, end, parameters[:, 1:]]
    )
    kernel.swap_intervals(arcs, node_weight, order, order.copy(), intervals)
    return np.empty(0, np.int64)


def _with_partners(
    line: Line, gains: MoveGains, directions: Int64s, demand: Int64s, random: np.random.Generator
) -> Parts:
    """The part that each node is offered to: its best, or if it loses little, one that lacks partners."""
    part, n_parts = line.part, line.problem.n_parts
    source, goal = np.divmod(directions, n_parts)
    back = np.minimum(directions.searchsorted(goal * n_parts + source), len(directions) - 1)
    lack = np.maximum(demand - np.where(directions[back] == goal * n_parts + source, demand[back], 0), 0)
    giver, taker = np.repeat(goal.astype(np.int32), lack), np.repeat(source.astype(np.int32), lack)
    requests = sorted_by(random.permutation(len(giver)).astype(np.int32), giver)
    giver, taker = giver[requests], taker[requests]
    fillers = np.flatnonzero(random.random(len(part), np.float32) < FILLER_SHARE).astype(np.int32)
    fillers = sorted_by(sorted_by(fillers, _as_keys(gains.internal)), part)
    firsts = part[fillers].searchsorted(np.arange(n_parts + 1))
    place = firsts[giver] + _sums_before(np.ones(len(giver), np.int32), giver)
    is_met, target = place < firsts[giver + 1], gains.target.copy()
    target[fillers[place[is_met]]] = taker[is_met]
    return target


def _intervals(part: Parts, target: Parts, pairs: Int64s, n_parts: int) -> NDArray[np.int32]:
    """For each node, twice the number of its pair, and one more on the right; -1 if it is in none."""
    wanted = _pair(part, target, n_parts)
    found = np.minimum(pairs.searchsorted(wanted), len(pairs) - 1).astype(np.int32)
    return np.where(pairs[found] == wanted, 2 * found + (part > target), -1).astype(np.int32, copy=False)


def _pair(one: NDArray[np.integer], other: NDArray[np.integer], n_parts: int) -> Int64s:
    pair: Int64s = np.minimum(one, other).astype(np.int64) * n_parts + np.maximum(one, other)
    return pair


def _transfer_limits(line: Line, sides: Int64s, priorities: Int64s) -> tuple[Int64s, Int64s]:
    """The least and the most weight that each left part may gain. A part's pairs share its slack."""
    problem = line.problem
    loads = np.add.reduceat(problem.level.node_weight[line.order], line.splits[:-1])
    turns = np.argsort(sides.ravel(), kind="stable")
    part, priority = sides.ravel()[turns], np.repeat(priorities, 2)[turns]
    before, total = _sums_before(priority, part), np.bincount(part, priority)[part]
    after = before + priority

    def shared(slack: Int64s) -> Int64s:
        # Differences of rounded running totals, which cannot add up to more than there is.
        shares = np.empty(len(part), np.int64)
        shares[turns] = np.floor(after / total * slack[part]) - np.floor(before / total * slack[part])
        return shares.reshape(-1, 2)

    up, down = shared(problem.high - loads), shared(loads - problem.low)
    return -np.minimum(down[:, 0], up[:, 1]), np.minimum(up[:, 0], down[:, 1])


def _sums_before(values: NDArray[np.integer], group: NDArray[np.integer]) -> Int64s:
    """The sum of the earlier values of the same group. Groups ascend."""
    before: Int64s = values.cumsum(dtype=np.int64)
    before -= values
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    before -= np.repeat(before[firsts], np.diff(firsts, append=len(group)))
    return before


def _as_keys(values: NDArray[np.float32]) -> NDArray[np.int32]:
    """Integers that sort as the floats do."""
    bits = values.view(np.int32)
    keys: NDArray[np.int32] = bits ^ (bits >> 31 & 0x7FFFFFFF)
    return keys

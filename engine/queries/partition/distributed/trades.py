"""Plans a sweep of rank swaps in which all pairs of parts trade at once, each with intervals of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import swap_intervals
from coterie.queries.partition.distributed.cells import Cells, Int64s, room_in_cell
from coterie.queries.partition.line import Line, Order, sorted_by
from coterie.queries.partition.problem import Arcs, Parts

LENT_SHARE = 0.5  # of the nodes, drawn anew in each sweep, may be offered to a part that they have no edge to


class Survey(NamedTuple):
    """For each node, as `find_rivals` gives them."""

    rival: Parts
    gain: NDArray[np.float32]
    hold: NDArray[np.float32]


def plan_trades(
    line: Line, survey: Survey, degree: NDArray[np.int32], random: np.random.Generator
) -> Cells | None:
    """A cell for each pair of parts between which a node wants to move, with the left part's nodes first."""
    part, n_parts, keen = line.part, line.problem.n_parts, survey.gain > 0
    if not keen.any():
        return None
    ways, demand = np.unique(part[keen].astype(np.int64) * n_parts + survey.rival[keen], return_counts=True)
    target = _with_partners(line, survey, ways, demand, random)
    pairs, which = np.unique(_pair(*np.divmod(ways, n_parts), n_parts), return_inverse=True)
    interval = _intervals(part, target, pairs, n_parts)
    nodes = np.flatnonzero(interval >= 0).astype(np.int32)
    loss = np.where(target == survey.rival, -survey.gain, survey.hold)
    nodes = sorted_by(sorted_by(nodes, _as_keys(loss)), interval)
    nodes = nodes[_sums_before(degree[nodes], interval[nodes]) < room_in_cell(degree) // 2]
    sizes = np.bincount(interval[nodes], minlength=2 * len(pairs)).reshape(-1, 2)
    sides = np.column_stack(np.divmod(pairs, n_parts))
    claims = (np.bincount(which, demand) * random.exponential(size=len(pairs)) ** 2 * 16).astype(np.int64) + 1
    return Cells(
        nodes, sizes.sum(axis=1), sides, np.column_stack([sizes[:, 0], *_shifts(line, sides, claims)])
    )


def swap_in_cells(arcs: Arcs, node_weight: Int64s, order: Order, borders: Int64s, terms: Int64s) -> Int64s:
    start, end = borders[:-1], borders[1:]
    middle = start + 1 + terms[:, 0]
    trades = np.column_stack([start, middle, middle, end, start + 1, middle, middle, end, terms[:, 1:]])
    swap_intervals(arcs, node_weight, order, order.copy(), trades)
    return np.empty(0, np.int64)


def _with_partners(
    line: Line, survey: Survey, ways: Int64s, demand: Int64s, random: np.random.Generator
) -> Parts:
    """Where each node is offered: to its rival, or, if it is loosely held, to a part that lacks partners."""
    part, n_parts = line.part, line.problem.n_parts
    source, goal = np.divmod(ways, n_parts)
    back = np.minimum(ways.searchsorted(goal * n_parts + source), len(ways) - 1)
    lack = np.maximum(demand - np.where(ways[back] == goal * n_parts + source, demand[back], 0), 0)
    lender, borrower = np.repeat(goal.astype(np.int32), lack), np.repeat(source.astype(np.int32), lack)
    requests = sorted_by(random.permutation(len(lender)).astype(np.int32), lender)
    lender, borrower = lender[requests], borrower[requests]
    loose = np.flatnonzero(random.random(len(part), np.float32) < LENT_SHARE).astype(np.int32)
    loose = sorted_by(sorted_by(loose, _as_keys(survey.hold)), part)
    firsts = part[loose].searchsorted(np.arange(n_parts + 1))
    place = firsts[lender] + _sums_before(np.ones(len(lender), np.int32), lender)
    is_met, target = place < firsts[lender + 1], survey.rival.copy()
    target[loose[place[is_met]]] = borrower[is_met]
    return target


def _intervals(part: Parts, target: Parts, pairs: Int64s, n_parts: int) -> NDArray[np.int32]:
    """For each node, twice the number of its pair, and one more on the right; -1 if it is in none."""
    wanted = _pair(part, target, n_parts)
    found = np.minimum(pairs.searchsorted(wanted), len(pairs) - 1).astype(np.int32)
    return np.where(pairs[found] == wanted, 2 * found + (part > target), -1).astype(np.int32, copy=False)


def _pair(one: NDArray[np.integer], other: NDArray[np.integer], n_parts: int) -> Int64s:
    pair: Int64s = np.minimum(one, other).astype(np.int64) * n_parts + np.maximum(one, other)
    return pair


def _shifts(line: Line, sides: Int64s, claims: Int64s) -> tuple[Int64s, Int64s]:
    """The least and the most that each left part may gain. A part's room is shared out among its cells."""
    problem = line.problem
    loads = np.add.reduceat(problem.level.node_weight[line.order], line.splits[:-1])
    turns = np.argsort(sides.ravel(), kind="stable")
    part, claim = sides.ravel()[turns], np.repeat(claims, 2)[turns]
    before, total = _sums_before(claim, part), np.bincount(part, claim)[part]

    def shared(room: Int64s) -> Int64s:
        # Differences of rounded running totals, which cannot add up to more than there is.
        shares = np.empty(len(part), np.int64)
        shares[turns] = np.floor((before + claim) / total * room[part]) - np.floor(
            before / total * room[part]
        )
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
    """Whole numbers in the same order."""
    bits = values.view(np.int32)
    keys: NDArray[np.int32] = bits ^ (bits >> 31 & 0x7FFFFFFF)
    return keys

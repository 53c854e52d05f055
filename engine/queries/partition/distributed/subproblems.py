"""Subproblems between two parts, each gathered on one worker: a window, or two intervals that swap.

The subproblems' nodes fill one array of slots. Each subproblem begins with a terminal, which stands for the
rest of its two parts, so only the edges inside it are sent.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext import partition as kernel
from coterie.queries.partition.distributed.worker import RowBatch, WorkerState, unpack_rows
from coterie.queries.partition.line import Order
from coterie.queries.partition.problem import Arcs, Int64s, Parts

# Takes arcs, node weights, order, borders and parameters. It changes the order, and may return splits.
Solver: TypeAlias = Callable[[Arcs, Int64s, Order, Int64s, Int64s], Int64s]

TERMINAL = -1
# A subproblem has at most an eighth of all arcs, within these limits. That does not depend on the
# number of workers, so neither does the answer.
FEWEST_SUBPROBLEMS, LEAST_CAPACITY, MOST_CAPACITY = 8, 4096, 1 << 22


class Subproblems(NamedTuple):
    nodes: Order  # subproblem after subproblem, with no terminals
    sizes: Int64s
    sides: Int64s  # for each, its left part and its right
    parameters: Int64s  # for each, a row for the solver


def subproblem_capacity(degree: NDArray[np.int32]) -> int:
    return min(max(int(degree.sum(dtype=np.int64)) // FEWEST_SUBPROBLEMS, LEAST_CAPACITY), MOST_CAPACITY)


def solve_subproblems(
    workers: WorkerGroup, subproblems: Subproblems, part: Parts, degree: NDArray[np.int32], solver: Solver
) -> tuple[Order, Int64s]:
    """The nodes in their new order within each subproblem, and what the solver returned."""
    slot_nodes = np.insert(subproblems.nodes, subproblems.sizes.cumsum() - subproblems.sizes, TERMINAL)
    borders = np.append(0, (subproblems.sizes + 1).cumsum())
    loads = np.add.reduceat(
        np.where(slot_nodes == TERMINAL, 1, degree[slot_nodes]), borders[:-1], dtype=np.int64
    )
    owner = (loads.cumsum() - loads / 2) * len(workers) // loads.sum()
    firsts = owner.searchsorted(np.arange(len(workers) + 1))
    tasks = [
        (
            solver,
            slot_nodes[borders[first] : borders[end]],
            borders[first : end + 1],
            subproblems.parameters[first:end],
        )
        for first, end in pairwise(firsts)
    ]
    layout = slot_nodes, part, borders, subproblems.sides, borders[firsts]
    orders, results = zip(*workers.exchange(_send_rows, layout, _solve, tasks), strict=True)
    return np.concatenate(orders), np.concatenate(results)


def _send_rows(
    state: WorkerState, slot_nodes: Order, part: Parts, borders: Int64s, sides: Int64s, first_slots: Int64s
) -> list[RowBatch]:
    slot = np.full(state.n_nodes + 1, -1, np.int32)  # the last entry takes the terminals
    slot[slot_nodes] = np.arange(len(slot_nodes), dtype=np.int32)
    own = np.sort(slot[state.nodes])
    subproblems, indptr, batches = np.column_stack([borders[:-1], borders[1:], sides]), state.arcs[0], []
    for start, end in pairwise(own.searchsorted(first_slots)):
        slots = own[start:end]
        nodes, lengths = slot_nodes[slots], np.empty(len(slots), np.int32)
        # Only the pages that get written take memory.
        most = int((indptr[nodes + 1] - indptr[nodes]).sum()) + len(nodes)
        indices, weights = np.empty(most, np.int32), np.empty(most, np.float32)
        own_rows = subproblems[borders.searchsorted(slots, "right") - 1]
        n_arcs = kernel.subproblem_rows(state.arcs, nodes, slot, part, own_rows, lengths, indices, weights)
        indices.resize(n_arcs, refcheck=False)
        weights.resize(n_arcs, refcheck=False)
        batches.append(RowBatch(slots, lengths, indices, weights))
    return batches


def _solve(
    state: WorkerState,
    batches: list[RowBatch],
    solver: Solver,
    slot_nodes: Order,
    borders: Int64s,
    parameters: Int64s,
) -> tuple[Order, Int64s]:
    if not len(slot_nodes):
        return slot_nodes, np.empty(0, np.int64)
    first, order = int(borders[0]), np.arange(len(slot_nodes), dtype=np.int32)
    arcs = unpack_rows(batches, first, int(borders[-1]))
    np.subtract(arcs[1], first, out=arcs[1])
    result = solver(arcs, state.node_weight[slot_nodes], order, borders - first, parameters)
    nodes = slot_nodes[order]
    return nodes[nodes != TERMINAL], result

"""Small problems between two parts, each gathered on one worker: a window, or two intervals that swap.

The cells' nodes sit in one row of seats. Each cell begins with an anchor, which stands for the rest of its
two parts, so only the edges inside a cell travel.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext.embedding import cell_rows
from coterie.queries.partition.distributed.bundles import Bundle, unbundle
from coterie.queries.partition.distributed.share import Share
from coterie.queries.partition.line import Order
from coterie.queries.partition.problem import Arcs, Parts

Int64s: TypeAlias = NDArray[np.int64]
# (arcs, node weights, order, the cells' borders, their terms). It changes the order, and may give splits.
Solver: TypeAlias = Callable[[Arcs, Int64s, Order, Int64s, Int64s], Int64s]

ANCHOR = -1
# The degrees in a cell sum to at most an eighth of all, within these limits. That does not depend on the
# workers, so neither does the answer.
LEAST_CELLS, LEAST_ROOM, MOST_ROOM = 8, 4096, 1 << 22


class Cells(NamedTuple):
    nodes: Order  # cell after cell, with no anchors
    sizes: Int64s
    sides: Int64s  # for each, its left part and its right
    terms: Int64s  # for each, a row for the solver


def room_in_cell(degree: NDArray[np.int32]) -> int:
    return min(max(int(degree.sum(dtype=np.int64)) // LEAST_CELLS, LEAST_ROOM), MOST_ROOM)


def solve_cells(
    worker_group: WorkerGroup, cells: Cells, part: Parts, degree: NDArray[np.int32], solver: Solver
) -> tuple[Order, Int64s]:
    """The nodes in their new order within each cell, and what the solver returned."""
    seated = np.insert(cells.nodes, cells.sizes.cumsum() - cells.sizes, ANCHOR)
    borders = np.append(0, (cells.sizes + 1).cumsum())
    loads = np.add.reduceat(np.where(seated == ANCHOR, 1, degree[seated]), borders[:-1], dtype=np.int64)
    owner = (loads.cumsum() - loads / 2) * len(worker_group) // loads.sum()
    firsts = owner.searchsorted(np.arange(len(worker_group) + 1))
    tasks = [
        (solver, seated[borders[first] : borders[end]], borders[first : end + 1], cells.terms[first:end])
        for first, end in pairwise(firsts)
    ]
    layout = seated, part, borders, cells.sides, borders[firsts]
    orders, results = zip(*worker_group.exchange(_send_rows, layout, _solve, tasks), strict=True)
    return np.concatenate(orders), np.concatenate(results)


def _send_rows(
    share: Share, seated: Order, part: Parts, borders: Int64s, sides: Int64s, first_seats: Int64s
) -> list[Bundle]:
    seat = np.full(share.n_nodes + 1, -1, np.int32)  # anchors land in the last
    seat[seated] = np.arange(len(seated), dtype=np.int32)
    own = np.sort(seat[share.nodes])
    cells, indptr, bundles = np.column_stack([borders[:-1], borders[1:], sides]), share.arcs[0], []
    for start, end in pairwise(own.searchsorted(first_seats)):
        seats = own[start:end]
        nodes, lengths = seated[seats], np.empty(len(seats), np.int32)
        # Only the pages that get written take memory.
        most = int((indptr[nodes + 1] - indptr[nodes]).sum()) + len(nodes)
        indices, weights = np.empty(most, np.int32), np.empty(most, np.float32)
        homes = cells[borders.searchsorted(seats, "right") - 1]
        n_arcs = cell_rows(share.arcs, nodes, seat, part, homes, lengths, indices, weights)
        indices.resize(n_arcs, refcheck=False)
        weights.resize(n_arcs, refcheck=False)
        bundles.append(Bundle(seats, lengths, indices, weights))
    return bundles


def _solve(
    share: Share, bundles: list[Bundle], solver: Solver, seated: Order, borders: Int64s, terms: Int64s
) -> tuple[Order, Int64s]:
    if not len(seated):
        return seated, np.empty(0, np.int64)
    first, order = int(borders[0]), np.arange(len(seated), dtype=np.int32)
    arcs = unbundle(bundles, first, int(borders[-1]))
    np.subtract(arcs[1], first, out=arcs[1])
    result = solver(arcs, share.node_weight[seated], order, borders - first, terms)
    nodes = seated[order]
    return nodes[nodes != ANCHOR], result

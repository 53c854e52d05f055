"""Affinity clustering across workers. Every sum is taken as on one machine, so the order is the same."""

from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext import partition as kernel
from coterie.cyext.partition import Level
from coterie.queries.partition.coarsening import contract
from coterie.queries.partition.distributed.worker import (
    RowBatch,
    WorkerState,
    interleave,
    pack_rows,
    unpack_rows,
)
from coterie.queries.partition.line import Order
from coterie.queries.partition.orders import GROWTH, order_of_leaves
from coterie.queries.partition.problem import LIGHTEST_EDGE, Parts
from coterie.runtime.progress import ProgressCallback

PIECES_PER_SHARD = 2  # so a worker has half as many arcs from others as of its own
SMALLEST_PIECE = 4096  # arcs


def measure_similarities(workers: WorkerGroup, degree: NDArray[np.int32], report: ProgressCallback) -> None:
    """Counts common neighbours by sending every worker all lists, one range of nodes at a time."""
    workers.begin_round("common neighbours")
    ends = degree.cumsum(dtype=np.int64)
    n_pieces = min(PIECES_PER_SHARD * len(workers), int(ends[-1]) // SMALLEST_PIECE + 1)
    inner = ends.searchsorted(np.arange(1, n_pieces) * (ends[-1] // n_pieces))
    runs = list(pairwise(np.unique([0, *inner, len(degree)]).tolist()))
    for done, run in enumerate(runs):
        report("ordering: common neighbours", done, len(runs))
        workers.exchange(_send_lists, run, _compare_lists, [run] * len(workers))


def affinity_order(
    workers: WorkerGroup, n_nodes: int, random: np.random.Generator, report: ProgressCallback
) -> Order:
    """Cluster c lives on worker c mod their number. Workers choose, and the client joins the choices."""
    tree: list[tuple[Parts, Order]] = []
    size, parent = np.ones(n_nodes, np.int32), None
    for number in count(1):
        report("ordering: affinity", number - 1, None)
        workers.begin_round(f"affinity {number}")
        if parent is not None:
            workers.exchange(_send_members, (parent,), _receive_members, [()] * len(workers))
        seed = int(random.integers(2**63))
        choices, closeness, n_arcs = zip(*workers.call(_choose, parent, size, seed), strict=True)
        if not any(n_arcs):
            break
        turns, cap = np.argsort(-interleave(closeness), kind="stable"), min(GROWTH**number, 2**31)
        parent, members = kernel.join_choices(interleave(choices), turns, size.astype(np.int64), cap)
        tree.append((parent, members))
        size = np.bincount(parent, size).astype(np.int32)
    return order_of_leaves(tree, size.astype(np.int64))


def _send_lists(state: WorkerState, first: int, end: int) -> list[RowBatch]:
    start, stop = state.nodes.searchsorted([first, end])
    return [pack_rows((*state.arcs[:2], None), state.nodes[start:stop])] * state.n_shards


def _compare_lists(state: WorkerState, batches: list[RowBatch], first: int, end: int) -> None:
    indptr, indices, weights = state.arcs
    if state.similarities is None:
        state.similarities = indptr, indices, np.empty(len(indices), np.float32)
    ratio = state.similarities[2]
    assert ratio is not None
    kernel.find_similarities(state.arcs, unpack_rows(batches, first, end), first, ratio)
    if end == state.n_nodes:
        if weights is not None:
            ratio *= weights
        np.maximum(ratio, LIGHTEST_EDGE, out=ratio)


def _send_members(state: WorkerState, parent: Parts) -> list[RowBatch]:
    arcs, state.similarities = state.similarities, None
    assert arcs is not None
    own = state.own(len(parent))
    owner = parent[own] % state.n_shards
    return [pack_rows(arcs, own[owner == number]) for number in range(state.n_shards)]


def _receive_members(state: WorkerState, batches: list[RowBatch]) -> None:
    """Only stores the rows. They are contracted in the next step, once those sent have been freed."""
    state.inbox = batches


def _choose(
    state: WorkerState, parent: Parts | None, size: NDArray[np.int32], seed: int
) -> tuple[Parts, NDArray[np.float64], int]:
    if parent is not None:
        members = Level(unpack_rows(state.inbox, 0, len(parent)), np.zeros(len(parent), np.int64))
        state.similarities = contract(members, parent, len(size)).arcs
        del members
    assert state.similarities is not None
    choice, closeness, own = np.empty(len(size), np.int32), np.empty(len(size)), state.own(len(size))
    kernel.choose_closest(state.similarities, size.astype(np.int64), seed, 0, len(size), choice, closeness)
    return choice[own], closeness[own], len(state.similarities[1])

"""Affinity clustering across workers. Every sum is taken as on one machine, so the order is the same."""

from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext.embedding import choose_closest, find_shared_ratios, join_choices
from coterie.cyext.multilevel import Level
from coterie.queries.partition.affinity import GROWTH, order_of_leaves
from coterie.queries.partition.distributed.bundles import Bundle, bundle, unbundle
from coterie.queries.partition.distributed.share import Share, woven
from coterie.queries.partition.line import Order, arcs_of
from coterie.queries.partition.problem import LIGHTEST_EDGE, Parts
from coterie.runtime.progress import ProgressCallback

PIECES_PER_SHARE = 2  # so a worker has half as many visiting arcs as its own
SMALLEST_PIECE = 4096  # arcs


def measure_similarities(
    worker_group: WorkerGroup, degree: NDArray[np.int32], report: ProgressCallback
) -> None:
    """Shows every worker all the lists, those of one run of nodes at a time."""
    worker_group.begin_round("common neighbours")
    ends = degree.cumsum(dtype=np.int64)
    n_pieces = min(PIECES_PER_SHARE * len(worker_group), int(ends[-1]) // SMALLEST_PIECE + 1)
    inner = ends.searchsorted(np.arange(1, n_pieces) * (ends[-1] // n_pieces))
    runs = list(pairwise(np.unique([0, *inner, len(degree)]).tolist()))
    for done, run in enumerate(runs):
        report("ordering: common neighbours", done, len(runs))
        worker_group.exchange(_show_lists, run, _compare_lists, [run] * len(worker_group))


def affinity_order(
    worker_group: WorkerGroup, n_nodes: int, random: np.random.Generator, report: ProgressCallback
) -> Order:
    """Cluster c lives on worker c mod their number. Workers choose, and the client joins the choices."""
    tree: list[tuple[Parts, Order]] = []
    size = np.ones(n_nodes, np.int32)
    for number in count(1):
        report("ordering: affinity", number - 1, None)
        worker_group.begin_round(f"affinity {number}")
        if tree:
            worker_group.exchange(_send_members, (tree[-1][0],), _receive_members, [()] * len(worker_group))
        parent = tree[-1][0] if tree else None
        choices, closeness, n_arcs = zip(
            *worker_group.call(_choose, parent, size, int(random.integers(2**63))), strict=True
        )
        if not any(n_arcs):
            break
        turns, cap = np.argsort(-woven(closeness), kind="stable"), min(GROWTH**number, 2**31)
        tree.append(join_choices(woven(choices), turns, size.astype(np.int64), cap))
        size = np.bincount(tree[-1][0], size).astype(np.int32)
    return order_of_leaves(tree, size.astype(np.int64))


def _show_lists(share: Share, first: int, end: int) -> list[Bundle]:
    start, stop = share.nodes.searchsorted([first, end])
    return [bundle((*share.arcs[:2], None), share.nodes[start:stop])] * share.n_shares


def _compare_lists(share: Share, bundles: list[Bundle], first: int, end: int) -> None:
    indptr, indices, weights = share.arcs
    if share.similarities is None:
        share.similarities = indptr, indices, np.empty(len(indices), np.float32)
    ratio = share.similarities[2]
    assert ratio is not None
    find_shared_ratios(share.arcs, unbundle(bundles, first, end), first, ratio)
    if end == share.n_nodes:
        if weights is not None:
            ratio *= weights
        np.maximum(ratio, LIGHTEST_EDGE, out=ratio)


def _send_members(share: Share, parent: Parts) -> list[Bundle]:
    arcs, share.similarities = share.similarities, None
    assert arcs is not None
    own = share.own(len(parent))
    owner = parent[own] % share.n_shares
    return [bundle(arcs, own[owner == number]) for number in range(share.n_shares)]


def _receive_members(share: Share, bundles: list[Bundle]) -> None:
    """They are joined in the next step, by when what this worker sent has been freed."""
    share.inbox = bundles


def _choose(
    share: Share, parent: Parts | None, size: NDArray[np.int32], seed: int
) -> tuple[Parts, NDArray[np.float64], int]:
    if parent is not None:
        members = Level(*unbundle(share.inbox, 0, len(parent)), np.zeros(len(parent), np.int64))
        share.similarities = arcs_of(members.contract(parent, len(size)))
        del members
    assert share.similarities is not None
    choice, closeness, own = np.empty(len(size), np.int32), np.empty(len(size)), share.own(len(size))
    choose_closest(share.similarities, size.astype(np.int64), seed, 0, len(size), choice, closeness)
    return choice[own], closeness[own], len(share.similarities[1])

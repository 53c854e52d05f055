"""The initial orders of linear embedding: random, along a Hilbert curve, or by affinity clustering."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.cyext.partition import Level
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.edge_values import least_distances
from coterie.model.snapshot import Snapshot
from coterie.queries.common.positions import Positions
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.partition.coarsening import contract
from coterie.queries.partition.line import Order, count_tasks, inverse, sorted_by
from coterie.queries.partition.problem import LIGHTEST_EDGE, Int64s, PartitionProblem
from coterie.runtime.threads import map_ranges

_POSITIONS = "nodes with latitude and longitude, or x and y, or two properties named in " + option(
    "coordinates"
)

# After round r a cluster holds at most GROWTH**r nodes, so that no hub or run of ties takes in everything.
GROWTH = 2


def initial_order(
    name: str,
    snapshot: Snapshot,
    problem: PartitionProblem,
    positions: Positions | None,
    random: np.random.Generator,
    n_threads: int,
) -> Order:
    if positions is not None and not positions.is_known.any():
        positions = None
    if name == "random":
        return random.permutation(snapshot.n_nodes).astype(np.int32)
    if name == "hilbert":
        return hilbert_order(snapshot, positions)
    similarity = (
        _common_neighbour_ratio(snapshot, n_threads) if name == "affinity" else _nearness(snapshot, positions)
    )
    if (weights := problem.level.arcs[2]) is not None:
        similarity *= weights
    np.maximum(similarity, LIGHTEST_EDGE, out=similarity)
    level = Level((snapshot.indptr, snapshot.indices, similarity), np.ones(snapshot.n_nodes, np.int64))
    return affinity_order(level, random, n_threads)


def hilbert_order(snapshot: Snapshot, positions: Positions | None) -> Order:
    """The order along a Hilbert curve. A node with no position goes beside the nearest that has one."""
    if positions is None:
        raise ArgumentError('the method "hilbert" needs ' + _POSITIONS + '; "affinity" needs only the edges')
    points = positions.points[positions.is_known]
    if positions.is_on_globe:
        points[points[:, 1] > 180, 1] -= 360
    points -= points.min(axis=0)
    cells = np.ascontiguousarray(points / (points.max() or 1) * (2**31 - 1), np.uint32)
    keys = np.full(snapshot.n_nodes, -1, np.int64)
    keys[positions.is_known] = kernel.hilbert_keys(cells)
    kernel.spread_keys((snapshot.indptr, snapshot.indices, None), keys)
    return np.argsort(keys.view(np.uint64), kind="stable").astype(np.int32)


def _common_neighbour_ratio(snapshot: Snapshot, n_threads: int) -> NDArray[np.float32]:
    """Common neighbours over distinct neighbours, with one more in common so that every edge counts."""
    common, degree = common_neighbours(snapshot, n_threads), np.diff(snapshot.indptr).astype(np.int32)
    distinct = np.repeat(degree, degree)
    distinct -= common
    distinct += degree[snapshot.indices]
    common += 1
    ratio: NDArray[np.float32] = np.divide(common, distinct, dtype=np.float32)
    return ratio


def _nearness(snapshot: Snapshot, positions: Positions | None) -> NDArray[np.float32]:
    """Inverse distance, scaled to at most 1. Length 0 counts as the shortest, and none as the longest."""
    if positions is not None:
        lengths = _lengths(snapshot, positions)
    elif "distance" in snapshot.roles:
        lengths = least_distances(snapshot, snapshot.roles["distance"])
    else:
        raise ArgumentError('the method "distance" needs edges with a distance, or ' + _POSITIONS)
    if not len(known := lengths[lengths > 0]):
        return np.ones(len(lengths), np.float32)
    lengths = np.maximum(np.nan_to_num(lengths, nan=known.max()), known.min())
    nearness: NDArray[np.float32] = (known.min() / lengths).astype(np.float32)
    return nearness


def _lengths(snapshot: Snapshot, positions: Positions) -> NDArray[np.float64]:
    """The straight-line length of each arc. On the globe it is a chord, which ranks as great circles do."""
    axes = list(positions.points.T)
    if positions.is_on_globe:
        north, east = np.radians(axes)
        axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    squares, degree = np.zeros(len(snapshot.indices)), np.diff(snapshot.indptr)
    for axis in axes:
        squares += (np.repeat(axis, degree) - axis[snapshot.indices]) ** 2
    return np.sqrt(squares, out=squares)


def affinity_order(level: Level, random: np.random.Generator, n_threads: int) -> Order:
    """The leaves of the affinity clustering of a level whose arc weights are similarities."""
    tree, cap = [], 1
    while len(level.arcs[1]):
        cap = min(cap * GROWTH, 2**31)
        parent, members = _cluster_once(level, cap, random, n_threads)
        tree.append((parent, members))
        level = contract(level, parent, int(parent.max()) + 1)
    return order_of_leaves(tree, level.node_weight)


def order_of_leaves(tree: list[tuple[NDArray[np.int32], Order]], size: Int64s) -> Order:
    """The leaves of a tree of clusters. Its roots, the graph's components, go by falling size."""
    order = np.argsort(-size, kind="stable").astype(np.int32)
    for parent, members in reversed(tree):
        order = sorted_by(members, inverse(order)[parent])
    return order


def _cluster_once(
    level: Level, cap: int, random: np.random.Generator, n_threads: int
) -> tuple[NDArray[np.int32], Order]:
    """Each cluster joins its closest neighbour, the closest pairs first, while there is room."""
    size, seed = level.node_weight, int(random.integers(2**63))
    choice, closeness = np.empty(len(size), np.int32), np.empty(len(size))
    map_ranges(
        lambda start, end: kernel.choose_closest(level.arcs, size, seed, start, end, choice, closeness),
        len(size),
        count_tasks(len(size)),
        n_threads,
    )
    return kernel.join_choices(choice, np.argsort(-closeness, kind="stable"), size, cap)

"""The first order of the nodes on the line."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import hilbert_keys, spread_keys
from coterie.cyext.multilevel import Level
from coterie.errors import ArgumentError
from coterie.model.edge_values import least_distances
from coterie.model.snapshot import Snapshot
from coterie.queries.common.positions import Positions
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.partition.affinity import affinity_order
from coterie.queries.partition.line import Order
from coterie.queries.partition.problem import LIGHTEST_EDGE, Problem

_POSITIONS = "nodes with latitude and longitude, or x and y, or two properties named in coordinates"


def first_order(
    name: str,
    snapshot: Snapshot,
    problem: Problem,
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
    similarity = _shared_ratio(snapshot, n_threads) if name == "affinity" else _nearness(snapshot, positions)
    if problem.level.arc_weight is not None:
        similarity *= problem.level.arc_weight
    np.maximum(similarity, LIGHTEST_EDGE, out=similarity)
    level = Level(snapshot.indptr, snapshot.indices, similarity, np.ones(snapshot.n_nodes, np.int64))
    return affinity_order(level, random, n_threads)


def hilbert_order(snapshot: Snapshot, positions: Positions | None) -> Order:
    """A node with no position goes beside the nearest in the graph that has one, or else last."""
    if positions is None:
        raise ArgumentError(f'the method "hilbert" needs {_POSITIONS}; "affinity" needs only the edges')
    points = positions.points[positions.is_known]
    if positions.is_on_globe:
        points[points[:, 1] > 180, 1] -= 360
    points -= points.min(axis=0)
    cells = np.ascontiguousarray(points / (points.max() or 1) * (2**31 - 1), np.uint32)
    keys = np.full(snapshot.n_nodes, -1, np.int64)
    keys[positions.is_known] = hilbert_keys(cells)
    spread_keys((snapshot.indptr, snapshot.indices, None), keys)
    return np.argsort(keys.view(np.uint64), kind="stable").astype(np.int32)


def _shared_ratio(snapshot: Snapshot, n_threads: int) -> NDArray[np.float32]:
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
        raise ArgumentError(f'the method "distance" needs edges with a distance, or {_POSITIONS}')
    if not len(known := lengths[lengths > 0]):
        return np.ones(len(lengths), np.float32)
    lengths = np.maximum(np.nan_to_num(lengths, nan=known.max()), known.min())
    nearness: NDArray[np.float32] = (known.min() / lengths).astype(np.float32)
    return nearness


def _lengths(snapshot: Snapshot, positions: Positions) -> NDArray[np.float64]:
    """Straight lines, which on the globe are chords: they rank as great circles do."""
    axes = list(positions.points.T)
    if positions.is_on_globe:
        north, east = np.radians(axes)
        axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    squares, degree = np.zeros(len(snapshot.indices)), np.diff(snapshot.indptr)
    for axis in axes:
        squares += (np.repeat(axis, degree) - axis[snapshot.indices]) ** 2
    return np.sqrt(squares, out=squares)

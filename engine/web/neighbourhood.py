"""Chooses the people who are drawn around a group in the planner's picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.model.derived import derived
from coterie.model.snapshot import Snapshot
from coterie.web.lru_cache import LruCache

MOST_BYSTANDERS = 58


class Circle(NamedTuple):
    closest: list[int]
    n_people: int  # within the radius, the initiator among them


def circle_of(snapshot: Snapshot, initiator: int, radius: int) -> Circle:
    circles = derived(snapshot, "circles", lambda: LruCache[Circle](64))
    return circles.get((initiator, radius), lambda: _circle(snapshot, initiator, radius))


def _circle(snapshot: Snapshot, initiator: int, radius: int) -> Circle:
    """Layer by layer, and in each by mutual friends, so that a larger radius only adds to the picture."""
    is_seen = np.zeros(snapshot.n_nodes, bool)
    is_seen[initiator] = True
    n_mutual = np.bincount(_neighbours(snapshot, snapshot.neighbours(initiator)), minlength=snapshot.n_nodes)
    layer, closest = np.array([initiator]), list[int]()
    for _ in range(radius):
        reached = _neighbours(snapshot, layer)
        layer = np.unique(reached[~is_seen[reached]])
        if not len(layer):
            break
        is_seen[layer] = True
        if room := MOST_BYSTANDERS - len(closest):
            closest += layer[np.argsort(-n_mutual[layer], kind="stable")[:room]].tolist()
    return Circle(closest, int(is_seen.sum()))


def _neighbours(snapshot: Snapshot, people: NDArray[np.integer]) -> NDArray[np.int32]:
    starts = snapshot.indptr[people]
    counts = snapshot.indptr[people + 1] - starts
    arcs: NDArray[np.int64] = np.arange(counts.sum()) + np.repeat(starts - counts.cumsum() + counts, counts)
    return snapshot.indices[arcs]


def friends_among(snapshot: Snapshot, people: Sequence[int]) -> list[list[int]]:
    """For each of these people, the places in the list of their friends."""
    positions, n = np.array(people, np.int32), len(people)
    knows = snapshot.arcs(np.repeat(positions, n), np.tile(positions, n)).reshape(n, n) >= 0
    return [np.flatnonzero(row).tolist() for row in knows]

"""Affinity clustering, and the order of the leaves of its tree."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import choose_closest, join_choices
from coterie.cyext.multilevel import Level
from coterie.queries.partition.batches import in_batches
from coterie.queries.partition.line import Order, arcs_of, inverse, sorted_by

# After round r a cluster holds at most GROWTH**r nodes, so that no hub or run of ties takes in everything.
GROWTH = 2


def affinity_order(level: Level, random: np.random.Generator, n_threads: int) -> Order:
    """The level's arc weights are similarities, and its node weights are 1."""
    tree, cap = [], 1
    while len(level.indices):
        cap = min(cap * GROWTH, 2**31)
        parent, members = cluster_once(level, cap, random, n_threads)
        tree.append((parent, members))
        level = level.contract(parent, int(parent.max()) + 1)
    return order_of_leaves(tree, level.node_weight)


def order_of_leaves(tree: list[tuple[NDArray[np.int32], Order]], size: NDArray[np.int64]) -> Order:
    """The roots are the components. The small ones go last, where they do not come between larger ones."""
    order = np.argsort(-size, kind="stable").astype(np.int32)
    for parent, members in reversed(tree):
        order = sorted_by(members, inverse(order)[parent])
    return order


def cluster_once(
    level: Level, cap: int, random: np.random.Generator, n_threads: int
) -> tuple[NDArray[np.int32], Order]:
    """Each cluster joins its closest neighbour, the closest pairs first, while there is room."""
    size, seed = level.node_weight, int(random.integers(2**63))
    choice, closeness = np.empty(len(size), np.int32), np.empty(len(size))
    in_batches(
        lambda start, end: choose_closest(arcs_of(level), size, seed, start, end, choice, closeness),
        len(size),
        len(size),
        n_threads,
    )
    return join_choices(choice, np.argsort(-closeness, kind="stable"), size, cap)

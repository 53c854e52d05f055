"""Unlinked pairs: random ones to learn from, and likely ones to rank. All pairs are never formed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.proximity import best_two_hop_pairs
from coterie.queries.links.features import measure
from coterie.queries.links.network import NO_PAIRS, Floats, Network, Pairs, distinct
from coterie.runtime.threads import over_nodes

MOST_TWO_HOP_PATHS = 2 * 10**9
DRAWING_ROUNDS = 3
OVERDRAWN = 4


def random_pairs(network: Network, known: Network, count: int, chance: np.random.Generator) -> Pairs:
    """Of nodes with an edge in `network`, and with none between them in `known`."""
    nodes = np.flatnonzero(network.degrees)
    return _unlinked(lambda size: chance.choice(nodes, (size, 2)), known, count) if len(nodes) else NO_PAIRS


def two_hop_pairs(network: Network, known: Network, count: int, chance: np.random.Generator) -> Pairs:
    """Nearly uniform among such pairs."""
    degrees = network.degrees
    if not (paths := degrees * (degrees - 1.0)).any():
        return NO_PAIRS

    def draw(size: int) -> NDArray[np.int32]:
        middles = chance.choice(network.n_nodes, (size, 1), p=paths / paths.sum())
        return np.asarray(
            network.indices.take(network.indptr[middles] + chance.integers(degrees[middles], size=(size, 2)))
        )

    # A path's ends come in proportion to their common neighbours. Left so, the examples of what is no link
    # would be mostly the links that are still to come.
    drawn = _unlinked(draw, known, OVERDRAWN * count)
    common = measure(network, drawn, None)[:, 0]
    return drawn[np.argsort(chance.exponential(size=len(drawn)) * common)[:count]]


def _unlinked(draw: Callable[[int], NDArray[np.integer]], known: Network, count: int) -> Pairs:
    """Fewer, if they are hard to find."""
    found = NO_PAIRS
    for attempt in range(DRAWING_ROUNDS):
        if len(found) < count:
            drawn = distinct(np.concatenate([found, draw(2 * count << attempt)]))
            found = drawn[~known.links(drawn)]
    return found[:count]


def shortlist(network: Network, size: int, chance: np.random.Generator, n_threads: int) -> Pairs:
    """The two-hop pairs with the highest Adamic-Adar index, which is all of them in a small graph."""
    degrees = np.sort(network.degrees)
    affordable = degrees[(degrees.astype(np.float64) ** 2).cumsum() <= MOST_TWO_HOP_PATHS]
    most_degree = int(affordable.max(initial=0))
    most_degree -= most_degree in degrees[len(affordable) :]
    parts: list[tuple[Pairs, Floats]] = []
    over_nodes(
        lambda first, end: parts.append(best_two_hop_pairs(*network.lists, first, end, most_degree, size)),
        network.indptr,
        n_threads,
    )
    pairs, scores = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    best: Pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0], -scores))[:size]]
    if len(best) < size and len(affordable) < len(degrees):  # what is left is joined only by the largest hubs
        best = distinct(np.concatenate([best, two_hop_pairs(network, network, size, chance)]))[:size]
    return best


def shortlist_for(network: Network, node: int, size: int, least: int) -> Pairs:
    """As `shortlist`, for one node. If it has fewer than `least`, the best connected others fill the list."""
    degrees, friends = network.degrees, network.indices[network.indptr[node] : network.indptr[node + 1]]
    rarity = np.zeros(network.n_nodes)
    rarity[friends] = 1 / np.log(np.maximum(degrees[friends], 2))
    scores = np.bincount(network.indices, rarity.repeat(degrees), network.n_nodes)
    scores[friends] = scores[node] = -1
    count = min(max(int(np.count_nonzero(scores > 0)), least), size, int(np.count_nonzero(scores >= 0)))
    others = np.lexsort((-degrees, -scores))[:count]
    return np.column_stack([np.full(count, node), others]).astype(np.int32)

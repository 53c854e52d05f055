"""Unlinked pairs of nodes: random ones as negative examples, and likely ones as candidates to rank."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.links import best_two_hop_pairs
from coterie.queries.links.features import NO_PAIRS, Floats, GraphState, NodePairs, distinct, pair_features
from coterie.runtime.threads import over_nodes

# The search for candidates leaves out the largest hubs, so that it follows no more paths than this.
TWO_HOP_PATHS_PER_EDGE, LEAST_EDGES = 1000, 10_000
DRAWING_ROUNDS = 3
OVERSAMPLING = 4


def random_pairs(graph: GraphState, known: GraphState, count: int, rng: np.random.Generator) -> NodePairs:
    """Random pairs of nodes that have an edge in `graph`, and are not linked in `known`."""
    nodes = np.flatnonzero(graph.degrees)
    return _unlinked(lambda size: rng.choice(nodes, (size, 2)), known, count) if len(nodes) else NO_PAIRS


def two_hop_pairs(graph: GraphState, known: GraphState, count: int, rng: np.random.Generator) -> NodePairs:
    """Pairs that are two hops apart in `graph` and not linked in `known`, drawn nearly uniformly."""
    if not (graph.degrees > 1).any():
        return NO_PAIRS
    # A pair is drawn in proportion to its common neighbours. Without reweighting, the negative examples
    # would be mostly future links.
    drawn = _unlinked(lambda size: path_ends(graph, size, rng), known, OVERSAMPLING * count)
    common = pair_features(graph, drawn, None)[:, 0]
    return drawn[np.argsort(rng.exponential(size=len(drawn)) * common)[:count]]


def path_ends(graph: GraphState, count: int, rng: np.random.Generator) -> NodePairs:
    """The ends of paths of two edges, drawn uniformly. The graph must have one."""
    degrees = graph.degrees
    paths = degrees * (degrees - 1.0)
    middles = rng.choice(graph.n_nodes, count, p=paths / paths.sum())
    first = rng.integers(degrees[middles])
    second = (first + rng.integers(1, degrees[middles])) % degrees[middles]
    return np.asarray(graph.indices.take(graph.indptr[middles, None] + np.column_stack([first, second])))


def _unlinked(draw: Callable[[int], NDArray[np.integer]], known: GraphState, count: int) -> NodePairs:
    """Draws `count` distinct unlinked pairs, or fewer if they are hard to find."""
    found = NO_PAIRS
    for attempt in range(DRAWING_ROUNDS):
        if len(found) < count:
            drawn = distinct(np.concatenate([found, draw(2 * count << attempt)]))
            found = drawn[~known.links(drawn)]
    return found[:count]


def best_candidates(graph: GraphState, size: int, rng: np.random.Generator, n_threads: int) -> NodePairs:
    """The two-hop pairs with the highest Adamic-Adar index, which is all of them in a small graph."""
    degrees = np.sort(graph.degrees)
    most_paths = TWO_HOP_PATHS_PER_EDGE * max(len(graph.indices) // 2, LEAST_EDGES)
    affordable = degrees[(degrees.astype(np.float64) ** 2).cumsum() <= most_paths]
    max_degree = int(affordable.max(initial=0))
    if max_degree in degrees[len(affordable) :]:
        max_degree -= 1
    parts: list[tuple[NodePairs, Floats]] = []
    over_nodes(
        lambda first, end: parts.append(best_two_hop_pairs(*graph.csr, first, end, max_degree, size)),
        graph.indptr,
        n_threads,
    )
    pairs, scores = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    best: NodePairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0], -scores))[:size]]
    if len(best) < size and len(affordable) < len(degrees):  # what is left is joined only by the largest hubs
        best = distinct(np.concatenate([best, two_hop_pairs(graph, graph, size, rng)]))[:size]
    return best


def best_candidates_of(graph: GraphState, node: int, size: int, least: int) -> NodePairs:
    """As `best_candidates`, for one node. With fewer than `least`, nodes of high degree fill the list."""
    degrees, neighbours = graph.degrees, graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
    weights = np.zeros(graph.n_nodes)
    weights[neighbours] = 1 / np.log(np.maximum(degrees[neighbours], 2))
    scores = np.bincount(graph.indices, weights.repeat(degrees), graph.n_nodes)
    scores[neighbours] = scores[node] = -1
    count = min(max(int(np.count_nonzero(scores > 0)), least), size, int(np.count_nonzero(scores >= 0)))
    others = np.lexsort((-degrees, -scores))[:count]
    return np.column_stack([np.full(count, node), others]).astype(np.int32)

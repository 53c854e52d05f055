"""The members' four sparsifiers. Each preserves another kind of feature, and differs from copy to copy."""

from collections.abc import Callable

import numpy as np

from coterie.cyext.links import truncated_betweenness
from coterie.cyext.sparsify import by_edge
from coterie.queries.links.features import Floats, GraphState, NodePairs
from coterie.queries.sparsify.knapsack import top_k_mask
from coterie.runtime.threads import check_cancelled

WALK_STEPS = 5
WALK_VISITS_PER_EDGE = 8
DRAWS_AT_ONCE = 1 << 20  # between looks for Ctrl-C
PATH_LENGTHS = (5, 4, 6, 3, 7)
PATH_WORK_PER_KEPT_EDGE = 10
TIE_BREAK = 1e-6


def _by_degree(
    graph: GraphState, edges: NodePairs, count: int, copy: int, rng: np.random.Generator
) -> Floats:
    sums: Floats = graph.degrees[edges].sum(axis=1).astype(np.float64)
    return sums / rng.exponential(size=len(edges)) if copy else sums  # a draw in proportion to the sums


def _by_walks(graph: GraphState, edges: NodePairs, count: int, copy: int, rng: np.random.Generator) -> Floats:
    """The visits of short walks from every node, drawn around their expected number."""
    n_nodes, degrees, (low, high) = graph.n_nodes, graph.degrees, edges.T
    present, leaving = np.minimum(degrees, 1), np.zeros(n_nodes)
    for _ in range(WALK_STEPS):
        per_arc = present / np.maximum(degrees, 1)
        leaving += per_arc
        present = np.bincount(low, per_arc[high], n_nodes) + np.bincount(high, per_arc[low], n_nodes)
    expected = leaving[low] + leaving[high]
    visits: Floats = expected * (WALK_VISITS_PER_EDGE / expected.mean())
    for piece in np.array_split(visits, 1 + len(visits) // DRAWS_AT_ONCE):
        check_cancelled()
        piece[:] = rng.poisson(piece)
    return visits


def _by_paths(graph: GraphState, edges: NodePairs, count: int, copy: int, rng: np.random.Generator) -> Floats:
    """Short shortest paths from random sources. The fewer edges are kept, the fewer sources it takes."""
    sources = rng.permutation(graph.n_nodes).astype(np.int32)
    length = PATH_LENGTHS[copy % len(PATH_LENGTHS)]
    uses = truncated_betweenness(*graph.csr, sources, length, PATH_WORK_PER_KEPT_EDGE * count)
    return np.asarray(by_edge(*graph.csr, uses, False).sum(axis=1))


def _at_random(
    graph: GraphState, edges: NodePairs, count: int, copy: int, rng: np.random.Generator
) -> Floats:
    return np.zeros(len(edges))


SPARSIFIERS: dict[str, Callable[[GraphState, NodePairs, int, int, np.random.Generator], Floats]] = {
    "degree": _by_degree,
    "walks": _by_walks,
    "paths": _by_paths,
    "random": _at_random,
}


def sparsified(
    graph: GraphState, sparsifier: str, copy: int, keep: float, rng: np.random.Generator
) -> GraphState:
    """With the share `keep` of the edges that score highest. Ties are broken at random."""
    edges = graph.edges()
    if (count := int(keep * len(edges) + 0.5)) == len(edges):
        return graph
    scores = SPARSIFIERS[sparsifier](graph, edges, count, copy, rng) + TIE_BREAK * rng.random(len(edges))
    return GraphState.of(graph.n_nodes, edges.compress(top_k_mask(scores, count), axis=0), graph.activity)

"""Four ways to keep a share of the edges. Each spares another kind of feature, and each copy differs."""

from collections.abc import Callable

import numpy as np

from coterie.cyext.proximity import count_short_paths
from coterie.queries.links.network import Floats, Network, Pairs
from coterie.queries.sparsify.knapsack import highest
from coterie.runtime.threads import check_cancelled

WALK_STEPS = 5
WALK_VISITS_PER_EDGE = 8
DRAWS_AT_ONCE = 1 << 20  # between looks for Ctrl-C
PATH_LENGTHS = (5, 4, 6, 3, 7)
PATH_WORK_PER_ARC = 30


def _by_degree(network: Network, edges: Pairs, copy: int, chance: np.random.Generator) -> Floats:
    sums: Floats = network.degrees[edges].sum(axis=1).astype(np.float64)
    return sums / chance.exponential(size=len(edges)) if copy else sums  # a draw in proportion to the sums


def _by_walks(network: Network, edges: Pairs, copy: int, chance: np.random.Generator) -> Floats:
    """The visits of short walks from every node, drawn around their expected number."""
    degrees, (low, high) = network.degrees, edges.T
    present, leaving = np.minimum(degrees, 1), np.zeros(network.n_nodes)
    for _ in range(WALK_STEPS):
        per_arc = present / np.maximum(degrees, 1)
        leaving += per_arc
        present = np.bincount(low, per_arc[high], len(degrees)) + np.bincount(
            high, per_arc[low], len(degrees)
        )
    expected = leaving[low] + leaving[high]
    visits: Floats = expected * (WALK_VISITS_PER_EDGE / expected.mean())
    for piece in np.array_split(visits, 1 + len(visits) // DRAWS_AT_ONCE):
        check_cancelled()
        piece[:] = chance.poisson(piece)
    return visits


def _by_paths(network: Network, edges: Pairs, copy: int, chance: np.random.Generator) -> Floats:
    sources, length = (
        chance.permutation(network.n_nodes).astype(np.int32),
        PATH_LENGTHS[copy % len(PATH_LENGTHS)],
    )
    uses = count_short_paths(*network.lists, sources, length, PATH_WORK_PER_ARC * len(network.indices))
    return uses[network.arcs(edges)] + uses[network.arcs(edges[:, ::-1])]


def _at_random(network: Network, edges: Pairs, copy: int, chance: np.random.Generator) -> Floats:
    return np.zeros(len(edges))


SPARSIFIERS: dict[str, Callable[[Network, Pairs, int, np.random.Generator], Floats]] = {
    "degree": _by_degree,
    "walks": _by_walks,
    "paths": _by_paths,
    "random": _at_random,
}


def thinned(
    network: Network, sparsifier: str, copy: int, keep: float, chance: np.random.Generator
) -> Network:
    """With the share `keep` of the edges that score highest. Ties fall by chance."""
    edges = network.edges()
    if (count := int(keep * len(edges) + 0.5)) == len(edges):
        return network
    scores, shuffled = SPARSIFIERS[sparsifier](network, edges, copy, chance), chance.permutation(len(edges))
    return Network.of(network.n_nodes, edges[shuffled[highest(scores[shuffled], count)]], network.activity)

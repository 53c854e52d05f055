"""The method `auto`: edges that keep each node's degree and PageRank in proportion, and close triangles."""

import numpy as np

from coterie.cyext.sparsify import edge_ends, match_degrees
from coterie.model.snapshot import Snapshot
from coterie.queries.sparsify.knapsack import top_k_mask
from coterie.queries.sparsify.methods import EdgeSelection
from coterie.queries.sparsify.pagerank import pagerank
from coterie.queries.sparsify.scores import ArcScores

N_SWEEPS = 8
PAGERANK_EXPONENT = 0.5
SIMILARITY_PROFIT = 1.0
ISOLATION_COST = 0.3
STEEP = 0.5


def by_degree_matching(snapshot: Snapshot, arcs: ArcScores, count: int, seed: int, n_threads: int) -> EdgeSelection:
    """Starts from random edges. A node's wanted degree follows its degree and its PageRank."""
    degree = np.diff(snapshot.indptr)
    importance = degree ** (1 - PAGERANK_EXPONENT) * pagerank(snapshot, n_threads) ** PAGERANK_EXPONENT
    wanted = importance * (2 * count / (importance.sum() or 1))
    profit = SIMILARITY_PROFIT * np.sqrt(arcs.by_edge(arcs.jaccard(), is_merged=True).ravel())
    is_kept = top_k_mask(np.random.default_rng(seed).random(arcs.n_edges), count)
    ends = edge_ends(snapshot.indptr, snapshot.indices)
    net = match_degrees(ends, profit, wanted, (1 + wanted) ** -STEEP, ISOLATION_COST, is_kept.view(np.uint8), N_SWEEPS)
    # The search ends within a few edges of the count, and those at the margin make up the difference.
    return EdgeSelection(top_k_mask(net + is_kept * (1 + np.ptp(net) if len(net) else 0), count), net)

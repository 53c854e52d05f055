"""The scores by which sparsifiers rank the arcs of each node."""

from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.sparsify import by_edge, fill_exponents, fill_jaccard, fill_ranks
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.sparsify.pagerank import neighbour_sums, pagerank
from coterie.runtime.threads import over_nodes

Floats: TypeAlias = NDArray[np.float64]


class ArcScores:
    def __init__(self, snapshot: Snapshot, n_threads: int, centrality: Floats | None = None) -> None:
        """`centrality` takes the place of PageRank, and adds up to 1 as that does."""
        self._snapshot, self._n_threads, self._centrality = snapshot, n_threads, centrality
        self.n_edges = snapshot.n_edges
        self._degree = np.diff(snapshot.indptr).astype(np.int32)

    def by_edge(self, values: Floats, is_merged: bool) -> Floats:
        """A row for each edge, with the values of its two arcs, or only the smaller."""
        return by_edge(self._snapshot.indptr, self._snapshot.indices, values, is_merged)

    def jaccard(self) -> Floats:
        snapshot = self._snapshot
        common, jaccard = common_neighbours(snapshot, self._n_threads), np.empty(len(snapshot.indices))
        fill = partial(fill_jaccard, snapshot.indptr, snapshot.indices, self._degree, common, jaccard)
        over_nodes(fill, snapshot.indptr, self._n_threads)
        return jaccard

    def neighbours_degree(self) -> Floats:
        return self._degree.astype(np.float64).take(self._snapshot.indices)

    def distributed_pagerank(self) -> Floats:
        """A node's PageRank, shared among its arcs by the degrees at their far ends."""
        total = neighbour_sums(self._snapshot, None, self._degree.astype(np.float64), self._n_threads)
        ranks = pagerank(self._snapshot, self._n_threads) if self._centrality is None else self._centrality
        shares = ranks / np.maximum(total, 1)
        return self._on_arcs(shares) * self.neighbours_degree()

    def share_above(self, score: Floats) -> Floats:
        """For each arc, the share of its node's arcs that have a higher score."""
        return self._ranks(score, breaks_ties=False) / self._on_arcs(self._degree)

    def exponent(self, score: Floats) -> Floats:
        """Replaces each score by the alpha above which the arc is in its node's top ceil(degree^alpha).

        A node's best arc gets -1 or less, and its second best just under 0, in the order of their scores.
        """
        with np.errstate(divide="ignore"):
            logarithm = np.log(np.arange(self._degree.max(initial=0) + 1))
        indptr, ranks = self._snapshot.indptr, self._ranks(score, breaks_ties=True)
        over_nodes(partial(fill_exponents, indptr, ranks, logarithm, score), indptr, self._n_threads)
        return score

    def weight(self) -> Floats:
        weights = edge_weights(self._snapshot)
        return np.ones(len(self._snapshot.indices)) if weights is None else weights

    def disparity(self) -> Floats:
        """The p-value of an arc's share of its node's weight, if that were split at random."""
        weight, ones = self.weight(), np.ones(self._snapshot.n_nodes)
        strength = neighbour_sums(self._snapshot, weight, ones, self._n_threads)
        total = self._on_arcs(np.where(strength > 0, strength, 1))
        # Not 1 - weight / total, which for 8 of 10 is just under 0.2.
        p_values: Floats = ((total - weight) / total) ** self._on_arcs(self._degree - 1)
        return p_values

    def _ranks(self, score: Floats, breaks_ties: bool) -> NDArray[np.int32]:
        indptr, ranks = self._snapshot.indptr, np.empty(len(score), np.int32)
        over_nodes(partial(fill_ranks, indptr, score, breaks_ties, ranks), indptr, self._n_threads)
        return ranks

    def _on_arcs(self, values: Floats | NDArray[np.int32]) -> Floats:
        """Each node's value on each of its arcs."""
        return np.repeat(values.astype(np.float64), self._degree)

"""A state of the graph, and the features that say how close two of its nodes are."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.adjacency import build_adjacency, find_arcs
from coterie.cyext.links import local_features, path_features
from coterie.cyext.sparsify import edge_ends
from coterie.runtime.threads import map_ranges

NodePairs: TypeAlias = NDArray[np.int32]  # a row of two positions for each
Floats: TypeAlias = NDArray[np.float64]

NO_PAIRS: NodePairs = np.empty((0, 2), np.int32)
LOCAL = ("common_neighbours", "jaccard", "adamic_adar", "preferential_attachment")
# The paper's seven, and one more for edges that have times.
FEATURES = (*LOCAL, "katz", "rooted_pagerank", "propflow", "recent_activity")

KATZ_DECAY = 0.005
DAMPING = 0.85
HUB_DEGREE = 500
PAIRS_PER_THREAD = 5000


class GraphState(NamedTuple):
    """The graph at one stage of the split. All states have the same nodes."""

    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    activity: Floats | None = None  # if edges have times: how many each node has gained recently

    @classmethod
    def of(cls, n_nodes: int, edges: NodePairs, activity: Floats | None = None) -> "GraphState":
        return cls(*build_adjacency(n_nodes, *_ends(edges)), activity)

    @property
    def csr(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        return self.indptr, self.indices

    @property
    def n_nodes(self) -> int:
        return len(self.indptr) - 1

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    def edges(self) -> NodePairs:
        """Each once, from its lower node, in order."""
        return edge_ends(*self.csr)

    def arcs(self, pairs: NodePairs) -> NDArray[np.int64]:
        return find_arcs(*self.csr, *_ends(pairs))

    def links(self, pairs: NodePairs) -> NDArray[np.bool_]:
        return self.arcs(pairs) >= 0


def _ends(pairs: NodePairs) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return np.ascontiguousarray(pairs[:, 0]), np.ascontiguousarray(pairs[:, 1])


def distinct(pairs: NDArray[np.integer]) -> NodePairs:
    """Each pair of two different nodes once, lower node first, in the order in which they first occur."""
    ordered = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1).astype(np.int32, order="C")
    return ordered[np.sort(np.unique(ordered.view(np.int64), return_index=True)[1])]


def pair_features(
    graph: GraphState, pairs: NodePairs, length: int | None, n_threads: int = 1, *, is_exact: bool = False
) -> Floats:
    """A row for each pair: the FEATURES, by walks of at most `length` edges, or with None the LOCAL ones.

    Unless `is_exact`, walks do not fan out from the largest hubs, which would cost much and tell little.
    """
    return features_and_allocation(graph, pairs, length, n_threads, is_exact=is_exact)[0]


def features_and_allocation(
    graph: GraphState, pairs: NodePairs, length: int | None, n_threads: int = 1, *, is_exact: bool = False
) -> tuple[Floats, Floats]:
    """As `pair_features`, and the resource-allocation index, which the paper's members do not use."""
    pairs = np.ascontiguousarray(pairs)
    names = FEATURES[:-1] if graph.activity is None else FEATURES
    features = np.empty((len(pairs), len(LOCAL if length is None else names)))
    allocation, max_degree = np.empty(len(pairs)), graph.n_nodes if is_exact else HUB_DEGREE
    if length is not None and graph.activity is not None:
        features[:, -1] = graph.activity[pairs].prod(axis=1)

    def fill(start: int, end: int) -> None:
        own, rows = pairs[start:end], features[start:end]
        local_features(*graph.csr, own, rows, allocation[start:end])
        if length is not None:
            path_features(*graph.csr, own, length, KATZ_DECAY, DAMPING, max_degree, rows[:, len(LOCAL) :])

    if len(pairs):
        map_ranges(fill, len(pairs), min(n_threads, math.ceil(len(pairs) / PAIRS_PER_THREAD)), n_threads)
    return features, allocation


def scaled_adamic_adar(features: Floats) -> Floats:
    """The Adamic-Adar index x as x / (1 + x), which is from 0 to 1."""
    index = features[:, FEATURES.index("adamic_adar")]
    return index / (1 + index)

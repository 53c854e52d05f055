"""The paper's seven measures of how close two nodes are, and one more for edges that have times."""

import numpy as np

from coterie.cyext.proximity import local_features, path_features
from coterie.queries.links.network import Floats, Network, Pairs
from coterie.runtime.threads import map_in_threads

LOCAL = ("common_neighbours", "jaccard", "adamic_adar", "preferential_attachment")
FEATURES = (*LOCAL, "katz", "rooted_pagerank", "propflow", "recent_activity")

KATZ_DECAY = 0.005
DAMPING = 0.85
PAIRS_PER_THREAD = 5000


def measure(network: Network, pairs: Pairs, length: int | None, n_threads: int = 1) -> Floats:
    """A row for each pair: the FEATURES, by walks of at most `length` edges, or with None the LOCAL ones."""
    pairs = np.ascontiguousarray(pairs)
    features = np.empty(
        (len(pairs), len(LOCAL) if length is None else len(FEATURES) - (network.activity is None))
    )
    if length is not None and network.activity is not None:
        features[:, -1] = network.activity[pairs].prod(axis=1)

    def fill(part: slice) -> None:
        local_features(*network.lists, pairs[part], features[part])
        if length is not None:
            path_features(
                *network.lists, pairs[part], length, KATZ_DECAY, DAMPING, features[part, len(LOCAL) :]
            )

    size = max(-(-len(pairs) // n_threads), PAIRS_PER_THREAD)
    map_in_threads(fill, [slice(first, first + size) for first in range(0, len(pairs), size)], n_threads)
    return features


def closeness(features: Floats) -> Floats:
    """The Adamic-Adar index, squeezed below 1."""
    index = features[:, FEATURES.index("adamic_adar")]
    return index / (1 + index)

"""What all methods are given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Cluster
from coterie.cyext.domination import Chain
from coterie.errors import ArgumentError
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot
from coterie.queries.dominate.objective import Mix
from coterie.runtime.progress import ProgressCallback

Order: TypeAlias = NDArray[np.int32]  # positions, as they were chosen
Method: TypeAlias = Callable[[int], Order]  # its first so many choices; each call asks for more

LEAST_WEIGHT = 1e-100  # the kernels multiply by ratios of weights


@dataclass(frozen=True)
class Problem:
    chain: Chain
    mix: Mix
    n_threads: int
    report: ProgressCallback
    snapshot: Snapshot
    cluster: Cluster | None  # holds the walks, if any are sampled


def chain_of(snapshot: Snapshot, length: int) -> Chain:
    weights = edge_weights(snapshot)
    if weights is not None and (least := weights.min(initial=1, where=weights > 0)) < LEAST_WEIGHT:
        raise ArgumentError(
            f"an edge has weight {least:g}, and this query needs weights of 0 or at least "
            f"{LEAST_WEIGHT:g}; scale them up, or leave it out with where"
        )
    return Chain(snapshot.indptr, snapshot.indices, weights, length)

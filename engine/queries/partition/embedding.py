"""The stages of linear embedding (Aydin, Bateni and Mirrokni, 2016)."""

import numpy as np
from numpy.typing import NDArray

from coterie.progress import Report
from coterie.queries.partition.method import Stages
from coterie.queries.partition.problem import Parts, Problem
from coterie.queries.positions import Positions
from coterie.snapshot import Snapshot


def embed(
    snapshot: Snapshot,
    problem: Problem,
    stages: Stages,
    positions: Positions | None,
    seed: int,
    n_threads: int,
    report: Report,
) -> tuple[NDArray[np.int32], Parts]:
    """The nodes in their order on the line, and each node's part. Parts follow each other along the line."""
    raise NotImplementedError

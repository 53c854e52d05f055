"""How many neighbours the two ends of each edge share."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.triangles import TriangleCounter
from coterie.model.snapshot import Snapshot
from coterie.runtime.threads import map_in_threads

EDGES_PER_THREAD = 20_000  # fewer are counted before a thread has started


def common_neighbours(snapshot: Snapshot, n_threads: int) -> NDArray[np.int32]:
    """For each arc, the triangles on its edge. Takes O(m^1.5) time, and 8 more bytes an edge."""
    triangles = TriangleCounter(snapshot.indptr, snapshot.indices)
    n_tasks = min(n_threads, 1 + snapshot.n_edges // EDGES_PER_THREAD)
    map_in_threads(lambda task: triangles.count(task, n_tasks), range(n_tasks), n_tasks)
    return triangles.by_arc()

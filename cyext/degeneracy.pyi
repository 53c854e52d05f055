import numpy as np
from numpy.typing import NDArray

class Chain:
    n_accepted: int
    n_level_changes: int
    def __init__(
        self,
        source: NDArray[np.int32],
        target: NDArray[np.int32],
        cores: NDArray[np.int32],
        per_edge: float,
        per_level: float,
        seed: int,
    ) -> None: ...
    def run(self, n_samples: int, thin: int) -> NDArray[np.int64]: ...
    def state(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]: ...

class Ladder:
    def __init__(self, n_nodes: int, level: int, seed: int) -> None: ...
    def arrivals(self, work: int) -> NDArray[np.int64]: ...
    def climb(self, start: int, stop: int, work: int) -> tuple[NDArray[np.float64], int]: ...

def count_graphs(n_nodes: int) -> NDArray[np.int64]: ...

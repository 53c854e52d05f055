from typing import final

import numpy as np
from numpy.typing import NDArray

@final
class MetropolisChain:
    n_accepted: int
    n_level_changes: int
    def __init__(
        self, edges: NDArray[np.int32], cores: NDArray[np.int32], per_edge: float, per_level: float, seed: int
    ) -> None: ...
    def run(self, n_samples: int, thin: int) -> NDArray[np.int64]: ...
    def state(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]: ...

@final
class SplittingSampler:
    def __init__(self, n_nodes: int, level: int, seed: int) -> None: ...
    def hitting_times(self, work: int) -> NDArray[np.int64]: ...
    def stage_ratios(
        self, start: int, stop: int, work_per_stage: int, n_particles: int
    ) -> NDArray[np.float64]: ...

def count_graphs(n_nodes: int) -> NDArray[np.int64]: ...

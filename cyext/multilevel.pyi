import numpy as np
from numpy.typing import NDArray

class Level:
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    arc_weight: NDArray[np.float32] | None
    node_weight: NDArray[np.int64]
    strength: NDArray[np.float32]
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        arc_weight: NDArray[np.float32] | None,
        node_weight: NDArray[np.int64],
    ) -> None: ...
    def cut(self, part: NDArray[np.int32]) -> float: ...
    def contract(self, cluster: NDArray[np.int32], n_clusters: int) -> Level: ...
    def grow(self, root: int, weight: float) -> NDArray[np.int32]: ...

class Clustering:
    n_clusters: int
    def __init__(
        self, level: Level, volume: NDArray[np.float32], group: NDArray[np.int32] | None, cap: int, seed: int
    ) -> None: ...
    def propagate(self, n_rounds: int) -> None: ...
    def pair_up(self, is_for_all: bool) -> None: ...
    def numbered(self) -> NDArray[np.int32]: ...

class Placement:
    def __init__(
        self,
        level: Level,
        part: NDArray[np.int32],
        low: NDArray[np.int64],
        high: NDArray[np.int64],
        home: NDArray[np.int32] | None = None,
        stake: NDArray[np.int32] | None = None,
        most_moves: int = 0,
    ) -> None: ...
    def violations(self) -> NDArray[np.int64]: ...

class Annealer:
    def __init__(
        self,
        placement: Placement,
        multiplier: NDArray[np.float64],
        stiffness: NDArray[np.float64],
        least_toll: float,
        seed: int,
    ) -> None: ...
    def run(self, temperatures: NDArray[np.float64]) -> None: ...

class Balancer:
    def __init__(self, placement: Placement, toll: float) -> None: ...
    def repair(self) -> bool: ...
    def polish(self) -> None: ...
    def fill_empty_parts(self) -> bool: ...

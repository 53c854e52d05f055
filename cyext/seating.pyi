from typing import Any, final

import numpy as np
from numpy.typing import NDArray

LARGEST_TABLE: int

@final
class Table:
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        closeness: NDArray[np.int32],
        next_in_party: NDArray[np.int32],
        least_size: int,
        most_size: int,
        strangers: int,
        rules: tuple[Any, ...],
    ) -> None: ...
    def schedule(
        self,
        free_ptr: NDArray[np.int64],
        free: NDArray[np.int64],
        duration: int,
        within: NDArray[np.int64] | None,
    ) -> None: ...

@final
class SeatingPlan:
    def __init__(self, table: Table, seed: int) -> None: ...
    def run(
        self, order: NDArray[np.int32], most_seated: int, most_edges: int, work: int, seconds: float
    ) -> tuple[int, int, list[int]]: ...

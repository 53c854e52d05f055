from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

class Workspace:
    def __init__(self, n_nodes: int) -> None: ...

class GroupSearch:
    @property
    def bound(self) -> float: ...
    @property
    def is_complete(self) -> bool: ...
    @property
    def is_paused(self) -> bool: ...
    @property
    def n_branches(self) -> int: ...
    def __init__(
        self,
        space: Workspace,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        initiator: int,
        size: int,
        radius: int,
        strangers: int,
    ) -> None: ...
    def count_hops(self) -> None: ...
    def measure_by(self, length: NDArray[np.float64]) -> None: ...
    def restrict_to(self, eligible: NDArray[np.uint8]) -> None: ...
    def schedule(
        self,
        free_ptr: NDArray[np.int64],
        free: NDArray[np.int64],
        duration: int,
        within: NDArray[np.int64] | None,
    ) -> None: ...
    def accept_any(self) -> None: ...
    def start_from(self, groups: Sequence[Sequence[int]], floor: float) -> None: ...
    def look_beyond(self, radius: int, floor: float) -> None: ...
    def count_never_free(self) -> int: ...
    def run(
        self,
        included: Sequence[int],
        excluded: Sequence[int],
        top: int,
        time_limit: float,
        n_threads: int,
        report: Callable[[float, float], object] | None,
        board_limit: int = 4096,
    ) -> list[tuple[float, list[tuple[float, int]]]]: ...
    def resume(
        self, time_limit: float, n_threads: int, report: Callable[[float, float], object] | None
    ) -> list[tuple[float, list[tuple[float, int]]]]: ...

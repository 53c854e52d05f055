from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Callback: TypeAlias = Callable[[float, float], object] | None
_Groups: TypeAlias = list[tuple[float, list[tuple[float, int]]]]

MOST_PAPER_MEMBERS: int
PRUNINGS: tuple[str, ...]

@final
class SGSelect:
    def keep_tree(self, most_bytes: int) -> None: ...
    def run(
        self, strangers: int, pivots: NDArray[np.int64], time_limit: float
    ) -> tuple[_Groups, bool, list[int]]: ...

@final
class Workspace:
    def __init__(self, n_nodes: int) -> None: ...

@final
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
        lengths: NDArray[np.float64] | None,
        initiator: int,
        size: int,
        radius: int,
        strangers: int,
    ) -> None: ...
    def count_hops(self) -> None: ...
    def restrict_to(self, eligible: NDArray[np.uint8]) -> None: ...
    def schedule(
        self,
        free_ptr: NDArray[np.int64],
        free: NDArray[np.int64],
        duration: int,
        within: NDArray[np.int64] | None,
    ) -> None: ...
    def accept_any(self) -> None: ...
    def follow_rules(
        self,
        ptr: NDArray[np.int64],
        classes: NDArray[np.int32],
        least: NDArray[np.int32],
        most: NDArray[np.int32],
    ) -> None: ...
    def start_from(self, groups: Sequence[Sequence[int]], bound: float) -> None: ...
    def seek_below(self, cost: float) -> None: ...
    def as_published(self, excluded: Sequence[int], time_limit: float) -> SGSelect | None: ...
    def count_never_free(self) -> int: ...
    def run(
        self,
        included: Sequence[int],
        excluded: Sequence[int],
        top: int,
        time_limit: float,
        n_threads: int,
        map_in_threads: Callable[[Any, Any, int], object],
        report: _Callback,
        bitset_limit: int = 4096,
    ) -> _Groups: ...
    def resume(self, time_limit: float, n_threads: int, report: _Callback) -> _Groups: ...

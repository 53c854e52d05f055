from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Renumbered: TypeAlias = tuple[
    NDArray[np.int64], NDArray[np.int32], NDArray[np.bool_] | None, NDArray[np.int32]
]

def build_adjacency(
    n_nodes: int, source: NDArray[np.int32], target: NDArray[np.int32]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def find_arcs(
    indptr: NDArray[np.int64],
    indices: NDArray[np.int32],
    source: NDArray[np.int32],
    target: NDArray[np.int32],
) -> NDArray[np.int64]: ...
def merge_adjacency(
    n_nodes: int, large: _Renumbered, small: _Renumbered
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.bool_] | None]: ...

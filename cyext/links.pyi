from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]

def local_features(
    indptr: _Int64s, indices: _Int32s, pairs: _Int32s, features: _Floats, allocation: _Floats
) -> None: ...
def rarest_common_neighbours(
    indptr: _Int64s, indices: _Int32s, pairs: _Int32s, most: int
) -> tuple[_Int64s, _Int32s]: ...
def path_features(
    indptr: _Int64s,
    indices: _Int32s,
    pairs: _Int32s,
    length: int,
    decay: float,
    damping: float,
    max_degree: int,
    features: _Floats,
) -> None: ...
def best_two_hop_pairs(
    indptr: _Int64s, indices: _Int32s, first: int, end: int, max_degree: int, most: int
) -> tuple[_Int32s, _Floats]: ...
def truncated_betweenness(
    indptr: _Int64s, indices: _Int32s, sources: _Int32s, length: int, budget: int
) -> _Floats: ...

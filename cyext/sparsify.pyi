from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]

def edge_ends(indptr: _Int64s, indices: _Int32s) -> _Int32s: ...
def by_edge(indptr: _Int64s, indices: _Int32s, values: _Floats, is_merged: bool) -> _Floats: ...
def fill_jaccard(
    indptr: _Int64s,
    indices: _Int32s,
    degree: _Int32s,
    common: _Int32s,
    jaccard: _Floats,
    first: int,
    end: int,
) -> None: ...
def fill_ranks(
    indptr: _Int64s, score: _Floats, breaks_ties: bool, rank: _Int32s, first: int, end: int
) -> None: ...
def fill_exponents(
    indptr: _Int64s, rank: _Int32s, logarithm: _Floats, exponent: _Floats, first: int, end: int
) -> None: ...
def fill_neighbour_sums(
    indptr: _Int64s,
    indices: _Int32s,
    weights: _Floats | None,
    values: _Floats,
    sums: _Floats,
    first: int,
    end: int,
) -> None: ...
def fill_greedily(
    profit: _Floats, cost: _Floats, budget: float, by_efficiency: bool
) -> tuple[NDArray[np.bool_], int, float, float, int]: ...
def pack_triangles(
    indptr: _Int64s, indices: _Int32s, anchors: _Int32s, wanted: _Floats, most: int
) -> _Int64s: ...
def match_degrees(
    ends: _Int32s,
    profit: _Floats,
    wanted: _Floats,
    steepness: _Floats,
    isolation: float,
    is_kept: NDArray[np.uint8],
    n_sweeps: int,
) -> _Floats: ...

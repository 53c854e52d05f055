from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Float32s: TypeAlias = NDArray[np.float32]

def fill_normal(values: _Float32s, deviation: float, seed: int) -> None: ...
def fit_by_sgd(
    subjects: _Float32s,
    objects: _Float32s,
    bias: _Float32s,
    indptr: _Int64s,
    linked: _Int32s,
    *,
    epochs: int,
    rate: float,
    regularization: float,
    seed: int,
    is_pointwise: bool,
) -> None: ...
def logistic(scores: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Scorer:
    def __init__(self, subjects: _Float32s, objects: _Float32s, bias: _Float32s) -> None: ...
    def scores(self, subjects: _Int32s, objects: _Int32s) -> NDArray[np.float64]: ...
    def ranks(
        self, subjects: _Int32s, indptr: _Int64s, linked: _Int32s, test_rows: _Int32s, test_objects: _Int32s
    ) -> _Int64s: ...
    def best(
        self, subjects: _Int32s, indptr: _Int64s, linked: _Int32s, top: int
    ) -> tuple[_Int32s, _Int32s]: ...

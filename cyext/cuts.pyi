import numpy as np
from numpy.typing import NDArray

def cut_of_parts(
    indptr: NDArray[np.int64],
    indices: NDArray[np.int32],
    weights: NDArray[np.float64] | None,
    part: NDArray[np.int32],
    n_parts: int,
) -> NDArray[np.float64]: ...

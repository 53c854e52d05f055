import numpy as np
from numpy.typing import NDArray

def core_numbers(
    indptr: NDArray[np.int64], indices: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

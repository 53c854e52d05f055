import numpy as np
from numpy.typing import NDArray

def locality_order(
    indptr: NDArray[np.int64], indices: NDArray[np.int32], largest_cluster: int
) -> NDArray[np.int32]: ...

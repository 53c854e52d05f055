import numpy as np
from numpy.typing import NDArray

def fill_greedily(
    key: NDArray[np.float64], cost: NDArray[np.float64], budget: float
) -> tuple[NDArray[np.bool_], int, float, int]: ...

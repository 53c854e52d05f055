import numpy as np
from numpy.typing import NDArray

def fill_greedily(
    profit: NDArray[np.float64], cost: NDArray[np.float64], budget: float, by_efficiency: bool
) -> tuple[NDArray[np.bool_], int, float, float, int]: ...

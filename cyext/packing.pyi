import numpy as np
from numpy.typing import NDArray

def fill_lightest(weight: NDArray[np.int64], part: NDArray[np.int32], n_parts: int) -> None: ...
def search_packing(
    weight: NDArray[np.int64], n_parts: int, low: int, high: int, most_steps: int
) -> tuple[NDArray[np.int32] | None, bool]: ...

import numpy as np
from numpy.typing import NDArray

def fill_pairs_within(
    starts: NDArray[np.int64], first: NDArray[np.int32], second: NDArray[np.int32]
) -> None: ...
def fill_pairs_across(
    left_starts: NDArray[np.int64],
    right_starts: NDArray[np.int64],
    first: NDArray[np.int32],
    second: NDArray[np.int32],
) -> None: ...

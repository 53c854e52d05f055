import numpy as np
from numpy.typing import NDArray

def intern_integers(
    columns: list[NDArray[np.int64]],
) -> tuple[NDArray[np.int64], list[NDArray[np.int32]]]: ...
def intern_texts(
    columns: list[tuple[NDArray[np.uint8], NDArray[np.int64]]],
) -> tuple[NDArray[np.object_], list[NDArray[np.int32]]]: ...

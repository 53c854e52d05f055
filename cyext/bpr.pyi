import numpy as np
from numpy.typing import NDArray

def fill_normal(values: NDArray[np.float32], deviation: float, seed: int) -> None: ...
def descend(
    subjects: NDArray[np.float32],
    objects: NDArray[np.float32],
    bias: NDArray[np.float32],
    first: NDArray[np.int64],
    linked: NDArray[np.int32],
    *,
    epochs: int,
    rate: float,
    regularization: float,
    seed: int,
    is_pointwise: bool,
) -> None: ...
def logistic(scores: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Scorer:
    def __init__(
        self, subjects: NDArray[np.float32], objects: NDArray[np.float32], bias: NDArray[np.float32]
    ) -> None: ...
    def scores(self, subjects: NDArray[np.int32], objects: NDArray[np.int32]) -> NDArray[np.float64]: ...
    def standings(
        self,
        subjects: NDArray[np.int32],
        first: NDArray[np.int64],
        linked: NDArray[np.int32],
        askers: NDArray[np.int32],
        answers: NDArray[np.int32],
    ) -> NDArray[np.int64]: ...
    def best(
        self, subjects: NDArray[np.int32], first: NDArray[np.int64], linked: NDArray[np.int32], top: int
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

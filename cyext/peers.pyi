import numpy as np
from numpy.typing import NDArray

class Propagation:
    @property
    def rows_sent(self) -> int: ...
    @property
    def n_messages(self) -> int: ...
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        delays: NDArray[np.float64],
        joins: NDArray[np.float64],
        leaves: NDArray[np.float64],
        thousandths: NDArray[np.int32],
        offers_first: bool,
        margin: int,
    ) -> None: ...
    def spread(self, origin: int, size: int, received: NDArray[np.int32]) -> None: ...

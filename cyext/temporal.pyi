from enum import IntEnum
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Roles: TypeAlias = NDArray[np.uint8]
_Forest: TypeAlias = tuple[_Int64s, _Int64s, _Int64s, _Int64s, _Int64s]

LANES: int

class Role(IntEnum):
    SOURCE = 1
    BLOCKED = 2

@final
class Timeline:
    n_nodes: int
    is_directed: bool
    nodes: _Int32s
    start: _Int64s
    end: _Int64s
    row: _Int32s
    nbytes: int
    def __init__(
        self, n_nodes: int, is_directed: bool, nodes: _Int32s, start: _Int64s, end: _Int64s, row: _Int32s
    ) -> None: ...
    def first_departures(self, nodes: _Int64s) -> _Int64s: ...

@final
class WalkCounter:
    def __init__(self, timeline: Timeline, start: int, wait: int, renews: bool) -> None: ...
    def sums(self, sources: _Int64s, probabilities: NDArray[np.float64]) -> NDArray[np.float64]: ...

def order_events(
    source: _Int32s, target: _Int32s, start: _Int64s, end: _Int64s, is_directed: bool, are_contacts: bool
) -> tuple[_Int32s, _Int64s, _Int64s, _Int32s]: ...
def earliest_arrivals(timeline: Timeline, roles: _Roles, start: int, wait: int, renews: bool) -> _Int64s: ...
def fastest_start(timeline: Timeline, roles: _Roles, target: int, wait: int) -> int | None: ...
def forward_journeys(
    timeline: Timeline, roles: _Roles, start: int, wait: int, renews: bool, first: _Int64s, last: int
) -> _Forest: ...
def backward_journeys(
    timeline: Timeline, roles: _Roles, deadline: int, wait: int, latest: _Int64s
) -> _Forest: ...
def count_reached(
    timeline: Timeline, roles: _Roles, sources: _Int64s, starts: _Int64s, wait: int, renews: bool
) -> _Int64s: ...
def static_betweenness(indptr: _Int64s, indices: _Int32s, sources: _Int64s) -> NDArray[np.float64]: ...

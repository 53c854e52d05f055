from enum import IntEnum
from typing import Any, Protocol, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Roles: TypeAlias = NDArray[np.uint8]
_Forest: TypeAlias = tuple[_Int64s, _Int64s, _Int64s, _Int64s, _Int64s]

LANES: int
CARRIED_WORDS: int

class Role(IntEnum):
    SOURCE = 1
    BLOCKED = 2

class _Rules(Protocol):
    @property
    def start(self) -> int: ...
    @property
    def wait(self) -> int: ...
    @property
    def renews(self) -> bool: ...
    @property
    def is_persistent(self) -> bool: ...

@final
class Timeline:
    n_nodes: int
    n_stops: int
    n_arcs: int
    is_directed: bool
    nodes: _Int32s
    start: _Int64s
    end: _Int64s
    row: _Int32s
    nbytes: int
    derived: dict[str, Any]
    def __init__(
        self,
        n_nodes: int,
        is_directed: bool,
        nodes: _Int32s,
        start: _Int64s,
        end: _Int64s,
        row: _Int32s,
        n_stops: int | None = None,
        longest: int = 0,
    ) -> None: ...
    def first_departures(self, nodes: _Int64s) -> _Int64s: ...

@final
class DepartureIndex:
    def __init__(self, timeline: Timeline) -> None: ...

@final
class PartFinder:
    def __init__(self, timeline: Timeline, index: DepartureIndex) -> None: ...
    def part_for(
        self, nodes: _Int64s, starts: _Int64s, untils: _Int64s, roles: _Roles, wait: int, most_arcs: int
    ) -> tuple[Timeline, _Int64s] | None: ...

@final
class DominatorSweep:
    work: int
    def __init__(self, timeline: Timeline, rules: _Rules) -> None: ...
    def gains(self, roles: _Roles) -> tuple[int, _Int64s]: ...

@final
class BitParallelReach:
    def __init__(
        self, timeline: Timeline, roles: _Roles, sources: _Int64s, starts: _Int64s, rules: _Rules
    ) -> None: ...
    def resume(self, carried: _Int64s, swept_through: int) -> None: ...
    def run(self) -> _Int64s: ...
    def hand_over(self, through: int) -> _Int64s: ...

def sum_visits(
    timeline: Timeline,
    finder: PartFinder,
    no_roles: _Roles,
    rules: _Rules,
    sources: _Int64s,
    probabilities: NDArray[np.float64],
    most_arcs: int,
) -> tuple[_Int64s, NDArray[np.float64]]: ...
def forward_events(
    timeline: Timeline, roles: _Roles, walk_rules: _Rules, first: _Int64s, next_start: int
) -> _Int64s: ...
def backward_events(
    timeline: Timeline, roles: _Roles, deadline: int, wait: int, previous_end: int
) -> _Int64s: ...
def order_events(
    source: _Int32s, target: _Int32s, start: _Int64s, end: _Int64s, is_directed: bool, are_contacts: bool
) -> tuple[_Int32s, _Int64s, _Int64s, _Int32s]: ...
def earliest_arrivals(timeline: Timeline, roles: _Roles, rules: _Rules) -> _Int64s: ...
def fastest_start(timeline: Timeline, roles: _Roles, target: int, wait: int) -> int | None: ...
def forward_journeys(
    timeline: Timeline, roles: _Roles, walk_rules: _Rules, first: _Int64s, last: int
) -> _Forest: ...
def backward_journeys(
    timeline: Timeline, roles: _Roles, deadline: int, wait: int, latest: _Int64s
) -> _Forest: ...
def static_betweenness(indptr: _Int64s, indices: _Int32s, sources: _Int64s) -> NDArray[np.float64]: ...

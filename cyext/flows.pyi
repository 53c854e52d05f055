from enum import IntEnum
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Integers: TypeAlias = NDArray[np.int64]

MAX_RECORD: int
FIRST_ERF_LINK: int

class Container(IntEnum):
    PCAP = 0
    PCAPNG = 1
    ERF = 2

class Outcome(IntEnum):
    SOUND = 0
    NEEDS_BYTES = 1
    NEEDS_TIMES = 2
    BAD_HEADER = 3
    BAD_LENGTH = 4
    BAD_TIME = 5
    BAD_INTERFACE = 6
    TOO_LONG = 7
    OTHER_TIME = 8

class _Tally(TypedDict):
    packets: int
    ip: int
    ipv6: int
    unsound: int
    portless: int
    offloaded: int
    untimed: int

class FlowTable:
    tally: _Tally
    not_ip: dict[int, int]
    unknown_links: dict[int, int]
    def __init__(self, timeout: int, seed: int, is_part: bool = False) -> None: ...
    def export(self) -> tuple[bytes, _Tally, dict[int, int], dict[int, int], int]: ...
    def absorb(
        self, data: bytes, tally: _Tally, not_ip: dict[int, int], unknown_links: dict[int, int], clock: int
    ) -> bool: ...
    def columns(self) -> list[_Integers | tuple[NDArray[np.uint8], _Integers]]: ...

class Reader:
    n_times_used: int
    n_packets: int
    own_time: int
    def __init__(self, table: FlowTable, container: Container, *, has_side_times: bool) -> None: ...
    def give_times(self, times: _Integers) -> None: ...
    def feed(self, data: bytes | memoryview) -> tuple[Outcome, int]: ...

def parse_side_times(lines: bytes) -> _Integers: ...

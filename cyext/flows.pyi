from enum import IntEnum
from typing import TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

_Integers: TypeAlias = NDArray[np.int64]
_ByLink: TypeAlias = dict[int, int]

MAX_RECORD: int
FIRST_ERF_LINK: int

class Container(IntEnum):
    PCAP = 0
    PCAPNG = 1
    ERF = 2

class ReadStatus(IntEnum):
    OK = 0
    NEEDS_BYTES = 1
    NEEDS_TIMES = 2
    BAD_HEADER = 3
    BAD_LENGTH = 4
    BAD_TIME = 5
    BAD_INTERFACE = 6
    TOO_LONG = 7
    TIME_MISMATCH = 8

class _PacketCounts(TypedDict):
    packets: int
    ip: int
    ipv6: int
    malformed: int
    portless: int
    offloaded: int
    untimed: int

@final
class FlowTable:
    counts: _PacketCounts
    not_ip: _ByLink
    unknown_links: _ByLink
    def __init__(self, timeout: int, seed: int, is_part: bool = False) -> None: ...
    def export(self) -> tuple[bytes, _PacketCounts, _ByLink, _ByLink, int]: ...
    def merge_part(
        self, data: bytes, counts: _PacketCounts, not_ip: _ByLink, unknown_links: _ByLink, last_time: int
    ) -> bool: ...
    def connection_states(self) -> tuple[NDArray[np.bool_], NDArray[np.uint8]]: ...
    def columns(self) -> list[_Integers | tuple[NDArray[np.uint8], _Integers]]: ...

@final
class CaptureReader:
    n_times_used: int
    n_packets: int
    own_time: int
    def __init__(self, table: FlowTable, container: Container, *, has_times_file: bool) -> None: ...
    def give_times(self, times: _Integers) -> None: ...
    def feed(self, data: bytes | memoryview) -> tuple[ReadStatus, int]: ...

def parse_times_file(lines: bytes) -> _Integers: ...

from enum import IntEnum
from typing import TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

_Bytes: TypeAlias = NDArray[np.uint8]
_Integers: TypeAlias = NDArray[np.int64]

class ParseStatus(IntEnum):
    COMPLETE = 0
    OPEN_QUOTE = 1
    TEXT_AFTER_QUOTE = 2
    WRONG_WIDTH = 3

class CellKind(IntEnum):
    MISSING = 0
    INTEGER = 1
    CODE = 2
    DECIMAL = 3
    LOCAL_DATE = 4
    ZONED_DATE = 5
    OTHER = 6

class _Skipped(TypedDict):
    count: int
    first_line: int

@final
class Parser:
    line: int
    n_rows: int
    n_fields: int
    comments: _Skipped
    rowlike_comments: _Skipped
    repeated_headers: _Skipped
    def __init__(
        self,
        separator: bytes,
        quote: bytes,
        comments: bytes,
        *,
        min_width: int,
        width: int,
        header: bytes,
        line: int,
    ) -> None: ...
    def feed(self, data: bytes) -> tuple[ParseStatus, int]: ...
    def take_columns(self) -> list[_Integers | tuple[_Bytes, _Integers]]: ...
    def line_shifts(self) -> tuple[list[int], list[int]]: ...

def split_records(
    data: bytes, separator: bytes, quote: bytes, comments: bytes, limit: int
) -> list[tuple[int, int, int, list[str]]]: ...
def format_integers(values: _Integers) -> tuple[_Bytes, _Integers]: ...
def encode_strings(strings: list[str]) -> tuple[_Bytes, _Integers]: ...
def decode_strings(data: _Bytes, offsets: _Integers) -> list[str]: ...
def parse_integers(data: _Bytes, offsets: _Integers) -> tuple[_Integers, _Bytes]: ...
def parse_numbers(data: _Bytes, offsets: _Integers, mark: int) -> tuple[NDArray[np.float64], _Bytes]: ...
def parse_times(data: _Bytes, offsets: _Integers) -> tuple[_Integers, _Integers, _Bytes]: ...

"""CAIDA's .times file, which has the nanoseconds of the packets in the capture beside it."""

import re
from decimal import Decimal

import numpy as np

from coterie.cyext import flows
from coterie.loaders.cells import first_true
from coterie.loaders.errors import LoadError
from coterie.loaders.files import DataFile, OpenFile
from coterie.loaders.text import TextBlocks, UnreadableTextError

_CAPTURE_ENDING = re.compile(r"(?i)\.(pcap|pcapng|cap|erf)$")
_LONE_NUMBER = re.compile(rb"\d+(\.\d*)?[ \t]*([\r\n]|$)")
_BLANK_LINE = -2


def is_side_file(file: OpenFile) -> bool:
    return file.origin.base_name.endswith(".times") and bool(_LONE_NUMBER.match(file.opening))


def side_file_of(capture: DataFile) -> DataFile | None:
    return capture.beside(_CAPTURE_ENDING.sub("", capture.base_name) + ".times")


class SideTimes:
    """Hands the lines of a .times file to a reader, a block at a time."""

    def __init__(self, file: OpenFile, reader: flows.Reader, capture: str) -> None:
        self._name, self._reader, self._capture = file.name, reader, capture
        self._blocks = iter(TextBlocks(file, None))
        self._times = np.empty(0, np.int64)
        self._n_lines_before = 0

    def supply(self) -> None:
        if not self._read_block():
            raise self._error(0, f"the times end, but {self._capture} has more packets")

    def disagreement(self) -> LoadError:
        row = self._reader.n_times_used
        if self._times[row] < 0:
            return self._error(row, "this is not a number of seconds")
        return self._error(
            row,
            f"the time is {seconds_text(int(self._times[row]))}, but that packet of {self._capture} "
            f"is at {seconds_text(self._reader.own_time)}",
        )

    def check_used_up(self) -> None:
        while True:
            used = self._reader.n_times_used
            if (row := first_true(self._times[used:] != _BLANK_LINE)) is not None:
                packets = f"{self._reader.n_packets:,} packets"
                raise self._error(used + row, f"the times go on, but {self._capture} has only {packets}")
            if not self._read_block():
                return

    def _read_block(self) -> bool:
        self._n_lines_before += len(self._times)
        try:
            lines = next(self._blocks, b"")
        except UnreadableTextError as error:
            raise self._error(0, str(error)) from None
        self._times = flows.parse_side_times(lines)
        self._reader.give_times(self._times)
        return bool(lines)

    def _error(self, row: int, reason: str) -> LoadError:
        return LoadError(
            f"{self._name}, line {self._n_lines_before + row + 1}: {reason}; "
            "move this file away to use the capture's own times"
        )


def seconds_text(nanoseconds: int) -> str:
    return f"{Decimal(f'{nanoseconds}e-9'):f}".rstrip("0").rstrip(".")

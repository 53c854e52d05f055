"""Reads packet captures (pcap, pcapng and ERF) as flows. The files of one source form one capture.

CAIDA keeps the nanoseconds of a capture's packets in a .times file beside it, which is read along with it.
"""

import os
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from coterie.cyext import flows
from coterie.cyext.flows import Container, ReadStatus
from coterie.loaders.cells import RawTable, Texts, first_true
from coterie.loaders.errors import LoadError, hint, option
from coterie.loaders.io.files import DataFile, OpenFile, open_file
from coterie.loaders.io.text import TextBlocks, UnreadableTextError
from coterie.loaders.options import Options

_PCAP = re.compile(rb"(\xd4\xc3|\x4d\x3c|\x34\xcd)\xb2\xa1|\xa1\xb2(\xc3\xd4|\x3c\x4d|\xcd\x34)")
_PCAPNG = re.compile(rb"\n\r\r\n.{4}(M<\+\x1a|\x1a\+<M)", re.DOTALL)

_ERF_TYPES = range(1, 49)
_ERF_RECORDS_CHECKED = 3
_ERF_FIRST_SECOND = 631_152_000  # 1990

_LINK_NAMES = {
    0: "BSD loopback",
    1: "Ethernet",
    6: "Token Ring",
    9: "PPP",
    50: "PPP in HDLC framing",
    101: "raw IP",
    104: "Cisco HDLC",
    105: "802.11",
    107: "Frame Relay",
    113: "Linux cooked",
    127: "802.11 with radiotap",
    187: "Bluetooth",
    189: "USB",
    195: "802.15.4",
    201: "Bluetooth",
    220: "USB",
    227: "CAN",
    249: "USB",
    253: "netlink",
    276: "Linux cooked v2",
}

FLOW_COLUMNS = (
    "source",
    "target",
    "start",
    "end",
    "source_port",
    "target_port",
    "protocol",
    "packets",
    "bytes",
)

_OPENERS = np.array([None, "source", "target"], object)

_FAULTS = {
    ReadStatus.BAD_HEADER: "no record or header of a known kind starts here",
    ReadStatus.BAD_LENGTH: "the lengths of a record do not fit together",
    ReadStatus.BAD_TIME: "a record has an impossible time",
    ReadStatus.BAD_INTERFACE: "a packet is from an interface that its section does not describe",
    ReadStatus.TOO_LONG: f"a record is longer than the limit of {flows.MAX_RECORD >> 20} MiB",
}

_CAPTURE_ENDING = re.compile(r"(?i)\.(pcap|pcapng|cap|erf)$")
_LONE_NUMBER = re.compile(rb"\d+(\.\d*)?[ \t]*([\r\n]|$)")
_BLANK_LINE = -2


def is_pcap(file: OpenFile) -> bool:
    """A file of times counts too, since a shell's wildcard brings it along with its capture."""
    return bool(_PCAP.match(file.head)) or is_side_file(file)


def is_pcapng(file: OpenFile) -> bool:
    return bool(_PCAPNG.match(file.head))


def is_erf(file: OpenFile) -> bool:
    """ERF has no magic number, so either the name says it, or the first records follow one another."""
    if file.origin.base_name.lower().endswith(".erf"):
        return _erf_length(file.head, 0) is not None
    offset = 0
    for _ in range(_ERF_RECORDS_CHECKED):
        length = _erf_length(file.head, offset)
        if length is None or struct.unpack_from("<I", file.head, offset + 4)[0] < _ERF_FIRST_SECOND:
            return False
        offset += length
        if offset == len(file.head):
            break
    return b"\0" in file.head[:offset]


def _erf_length(data: bytes, offset: int) -> int | None:
    if len(data) < offset + 16:
        return None
    kind, length = struct.unpack_from(">BxH", data, offset + 8)
    return length if kind & 0x7F in _ERF_TYPES and length >= 16 else None


def container_of(file: OpenFile) -> Container:
    if _PCAP.match(file.head):
        return Container.PCAP
    if is_pcapng(file):
        return Container.PCAPNG
    if _erf_length(file.head, 0) is not None and b"\0" in file.head:
        return Container.ERF
    raise LoadError(
        f"{file.name}, offset 0: this is not pcap, pcapng or ERF; leave out " + option("format", ...)
    )


def by_link(counts: Mapping[int, int]) -> str:
    return ", ".join(f"{count:,} of {_link_name(link)}" for link, count in counts.items())


def _link_name(link: int) -> str:
    if link >= flows.FIRST_ERF_LINK:
        return f"ERF type {link - flows.FIRST_ERF_LINK}"
    return f"link type {link}" + (f" ({_LINK_NAMES[link]})" if link in _LINK_NAMES else "")


class SideTimes:
    """Hands the lines of a .times file to a reader, a block at a time."""

    def __init__(self, file: OpenFile, reader: flows.CaptureReader, capture: str) -> None:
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
        self._times = flows.parse_times_file(lines)
        self._reader.give_times(self._times)
        return bool(lines)

    def _error(self, row: int, reason: str) -> LoadError:
        return LoadError(
            f"{self._name}, line {self._n_lines_before + row + 1}: "
            + reason
            + "; move this file away to use the capture's own times"
        )


class Captures:
    """A flow may run on from one file into the next."""

    def __init__(self, options: Options, is_part: bool = False) -> None:
        self._timeout, self._options = options.flow_timeout, options
        self._table = flows.FlowTable(options.flow_timeout, int.from_bytes(os.urandom(8), "little"), is_part)
        self._put_off: list[DataFile] = []  # for the workers
        self._n_read_here = 0
        self._files: list[tuple[str, Container]] = []
        self._side_files_given: list[DataFile] = []
        self._side_files_read: list[DataFile] = []
        self._warnings: list[str] = []

    def add(self, file: OpenFile) -> None:
        if is_side_file(file):
            self._side_files_given.append(file.origin)
            return
        self._files.append((file.name, container_of(file)))
        self._side_files_read += filter(None, [side_file_of(file.origin)])
        if self._options.workers and file.origin.path and file.origin.path.is_file():
            self._put_off.append(file.origin)
        else:
            self._catch_up()
            self._read(file)

    def _catch_up(self) -> None:
        """Joins the workers' files in order. One whose flows cannot be joined on is read here."""
        files, self._put_off = self._put_off, []
        if not (files and self._options.workers):
            return
        places = [(file.name, file.path.absolute()) for file in files if file.path]
        parts = self._options.workers.map(_read_part, replace(self._options, workers=None), places)
        for file, (part, warnings) in zip(files, parts, strict=True):
            if self._table.merge_part(*part):
                self._warnings += warnings
                continue
            self._n_read_here += 1
            with open_file(file) as opened:
                self._read(opened)

    def _read(self, file: OpenFile) -> None:
        container, side_file = container_of(file), side_file_of(file.origin)
        reader = flows.CaptureReader(self._table, container, has_times_file=side_file is not None)
        with ExitStack() as stack:
            times = None
            if side_file is not None:
                times = SideTimes(stack.enter_context(open_file(side_file)), reader, file.name)
            offset, n_left = _feed(reader, file, times)
            if n_left and offset == 0 and container != Container.ERF:
                raise LoadError(f"{file.name}, offset {n_left}: the capture is cut off in its header")
            if n_left:
                self._warnings.append(
                    f"{file.name}, offset {offset}: the capture is cut off in its last record; "
                    f"the {reader.n_packets:,} packets before it were read, and {n_left:,} bytes were not"
                )
            elif times is not None:
                times.check_used_up()

    def finish(self) -> RawTable:
        self._catch_up()
        self._check_side_files()
        source = self._files[0][0] + (f" and {len(self._files) - 1} more" if len(self._files) > 1 else "")
        if self._table.counts["packets"] and not self._table.counts["ip"]:
            raise LoadError(f"{source}: there are no flows to load; " + "; ".join(self._skipped()))
        columns = [Texts(*cells) if isinstance(cells, tuple) else cells for cells in self._table.columns()]
        established, opener = self._table.connection_states()
        return RawTable(
            source,
            format=" and ".join(dict.fromkeys(container.name.lower() for _, container in self._files)),
            names=(*FLOW_COLUMNS, "established", "opener"),
            columns=(*columns, established, _OPENERS[opener]),
            place=lambda row: f"{source}, flow {row + 1}",
            notes=tuple(self._notes()),
            directed=True,
            time_unit="ns",
            warnings=(*self._warnings, *(f"{source}: {doubt}" for doubt in self._doubts())),
        )

    def _check_side_files(self) -> None:
        read = {file.base_name for file in self._side_files_read}
        for file in self._side_files_given:
            if file.base_name not in read:
                raise LoadError(
                    f"{file.name}: these are the times of a capture's packets; load the capture, "
                    f"such as {file.base_name.removesuffix('.times')}.pcap, from the same folder"
                )

    def _notes(self) -> Iterator[str]:
        counts = self._table.counts
        yield "packets: {packets:,}, of them IP: {ip:,}, of them IPv6: {ipv6:,}".format_map(counts)
        timeout = seconds_text(self._timeout)
        yield f"flows take packets within {timeout} s of their first" + hint("flow_timeout", "sets that")
        if self._side_files_read:
            more = len(self._side_files_read) - 1
            yield f"times are from {self._side_files_read[0].name}" + (f" and {more} more" if more else "")
        if self._n_read_here:
            yield f"files read again here, as they overlap in time or lack times: {self._n_read_here:,}"
        yield from self._skipped()
        for count, what in (
            (counts["portless"], "later fragments and packets cut before their ports, which have port 0"),
            (counts["offloaded"], "packets that state no IP length, and count as long as their frames"),
            (counts["untimed"], "packets with no timestamp, which take that of a neighbour"),
        ):
            if count:
                yield f"{what}: {count:,}"

    def _skipped(self) -> Iterator[str]:
        if self._table.not_ip:
            yield f"skipped packets that are not IP: {by_link(self._table.not_ip)}"
        if self._table.unknown_links:
            yield f"skipped packets of links that are not read: {by_link(self._table.unknown_links)}"
        if malformed := self._table.counts["malformed"]:
            yield f"skipped packets whose IP header is broken, or cut before the addresses: {malformed:,}"

    def _doubts(self) -> Iterator[str]:
        if self._table.unknown_links:
            yield "some packets are of a link type that is not read, so flows may be missing"
        if 0 < self._table.counts["packets"] == self._table.counts["untimed"]:
            yield "no packet has a timestamp, so every flow is at time 0"


def _read_part(options: Options, place: tuple[str, Path]) -> tuple[Any, list[str]]:
    """On a worker."""
    name, path = place
    if not path.is_file():
        raise LoadError(f"{name}: a worker does not find {path}; all must see the files at the same paths")
    captures = Captures(options, is_part=True)
    with open_file(replace(DataFile.at(path, options.max_expansion), name=name)) as file:
        captures._read(file)
    return captures._table.export(), captures._warnings


def _feed(reader: flows.CaptureReader, file: OpenFile, times: SideTimes | None) -> tuple[int, int]:
    """Returns the offset at which the whole records end, and the number of bytes after it."""
    offset, unread = 0, memoryview(b"")
    for block in file.blocks():
        unread = memoryview(b"".join((unread, block)))
        while True:
            status, n_read = reader.feed(unread)
            offset, unread = offset + n_read, unread[n_read:]
            if status == ReadStatus.NEEDS_BYTES:
                break
            if times is None or status in _FAULTS:
                raise LoadError(
                    f"{file.name}, offset {offset}: {_FAULTS[status]}, so the capture is corrupt; "
                    f"copy it again, or keep only the {reader.n_packets:,} packets before that offset"
                )
            if status == ReadStatus.TIME_MISMATCH:
                raise times.disagreement()
            times.supply()
    return offset, len(unread)


def is_side_file(file: OpenFile) -> bool:
    return file.origin.base_name.endswith(".times") and bool(_LONE_NUMBER.match(file.opening))


def side_file_of(capture: DataFile) -> DataFile | None:
    return capture.beside(_CAPTURE_ENDING.sub("", capture.base_name) + ".times")


def seconds_text(nanoseconds: int) -> str:
    return f"{Decimal(f'{nanoseconds}e-9'):f}".rstrip("0").rstrip(".")

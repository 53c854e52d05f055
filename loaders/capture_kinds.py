"""How pcap, pcapng and ERF are told apart, and what their link types are called."""

import re
import struct
from collections.abc import Mapping

from coterie.cyext import flows
from coterie.cyext.flows import Container
from coterie.loaders.errors import LoadError
from coterie.loaders.files import OpenFile
from coterie.loaders.side_times import is_side_file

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
    raise LoadError(f"{file.name}, offset 0: this is not pcap, pcapng or ERF; leave out format=")


def by_link(counts: Mapping[int, int]) -> str:
    return ", ".join(f"{count:,} of {_link_name(link)}" for link, count in counts.items())


def _link_name(link: int) -> str:
    if link >= flows.FIRST_ERF_LINK:
        return f"ERF type {link - flows.FIRST_ERF_LINK}"
    return f"link type {link}" + (f" ({_LINK_NAMES[link]})" if link in _LINK_NAMES else "")

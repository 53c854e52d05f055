"""Writes small captures, and works out their flows in plain Python."""

import struct
from dataclasses import dataclass
from ipaddress import ip_address

SECOND = 10**9
EPOCH = 1_700_000_000 * SECOND
TCP, UDP, ICMP = 6, 17, 1
ETHERNET, RAW = 1, 101

_MACS = bytes(range(2, 14))
_SNAP = b"\xaa\xaa\x03\0\0\0"


@dataclass(frozen=True)
class Packet:
    time: int = EPOCH
    source: str = "192.0.2.1"
    target: str = "198.51.100.7"
    source_port: int = 1234
    target_port: int = 80
    protocol: int = TCP
    payload: int = 20  # bytes, from the ports on
    fragment: int | None = None  # its offset, in units of 8 bytes
    options: int = 0  # words of IPv4 options, or IPv6 extension headers
    flags: int = 7  # TCP's

    @property
    def is_ipv6(self):
        return ":" in self.source

    @property
    def sockets(self):
        has_ports = self.protocol in (TCP, UDP) and not self.fragment
        ports = (self.source_port, self.target_port) if has_ports else (0, 0)
        return self.source, self.target, *ports, self.protocol

    def ip(self):
        body = struct.pack(">HH", self.source_port, self.target_port).ljust(self.payload, b"\x07")
        body = body[:13] + bytes([self.flags]) + body[14:] if len(body) > 13 else body
        addresses = ip_address(self.source).packed + ip_address(self.target).packed
        if not self.is_ipv6:
            words = 5 + self.options
            flags = 0x4000 if self.fragment is None else 0x2000 | self.fragment
            header = struct.pack(">BxHxxHBBxx", 0x40 | words, 4 * words + len(body), flags, 64, self.protocol)
            return header + addresses + b"\1" * 4 * self.options + body
        following = self.protocol
        if self.fragment is not None:
            body, following = struct.pack(">BxHI", following, self.fragment << 3 | 1, 7) + body, 44
        for i in range(self.options):
            body, following = bytes([following, i]).ljust(8 + 8 * i, b"\0") + body, (60, 43, 0)[i % 3]
        return struct.pack(">IHBB", 6 << 28, len(body), following, 64) + addresses + body


def flows_of(packets, timeout=SECOND):
    """Rows of source, target, start, end, source_port, target_port, protocol, packets, bytes."""
    groups, latest = [], {}
    for packet in packets:
        group = latest.get(packet.sockets)
        if group is None or abs(packet.time - group[0].time) > timeout:
            group = latest[packet.sockets] = []
            groups.append(group)
        group.append(packet)
    rows = []
    for group in groups:
        source, target, *rest = group[0].sockets
        times = [packet.time for packet in group]
        rows.append(
            (source, target, min(times), max(times), *rest, len(group), sum(len(p.ip()) for p in group))
        )
    return rows


def _type(packet):
    return b"\x86\xdd" if packet.is_ipv6 else b"\x08\0"


def _ppp(packet):
    return b"\0\x57" if packet.is_ipv6 else b"\0\x21"


def _wifi(packet):
    return b"\x88\x01".ljust(26, b"\3") + _SNAP + _type(packet)


def _nflog(packet):
    attributes = struct.pack("<HH4xHH4xHH", 8, 1, 5, 10, 4 + len(packet.ip()), 9)
    return bytes([10 if packet.is_ipv6 else 2, 0, 0, 0]) + attributes


# The link type, and what comes before a packet's IP header.
LINKS = {
    "ethernet": (1, lambda p: _MACS + _type(p)),
    "vlan": (1, lambda p: _MACS + b"\x81\0\0\5" + _type(p)),
    "qinq": (1, lambda p: _MACS + b"\x88\xa8\0\4\x81\0\0\5" + _type(p)),
    "backbone": (1, lambda p: _MACS + b"\x88\xe7\0\0\0\1" + _MACS + _type(p)),
    "snap": (1, lambda p: _MACS + b"\0\x64" + _SNAP + _type(p)),
    "mpls": (1, lambda p: _MACS + b"\x88\x47\0\1\0\x40\0\2\1\x40"),
    "pseudowire": (1, lambda p: _MACS + b"\x88\x47\0\2\1\x40\0\0\0\0" + _MACS + _type(p)),
    "pppoe": (1, lambda p: _MACS + b"\x88\x64\x11\0\0\1\0\x40" + _ppp(p)),
    "bare-pppoe": (51, lambda p: b"\x11\0\0\1\0\x40" + _ppp(p)),
    "loopback": (0, lambda p: struct.pack("<I", 30 if p.is_ipv6 else 2)),
    "openbsd-loopback": (108, lambda p: struct.pack(">I", 24 if p.is_ipv6 else 2)),
    "short-ppp": (9, lambda p: _ppp(p)[1:]),
    "ppp-hdlc": (50, lambda p: b"\xff\3" + _ppp(p)),
    "cisco-hdlc": (104, lambda p: b"\x0f\0" + _type(p)),
    "fddi": (10, lambda p: b"\x50" + _MACS + _SNAP + _type(p)),
    "atm": (100, lambda p: _SNAP + _type(p)),
    "raw": (101, lambda p: b""),
    "cooked": (113, lambda p: bytes(14) + _type(p)),
    "cooked-v2": (276, lambda p: _type(p) + bytes(18)),
    "wifi": (105, _wifi),
    "radiotap": (127, lambda p: b"\0\0\x08\0\0\0\0\0" + _wifi(p)),
    "ppi": (192, lambda p: struct.pack("<xxHI", 8, 105) + _wifi(p)),
    "pktap": (258, lambda p: struct.pack("<III", 108, 1, 1).ljust(108, b"\0") + _MACS + _type(p)),
    "apple-pktap": (149, lambda p: struct.pack("<III", 156, 1, 12).ljust(156, b"\0")),
    "nflog": (239, _nflog),
    "pflog": (117, lambda p: bytes([61, 24 if p.is_ipv6 else 2]).ljust(64, b"\0")),
    "erf": (197, lambda p: bytes(8) + b"\2" + bytes(9) + _MACS + _type(p)),
}
ERF_TYPES = {
    1: LINKS["cisco-hdlc"][1],
    2: lambda p: b"\0\0" + _MACS + _type(p),
    4: lambda p: bytes(4) + _SNAP + _type(p),
    5: lambda p: bytes(4) + b"\xff\3" + _ppp(p),
    22: lambda p: b"",
}


def frame(packet, link="ethernet"):
    return LINKS[link][1](packet) + packet.ip()


def pcap_of_frames(timed_frames, link_type, order="<", tick=1, snap=65535):
    header = struct.pack(order + "IHH8xII", 0xA1B23C4D if tick == 1 else 0xA1B2C3D4, 2, 4, snap, link_type)
    return header + b"".join(
        struct.pack(order + "4I", time // SECOND, time % SECOND // tick, len(data[:snap]), len(data))
        + data[:snap]
        for time, data in timed_frames
    )


def pcap(packets, link="ethernet", **layout):
    return pcap_of_frames([(p.time, frame(p, link)) for p in packets], LINKS[link][0], **layout)


def _padded(data):
    return data + bytes(-len(data) % 4)


def block(kind, body, order="<"):
    length = struct.pack(order + "I", 12 + len(_padded(body)))
    return struct.pack(order + "I", kind) + length + _padded(body) + length


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type=ETHERNET, resolution=9, offset=0, order="<"):
    options = struct.pack(order + "HH3sxHHB3xHHq4x", 2, 3, b"en0", 9, 1, resolution, 14, 8, offset)
    return block(1, struct.pack(order + "HxxI", link_type, 0) + options, order)


def packet_block(ticks, data, number=0, order="<", is_obsolete=False):
    start = struct.pack(order + "HH", number, 3) if is_obsolete else struct.pack(order + "I", number)
    header = start + struct.pack(order + "4I", *divmod(ticks, 2**32), len(data), len(data))
    return block(2 if is_obsolete else 6, header + data, order)


def simple_block(data, order="<"):
    return block(3, struct.pack(order + "I", len(data)) + data, order)


def pcapng(packets, link="ethernet", order="<"):
    """Every other packet is raw IP in an obsolete block, from an interface with a time offset."""
    blocks = [section(order), interface(LINKS[link][0], order=order), block(0xBAD, b"other", order)]
    blocks.append(interface(RAW, offset=1000, order=order))
    for i, packet in enumerate(packets):
        if i % 2:
            blocks.append(packet_block(packet.time - 1000 * SECOND, packet.ip(), 1, order, is_obsolete=True))
        else:
            blocks.append(packet_block(packet.time, frame(packet, link), 0, order))
    return b"".join(blocks)


def erf(packets, kind=2, n_extensions=0):
    extensions = b"".join(bytes([0x81 if i else 1]) + bytes(7) for i in reversed(range(n_extensions)))
    records = []
    for packet in packets:
        data = ERF_TYPES[kind](packet) + packet.ip()
        stamp = struct.pack("<Q", (packet.time << 32) // SECOND)
        length = 16 + len(extensions) + len(data)
        header = struct.pack(">BBHxxH", kind | (0x80 if extensions else 0), 4, length, len(data))
        records.append(stamp + header + extensions + data)
    return b"".join(records)


def side_times(packets):
    return "".join(f"{packet.time // SECOND}.{packet.time % SECOND:09}\n" for packet in packets).encode()


MIXED = (
    Packet(EPOCH + 1),
    Packet(EPOCH + 2002, "2001:db8::1", "2001:db8::2", protocol=UDP, fragment=0, options=2),
    Packet(EPOCH + 3003, options=1),
    Packet(EPOCH + 4004, protocol=ICMP),
    Packet(EPOCH + 2 * SECOND, fragment=5),
)

OLD_NFDUMP = b"""ts,te,td,sa,da,sp,dp,pr,flg,ipkt,ibyt,opkt,obyt
2023-11-14 22:13:20,2023-11-14 22:13:22,    2.000,192.0.2.1,198.51.100.7,1234,80,TCP,...A....,3,120,0,0
2023-11-14 22:13:21,2023-11-14 22:13:21,    0.000,2001:db8::1,2001:db8::2,0,32768,ICMP6,........,1,64,0,0
Summary
flows,bytes,packets,avg_bps,avg_pps,avg_bpp
2,184,4,736,2,46
"""
NEW_NFDUMP = b"""firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows
2023-11-14 22:13:20.000,2.000,6,192.0.2.1,1234,198.51.100.7,80,3,120,1
2023-11-14 22:13:21.000,0.000,58,2001:db8::1,0,2001:db8::2,128.0,1,64,1
"""


def samples() -> dict[str, bytes]:
    """Small valid files of each container and link type. `timed.times` belongs beside `timed.pcap`."""
    files = {f"{link}.pcap": pcap(MIXED, link) for link in LINKS}
    files |= {f"type-{kind}.erf": erf(MIXED, kind, n_extensions=kind % 3) for kind in ERF_TYPES}
    return files | {
        "big-endian.pcap": pcap(MIXED, order=">", tick=1000),
        "sections.pcapng": pcapng(MIXED)
        + pcapng(MIXED, "cooked", ">")
        + simple_block(frame(MIXED[0], "cooked"), ">"),
        "timed.pcap": pcap(MIXED, "raw", tick=1000),
        "timed.times": side_times(MIXED),
        "old-nfdump.csv": OLD_NFDUMP,
        "new-nfdump.csv": NEW_NFDUMP,
    }

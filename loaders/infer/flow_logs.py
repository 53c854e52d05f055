"""The logs of flow meters, each described by its header, as events with the columns of a capture's flows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, Texts, as_texts, first_true
from coterie.loaders.errors import Doubt, option
from coterie.loaders.infer.headers import normalised
from coterie.loaders.options import Options
from coterie.loaders.tables import TimeUnit
from coterie.loaders.values.properties import as_strings, distinct_texts
from coterie.loaders.values.times.columns import ends_after

_ROLES = (
    "source",
    "target",
    "start",
    "end",
    "duration",
    "source_port",
    "target_port",
    "protocol",
    "packets",
    "bytes",
)


class FlowLog(NamedTuple):
    """The normalised headings that each column may have, between spaces. Later ones fill the gaps."""

    source: str
    target: str
    start: str
    end: str = ""
    duration: str = ""
    source_port: str = ""
    target_port: str = ""
    protocol: str = ""
    packets: str = ""
    bytes: str = ""
    needs: str = ""  # further headings by which the log is known
    duration_unit: TimeUnit = "s"

    def headings(self, role: str) -> list[str]:
        return str(getattr(self, role)).split()


FLOW_LOGS = {
    "nfdump": FlowLog(
        "sa srcaddr", "da dstaddr", "ts firstseen", "te lastseen", "td duration", "sp srcport", "dp dstport",
        "pr proto", "ipkt packets inpackets", "ibyt bytes inbytes",
    ),
    "zeek": FlowLog(
        "idorigh", "idresph", "ts", "", "duration", "idorigp", "idrespp", "proto", "origpkts", "origipbytes"
    ),
    "argus": FlowLog(
        "srcaddr", "dstaddr", "starttime", "lasttime", "dur", "sport", "dport", "proto", "totpkts", "totbytes"
    ),
    "cicflowmeter": FlowLog(
        "srcip sourceip", "dstip destinationip", "timestamp", "", "flowduration", "srcport sourceport",
        "dstport destinationport", "protocol", "totalfwdpacket totalfwdpackets totfwdpkts",
        needs="flowduration", duration_unit="us",
    ),
    "tshark": FlowLog(
        "ipsrc ipv6src wscolsource", "ipdst ipv6dst wscoldestination",
        "frametimeepoch frametime frametimerelative", source_port="tcpsrcport udpsrcport",
        target_port="tcpdstport udpdstport", protocol="ipproto ipv6nxt wscolprotocol", bytes="iplen framelen",
    ),
    "wireshark": FlowLog(
        "source", "destination", "time", source_port="srcport sourceport",
        target_port="dstport destinationport", protocol="protocol", bytes="length", needs="no protocol",
    ),
}  # fmt: skip

# Protocols that have a name are printed by it. `nfdump -N` prints numbers.
_PROTOCOL_NAMES = """
    0 ICMP IGMP GGP IPIP ST TCP CBT EGP IGP BBN NVPII PUP ARGUS ENCOM XNET CHAOS UDP MUX DCN HMP PRM XNS
    TRNK1 TRNK2 LEAF1 LEAF2 RDP IRTP ISO-4 NETBK MFESP MEINP DCCP 3PC IDPR XTP DDP 38 TP++ IL IPV6 SDRP RTE6
    FRAG6 IDRP RSVP GRE MHRP BNA ESP AH INLSP SWIPE NARP MOBIL TLSP SKIP ICMP6 NOHE6 OPTS6 HOST CFTP NET
    SATNT KLAN RVD IPPC FS SATM VISA IPCV CPNX CPHB WSN PVP BSATM SUNND WBMON WBEXP ISOIP VMTP SVMTP VINES
    TTP NSIGP DGP TCF EIGRP OSPF
"""
_PROTOCOLS = {name: number for number, name in enumerate(_PROTOCOL_NAMES.split())}
_PROTOCOLS |= {"PIM": 103, "VRRP": 112, "L2TP": 115, "ISIS4": 124, "SCTP": 132, "MPLS": 137}
_ICMP = (_PROTOCOLS["ICMP"], _PROTOCOLS["ICMP6"])
_PROTOCOLS |= {"ICMPV6": 58, "IPV6-ICMP": 58, "IGMPV2": 2, "IGMPV3": 2, "RTP": 17, "RTCP": 17, "UDT": 17}
_PROTOCOLS |= {str(number): number for number in range(256)}
_UNDATED = r"0000-00-00|1970-01-01|0(\.0*)?$|$"


def find_flow_log(header: Sequence[str]) -> str | None:
    names = set(map(normalised, header))
    for format, log in FLOW_LOGS.items():
        has_roles = all(names.intersection(log.headings(role)) for role in ("source", "target", "start"))
        if has_roles and names.issuperset(log.headings("needs")):
            return format
    return None


def as_flows(table: RawTable, format: str, options: Options) -> RawTable:
    log, plain = FLOW_LOGS[format], list(map(normalised, table.names))
    places = {role: [plain.index(name) for name in log.headings(role) if name in plain] for role in _ROLES}
    # Only one heading of a time is read, because they count from different moments.
    places["start"] = places["start"][:1]
    used = {place for found in places.values() for place in found}
    columns = {role: _filled([table.columns[i] for i in found]) for role, found in places.items() if found}
    # The other columns of nfdump's full output are mostly unused counters.
    if format != "nfdump" or not columns.keys() >= set(_ROLES[-5:]):
        others = (
            each for i, each in enumerate(zip(table.names, table.columns, strict=True)) if i not in used
        )
        columns |= {name: cells for name, cells in others if name and name not in columns}
    table = replace(table.with_columns(columns), format=format, directed=True, has_exact_names=True)
    table = _usable_rows(replace(table, usual_unit="s", is_sparse=True))

    columns = dict(zip(table.names, table.columns, strict=True))
    if "duration" in columns:
        columns["end"] = ends_after(table, log.duration_unit, options)
        del columns["duration"]
    is_icmp = np.zeros(table.n_rows, bool)
    if "protocol" in columns:
        names, which = distinct_texts(as_texts(table["protocol"]))
        numbers = np.array([_PROTOCOLS.get(name.strip().upper(), -1) for name in names], np.int64)[which]
        columns["protocol"], is_icmp = numbers, np.isin(numbers, _ICMP)
        if (numbers < 0).any():  # such as ARP, or Wireshark's DNS
            columns["protocol"] = np.where(numbers < 0, None, numbers.astype(object))  # type: ignore[call-overload]
            columns["protocol_name"] = as_strings(as_texts(table["protocol"]))
    for name in filter(columns.__contains__, ("source_port", "target_port", "packets", "bytes")):
        columns[name] = _counts(table, name, is_icmp & name.endswith("port"))
    ordered = sorted(columns, key=lambda name: _ROLES.index(name) if name in _ROLES else len(_ROLES))
    note = "each row is one event, so " + option("flow_timeout") + " does not apply"
    return table.with_columns({name: columns[name] for name in ordered}).noting(note)


def _filled(alternatives: Sequence[Cells]) -> Cells:
    if len(alternatives) == 1:
        return alternatives[0]
    rows = zip(*(as_texts(cells).strings() for cells in alternatives), strict=True)
    return Texts.of(next(filter(None, row), "") for row in rows)


def _usable_rows(table: RawTable) -> RawTable:
    import pyarrow.compute as pc

    has_no_address = as_texts(table["source"]).empty() & as_texts(table["target"]).empty()
    if has_no_address.any():
        table = table.rows(np.flatnonzero(~has_no_address))
        table = table.noting(f"skipped rows that have no address, such as ARP: {has_no_address.sum():,}")
    if table.format == "nfdump":
        is_undated = np.asarray(
            pc.match_substring_regex(as_texts(table["start"]).to_arrow(), f"^({_UNDATED})")
        )
        if (row := first_true(is_undated)) is not None:
            skipped = f"skipped flows with no date: {is_undated.sum():,}, the first at {table.place(row)}; "
            table = table.noting(Doubt(skipped + option("format", '"csv"') + " reads the table as it is"))
            table = table.rows(np.flatnonzero(~is_undated))
    return table


def _counts(table: RawTable, name: str, is_zero: NDArray[np.bool_]) -> NDArray[np.int64]:
    """A gap counts as 0. So do the ports of ICMP, which hold its type and code."""

    def count(text: str) -> int:
        if re.fullmatch(r"[0-9]{1,18}(\.0*)?", text):
            return int(text.partition(".")[0])
        return int(text, 16) if re.fullmatch("0x[0-9a-fA-F]{1,4}", text) else 0 if text in ("", "-") else -1

    cells = table[name]
    if isinstance(cells, Texts) or cells.dtype != np.int64:
        texts, which = distinct_texts(as_texts(cells))
        cells = np.array(list(map(count, texts)), np.int64)[which]
    counts = np.where(is_zero, 0, cells)
    if (row := first_true(counts < 0)) is not None:
        raise table.error(
            row,
            f"the {name} {table.shown(name, row)} is not a count; export plain numbers, as with nfdump -N or "
            "ra -n, or pass " + option("format", '"csv"'),
        )
    return counts

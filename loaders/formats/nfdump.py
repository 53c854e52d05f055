"""The flows that `nfdump -o csv` prints, with the columns that a capture's flows have."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import ids
from coterie.cyext.delimited import CellKind, parse_integers, parse_times
from coterie.loaders.cells import Cells, RawTable, Texts, as_texts, first_true
from coterie.loaders.errors import LoadError, option
from coterie.loaders.formats.captures import FLOW_COLUMNS
from coterie.loaders.formats.delimited import read_delimited
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import TextBlocks, UnreadableTextError
from coterie.loaders.options import Options
from coterie.loaders.tables import BILLION

# nfdump spelled its columns out in 1.7.5.
_HEADINGS = {
    "source": ("sa", "srcAddr"),
    "target": ("da", "dstAddr"),
    "start": ("ts", "firstSeen"),
    "end": ("te", "lastSeen"),
    "duration": ("td", "duration"),
    "source_port": ("sp", "srcPort"),
    "target_port": ("dp", "dstPort"),
    "protocol": ("pr", "proto"),
    "packets": ("ipkt", "packets", "inPackets"),
    "bytes": ("ibyt", "bytes", "inBytes"),
}
_REVERSE_PACKETS = ("opkt", "outPackets")
# A spreadsheet may have saved it again: padded, quoted, or with another separator.
_SEPARATOR = re.compile(r"[,;\t]")
_SUMMARY = re.compile(
    rb'^"?(Summary[",;\t ]*(\n"?flows\W+bytes[^\n]*\n[\d.",;\t ]*)?|Summary:[^\n]*'
    rb'|flows\W+bytes\W+packets\W+avg_bps[^\n]*|No match(ing|ed) flows[",;\t ]*'
    rb"|(Time window: |Total (flows|records) processed|Sys: )[^\n]*)$",
    re.MULTILINE,
)
_LONGEST_SUMMARY = 1024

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


def is_nfdump(file: OpenFile) -> bool:
    return not _lacking(_find_headings(_SEPARATOR.split(re.sub('[ "]', "", _first_line(file)))))


def _first_line(file: OpenFile) -> str:
    return re.split(rb"[\r\n]", file.opening, maxsplit=1)[0].decode("latin-1")


def read_nfdump(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    rows = _without_summaries(file, options)
    separator = options.separator or next(iter(_SEPARATOR.findall(_first_line(file))), ",")
    layout = replace(options, separator=separator, header=True, encoding="utf-8")
    table = read_delimited(OpenFile(file.origin, next(rows, b""), rows), schema, layout)
    headings = _find_headings(list(table.names))
    if lacking := _lacking(headings):
        raise LoadError(
            f"{file.name}, line 1: the header has no {' or '.join(_HEADINGS[lacking[0]])}, as that of "
            "nfdump -o csv does; try " + option("format", '"csv"')
        )
    columns = {name: table[headings[name]] for name in ("source", "target", "start")}
    if "end" in headings:
        columns["end"] = table[headings["end"]]
    else:
        columns["end"] = _ends(table, headings["start"], headings["duration"])
    protocols = columns["protocol"] = _protocols(table, headings["protocol"])
    is_icmp = np.isin(protocols, _ICMP)
    for name in "source_port", "target_port":
        columns[name] = _counts(table, headings[name], zeroed=is_icmp)
    for name in "packets", "bytes":
        columns[name] = _counts(table, headings[name])
    notes: list[str] = ["the flows are nfdump's own, so " + option("flow_timeout") + " does not apply"]
    if any(_counts(table, name).any() for name in _REVERSE_PACKETS if name in table.names):
        notes.append(
            "packets and bytes are those from source to target; the counts the other way were dropped"
        )
    ordered = tuple(columns[name] for name in FLOW_COLUMNS)
    return replace(table, format="nfdump", names=FLOW_COLUMNS, columns=ordered, directed=True).noting(*notes)


def _find_headings(header: list[str]) -> dict[str, str]:
    return {
        name: heading for name, headings in _HEADINGS.items() for heading in headings if heading in header
    }


def _lacking(headings: dict[str, str]) -> list[str]:
    return [
        name
        for name in FLOW_COLUMNS
        if name not in headings and (name != "end" or "duration" not in headings)
    ]


def _without_summaries(file: OpenFile, options: Options) -> Iterator[bytes]:
    """Blanks them, so that the lines keep their numbers where several outputs were joined."""
    held = b""  # a summary may run on into the next block
    n_lines = 0
    try:
        for block in TextBlocks(file, options.encoding):
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            n_lines += block.count(b"\n")
            block = held + block
            cut = max(
                block.rfind(start, -_LONGEST_SUMMARY) for start in (b"\nSummary", b'\n"Summary')
            ) + 1 or len(block)
            held = block[cut:]
            yield _blanked(block[:cut])
    except UnreadableTextError as error:
        raise LoadError(f"{file.name}, line {n_lines + 1}: " + str(error)) from None
    if held:
        yield _blanked(held)


def _blanked(lines: bytes) -> bytes:
    if b"Summary" not in lines and b"No match" not in lines:
        return lines
    return _SUMMARY.sub(lambda summary: b"\n" * summary[0].count(b"\n"), lines)


def _counts(table: RawTable, name: str, zeroed: NDArray[np.bool_] | None = None) -> NDArray[np.int64]:
    """`zeroed` marks the rows of ICMP, whose ports hold its type and code."""
    cells = table[name]
    if isinstance(cells, Texts):
        values, kinds = parse_integers(cells.data, cells.offsets)
        cells = np.where(kinds == CellKind.INTEGER, values, -1)
    counts = cells if zeroed is None else np.where(zeroed, 0, cells)
    if (row := first_true(counts < 0)) is not None:
        raise table.error(row, f"the {name} {table.shown(name, row)} is not a count; export with nfdump -N")
    return counts


def _protocols(table: RawTable, name: str) -> NDArray[np.int64]:
    texts = as_texts(table[name])
    distinct, (positions,) = ids.intern_texts([(texts.data, texts.offsets)])
    known = _PROTOCOLS | {str(number): number for number in range(256)}
    numbers = np.array([known.get(text.upper(), -1) for text in distinct], np.int64)[positions]
    if (row := first_true(numbers < 0)) is not None:
        raise table.error(row, f"the protocol {table.shown(name, row)} is unknown; export with nfdump -N")
    return numbers


def _ends(table: RawTable, start: str, duration: str) -> Cells:
    """Written as the starts are, so that both are read in the same zone."""
    texts = as_texts(table[duration])
    seconds, billionths, kinds = parse_times(texts.data, texts.offsets)
    if (row := first_true((kinds != CellKind.DECIMAL) | (seconds < 0) | (seconds >= 2**32))) is not None:
        raise table.error(row, f"the {duration} {table.shown(duration, row)} is not a number of seconds")
    texts = as_texts(table[start])
    start_seconds, start_billionths, kinds = parse_times(texts.data, texts.offsets)
    is_readable = (
        np.isin(kinds, (CellKind.LOCAL_DATE, CellKind.DECIMAL))
        & (start_seconds >= 0)
        & (start_seconds < 2**32)
    )
    if (row := first_true(~is_readable)) is not None:
        raise table.error(row, f"the {start} {table.shown(start, row)} is not a time as nfdump writes it")
    ends = (start_seconds + seconds) * BILLION + start_billionths + billionths
    if (kinds == CellKind.DECIMAL).any():
        return Texts.of(f"{end // BILLION}.{end % BILLION:09}" for end in ends.tolist())
    return Texts.of(np.datetime_as_string(ends.view("datetime64[ns]")).tolist())

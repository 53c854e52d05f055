"""From a capture of five million packets to a graph of flows in memory, beside a compiled flow meter."""

import hashlib
import socket
import struct
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import Data
from benchmarks.harness import isolated, median_time, peak_growth
from benchmarks.report import BenchmarkLog

N_PACKETS = 5_000_000
REPEATS = 5
MICROSECONDS = 60_000_000
SNAP_LENGTH = 96
RECORD_HEADER = 16
IP = RECORD_HEADER + 14
TCP, UDP, ICMP = 6, 17, 1


def _put(records: NDArray[np.uint8], offset: int, values: NDArray[np.int64], dtype: str) -> None:
    octets = values.astype(dtype).view(np.uint8).reshape(len(values), -1)
    records[:, offset : offset + octets.shape[1]] = octets


def _connections(count: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """A record for each, less its time and lengths. Clients are many and even, and a few servers are busy."""
    clients = rng.integers(1 << 24, 224 << 24, count // 4)[rng.integers(0, count // 4, count)]
    servers = rng.integers(1 << 24, 224 << 24, count // 10)[rng.zipf(1.2, count) % (count // 10)]
    ends = np.array([clients, servers])
    ports = np.array([rng.integers(1024, 65536, count), rng.choice([443, 80, 53], count, p=[0.7, 0.2, 0.1])])
    is_reply = rng.random(count) < 0.5
    ends, ports = np.where(is_reply, ends[::-1], ends), np.where(is_reply, ports[::-1], ports)
    protocols = rng.choice([TCP, UDP, ICMP], count, p=[0.8, 0.19, 0.01])

    ipv4, ipv6 = np.zeros((2, count, RECORD_HEADER + SNAP_LENGTH), np.uint8)
    ipv4[:, IP - 2 : IP + 1], ipv6[:, IP - 2 : IP + 1] = (0x08, 0x00, 0x45), (0x86, 0xDD, 0x60)
    ipv4[:, IP + 9] = ipv6[:, IP + 6] = protocols
    ipv4[:, IP + 32] = ipv6[:, IP + 52] = 0x50  # the length of a TCP header
    for side in 0, 1:
        _put(ipv4, IP + 12 + 4 * side, ends[side], ">u4")
        _put(ipv4, IP + 20 + 2 * side, ports[side], ">u2")
        _put(ipv6, IP + 8 + 16 * side, 0x20010DB8 << 32 | ends[side], ">u8")
        _put(ipv6, IP + 20 + 16 * side, ends[side], ">u4")
        _put(ipv6, IP + 40 + 2 * side, ports[side], ">u2")
    return np.where(((rng.random(count) < 0.1) & (protocols != ICMP))[:, None], ipv6, ipv4)


def write_capture(file: Path, n_packets: int, copies: int = 1) -> None:
    """A minute of Ethernet with heavy-tailed connections. Copies of each packet add no flows."""
    rng = np.random.default_rng(1)
    connections = _connections(n_packets // 20, rng)
    sizes = rng.lognormal(0, 2, len(connections))
    durations = np.minimum(rng.lognormal(13, 1, len(sizes)) * np.sqrt(sizes), MICROSECONDS)
    starts = rng.random(len(sizes)) * (MICROSECONDS - durations)
    owners = np.repeat(
        np.arange(len(sizes)), 1 + rng.multinomial(n_packets - len(sizes), sizes / sizes.sum())
    )
    times = (starts[owners] + rng.random(n_packets) * durations[owners]).astype(np.int64)
    with file.open("wb") as stream:
        stream.write(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, SNAP_LENGTH, 1))
        for chunk in np.array_split(np.argsort(times), 50):
            records = connections[owners[chunk]]
            lengths = rng.choice([60, 200, 576, 1500], len(chunk), p=[0.4, 0.1, 0.05, 0.45])
            captured = np.minimum(14 + lengths, SNAP_LENGTH)
            seconds, microseconds = np.divmod(times[chunk], 10**6)
            for i, field in enumerate([1_700_000_000 + seconds, microseconds, captured, 14 + lengths]):
                _put(records, 4 * i, field, "<u4")
            is_ipv6 = records[:, IP] == 0x60
            _put(records, IP + 2, np.where(is_ipv6, 0, lengths), ">u2")
            _put(records, IP + 4, np.where(is_ipv6, lengths - 40, 0), ">u2")
            is_kept = np.arange(records.shape[1]) < RECORD_HEADER + captured[:, None]
            stream.write(records.repeat(copies, axis=0)[is_kept.repeat(copies, axis=0)].tobytes())


def _digest(flows: Iterable[Sequence[object]]) -> str:
    digest = hashlib.sha256()
    for flow in flows:
        digest.update(" ".join(map(str, flow)).encode() + b"\n")
    return digest.hexdigest()


def _coterie(file: Path) -> float:
    import coterie

    return median_time(lambda: coterie.read(file).n_edges, REPEATS)[0]


def _coterie_flows(file: Path) -> tuple[int, str]:
    from coterie.loaders import read_graph

    graph = read_graph(file)
    columns = [graph.ids[graph.source], graph.ids[graph.target], *list(graph.edge_columns.values())[:7]]
    return len(graph.source), _digest(zip(*columns, strict=True))


def _growth(file: Path) -> float:
    from coterie import read

    return peak_growth(lambda: read(file)) / 1e6


def _dpkt_flows(file: Path) -> list[list[object]]:
    """Addresses become text once a flow, and nothing is checked."""
    import dpkt

    flows, open_flows = [], {}
    with file.open("rb") as stream:
        for seconds, frame in dpkt.pcap.Reader(stream):
            ip = dpkt.ethernet.Ethernet(frame).data
            time = round(seconds * 1e6) * 1000
            length = ip.len if isinstance(ip, dpkt.ip.IP) else ip.plen + 40
            ports = (ip.data.sport, ip.data.dport) if ip.p in (TCP, UDP) else (0, 0)
            key = (ip.src, ip.dst, ports, ip.p)
            flow = open_flows.get(key)
            if flow is not None and time - flow[2] <= 10**9:
                flow[3] = time
                flow[7] += 1
                flow[8] += length
            else:
                family = socket.AF_INET if len(ip.src) == 4 else socket.AF_INET6
                ends = socket.inet_ntop(family, ip.src), socket.inet_ntop(family, ip.dst)
                flow = open_flows[key] = [*ends, time, time, *ports, ip.p, 1, length]
                flows.append(flow)
    return flows


def _dpkt_digest(file: Path) -> str:
    return _digest(_dpkt_flows(file))


def _nfpcapd(file: Path) -> tuple[float, int]:
    """The seconds, and the flows that it wrote. Its time-outs are as near to our one second as it allows."""

    def meter() -> Path:
        folder = Path(tempfile.mkdtemp(dir=file.parent))
        subprocess.run(["nfpcapd", "-r", file, "-w", folder, "-e", "1,1"], check=True, capture_output=True)
        return folder

    seconds, folder = median_time(meter, REPEATS)
    totals = subprocess.run(["nfdump", "-I", "-R", folder], check=True, capture_output=True, text=True).stdout
    return seconds, int(dict(line.split(": ") for line in totals.splitlines())["Flows"])


def beside_flow_meter(data: Data, report: BenchmarkLog) -> None:
    """A generated minute of Ethernet becomes flows, beside `nfpcapd` from nfdump.

    The connections are heavy-tailed, and a tenth are IPv6. Each time is the median of five runs. Coterie also
    builds the graph. The peer writes its flows to a file, and cuts them by its own rules, so the counts
    differ. Coterie's flows are checked against a loop over dpkt.
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "minute.pcap")
        write_capture(file, N_PACKETS)
        ours, (theirs, their_flows) = isolated(_coterie, file).value, isolated(_nfpcapd, file).value
        rows = [("Coterie", ours, isolated(_coterie_flows, file).value[0]), ("nfpcapd", theirs, their_flows)]
        report.table(f"{N_PACKETS:,} packets, {file.stat().st_size / 1e6:.0f} MB", ["", "s", "flows"], rows)
        memory = []
        for copies in 5, 1:
            write_capture(file, N_PACKETS // 5, copies)
            n_flows, digest = isolated(_coterie_flows, file).value
            memory.append((copies * N_PACKETS // 5, n_flows, isolated(_growth, file).value))
        assert digest == isolated(_dpkt_digest, file).value, "the flows differ from those of a loop over dpkt"
    report.table("memory at equal flows", ["packets", "flows", "MB added"], memory)
    report.compare("five million packets to flows", "nfdump's `nfpcapd`", [theirs / ours])
    report.target("captures: times faster than nfpcapd", theirs / ours, ">=", 1)
    report.target("captures: memory for five times the packets", memory[0][2] / memory[1][2], "<=", 1.1)

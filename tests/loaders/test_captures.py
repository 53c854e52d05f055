"""Captures and flow exports: published samples, generated packets, and damaged files."""

import gzip
import socket
import struct
import zipfile
from collections import Counter
from dataclasses import replace
from ipaddress import IPv6Address

import dpkt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.loaders import LoadError, read_graph
from coterie.loaders.io import files
from support import captures
from support.captures import EPOCH, MIXED, SECOND, Packet, erf, flows_of, frame, pcap, pcapng
from support.shared import shared

# File, packets, IP packets, IPv6 packets, addresses, directed pairs, IP bytes, first and last time.
PUBLISHED = """
eth-headers-us.pcap 100 100 0 57 58 29068 1095292801.000721000 1095292801.028488000
eth-headers-ns.pcap 100 100 0 57 58 29068 1095292801.000721000 1095292801.028488000
eth-headers.pcapng 100 100 0 57 58 29068 1095292801.000721000 1095292801.028488000
big-endian-ns.pcap 10 10 0 1 1 2058 1766361926.167647291 1766361926.168451894
many-interfaces.pcapng 64 64 0 8 11 15078 1439753725.701607000 1439753728.292345000
big-endian-sections.pcapng 5 5 0 5 3 1420 1340954905.298858000 1340954905.301858000
vlan.pcap 395 230 0 20 17 113363 941826040.056226000 941826044.502622000
mpls.pcap.gz 10507 10503 0 2 2 10476648 1158800513.553886000 1158800539.078705000
raw-ip.pcap 100 100 50 10 9 31018 1147551795.526632000 1488848077.767141000
raw-ipv4-228.pcap 2 2 0 2 2 210 1488848077.610623000 1488848077.628624000
raw-ipv6-229.pcap 1 1 1 2 1 80 1147551795.526632000 1147551795.526632000
cisco-hdlc.pcap 3 2 1 4 2 160 1213595384.645486000 1213595362.124228000
ppp.cap 50 10 0 2 2 1000 1213596139.198695000 1213596222.271636000
linux-cooked.pcap.gz 100 100 4 10 16 47638 1299725317.821050000 1299725317.972172000
linux-cooked-v2.pcap 3 3 0 2 1 151 1668510343.193355000 1668510343.193835000
bsd-loopback.pcap 3 3 1 5 3 912 1360854457.375051000 1413056123.956615000
ipv6-fragments.pcap 36 36 36 4 2 5710 1258148293.936423000 1258196682.542149000
many-hosts.erf.gz 10000 10000 0 2269 2855 5291653 1263340801.000044107 1263340801.596177578
many-hosts-caida-style.pcap.gz 10000 10000 0 2269 2855 5291653 1263340801.000044000 1263340801.596177000
../flows/browsing-snap54.pcap 4631 4631 0 27 53 3673597 1367526033.491822000 1367526049.137582000
"""
COLUMNS = ("start", "end", "source_port", "target_port", "protocol", "packets", "bytes")


def sample(name, **options):
    return read_graph(shared(f"data/formats/captures/{name}"), **options)


def rows(graph):
    columns = [graph.ids[graph.source], graph.ids[graph.target], *map(graph.edge_columns.get, COLUMNS)]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def packets_by_pair(graph):
    counts = Counter()
    for source, target, *_, n_packets, _ in rows(graph):
        counts[source, target] += n_packets
    return counts


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("captures") / "capture"

    def read(content, block_size=files.BLOCK_SIZE, **options):
        """The first block has the format's signature, and the others have `block_size` bytes."""
        path.write_bytes(content)
        with pytest.MonkeyPatch.context() as patch:
            blocks = [
                content[:24],
                *(content[i : i + block_size] for i in range(24, len(content), block_size)),
            ]
            if block_size != files.BLOCK_SIZE:
                patch.setattr(files, "_read_blocks", lambda *_: iter(blocks))
            return read_graph(path, **options)

    return read


@pytest.mark.parametrize("line", PUBLISHED.strip().splitlines(), ids=lambda line: line.split()[0])
def test_published_captures(line):
    name, *numbers = line.split()
    n_packets, n_ip, n_ipv6, n_addresses, n_pairs, n_bytes, first, last = (
        int(number.replace(".", "")) for number in numbers
    )
    graph = sample(name, flow_timeout=0)
    assert (graph.directed, graph.time_unit, graph.warnings) == (True, "ns", ())
    assert f"packets: {n_packets:,}, of them IP: {n_ip:,}, of them IPv6: {n_ipv6:,}" in graph.report.notes
    assert (len(graph.ids), len(packets_by_pair(graph))) == (n_addresses, n_pairs)
    assert (graph.edge_columns["packets"].sum(), graph.edge_columns["bytes"].sum()) == (n_ip, n_bytes)
    starts = graph.edge_columns["start"]
    if "caida" in name:  # the side file has the nanoseconds
        starts = starts // 1000 * 1000
    if n_ip == n_packets:
        assert (starts[0], starts[-1]) == (first, last)


@pytest.mark.parametrize("name", ["eth-headers-us.pcap", "vlan.pcap", "../flows/browsing-snap54.pcap"])
def test_flows_equal_those_from_dpkt(name):
    expected = Counter()
    with shared(f"data/formats/captures/{name}").open("rb") as stream:
        for _, data in dpkt.pcap.Reader(stream):
            if isinstance(ip := dpkt.ethernet.Ethernet(data).data, dpkt.ip.IP):
                ports = (
                    struct.unpack_from(">HH", bytes(ip.data)) if ip.p in (6, 17) and not ip.offset else (0, 0)
                )
                expected[socket.inet_ntoa(ip.src), socket.inet_ntoa(ip.dst), *ports, ip.p] += 1
    found = rows(sample(name, flow_timeout=3600))
    assert {(*row[:2], *row[4:7]): row[7] for row in found} == expected


def test_the_same_packets_in_other_containers():
    assert rows(sample("eth-headers-us.pcap")) == rows(sample("eth-headers-ns.pcap"))
    assert rows(sample("eth-headers-us.pcap")) == rows(sample("eth-headers.pcapng"))
    assert rows(sample("many-hosts.erf.gz")) == rows(sample("many-hosts-caida-style.pcap.gz"))


def test_a_capture_in_which_time_goes_backwards():
    columns = sample("many-interfaces.pcapng").edge_columns
    assert (columns["start"].min(), columns["end"].max()) == (1439753725701568000, 1439753728292345000)


def test_a_capture_with_no_ip_names_its_link_type():
    with pytest.raises(LoadError, match=r"netlink.pcap: .* 13 of link type 253 \(netlink\)"):
        sample("big-endian-netlink.pcap")


def test_raw_ip_cut_to_its_headers():
    found = rows(read_graph(shared("cases/no-ethernet-header.pcap")))
    assert [(*row[:3], *row[7:]) for row in found] == [
        ("192.0.2.1", "198.51.100.7", 1700006400_250000000, 3, 1600),
        ("198.51.100.7", "203.0.113.9", 1700006401_500000000, 1, 60),
    ]


def test_the_timeout_counts_from_the_first_packet_either_way(read):
    times = [0, SECOND, -SECOND, SECOND + 1, 0]
    found = rows(read(pcap([Packet(EPOCH + time) for time in times])))
    assert [(row[2] - EPOCH, row[3] - EPOCH, row[7]) for row in found] == [
        (-SECOND, SECOND, 3),
        (SECOND + 1, SECOND + 1, 1),
        (0, 0, 1),
    ]


@pytest.mark.parametrize("link", captures.LINKS)
def test_link_types(read, link):
    assert rows(read(pcap(MIXED, link))) == flows_of(MIXED)


def test_every_sample_loads(tmp_path):
    for name, content in captures.samples().items():
        (tmp_path / name).write_bytes(content)
    for path in set(tmp_path.iterdir()) - {tmp_path / "timed.times"}:
        assert len(read_graph(path).ids) == 4, path


@st.composite
def packets(draw):
    hosts = st.sampled_from(draw(st.sampled_from([("10.0.0.1", "255.100.9.0"), ("::1", "2001:db8::a00:1")])))
    return Packet(
        EPOCH + draw(st.integers(0, 12)) * 250_000_001,
        draw(hosts),
        draw(hosts),
        source_port=draw(st.sampled_from([1, 65535])),
        protocol=draw(st.sampled_from([6, 17, 47])),
        payload=draw(st.integers(4, 40)),
        fragment=draw(st.sampled_from([None, 0, 185])),
        options=draw(st.integers(0, 3)),
    )


LINK, ORDER = st.sampled_from(list(captures.LINKS)), st.sampled_from("<>")
WRITERS = st.one_of(
    st.builds(lambda link, order: lambda sent: pcap(sent, link, order=order), LINK, ORDER),
    st.builds(lambda link, order: lambda sent: pcapng(sent, link, order), LINK, ORDER),
    st.builds(
        lambda kind, n: lambda sent: erf(sent, kind, n),
        st.sampled_from(list(captures.ERF_TYPES)),
        st.integers(0, 2),
    ),
)


@settings(max_examples=60)
@given(
    st.lists(packets(), min_size=1, max_size=20),
    WRITERS,
    st.sampled_from([0, 250_000_001, SECOND, 2**62]),
    st.integers(1, 200),
)
def test_any_packets_in_any_blocks(read, sent, write, timeout, block_size):
    graph = read(write(sent), block_size, format="pcap", flow_timeout=f"{timeout}ns")
    assert rows(graph) == flows_of(sent, timeout)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.lists(packets(), min_size=1, max_size=6), WRITERS), min_size=2, max_size=3))
def test_a_folder_is_one_capture(tmp_path_factory, parts):
    folder = tmp_path_factory.mktemp("parts")
    for number, (sent, write) in enumerate(parts, 9):
        (folder / f"part{number}").write_bytes(write(sent))
    assert rows(read_graph(folder)) == flows_of([packet for sent, _ in parts for packet in sent])


@pytest.mark.parametrize("write", [pcap, pcapng, erf])
def test_files_joined_end_to_end(read, write):
    assert rows(read(write(MIXED[:2]) + write(MIXED[2:]))) == flows_of(MIXED)


def test_many_pairs_that_differ_in_few_bits(read):
    sent = [Packet(source=f"10.{i >> 8}.{i & 255}.0", source_port=i % 2 << 15) for i in range(3000)] * 2
    assert rows(read(pcap(sent))) == flows_of(sent)


def test_ipv6_is_spelled_the_canonical_way(read):
    groups = [[(0x1, 0xAB, 0xC00, 0xFFFE)[i % 4] * (mask >> i & 1) for i in range(8)] for mask in range(256)]
    addresses = [*(str(IPv6Address(struct.pack(">8H", *parts))) for parts in groups), "::ffff:192.0.2.1"]
    graph = read(pcap([Packet(source=address, target="::") for address in addresses]))
    assert graph.ids[graph.source].tolist() == addresses


@pytest.mark.parametrize(
    ("resolution", "ticks", "time"),
    [(0, 5, 5 * SECOND), (3, 5001, 5_001_000_000), (12, 5_000_000_001_999, 5 * SECOND + 1)]
    + [(0x80 | bits, 11 << bits - 2, 2_750_000_000) for bits in (10, 32, 50)],
)
def test_resolutions_of_time(read, resolution, ticks, time):
    start = captures.section() + captures.interface(resolution=resolution, offset=-1)
    assert rows(read(start + captures.packet_block(ticks, frame(Packet()))))[0][2] == time - SECOND


def test_packets_with_no_timestamp(read):
    start, untimed = captures.section() + captures.interface(), captures.simple_block(frame(Packet()))
    graph = read(start + untimed + captures.packet_block(EPOCH, frame(Packet())) + untimed)
    assert rows(graph) == flows_of([Packet()] * 3)
    assert "no timestamp, which take that of a neighbour: 2" in str(graph.report)
    assert "every flow is at time 0" in read(start + untimed).warnings[0]


@pytest.mark.parametrize(("packet", "at"), [(Packet(payload=9000), 16), (MIXED[1], 18)])
def test_an_offloaded_packet_counts_as_long_as_its_frame(read, packet, at):
    data = frame(packet)
    content = captures.pcap_of_frames([(packet.time, data[:at] + b"\0\0" + data[at + 2 :])], 1, snap=96)
    assert rows(read(content)) == flows_of([packet])


def test_what_is_skipped_is_counted(read):
    whole, arp = frame(Packet()), bytes(12) + b"\x08\x06" + bytes(28)
    frames = [whole, whole[:36], whole[:33], arp, arp]
    graph = read(captures.pcap_of_frames([(EPOCH, data) for data in frames], 1))
    assert [row[4:] for row in rows(graph)] == [(1234, 80, 6, 1, 40), (0, 0, 6, 1, 40)]
    for note in "not IP: 2 of link type 1 (Ethernet)", "before the addresses: 1", "port 0: 1", "within 1 s":
        assert note in str(graph.report)


def test_a_link_type_that_is_not_read_is_warned_of(read):
    graph = read(pcap(MIXED) + captures.pcap_of_frames([(EPOCH, b"data")], 147))
    assert "flows may be missing" in graph.warnings[0]
    assert "1 of link type 147" in str(graph.report)


def test_a_capture_with_no_packets_is_an_empty_graph(read):
    assert rows(read(pcap([]))) == []


@pytest.mark.parametrize("write", [pcap, pcapng, erf])
def test_a_capture_cut_off_anywhere_in_its_last_packet(read, write):
    whole, start = write(MIXED), len(write(MIXED[:-1]))
    for end in range(start + 1, len(whole), 3):
        graph = read(whole[:end])
        assert rows(graph) == flows_of(MIXED[:-1])
        assert f"capture, offset {start}: the capture is cut off" in graph.warnings[0]


def test_the_user_is_warned_of_a_cut(tmp_path):
    (tmp_path / "cut.pcap").write_bytes(pcap(MIXED)[:-1])
    with pytest.warns(coterie.DataWarning, match="cut off"):
        assert coterie.read(tmp_path / "cut.pcap").n_nodes == 4


@pytest.mark.parametrize(
    ("write", "at", "damage", "reason"),
    [
        (pcap, 8, b"\xff\xff\xff\x7f", "limit of 16 MiB"),
        (pcap, 8, b"\0\x10\0\0", "lengths"),
        (pcap, 4, b"\xff\xff\xff\xff", "impossible time"),
        (pcap, 0, bytes(16), "known kind"),
        (pcapng, 4, b"\0\0\0\0", "lengths"),
        (pcapng, 4, b"\x20\0\0\0", "lengths"),
        (pcapng, 4, b"\0\0\0\x10", "limit of 16 MiB"),
        (pcapng, 8, b"\7", "interface"),
        (pcapng, 12, b"\xff\xff\xff\xff", "impossible time"),
        (pcapng, 20, b"\xff", "lengths"),
        (erf, 8, b"\x7f", "known kind"),
        (erf, 10, b"\0\x0f", "lengths"),
    ],
)
def test_corrupt_records(read, write, at, damage, reason):
    content, start = bytearray(write(MIXED)), len(write(MIXED[:4]))
    content[start + at : start + at + len(damage)] = damage
    with pytest.raises(LoadError, match=f"capture, offset {start}: .*{reason}"):
        read(bytes(content))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (pcap([])[:20], "offset 20: .* cut off in its header"),
        (b"a,b\n1,2\n" * 9, "offset 0: this is not pcap"),
    ],
)
def test_files_that_are_no_captures(read, content, reason):
    with pytest.raises(LoadError, match=reason):
        read(content, format="pcap")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_text_is_not_taken_for_erf(read, encoding):
    assert read(("100\t2000\t3\t4\t5\t6\n" * 9000).encode(encoding)).report.format != "erf"


@settings(max_examples=80)
@given(
    st.sampled_from(sorted(captures.samples().items())),
    st.integers(0, 2000),
    st.binary(min_size=1, max_size=4),
)
def test_damage_is_read_or_refused(read, named, at, damage):
    content = named[1]
    at %= len(content)
    try:
        read(content[:at] + damage + content[at + len(damage) :])
    except LoadError as error:
        assert "capture" in str(error)  # noqa: PT017


@pytest.fixture
def timed(tmp_path):
    """A capture in microseconds, and a way to write its side file."""
    (tmp_path / "a.anon.pcap.gz").write_bytes(gzip.compress(pcap(MIXED, tick=1000)))

    def write(times):
        (tmp_path / "a.anon.times.gz").write_bytes(gzip.compress(times))
        return tmp_path / "a.anon.pcap.gz"

    return write


def test_side_times_however_the_files_are_named(timed, tmp_path, monkeypatch):
    path = timed(captures.side_times(MIXED).replace(b"\n", b"\r\n") + b"\n")
    both = sorted(tmp_path.iterdir())
    for source in path, tmp_path, both, both[::-1]:
        assert rows(read_graph(source)) == flows_of(MIXED)
    with pytest.raises(LoadError, match=r"load the capture, such as a\.anon\.pcap"):
        read_graph(both[1])
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for member in both:
            archive.write(member, member.name)
    assert rows(read_graph(tmp_path / "both.zip")) == flows_of(MIXED)
    monkeypatch.setattr(files, "BLOCK_SIZE", 30)
    assert rows(read_graph(path)) == flows_of(MIXED)


@pytest.mark.parametrize("block_size", [30, files.BLOCK_SIZE])
@pytest.mark.parametrize(
    ("times", "reason"),
    [
        (captures.side_times(MIXED[:3]), "line 4: the times end"),
        (captures.side_times(MIXED * 2), "line 6: the times go on"),
        (captures.side_times(MIXED[:2]) + b"noon\n", "line 3: this is not a number"),
        (
            captures.side_times([MIXED[0], replace(MIXED[1], time=EPOCH)]),
            r"line 2: .* at 1700000000\.000002;",
        ),
    ],
)
def test_side_times_that_disagree(timed, monkeypatch, block_size, times, reason):
    monkeypatch.setattr(files, "BLOCK_SIZE", block_size)
    with pytest.raises(LoadError, match=f"a.anon.times.gz, {reason}"):
        read_graph(timed(times))


def test_published_nfdump_export():
    graph = sample("../flows/browsing-nfdump.csv")
    capture = sample("../flows/browsing-snap54.pcap")
    columns = graph.edge_columns
    assert (graph.report.format, graph.report.rows, len(graph.ids), graph.directed) == (
        "nfdump",
        271,
        27,
        True,
    )
    assert (columns["packets"].sum(), columns["bytes"].sum()) == (4631, 3673597)
    assert (columns["start"].min(), columns["end"].max()) == (1367526033, 1367526049)
    assert packets_by_pair(graph) == packets_by_pair(capture)
    assert {row[:2] + row[4:7] for row in rows(graph)} == {row[:2] + row[4:7] for row in rows(capture)}
    assert [(name, column.dtype) for name, column in columns.items()] == [
        (name, column.dtype) for name, column in capture.edge_columns.items()
    ][:-2]  # it does not say whether a connection was established, or by whom


@pytest.mark.parametrize("content", [captures.OLD_NFDUMP, captures.NEW_NFDUMP], ids=["old", "new"])
def test_both_nfdump_headers(read, content):
    expected = [
        ("192.0.2.1", "198.51.100.7", 1700000000, 1700000002, 1234, 80, 6, 3, 120),
        ("2001:db8::1", "2001:db8::2", 1700000001, 1700000001, 0, 0, 58, 1, 64),
    ]
    assert rows(read(content)) == expected
    assert rows(read(content * 2)) == expected * 2
    assert rows(read(content.replace(b"\n", b"\r\n"))) == expected
    assert rows(read(content.splitlines()[0] + b"\nNo matching flows\n")) == []


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (captures.OLD_NFDUMP.replace(b",120,", b",1.2 M,"), "line 2: the bytes '1.2 M'"),
        (captures.NEW_NFDUMP.replace(b",2.000", b",-2"), "line 2: the duration"),
        (captures.NEW_NFDUMP[:-9], "line 3: 7 fields"),
        (b"a,b\n1,2\n", "line 1: the header has no sa"),
    ],
)
def test_broken_nfdump_exports(read, content, reason):
    with pytest.raises(LoadError, match=reason):
        read(content, format="nfdump")

"""Folders and archives, whole and damaged."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from coterie.loaders import LoadError, read_graph
from coterie.loaders.io import files

EDGES = b"source,target\n1,2\n2,3\n"
CLUTTER = {
    "data/README.md": b"# About\n",
    "__MACOSX/data/._edges.csv": bytes(range(200)),
    "data/.DS_Store": bytes(100),
    "data/LICENSE": b"All rights reserved\n",
}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


PACKERS = {
    "zip": zipped,
    "tar": tarred,
    "tar.gz": lambda members: gzip.compress(tarred(members)),
    "tar.bz2": lambda members: bz2.compress(tarred(members)),
    "tar.xz": lambda members: lzma.compress(tarred(members)),
    "zip.gz": lambda members: gzip.compress(zipped(members)),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "download").write_bytes(content)
        return read_graph(tmp_path / "download", **options)

    return read


def pairs(graph):
    return list(zip(graph.ids[graph.source].tolist(), graph.ids[graph.target].tolist(), strict=True))


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_an_archive_reads_as_the_files_in_it(read, pack):
    parts = {"data/part10.csv": b"source,target\n3,4\n", "data/part2.csv.gz": gzip.compress(EDGES)}
    graph = read(pack({**CLUTTER, **parts, "data/nodes.csv": b"id,name\n1,Ann\n9,Bob\n"}))
    assert pairs(graph) == [(1, 2), (2, 3), (3, 4)]
    assert graph.node_columns["name"].tolist() == ["Ann", None, None, None, "Bob"]


def test_konect_metadata_is_passed_over(read):
    members = {"x/meta.x": b"name: X\n", "x/README.x": b"Hello", "x/ent.x.name": b"a\nb\n"}
    graph = read(PACKERS["tar.bz2"]({**members, "x/out.x": b"% asym unweighted\n1 2\n"}))
    assert (pairs(graph), graph.directed) == ([(1, 2)], True)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_path_in_an_archive_leads_nowhere(read, pack, tmp_path):
    assert pairs(read(pack({f"{tmp_path}/up/../escaped.csv": EDGES}))) == [(1, 2), (2, 3)]
    assert [path.name for path in tmp_path.iterdir()] == ["download"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a/edges.txt": b"1 2\n3 4\n5\n"}), "download/a/edges.txt, line 3"),
        (zipped(CLUTTER), "no data files"),
        (zipped({"inner.tar": tarred({"edges.csv": EDGES})}), "inner.tar: .*inside an archive"),
        (zipped({"edges.csv": EDGES})[:-30], "offset .*truncated or corrupt"),
        (zipped({"e.csv": EDGES}, zipfile.ZIP_STORED).replace(b"2,3", b"2,4"), "e.csv.*corrupt"),
        (tarred({"a.csv": EDGES, "b.csv": EDGES})[:1024], "offset 1024.*truncated or corrupt"),
        (tarred({"a.csv": EDGES, "b.csv": EDGES}).replace(b"b.csv", b"c.csv"), "offset 1024.*corrupt"),
        (tarred({"a.csv": EDGES})[:520], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_an_archive_is_named(read, content, message):
    with pytest.raises(LoadError, match=message):
        read(content)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a.txt": data}),
        lambda data: zipped({f"{part}.txt": data[:400_000] for part in range(10)}),
        lambda data: zipped({"a.txt.gz": gzip.compress(data)}),
    ],
)
def test_expansion_is_bounded_until_the_user_allows_it(read, pack, monkeypatch):
    monkeypatch.setattr(files, "FREE_EXPANSION", 1 << 20)
    content = pack(b"1 2\n" * 1_000_000)
    with pytest.raises(LoadError, match=r"200 times its size.*max_expansion="):
        read(content)
    assert read(content, max_expansion=10**6).report.rows == 1_000_000

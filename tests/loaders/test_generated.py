"""Generated files: what Python's csv module writes reads back, and garbage is read or refused."""

import csv
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.loaders import LoadError, read_graph, read_intervals, read_nodes
from coterie.loaders.io import files

seeded = settings(derandomize=True, deadline=None, max_examples=200)

# Brackets keep an id from starting like a comment, and from ending in blanks, which are dropped.
text_ids = st.text(
    st.sampled_from(',;\t|"# \r\n7é日') | st.characters(min_codepoint=32, max_codepoint=0x2000)
)
ids = st.sampled_from([st.integers(-(2**63), 2**63 - 1), st.integers(0, 9), text_ids.map("({})".format)])
weights = st.floats(allow_nan=False, allow_infinity=False)
tables = ids.flatmap(lambda id: st.lists(st.tuples(id, id, weights, st.integers(0, 2**63 - 1)), max_size=8))

PIECES = [
    *(bytes([byte]) for byte in b',;\t| "#%\r\n\n\n\n\0\xff\xc2\xa0-.e019a'),
    *(
        b"source",
        b"target",
        b"weight",
        b"id",
        b"start",
        b"end",
        b"2025-01-31",
        b"1/2/2025",
        b"T10:00",
        b"NaN",
    ),
    *(
        b"% bip x\n",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"\x1f\x8b",
        b"sep=;\n",
        b"1700000000",
        b"9" * 19,
        b"1 2\n",
    ),
    *(b"source,target,weight,start\n", b"id,start,end\n", b"1,2,", b"1,2,3\n"),
]
garbage = st.binary() | st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "table"


@seeded
@given(
    rows=tables,
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    block_size=st.sampled_from([5, 64, files.BLOCK_SIZE]),
)
def test_round_trip(path, rows, separator, quoting, encoding, block_size):
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=separator, quoting=quoting)
        writer.writerows([("source", "target", "weight", "start"), *rows])
    with mock.patch.object(files, "BLOCK_SIZE", block_size):
        graph = read_graph(path, decimal=".")
    columns = graph.ids[graph.source], graph.ids[graph.target], *graph.edge_columns.values()
    assert list(zip(*(column.tolist() for column in columns), strict=True)) == rows


@seeded
@given(garbage)
@pytest.mark.parametrize("read", [read_graph, read_nodes, read_intervals])
def test_garbage_is_read_or_refused(path, read, content):
    path.write_bytes(content)
    try:
        ids = read(path).ids.tolist()
    except LoadError as error:
        refusal = str(error)
    else:
        assert ids == sorted(set(ids))
        return
    assert refusal.startswith(str(path))

"""GML, GraphML, METIS, Matrix Market and Parquet, as other tools and our own export write them."""

import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import io as matrix_io
from scipy import sparse

import coterie
from coterie.loaders import LoadError, read_graph
from coterie.loaders.intervals import read_intervals
from coterie.loaders.io import files
from coterie.loaders.nodes import read_nodes
from support.documents import BANNER, GML, GRAPHML, METIS, YED, samples
from support.shared import shared

seeded = settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
PAIRS = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.floats(-1e9, 1e9)), max_size=12)
WORDS = st.text("07 é<&\"'#]\\😀", min_size=1, max_size=4)


@pytest.fixture
def read(tmp_path):
    def read(content, name="data", reader=read_graph, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(tmp_path / name, **options)

    return read


def rows(graph):
    columns = graph.ids[graph.source], graph.ids[graph.target], *graph.edge_columns.values()
    return list(zip(*(column.tolist() for column in columns), strict=True))


def listed(columns):
    return {name: [None if v != v else v for v in column.tolist()] for name, column in columns.items()}


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "isolated", "weights", "degeneracy"),
    [
        ("netscience", 1589, 2742, 128, (0.0526316, 4.75), 19),
        ("cond-mat", 16726, 47594, 462, (0.0588235, 22.3333), 17),
    ],
)
def test_published_gml(name, nodes, edges, isolated, weights, degeneracy):
    graph = read_graph(shared(f"data/graphs/{name}.gml.gz"))
    peer = nx.Graph(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    assert (len(graph.ids), peer.size(), nodes - len(peer), graph.directed) == (nodes, edges, isolated, False)
    assert (graph.edge_columns["weight"].min(), graph.edge_columns["weight"].max()) == weights
    assert max(nx.core_number(peer).values()) == degeneracy


def test_every_sample_reads_through_gzip_and_zip(read):
    for name, content in samples().items():
        if name.endswith((".xlsx", ".xls", ".ods")):
            continue
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(name, content)
        expected = rows(read(content, name))
        assert expected == rows(read(gzip.compress(content), name + ".gz")) == rows(read(packed.getvalue()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gml(read, encoding):
    graph = read(GML.encode(encoding))
    assert (rows(graph), graph.ids.tolist(), graph.directed) == ([(1, 2, 2.5), (1, 2, 1)], [1, 2, 7], True)
    assert listed(graph.node_columns) == {
        "label": ["Zoë & René", "a ] # b\nc", None],
        "graphics.x": [1.5, None, None],
        "graphics.y": [-20, None, None],
        "code": ["007", None, None],
        "tag": [None, [1, 2], None],
    }
    assert "'value' is the weight" in str(graph.report)


@pytest.mark.parametrize(
    ("keys", "names"), [('value "x"', ["value"]), ("value 1 Weight 2", ["value", "weight"])]
)
def test_value_is_not_always_the_weight(read, keys, names):
    assert list(read(f"graph [ node [ id 1 ] edge [ source 1 target 1 {keys} ] ]").edge_columns) == names


def test_graphml_keeps_types_defaults_and_roles(read):
    graph = read(GRAPHML)
    assert (graph.ids.tolist(), graph.directed) == (["x", "y", "z"], False)
    assert listed(graph.node_columns) == {"id_": ["007", "12", None], "adult": [True, False, False]}
    assert listed(graph.edge_columns) == {"Source_": ["survey", None], "weight": [1.5, 3]}


def test_graphml_of_yed(read):
    graph = read(YED)
    assert (rows(graph), graph.directed) == ([("n1", "n0::n0")], True)
    assert listed(graph.node_columns)["graphics.label"] == ["Team", None, "Ann"]


def test_edges_of_both_kinds_are_told_apart(read):
    graph = read(GRAPHML.replace('source="y"', 'directed="true" source="y"'))
    assert (graph.directed, graph.edge_columns["directed"].tolist()) == (True, [False, True])
    assert "only 1 of 2 edges are directed" in graph.warnings[0]


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
@seeded
@given(edges=PAIRS, words=st.lists(WORDS, min_size=8, max_size=8), directed=st.booleans())
def test_what_networkx_writes(read, write, edges, words, directed):
    peer = nx.MultiDiGraph() if directed else nx.MultiGraph()
    peer.add_nodes_from((node, {"word": word}) for node, word in enumerate(words))
    peer.add_weighted_edges_from(edges)
    write(peer, content := io.BytesIO())
    graph = read(content.getvalue())
    assert (graph.directed, graph.node_columns["word"].tolist()) == (directed, words)
    assert [(*row[:2], row[-1]) for row in rows(graph)] == list(peer.edges(data="weight"))


@pytest.mark.parametrize("format", ["gml", "graphml"])
def test_what_igraph_writes(tmp_path, format):
    import igraph

    peer = igraph.Graph(
        3, [(0, 1)], True, vertex_attrs={"name": ['a"&', "b", "c"]}, edge_attrs={"weight": [2.5]}
    )
    peer.write(str(tmp_path / "data"), format)
    graph = read_graph(tmp_path / "data")
    assert (graph.directed, rows(graph)[0][2], listed(graph.node_columns)) == (
        True,
        2.5,
        {"name": peer.vs["name"]},
    )


@pytest.mark.parametrize("extension", ["graphml", "parquet"])
@seeded
@given(edges=PAIRS.filter(len), word=WORDS, directed=st.booleans(), unit=st.sampled_from([None, "s", "ns"]))
def test_our_export_reads_back_whole(tmp_path, extension, edges, word, directed, unit):
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
    frame = frame.assign(start=range(len(frame)), dist=word, tags=[[1, 2]] * len(frame))
    nodes = pd.DataFrame({"id": [0, 2**62], "n": pd.array([None, 2**60 + 1], "Int64"), "word": [word, None]})
    graph = coterie.read(frame, columns=list(frame), nodes=nodes, directed=directed, time_unit=unit)
    graph.export(tmp_path / f"graph.{extension}")
    ours, again = graph.to_networkx(), coterie.read(tmp_path / f"graph.{extension}").to_networkx()
    assert type(ours) is type(again)
    assert nx.utils.graphs_equal(ours, again)


def test_metis(read):
    graph = read(METIS.replace("\n", "\r\n"), format="metis")
    assert (rows(graph), graph.directed) == ([(1, 2, 9)], False)
    assert listed(graph.node_columns) == {"size": [1, 4, 7], "weight1": [2, 5, 8], "weight2": [3, 6, 9]}


@seeded
@given(edges=PAIRS, is_weighted=st.booleans())
def test_our_metis_reads_back(tmp_path, monkeypatch, edges, is_weighted):
    monkeypatch.setattr(files, "BLOCK_SIZE", 16)
    peer = nx.empty_graph(range(1, 10))
    peer.add_edges_from(
        (u + 1, v + 1, {"weight": u + v} if is_weighted else {}) for u, v, _ in edges if u != v
    )
    coterie.from_networkx(peer).export(tmp_path / "a.metis")
    assert nx.utils.graphs_equal(coterie.read(tmp_path / "a.metis").to_networkx(), peer)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@seeded
@given(edges=PAIRS, is_dense=st.booleans())
def test_what_scipy_writes(read, symmetry, edges, is_dense):
    matrix = np.zeros((8, 8))
    for u, v, weight in edges:
        matrix[u, v] = weight
    matrix += {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * matrix.T
    matrix_io.mmwrite(
        content := io.BytesIO(), matrix if is_dense else sparse.coo_array(matrix), symmetry=symmetry
    )
    graph, found = read(content.getvalue()), np.zeros((8, 8))
    found[graph.source, graph.target] = graph.edge_columns.get("weight", 1)
    assert (graph.ids.tolist(), graph.directed) == (list(range(1, 9)), symmetry != "symmetric")
    assert (found == (matrix if graph.directed else np.tril(matrix))).all()


def test_a_rectangular_matrix_is_bipartite(read):
    graph = read(BANNER + "coordinate pattern general\n2 3 1\n1 3\n")
    assert (rows(graph), graph.ids.tolist()) == ([("L1", "R3")], ["L1", "L2", "R1", "R2", "R3"])


def test_parquet_is_exact(read):
    times = pd.to_datetime([1_700_000_000_000_000_001] * 2, utc=True).tz_convert("Asia/Tokyo")
    big = pd.array([2**62 + 1, None], "Int64")
    frame = pd.DataFrame(
        {"From": [1, 2], "To": [2, 3], "time": times, "n": big, "code": ["12", None]}, [5, 3]
    )
    graph = read(frame.to_parquet())
    assert rows(graph) == [(1, 2, times[0].value, 2**62 + 1, "12"), (2, 3, times[0].value, None, None)]
    assert graph.time_unit == "ns"
    assert "no zone" not in str(graph.report)


@pytest.mark.parametrize("index", [pd.RangeIndex(3, 5, name="id"), pd.Index([3, 9]), pd.Index(["a", "b"])])
def test_a_stored_index_gives_the_ids(read, index):
    nodes = read(pd.DataFrame({"age": [30, 40]}, index).to_parquet(), reader=read_nodes)
    assert (nodes.ids.tolist(), listed(nodes.columns)) == (index.tolist(), {"age": [30, 40]})


def test_parquet_of_free_time(read):
    frame = pd.DataFrame(
        {"id": ["a"], "start": [pd.Timestamp(60, unit="s")], "end": [pd.Timestamp("1970-01-02")]}
    )
    free = read(frame.to_parquet(), reader=read_intervals)
    assert (free.start.tolist(), free.end.tolist(), free.time_unit) == ([60], [86400], "s")


def test_a_folder_of_parts(tmp_path):
    for part, ids in enumerate([[1], [], [2]]):
        table = pa.table({"src": pa.array(ids, pa.int32()), "dst": pa.array(ids, pa.uint64())})
        pq.write_table(table, tmp_path / f"part-{part}.parquet")
    pq.write_metadata(table.schema, tmp_path / "_common_metadata")
    (tmp_path / "_SUCCESS").touch()
    assert rows(read_graph(tmp_path)) == [(1, 1), (2, 2)]


def test_broken_and_swollen_parquet(read):
    content = samples()["plain.parquet"]
    with pytest.raises(LoadError, match=r"data, offset 90: .*truncated"):
        read(content[:90])
    with pytest.raises(LoadError, match=r"data, before offset .*corrupt"):
        read(content[:50] + content[-50:])
    column = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    pq.write_table(
        pa.table({"source": column, "target": column}), swollen := io.BytesIO(), write_statistics=False
    )
    with pytest.raises(LoadError, match="max_expansion"):
        read(swollen.getvalue())


REAL = BANNER + "coordinate real general\n"
FAULTS = [
    ("gml", GML[:-3], "line 4: .*never closed"),
    ("gml", GML + "]", "line 14: .*closes nothing"),
    ("gml", GML + GML, "line 17: a second graph"),
    ("gml", GML.replace("id 7", "id 1"), "line 12: the id '1' is also at line 7"),
    (
        "gml",
        GML.replace("target 2 value 1", "target 3 value 1"),
        "line 11: the target '3' is the id of no node",
    ),
    ("gml", GML.replace("id 7", ""), "line 12: this node needs one id"),
    ("gml", GML.replace("2.5", "2,5"), "line 10: .*'value 2,5"),
    ("gml", "graph [" + " a [" * 10_000, "line 1: .*64 levels"),
    ("gml", "1 2\n", "line 1: expected a GML key"),
    ("graphml", GRAPHML[:-30], "line 13: .*truncated"),
    ("graphml", GRAPHML.replace(">3<", ">3,5<"), "line 13: 'weight' is declared as double"),
    ("graphml", GRAPHML.replace('key="c"', 'key="e"'), "line 12: no <key>"),
    ("graphml", GRAPHML.replace('node id="z"', "hyperedge"), "line 11: hyperedges"),
    ("graphml", GRAPHML.replace('node id="z"', "egde"), "line 11: GraphML has no <egde>"),
    ("graphml", GRAPHML.replace("UTF-8", "unknown"), "line 1: .*encoding"),
    ("graphml", '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>', "line 1: a DOCTYPE"),
    ("graphml", "<graphml>" + '<graph><node id="a">' * 10_000, "line 1: .*64 levels"),
    ("graphml", "<gexf/>", "line 1: .*not GraphML"),
    ("metis", "1000000000000 1\n", "line 1: .*limit"),
    ("metis", "3 1\n2\n1\n", "line 1: .*3 nodes, but 2 lines"),
    ("metis", "2 1\n2\n1\n1\n", "line 4: there are more lines"),
    ("metis", "2 5\n2\n1\n", "line 1: .*5 edges"),
    ("metis", "3 1\n2\n1\n1\n", "line 4: node 3 lists 1, but line 2"),
    ("metis", "2 1 1\n2 5\n1 6\n", "line 2: .*same weight"),
    ("metis", "2 1 1\n2 5\n1\n", "line 3: .*a weight after each"),
    ("metis", "2 1\n1\n0\n", "line 3: 0 is not a whole number from 1 to 2"),
    ("metis", "2 1\n% note\n2\nx\n", "line 4: 'x'"),
    ("mtx", REAL + "1000000000000 1000000000000 0\n", "line 2: .*limit"),
    ("mtx", REAL + "2000000000 2000000000 0\n", "max_expansion"),
    ("mtx", REAL + "2 2 2\n1 2 1\n", "line 2: .*truncated"),
    ("mtx", REAL + "2 2 1\n1 2 1\n2 1 1\n", "line 4: there are more entries"),
    ("mtx", REAL + "2 2 1\n1 3 1\n", "line 3: 3 is not"),
    ("mtx", REAL + "2 2 1\n1 2\n", "line 3: 2 number"),
    ("mtx", REAL + "2 2 1\n1 2 nan\n", "line 3: 'nan'"),
    ("mtx", BANNER + "coordinate pattern symmetric\n2 2 2\n2 1\n1 2\n", "line 4: .*both triangles"),
    ("mtx", BANNER + "coordinate complex general\n", "line 1: .*complex"),
    ("parquet", "1 2\n", "offset 0: .*not a Parquet file"),
]


@pytest.mark.parametrize(("format", "content", "message"), FAULTS, ids=[f"{f[0]} {f[2]}" for f in FAULTS])
def test_a_fault_is_named(read, format, content, message):
    with pytest.raises(LoadError, match=f"data.*{message}"):
        read(content, format=format)

import csv
from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import py2neo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import coterie
from support.graphs import KITE, graph_of


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_there_and_back(kind):
    graph = kind(time_unit="s")
    graph.add_nodes_from(
        [("a", {"age": 2**60 + 1, "free": [0, 5]}), ("007", {"tags": ["x", "y"]}), ("alone", {})]
    )
    graph.add_edges_from([("a", "007", {"weight": 2.0, "code": "01"}), ("a", "007", {"weight": 0.5, "n": 3})])
    graph.add_edge("b", "b", weight=1.0)
    back = coterie.from_networkx(graph).to_networkx()
    assert (type(back), back.graph, dict(back.nodes(data=True))) == (
        kind,
        graph.graph,
        dict(graph.nodes(data=True)),
    )
    assert nx.utils.edges_equal(back.edges(data=True), graph.edges(data=True))


def test_networkx_graphs_as_they_come():
    karate = nx.karate_club_graph()
    assert coterie.from_networkx(karate).cores().to_dict() == nx.core_number(karate)
    assert coterie.from_networkx(nx.grid_2d_graph(2, 2)).ids.tolist() == [
        "(0, 0)",
        "(0, 1)",
        "(1, 0)",
        "(1, 1)",
    ]
    assert coterie.from_networkx(nx.empty_graph(3)).cores().to_dict() == {0: 0, 1: 0, 2: 0}
    assert coterie.from_networkx(nx.Graph()).n_nodes == 0
    assert (
        coterie.from_networkx(nx.Graph([(0, 1, {"weight": 4}), (0, 2, {})])).group(0, 3).distance == 1 / 4 + 1
    )
    assert (
        coterie.from_networkx(nx.Graph([(0, 1, {"start": date(1970, 1, 2)})])).to_pandas()["start"][0]
        == 86400
    )
    with pytest.raises(coterie.ArgumentError, match="several nodes have the id 1"):
        coterie.from_networkx(nx.Graph([(1, "1")]))


@given(st.lists(st.sampled_from([0, 0, 1, 1, 2.5]), min_size=16, max_size=16), st.booleans(), st.booleans())
def test_scipy_there_and_back(entries, is_symmetric, is_binary):
    matrix = np.array(entries, float).reshape(4, 4) * (1 - np.eye(4))
    matrix = np.maximum(matrix, matrix.T) if is_symmetric else matrix
    matrix = np.sign(matrix) if is_binary else matrix
    graph = coterie.from_scipy(sparse.coo_array(matrix))
    assert graph.ids.tolist() == [0, 1, 2, 3]
    assert graph.to_scipy().toarray().tolist() == matrix.tolist()
    assert ("weight" in graph.to_pandas()) == bool((matrix > 1).any())


@pytest.mark.parametrize(
    ("convert", "value", "message"),
    [
        (coterie.from_scipy, np.ones((2, 3)), "must be square"),
        (coterie.from_scipy, np.full((2, 2), np.nan), "finite"),
        (coterie.from_scipy, "edges.txt", "matrix of numbers"),
        (coterie.from_pandas, "edges.txt", "takes a data frame"),
        (coterie.from_networkx, {}, "takes a NetworkX graph"),
        (coterie.from_py2neo, [1], "py2neo's nodes"),
        (coterie.from_py2neo, py2neo.Node("Person", name="x"), "has no property 'id'"),
    ],
)
def test_the_wrong_object_is_refused(convert, value, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        convert(value)


def test_pandas_there_and_back():
    counts = pd.array([2**62 + 1, None], "Int64")
    frame = pd.DataFrame({"From": ["a", "a"], "To": ["b", "b"], "weight": [1.0, 2.0], "n": counts})
    expected = frame.rename(columns={"From": "source", "To": "target"})
    pd.testing.assert_frame_equal(coterie.from_pandas(frame).to_pandas(), expected)


def test_py2neo_keeps_parallel_relationships():
    ann, bob, cy = (py2neo.Node("Person", name=name, age=30) for name in ("ann", "bob", "cy"))
    links = [py2neo.Relationship(ann, "PAYS", bob, weight=2) for _ in range(2)]
    graph = coterie.from_py2neo([*links, links[0], cy], key="name")
    assert graph.to_pandas().values.tolist() == [["ann", "bob", 2.0, "PAYS"]] * 2
    assert graph.where({"age": 30}).n_nodes == 3
    assert coterie.from_py2neo(py2neo.Path(ann, "LINK", bob, "LINK", cy), "name").n_edges == 2


@pytest.fixture
def rich():
    graph = graph_of(
        [("a", "b<&"), ("b<&", "é"), ("b<&", "é")], weight=[0.1, 2, 1e-20], note=["x", None, "y"]
    )
    graph.load_nodes(pd.DataFrame({"id": ["a"], "age": [3], "adult": [False]}))
    return graph


@pytest.mark.parametrize("extension", [".csv", ".tsv", ".txt"])
def test_exported_text_reads_back(tmp_path, extension):
    graph = graph_of([("a", "007"), ("007", "é"), ("007", "é")], weight=[0.1, 2, 1e-20], n=[1, None, 3])
    graph.export(tmp_path / f"graph{extension}")
    pd.testing.assert_frame_equal(coterie.read(tmp_path / f"graph{extension}").to_pandas(), graph.to_pandas())


def test_exported_parquet_and_graphml_read_in_other_tools(rich, tmp_path):
    rich.export(tmp_path / "graph.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "graph.parquet"), rich.to_pandas())
    rich.export(tmp_path / "graph.graphml")
    peer, ours = nx.read_graphml(tmp_path / "graph.graphml"), rich.to_networkx()
    assert dict(peer.nodes(data=True)) == dict(ours.nodes(data=True))
    assert nx.utils.edges_equal(peer.edges(data=True), ours.edges(data=True))


def test_metis_is_the_simple_graph_counted_from_one(file, tmp_path):
    coterie.read(file(KITE + "5 4\n9 9\n")).export(tmp_path / "a.metis")
    assert (tmp_path / "a.metis").read_text() == "6 6\n2 3\n1 3 4\n1 2 4\n2 3 5\n4\n\n"
    graph_of([(0, 1), (1, 0)], weight=[2, 3]).export(tmp_path / "b.graph")
    assert (tmp_path / "b.graph").read_text() == "2 1 001\n2 5\n1 5\n"


def test_an_export_says_what_it_loses_and_a_refused_one_leaves_the_old_file(rich, tmp_path):
    with pytest.warns(coterie.DataWarning, match="whole weights"):
        rich.export(tmp_path / "graph.metis")
    with pytest.warns(coterie.DataWarning, match="1 nodes have no edge"):
        graph_of([(0, 1)], [5]).export(tmp_path / "graph.txt")
    with pytest.raises(coterie.ArgumentError, match="no way to quote 'a b'"):
        graph_of([("a b", "c")]).export(tmp_path / "graph.txt")
    assert (tmp_path / "graph.txt").read_text() == "# source\ttarget\n0\t1\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["graph.metis", "graph.txt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": [1, 99]}, "nodes: the graph has no node with id 99"),
        ({"nodes": {"team": "red"}}, "no node has the property 'team'"),
        ({"edges": {"kind": 1}}, "no edge has the property 'kind'"),
        ({"nodes": "n.id > 1"}, "needs a stored graph"),
        ({"nodes": 5}, "nodes must be"),
        ({"edges": [(1, 2)]}, "edges must be"),
        ({"between": (1, 2)}, "no start time"),
        ({"parameters": {"a": 1}}, "belong to a Cypher condition"),
    ],
)
def test_where_refuses_what_it_cannot_use(file, arguments, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        coterie.read(file(KITE)).where(**arguments).cores()


def test_where_takes_any_collection_and_tells_true_from_1():
    graph = graph_of([(1, 2), (2, 3), (3, 4)], flag=pd.Series([True, 1, "x"], dtype=object))
    assert graph.where({"id": range(1, 3)}).n_nodes == graph.where({"id": np.array([1, 2])}).n_nodes == 2
    assert graph.where(edges={"flag": True}).to_pandas()["source"].tolist() == [1]


def test_csv_says_when_it_guards_a_formula_and_writes_lists_as_json(tmp_path):
    with pytest.warns(coterie.DataWarning, match="got a leading '"):
        graph_of([("=a", "b")], tags=[["x", "y"]]).export(tmp_path / "graph.csv")
    assert pd.read_csv(tmp_path / "graph.csv").values.tolist() == [["'=a", "b", '["x","y"]']]


@pytest.mark.parametrize(("suffix", "separator"), [(".csv", ","), (".tsv", "\t")])
def test_a_carriage_return_does_not_start_a_row(tmp_path, suffix, separator):
    table = pd.DataFrame({"source": ["a"], "target": ["b"], "note": ["hi\r=1+1"]})
    coterie.read(table).export(file := tmp_path / f"edges{suffix}")
    with file.open(newline="") as lines:
        assert list(csv.reader(lines, delimiter=separator)) == [list(table), ["a", "b", "hi\r=1+1"]]

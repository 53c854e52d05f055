"""CAIDA's files, roads, triples, and the other well-known tables."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.loaders import LoadError, read_graph, read_nodes
from coterie.loaders.formats import itdk
from support.shared import shared
from support.texts import SAMPLES

JANUARY, FEBRUARY = 1704067200, 1706745600


@pytest.fixture
def folder(tmp_path):
    def folder(*names, encoding="utf-8"):
        for name in names:
            (tmp_path / name).write_text(SAMPLES[name], encoding)
        return tmp_path

    return folder


def rows(graph, *names):
    columns = graph.ids[graph.source], graph.ids[graph.target], *(graph.edge_columns[name] for name in names)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def of_node(graph, id):
    (position,) = np.flatnonzero(graph.ids == id)
    values = {
        name: column[position : position + 1].tolist()[0] for name, column in graph.node_columns.items()
    }
    return {name: value for name, value in values.items() if value is not None and value == value}


@pytest.mark.parametrize(
    ("name", "providers", "peers", "nodes", "largest", "degree", "core", "day"),
    [
        ("19980101.as-rel.txt", 4921, 852, 3233, 32766, 646, (10, 27), "1998-01-01"),
        ("20131201.as-rel.txt", 90520, 76741, 46050, 393314, 4195, (73, 179), "2013-12-01"),
        ("20250901.as-rel2.txt.bz2", 161166, 409530, 78643, 401948, 9915, (331, 354), "2025-09-01"),
    ],
)
def test_published_relationships(name, providers, peers, nodes, largest, degree, core, day):
    graph = coterie.read(shared(f"data/formats/caida/{name}"))
    table, cores = graph.to_pandas(), graph.cores()
    assert table["kind"].value_counts().to_dict() == {-1: providers, 0: peers}
    assert (graph.n_nodes, graph.n_edges, graph.ids[-1]) == (nodes, providers + peers, largest)
    assert np.diff(graph.snapshot().indptr).max() == degree
    assert (cores.degeneracy, np.count_nonzero(cores.values == cores.degeneracy)) == core
    assert set(table["start"]) == {np.datetime64(day, "s").astype(int)}
    if "rel2" in name:
        assert table["inference"].value_counts().to_dict() == {"bgp": 487724, "mlp": 77346, "bgp,mlp": 5626}


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        (["direct"], (1915, 1915, 1900, 1801, 33, 2)),
        (["indirect"], (1085, 925, 924, 875, 21, 1)),
        (["direct", "indirect"], (3000, 2626, 2611, 2272, 47, 2)),
    ],
)
def test_published_ark_links(kinds, expected):
    graph = read_graph(shared("data/formats/caida/ark-aslinks-20170101-excerpt.txt"))
    links = [row[:2] for row in rows(graph, "kind") if row[2] in kinds]
    ids = {id for link in links for id in link}
    marked = [sum(mark in id for id in ids) for mark in "_,"]
    assert (len(links), len(set(links)), len(set(map(frozenset, links))), len(ids), *marked) == expected
    assert {row[2:] for row in rows(graph, "start", "end")} == {(1483297860, 1484009832)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_snapshots_of_both_serials_are_one_graph_in_time(folder, encoding):
    graph = read_graph(folder("20240101.as-rel.txt", "20240201.as-rel2.txt", encoding=encoding))
    assert rows(graph, "kind", "inference", "start") == [
        (1, 2, -1, None, JANUARY),
        (2, 4200000000, 0, None, JANUARY),
        (1, 2, -1, None, FEBRUARY),
        (2, 3, 0, "bgp,mlp", FEBRUARY),
    ]
    assert (graph.directed, graph.time_unit) == (True, "s")


def test_the_older_files_get_the_newer_signs(folder):
    graph = read_graph(folder("as-caida20040105.txt"), time_unit="ms")
    assert rows(graph, "kind") == [(1, 2, 1), (2, 1, -1), (2, 3, 2), (3, 4, 0)]
    assert graph.edge_columns["start"][0] == 1073260800_000


def test_ark_keys_are_no_weights(folder):
    graph = read_graph(folder("cycle-aslinks.txt"))
    assert rows(graph, "gap", "monitors") == [("1", "10_20", 0, 2), ("1", "{3,4}", 2, 1)]


def test_the_files_of_a_topology_kit_are_one_graph(folder):
    kit = folder("kit.nodes", "kit.links", "kit.nodes.as", "kit.nodes.geo", encoding="latin-1")
    graph = read_graph(kit)
    assert sorted(rows(graph, "link")) == [
        ("N1", "N2", "L1"), ("N1", "N3", "L1"), ("N2", "N3", "L1"), ("N3", "N4", "L2"),
    ]  # fmt: skip
    assert of_node(graph, "N1") == dict(
        addresses=["192.0.2.1"], asn=64500, as_method="refinement", continent="NA", country="US", region="06",
        city="San José", latitude=37.3, longitude=-121.9, geo_method="maxmind",
    )  # fmt: skip
    assert of_node(graph, "N2") == dict(addresses=["2001:db8::1"], latitude=1, longitude=2)
    assert (of_node(graph, "N9"), graph.directed) == ({}, False)
    hubs = read_graph(kit / "kit.links", shared_links="hub")
    assert sorted(rows(hubs)) == [("N1", "L1"), ("N2", "L1"), ("N3", "L1"), ("N3", "N4")]
    assert read_nodes(kit).ids.tolist() == ["N1", "N2", "N4", "N9"]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(1, 9), min_size=2, max_size=6, unique=True), min_size=1, max_size=8))
def test_a_shared_link_joins_each_two_routers(tmp_path_factory, links):
    file = tmp_path_factory.mktemp("kit") / "links"
    file.write_text(
        "".join(f"link L{i}: {' '.join(f'N{n}' for n in link)}\n" for i, link in enumerate(links))
    )
    expected = [(f"N{a}", f"N{b}", f"L{i}") for i, link in enumerate(links) for a, b in combinations(link, 2)]
    assert Counter(rows(read_graph(file), "link")) == Counter(expected)


def test_a_vast_link_is_refused_as_pairs(tmp_path):
    size = int((2 * itdk.FREE_PAIRS) ** 0.5) + 2
    (tmp_path / "links").write_text("link L1: " + " ".join(f"N{n}" for n in range(size)))
    with pytest.raises(LoadError, match=r'line 1: .*shared_links="hub"'):
        read_graph(tmp_path)
    assert read_graph(tmp_path, shared_links="hub").report.rows == size


def test_roads_find_their_coordinates(folder):
    town = folder("town.cedge", "town.cnode", "USA-road-d.X.gr", "USA-road-d.X.co")
    graph = read_graph(town / "town.cedge")
    assert rows(graph, "distance") == [(0, 1, 0.5), (1, 2, 0.25)]
    assert of_node(graph, 1) == dict(longitude=8.75, latitude=47.5)
    graph = read_graph(town / "USA-road-d.X.gr")
    assert (rows(graph, "distance"), graph.ids.tolist()) == ([(1, 2, 803), (2, 1, 803)], [1, 2, 3])
    assert of_node(graph, 1) == dict(longitude=-73.530767, latitude=41.085396)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 -121.5 41.5\n", "longitude latitude"),
        ("1 41.5 -121.5\n", "latitude longitude"),
        ("1 8.5 47.5\n", "x y"),
    ],
)
def test_coordinates_are_degrees_only_if_their_order_is_evident(tmp_path, text, names):
    (tmp_path / "places").write_text(text)
    assert list(read_nodes(tmp_path).columns) == names.split()


@pytest.mark.parametrize("header", ["", "head\trelation\ttail\n", "Subject\tPredicate\tObject\n"])
def test_triples(tmp_path, header):
    (tmp_path / "facts").write_text(header + SAMPLES["facts.tsv"])
    assert rows(read_graph(tmp_path), "predicate") == [("ann", "bob", "knows"), ("bob", "cy", "likes")]


def test_literals_are_no_nodes(folder):
    graph = read_graph(folder("facts.nt"))
    assert rows(graph, "predicate") == [("a:x", "a:y", "p:knows"), ("_:b", "a:x", "p:knows")]
    assert "literal: 1" in str(graph.report)


def test_a_rating_is_no_weight(folder):
    assert rows(read_graph(folder("ratings.csv")), "rating", "start")[0] == (1, 2, -3, 1289241911500)


def test_contacts_have_no_direction(folder):
    graph = read_graph(folder("contacts.dat"))
    assert (rows(graph, "start")[0], graph.directed, graph.time_unit) == ((1, 2, 31220), False, "s")
    assert graph.node_columns["class"].tolist() == ["3B", "4A"]


def test_messages_on_a_beat_are_no_contacts(tmp_path):
    (tmp_path / "events").write_text("".join(f"{i} {i + 1} {1700000000 + 20 * i}\n" for i in range(200)))
    assert read_graph(tmp_path).directed


def test_checkins_as_a_graph_and_as_positions(folder):
    graph = read_graph(file := folder("checkins.txt"))
    assert rows(graph) == [("1", "place:1"), ("1", "place:7"), ("1", "place:2")]
    assert (of_node(graph, "place:2"), of_node(graph, "place:7")) == (
        dict(latitude=31.5, longitude=-98.5),
        {},
    )
    users = read_nodes(file)
    assert (users.ids.tolist(), users.columns["latitude"].tolist()) == ([1], [30.25])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("20240101.as-rel.txt", "|0\n", "|7\n", "line 4: the kind 7"),
        ("20240101.as-rel.txt", "4200000000", "4300000000", "line 4: the target .* AS number"),
        ("20240101.as-rel.txt", "4200000000|0\n", "42", "line 4: 2 fields"),
        ("20240101.as-rel.txt", "4200000000", "10_20", "line 4: the target '10_20'"),
        ("cycle-aslinks.txt", "\t2\t0\n", "\n", "line 4: expected I, two ASes and a gap"),
        ("cycle-aslinks.txt", "I\t1", "X\t1", "line 4: expected a line that starts with"),
        ("kit.links", " N4 N4:192.0.2.8", "", "line 2: expected a link and two or more"),
        ("kit.nodes.geo", "\t1\t2", "\t1", "line 2: expected a router"),
        ("kit.nodes.as", "N4", "N1", "line 2: the id 'N1' is also at line 1"),
        ("USA-road-d.X.gr", "a 2 1 803\n", "", "line 2: 2 rows are announced"),
        ("USA-road-d.X.gr", "a 2 1", "a 2 4", "line 4: the target 4 is not among"),
        ("USA-road-d.X.gr", "sp 3", "sp 3000000000000", "announces 3,000,000,000,000 nodes"),
        ("facts.nt", "<a:x>. # why", "<a:x", "line 2: expected a subject"),
    ],
)
def test_a_fault_is_named(tmp_path, name, old, new, message):
    (tmp_path / name).write_text(SAMPLES[name].replace(old, new))
    with pytest.raises(LoadError, match=f"{name}.*{message}"):
        read_graph(tmp_path / name)

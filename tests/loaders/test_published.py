"""The shared cases and the published data sets, at the level of tables."""

import numpy as np
import pytest

from coterie.loaders import LoadError, read_graph, read_nodes
from support.shared import shared


def case(name, **options):
    return read_graph(shared(f"cases/{name}"), **options)


def data_set(name, **options):
    return read_graph(shared(f"data/graphs/{name}"), **options)


def count_edges(graph):
    low, high = np.minimum(graph.source, graph.target), np.maximum(graph.source, graph.target)
    pairs = np.sort((low.astype(np.int64) * len(graph.ids) + high)[low != high])
    return 1 + np.count_nonzero(np.diff(pairs))


@pytest.mark.parametrize(
    ("name", "ids", "rows", "edges", "loops"),
    [
        ("both-directions.txt", [1, 2, 3, 4, 5], 10, 5, 0),
        ("self-loops.txt", [1, 2, 3, 4, 9], 7, 4, 3),
        ("sparse-ids.txt", [1, 7, 500, 4000000000], 3, 3, 0),
        ("bom-header.csv", ["blue", "green", "red"], 3, 3, 0),
        ("partition-small.txt", list(range(1, 9)), 9, 9, 0),
        ("hub.txt", list(range(8)), 7, 7, 0),
    ],
)
def test_counts_of_a_case(name, ids, rows, edges, loops):
    graph = case(name)
    assert graph.ids.tolist() == ids
    assert (graph.report.rows, count_edges(graph), graph.report.self_loops) == (rows, edges, loops)
    assert not graph.directed


def test_big_ids_come_back_digit_for_digit():
    graph = case("big-ids.csv")
    path = [str(number) for number in (2**53, 2**53 + 1, 2**63 - 1, 2**63, 2**65 + 1)]
    assert graph.ids[graph.source].tolist() == path[:-1]
    assert graph.ids[graph.target].tolist() == path[1:]


def test_header_after_a_byte_order_mark():
    graph = case("bom-header.csv")
    assert graph.report.columns == ("source", "target", "weight")
    assert graph.edge_columns["weight"].sum() == 6.5


def test_missing_weights():
    with pytest.raises(LoadError, match=r"missing-weight.csv, line 3: the weight is missing.*default_weight"):
        case("missing-weight.csv")
    assert case("missing-weight.csv", default_weight=1).edge_columns["weight"].tolist() == [3, 1, 10, 1]
    unweighted = case("missing-weight.csv", columns=["source", "target", "_"])
    assert (len(unweighted.ids), count_edges(unweighted), unweighted.edge_columns) == (4, 4, {})


def test_isolated_nodes_stay():
    graph = case("isolated.edges.csv", nodes=shared("cases/isolated.nodes.csv"))
    assert graph.ids.tolist() == ["n1", "n2", "n3", "n4", "n5"]
    assert graph.node_columns["name"].tolist() == ["north", "east", "south", "west", "centre"]
    assert count_edges(graph) == 2


@pytest.mark.parametrize(("name", "unit", "scale"), [("seconds", "s", 1), ("millis", "ms", 1000)])
def test_the_unit_of_unix_times_is_found_and_reported(name, unit, scale):
    graph = case(f"time-{name}.txt")
    assert (graph.time_unit, graph.directed) == (unit, True)
    assert graph.edge_columns["start"][[0, -1]].tolist() == [1700006400 * scale, 1700179300 * scale]
    assert "seconds since 1970" in str(graph.report)
    assert "taken for" not in str(case(f"time-{name}.txt", time_unit=unit).report)


def test_a_wrong_unit_does_not_pass_in_silence():
    with pytest.raises(LoadError, match=r"line 1: .* outside the years"):
        case("time-millis.txt", time_unit="s")
    assert "look like time_unit='s'" in str(case("time-seconds.txt", time_unit="ms").report)


def test_small_numbers_are_times_only_when_named():
    assert list(case("time-ties.txt").edge_columns) == ["column3"]
    graph = case("time-ties.txt", columns=["source", "target", "start"])
    assert graph.edge_columns["start"].tolist() == [20, 10, 20, 20, 30]
    assert (graph.time_unit, graph.directed) == (None, True)


@pytest.mark.parametrize(
    ("name", "rows", "nodes", "edges", "loops", "directed"),
    [
        ("ca-GrQc.txt.gz", 28980, 5242, 14484, 12, False),
        ("ca-HepPh.txt.gz", 237010, 12008, 118489, 32, False),
        ("ca-AstroPh.txt.gz", 396160, 18772, 198050, 60, False),
        ("facebook_combined.txt.gz", 88234, 4039, 88234, 0, False),
        ("email-Enron.txt.gz", 367662, 36692, 183831, 0, False),
        ("wiki-Vote.txt.gz", 103689, 7115, 100762, 0, False),
        ("soc-Epinions1.txt.gz", 508837, 75879, 405740, 0, False),
        ("loc-brightkite_edges.txt.gz", 428156, 58228, 214078, 0, False),
        ("p2p-Gnutella08.txt.gz", 20777, 6301, 20777, 0, False),
        ("as-caida20071105.txt.gz", 106762, 26475, 53381, 0, True),
        ("com-dblp.ungraph.txt.gz", 1049866, 317080, 1049866, 0, False),
        ("out.loc-gowalla_edges.gz", 950327, 196591, 950327, 0, False),
        ("CollegeMsg.txt.gz", 59835, 1899, 13838, 0, True),
        ("email-Eu-core-temporal.txt.gz", 332334, 986, 16064, 0, True),
        ("soc-sign-bitcoinotc.csv.gz", 35592, 5881, 21492, 0, True),
        ("sg_infectious_listcontacts_2009_07_15.txt.gz", 17298, 410, 2765, 0, False),
        ("highschool_2012.txt.gz", 45047, 180, 2220, 0, False),
        ("cal.cedge.gz", 21693, 21048, 21693, 0, False),
        ("WN18RR", 93003, 40943, 75753, 9, True),
        ("umls", 6529, 135, 3549, 0, True),
        ("nations", 1992, 14, 91, 0, True),
        ("YAGO3-10/yago3_mte10-valid.tsv.gz", 5000, 7948, 4994, 0, True),
        ("YAGO3-10/yago3_mte10-test.tsv.gz", 5000, 7937, 4988, 0, True),
    ],
)
def test_counts_of_a_data_set(name, rows, nodes, edges, loops, directed):
    graph = data_set(name)
    assert (graph.report.rows, len(graph.ids), count_edges(graph)) == (rows, nodes, edges)
    assert (graph.report.self_loops, graph.directed) == (loops, directed)


def test_fractions_of_seconds_are_kept():
    graph = data_set("soc-sign-bitcoinotc.csv.gz")
    assert graph.time_unit == "us"
    assert graph.edge_columns["start"][:2].tolist() == [1289241911728360, 1289241941533780]


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("CollegeMsg.txt.gz", "2004-04-15", "2004-10-26"),
        ("email-Eu-core-temporal.txt.gz", "1970-01-01T00:00:00", "1972-03-14T22:14:14"),
        ("soc-sign-bitcoinotc.csv.gz", "2010-11-08", "2016-01-25"),
        ("sg_infectious_listcontacts_2009_07_15.txt.gz", "2009-07-15T10:02:19", "2009-07-15T17:55:59"),
        ("highschool_2012.txt.gz", "2012-11-19", "2012-11-27"),
        ("loc-gowalla_totalCheckins.first10000.txt.gz", "2009-02-05", "2010-10-22"),
    ],
)
def test_time_span_of_a_data_set(name, first, last):
    graph = data_set(name)
    times = graph.edge_columns["start"].astype(f"datetime64[{graph.time_unit}]")
    assert (str(times.min())[: len(first)], str(times.max())[: len(last)]) == (first, last)


@pytest.mark.parametrize(("name", "count"), [("WN18RR", 11), ("umls", 46), ("nations", 55)])
def test_predicates_of_a_data_set(name, count):
    assert len(set(data_set(name).edge_columns["predicate"])) == count


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("cal.cnode.gz", 21048, (41.974556, -121.904167)),
        ("loc-brightkite_lastLocation.csv.gz", 58228, (39.74765, -104.99251)),
        ("loc-gowalla_totalCheckins.first10000.txt.gz", 48, (30.2359091167, -97.7951395833)),
    ],
)
def test_positions_of_a_data_set(name, count, first):
    nodes = read_nodes(shared(f"data/graphs/{name}"))
    assert (len(nodes.ids), (nodes.columns["latitude"][0], nodes.columns["longitude"][0])) == (count, first)
    assert len(data_set(name).ids) == count + 6541 * ("Checkins" in name)


def test_a_node_table_with_gaps():
    nodes = read_nodes(shared("data/graphs/loc-brightkite_lastLocation.csv.gz"))
    assert (len(nodes.ids), np.isnan(nodes.columns["latitude"]).sum()) == (58228, 6822)

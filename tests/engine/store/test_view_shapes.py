"""Each kind of view against Cypher that was written for it, and every query and write on each kind."""

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.model.snapshot import Around, Needs
from coterie.queries import QUERIES
from support.graphs import dump
from support.schemas import CO_ATTENDANCE, SHAPES, by_coterie, by_cypher, create_company, open_shape

pytestmark = [pytest.mark.extended_if_plain, pytest.mark.filterwarnings("ignore::coterie.DataWarning")]

# An edge result needs one relationship or middle node for each row.
NO_PLACE_FOR_EDGES = {"symmetric", "two kinds of end", "one type twice", "a statement"}


@pytest.mark.parametrize("seed", range(2))
def test_each_kind_of_view_equals_what_cypher_gives(db, seed):
    create_company(db, seed)
    for name, shape in SHAPES.items():
        graph, (ids, rows) = open_shape(db, name, is_stored=not seed), by_cypher(db, shape)
        assert rows, name
        assert by_coterie(graph, shape) == (ids, rows), name
        assert graph.report.rows == rows.total(), name
        if graph.name == "v":
            (entry,) = db.catalog()
            assert (entry["nodes"], entry["relationships"]) == (len(ids), rows.total()), name


def test_a_neighbourhood_of_each_kind_is_that_of_the_whole(db):
    create_company(db, 2, n_people=40)
    for name in SHAPES.keys() - {"a statement"}:
        whole = open_shape(db, name, is_stored=False).to_networkx().to_undirected()
        centre = min(node for node in whole if set(whole[node]) - {node})
        ball = open_shape(db, name, is_stored=False).snapshot(Needs(around=Around(centre, 1, ())))
        expected = whole.subgraph({centre, *whole[centre]})
        if name == "one type twice":  # its pull also takes those who point to the same middle nodes
            assert ball.n_nodes < len(whole)
            ball = ball.subgraph(np.isin(ball.ids, list(expected)), ball.rows())
        assert ball.ids.tolist() == sorted(expected), name
        assert ball.n_edges == len({frozenset(edge[:2]) for edge in expected.edges if edge[0] != edge[1]}), (
            name
        )


def arguments_for(graph):
    edges = graph.to_pandas().query("source != target")
    host, features = edges["source"].iloc[0], np.arange(40.0).reshape(20, 2)
    return {
        "group": dict(initiator=host, size=2),
        "sweep": dict(initiator=host, size=[2, 3]),
        "degeneracy_model": dict(samples=20),
        "partition": dict(parts=2),
        "sparsify": dict(keep=0.5),
        "assign": dict(costs=np.eye(graph.n_nodes, 2)),
        "dominate": dict(size=2),
        "arrivals": dict(source=host),
        "seating": dict(size=2, time_limit=1),
        "contain": dict(source=host, budget=2),
        "score_partition": dict(values=np.arange(graph.n_nodes) % 2),
        "predict_links": dict(top=3, members=2),
        "complete": dict(epochs=3, threads=1),
        "classify_peers": dict(features=features, labels=features[:, 0] > 20, owners=[host] * 20),
    }


@pytest.mark.parametrize("name", sorted(SHAPES.keys() - {"one label", "two labels", "two kinds of end"}))
@pytest.mark.extended
def test_every_query_and_its_write(db, name):
    create_company(db, 3)
    graph = open_shape(db, name)
    frame, arguments = graph.to_pandas(), arguments_for(graph)
    in_memory = coterie.read(frame, nodes=pd.DataFrame({"id": graph.ids}), directed=SHAPES[name].is_directed)
    for query in QUERIES:
        found, expected = (
            getattr(each, query.name)(**arguments.get(query.name, {})) for each in (graph, in_memory)
        )
        pd.testing.assert_frame_equal(found.to_pandas(), expected.to_pandas(), obj=query.name)
        if not found.is_writable():
            continue
        if query.name == "sparsify" and name in NO_PLACE_FOR_EDGES:
            with pytest.raises(coterie.ArgumentError, match="to_pandas"):
                found.write("sparsify")
            continue
        n_written = found.write(query.name)
        (stored,) = db.cypher(
            "RETURN COUNT { (n WHERE n[$name] IS NOT NULL) } "
            "+ COUNT { ()-[r WHERE r[$name] IS NOT NULL OR type(r) = $name]->() } AS n",
            name=query.name,
        )
        assert stored["n"] == n_written, query.name
        assert n_written or query.name == "contain"  # there may be nothing worth blocking
    id = SHAPES[name].id.format("n")
    cores = db.cypher(f"MATCH (n WHERE n.cores IS NOT NULL) RETURN {id} AS id, n.cores AS core")
    assert {row["id"]: row["core"] for row in cores} == in_memory.cores().to_dict()


def test_a_pair_weighs_the_events_that_it_shares(db):
    create_company(db, 4)
    graph = db.view("v", pattern=CO_ATTENDANCE, key="name")
    shared = db.cypher(f"{SHAPES['symmetric'].rows} RETURN a.name AS a, b.name AS b, count(*) AS n")
    matrix, place = graph.to_scipy(), graph.ids.tolist().index
    assert matrix.nnz == 2 * len(shared)
    assert [matrix[place(row["a"]), place(row["b"])] for row in shared] == [row["n"] for row in shared]


def test_kept_edges_go_to_the_middle_nodes_of_their_pairs(db):
    create_company(db, 5)
    graph = open_shape(db, "through a middle node")
    for keep in 0.8, 0.3:  # the second write must clear what the first left
        kept = graph.sparsify(keep=keep)
        kept.write("kept")
        rows = db.cypher("MATCH (a)-[:SENT]->(x WHERE x.kept IS NOT NULL)-[:TO]->(b) RETURN a.name, b.name")
        assert {frozenset(row.values()) for row in rows} == set(map(frozenset, kept.edges.tolist()))


def test_shards_of_a_whole_database_write_nothing_else(db):
    create_company(db, 6)
    before = dump(db)
    shards = db.project("*", "*", key=None).partition(3)
    assert shards.write("shard") == len(before[0])
    assert db.cypher(
        "MATCH (n) WITH n, n.shard AS shard REMOVE n.shard RETURN count(DISTINCT shard) AS n"
    ) == [{"n": 3}]
    assert dump(db) == before


def test_everything_leaves_out_the_catalog_and_predictions(db):
    create_company(db, 7)
    everything = db.view("everything", "*", "*", key=None)
    sizes = everything.n_nodes, everything.n_edges
    assert sizes[0] == db.cypher("MATCH (n:!CoterieGraph) RETURN count(n) AS n")[0]["n"]
    assert db.view("people", "Person", "KNOWS").predict_links(5, members=2).write("MAYBE") == 5
    assert (everything.n_nodes, everything.n_edges) == sizes

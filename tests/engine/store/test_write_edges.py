"""Results that are stored on relationships."""

import pytest

import coterie
from coterie.store import write
from support.graphs import dump, graph_of

# The pair 1-2 three times, both ways round, and a self-loop.
ROWS, WEIGHTS = [(1, 2), (2, 1), (1, 2), (3, 2), (3, 4), (4, 4)], [1, 1, 1, 5, 2, 9]


def marked(db, name="kept", key="id"):
    text = (
        f"MATCH (a)-[r]->(b) WHERE r.`{name}` IS NOT NULL RETURN a.{key} AS a, b.{key} AS b, r.`{name}` AS v"
    )
    return sorted(tuple(row.values()) for row in db.cypher(text))


def test_every_relationship_of_a_pair_is_marked_and_earlier_marks_go(db, monkeypatch):
    graph = db.load(graph_of(ROWS, weight=WEIGHTS), "g")
    graph.cores().write("kept")  # on nodes, the name is another property
    heavy, light = (
        graph.sparsify(profit=profit, keep=0.6) for profit in ("weight", -graph.to_pandas().weight)
    )
    assert heavy.write("kept") == 4
    assert marked(db) == [(1, 2, True), (1, 2, True), (2, 1, True), (3, 2, True)]
    assert graph.where(edges={"kept": True}).n_edges == heavy.graph.n_edges == 2
    assert db.catalog()[0]["results"] == ["kept (edges)", "kept"]

    def fail(stage, done, total):
        if done:
            raise KeyboardInterrupt

    monkeypatch.setattr(write, "MOST_VALUES_IN_TRANSACTION", 1)
    monkeypatch.setattr(write, "VALUES_IN_BATCH", 1)
    with pytest.raises(KeyboardInterrupt):
        light.write("kept", progress=fail)
    with pytest.raises(coterie.ArgumentError, match="'kept' of 'g' is incomplete"):
        graph.where(edges={"kept": True}).cores()
    assert "kept" not in graph.to_pandas()
    assert graph.where({"kept": 1}).n_nodes == 4
    assert light.write("kept") == 4
    assert marked(db) == [(1, 2, True), (1, 2, True), (2, 1, True), (3, 4, True)]
    assert graph.sparsify(keep=0).write("kept") == 0
    assert marked(db) == []


@pytest.mark.filterwarnings("ignore::coterie.DataWarning")
def test_the_users_own_relationships_and_properties_are_safe(db):
    db.cypher("""
        CREATE (a:P {name: 'a'})-[:K {own: 7, w: 2}]->(b:P {name: 'b'})-[:K {w: 1}]->(:P {name: 'c'}),
               (a)-[:OTHER {kept: 'mine'}]->(b), (a)-[:K {kept: 'mine', w: 1}]->(:Q {name: 'q'}), (:P)
    """)
    result = db.view("v", "P", "K", "name", weight="w").sparsify(profit="weight", keep=0.5)
    before = dump(db)
    for name, message in (
        ("own", "1 relationships of 'v' have a property 'own'"),
        ("w", "reserved for a role"),
    ):
        with pytest.raises(coterie.ConflictError, match=message):
            result.write(name)
    assert dump(db) == before
    assert result.write("kept") == result.write("own", overwrite=True) == 1
    assert sorted(marked(db, "own", "name")) == [("a", "b", True)]
    assert db.cypher("MATCH ()-[r {kept: 'mine'}]->() RETURN count(r) AS n") == [{"n": 2}]

    wider = db.view("v", "P", ["K", "OTHER"], "name").sparsify(keep=1)
    with pytest.raises(coterie.ConflictError, match="that no result wrote"):
        wider.write("kept")

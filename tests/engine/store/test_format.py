"""What users stored must open in every later release. A recipe is never edited; a new format adds one."""

from pathlib import Path

import pytest

import coterie
from support.graphs import dump

RECIPES = Path(__file__).parent / "formats"


def restore(db, recipe):
    for statement in (RECIPES / recipe).read_text().split(";\n"):
        if statement.strip():
            db.cypher(statement)
    return db


@pytest.fixture
def stored(db):
    return restore(db, "format-1.cypher")


def test_a_loaded_graph_opens_whole(stored):
    graph = stored.graph("friends")
    assert (graph.cores().to_dict(), graph.time_unit) == ({1: 2, 2: 2, 3: 2, 9: 0}, "s")
    assert (graph.report.rows, graph.report.notes) == (4, ("a note",))
    assert sorted(graph.to_pandas()[["source", "target", "weight"]].values.tolist()) == [
        [1, 2, 1],
        [1, 3, 4],
        [2, 1, 1],
        [2, 3, 1],
    ]
    (results,) = (row["results"] for row in stored.catalog() if row["name"] == "friends")
    assert results == ["kept (edges)", "MAYBE (type)", "core"]
    assert [(row["name"], row["query"]) for row in stored.results("friends")] == [
        (name, None) for name in results
    ]
    dinner = graph.group(1, 2, duration="1h")
    assert (dinner.members, dinner.distance, dinner.start, dinner.end) == ([1, 2], 0.5, 3600, 7200)
    assert dinner.write("core") == 2  # over the stored result, with no overwrite


def test_events_and_predicates_open_whole(stored):
    rows = stored.graph("facts").to_pandas()[["source", "predicate", "target", "start", "end"]]
    assert sorted(rows.values.tolist()) == [["a", "likes", "b", 5, 7], ["b", "pays", "b", 6, 6]]


def test_a_view_opens_whole(stored):
    graph = stored.graph("people")
    assert graph.group("ann", 2).distance == 3
    assert graph.to_pandas()["start"].tolist() == [1735689600000]


def test_unfinished_work_is_taken_up(stored):
    assert stored.graphs() == ["facts", "friends", "people", "swapped"]
    assert stored.graph("swapped").ids.tolist() == [7, 8]
    assert stored.cypher("MATCH (n:swapped) RETURN n.id AS id, labels(n) AS labels ORDER BY id") == [
        {"id": 7, "labels": ["swapped"]},
        {"id": 8, "labels": ["swapped"]},
    ]
    for row in stored.catalog():
        stored.drop(row["name"])
    assert [len(part) for part in dump(stored)] == [2, 1, 0]  # the data under the view


def test_the_recipe_has_every_property_that_is_written_today(stored):
    def keys(name):
        return sorted(
            stored.cypher("MATCH (c:CoterieGraph {name: $name}) RETURN keys(c) AS k", name=name)[0]["k"]
        )

    for name in "friends", "facts":
        stored.load(stored.graph(name), f"{name} again")
        assert keys(f"{name} again") == keys(name)


def test_a_newer_format_is_refused_untouched(stored, file):
    stored.cypher("MATCH (c:CoterieGraph {name: 'friends'}) SET c.format = 99")
    before = dump(stored)
    for attempt in stored.graph, stored.drop, lambda name: stored.load(file("1 2\n"), name, replace=True):
        with pytest.raises(coterie.FormatError, match=r"format 99.*upgrade"):
            attempt("friends")
    assert dump(stored) == before
    assert stored.graph("facts").n_nodes == 2
    assert [row["state"] for row in stored.catalog() if row["name"] == "friends"] == ["unreadable"]


def test_views_of_format_2_open_whole(db):
    restore(db, "format-2.cypher")
    colleagues = db.graph("colleagues")
    meeting = colleagues.group("ann", 2, duration="1h", within=("2025-03-14T09:00Z", "2025-03-14T12:00Z"))
    assert (meeting.members, meeting.when[0].hour) == (["ann", "bob"], 10)
    assert meeting.write("team") == 2  # over the stored result, with no overwrite
    everything = db.graph("everything")
    assert (everything.ids.tolist(), everything.n_edges) == (["Event:7", "Person:ann", "Person:bob"], 2)


def test_a_view_that_format_1_can_describe_stays_in_it(db):
    restore(db, "format-2.cypher").cypher(
        "MATCH (a {name: 'ann'}), (b {name: 'bob'}) CREATE (a)-[:KNOWS]->(b)"
    )
    with pytest.warns(coterie.DataWarning, match="no index"):
        db.view("everything", "Person", "KNOWS", "name")
    formats = db.cypher(
        "MATCH (c:CoterieGraph {kind: 'view'}) RETURN c.name AS name, c.format AS format ORDER BY name"
    )
    assert [row["format"] for row in formats] == [2, 1]


def test_unfinished_appends_are_undone_or_finished(db):
    restore(db, "format-2.cypher")
    assert [db.graph(name).to_pandas().values.tolist() for name in ("undone", "finished")] == [
        [[1, 2]],
        [[2, 3]],
    ]
    assert "_coterie_mark" not in str(dump(db))
    assert db.results("undone")[0]["query"] == "cores"

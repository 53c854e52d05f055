"""The temporal procedures give what Python gives."""

from coterie.procedures import PROCEDURES
from support.graphs import graph_of
from support.procedures import call

NOON = 1_700_000_000_123_456_789


def test_the_procedures_give_the_python_answers(db):
    edges = [("a", "b"), ("a", "c"), ("c", "b"), ("b", "d")]
    graph = graph_of(edges, start=[NOON + tick for tick in (1, 2, 4, 6)], port=[1, 2, 3, 4])
    db.load(graph, "loaded")
    db.view("viewed", "loaded", "LINK", "id", start="start", time_unit="ns")
    for name in "loaded", "viewed":
        for options in (
            dict(source="a", start=NOON, target="d"),
            dict(source=["d"], backward=True, target="c"),
        ):
            rows, result = call(db, "arrivals", name, wait=2, **options), graph.arrivals(wait=2, **options)
            fields = result.fields()
            assert [
                (row["id"], row["value"], row["via"], row["hops"], row["downstream"]) for row in rows
            ] == list(
                zip(*(fields[key] for key in ("ids", "values", "via", "hops", "downstream")), strict=True)
            )
            assert [row["journey"] for row in rows if row["journey"]] == [result.journey(options["target"])]
        rows = call(db, "reach", name, sources=["a"], starts=[None, NOON + 3], waits=[1, None])
        assert [(row["start"], row["wait"], row["reached"]) for row in rows] == [
            (None, 1, 2), (None, None, 3), (NOON + 3, 1, 0), (NOON + 3, None, 0),
        ]  # fmt: skip
        assert {(row["sourceId"], row["source"]["id"]) for row in rows} == {("a", "a")}
        rows = call(db, "temporalBetweenness", name, between=[NOON + 2, NOON + 6])
        assert [row["value"] for row in rows] == [0, 2, 2, 0]
    (row,) = db.cypher(
        "MATCH (a:loaded {id: 'a'}) CALL coterie.arrivals.write('loaded', {source: a, property: 'at', "
        "start: datetime('2023-11-14T22:13:20.123456791Z'), wait: duration('PT0.000000002S')}) "
        "YIELD written RETURN written, a.at AS at"
    )
    assert row == {"written": 4, "at": NOON + 2}
    assert "coterie.reach.write" not in PROCEDURES

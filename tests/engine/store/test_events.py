"""Events in Neo4j: windows, exact times, and what the temporal queries write."""

import pandas as pd
import pytest

import coterie
from coterie import ArgumentError
from coterie.model.snapshot import Needs
from support.walks import random_events

pytestmark = pytest.mark.filterwarnings("ignore:.*has no index")

NOON = 1_700_000_000_123_456_789


def test_a_stored_graph_answers_as_one_in_memory_and_pulls_only_the_window(db):
    events = next(each for each in map(random_events, range(99)) if len(each.rows) > 14 and each.n > 4)
    in_memory, window = events.graph(), (1, 5)
    stored = db.load(in_memory, "events")
    pulled = stored.snapshot(Needs(roles=frozenset({"start"}), between=window)).rows()
    assert len(pulled) == len(events.between(window).rows) < len(events.rows)
    for between in window, (2, 3), None, window:
        answers = []
        for graph in in_memory, stored, stored.where(between=between):
            spread = graph.arrivals(0, wait=3, between=between)
            answers.append(
                [
                    spread.fields(),
                    [spread.journey(node) for node in spread.ids],
                    graph.reach(between=between).fields(),
                    graph.temporal_betweenness(between=between).fields(),
                ]
            )
        assert answers[0] == answers[1] == answers[2]
    assert stored.n_events == len(events.rows)


def test_nanoseconds_survive_and_are_written_back(db):
    frame = pd.DataFrame({"source": [1, 2, 2], "target": [2, 3, 4], "start": [NOON, NOON + 1, NOON + 2]})
    graph = db.load(coterie.read(frame), "packets")
    assert graph.arrivals(1, wait="1ns").write("infected") == 3
    graph.temporal_betweenness().write("carries")
    rows = db.cypher("MATCH (n:packets) RETURN n.infected AS at, n.carries AS carries ORDER BY n.id")
    assert [tuple(row.values()) for row in rows] == [(NOON, 0), (NOON, 2), (NOON + 1, 0), (None, 0)]
    assert graph.arrivals(2, between=(NOON + 2, NOON + 2)).to_dict() == {2: NOON + 2, 4: NOON + 2}


def test_a_view_of_native_times(db):
    db.cypher(
        "CREATE (a:Host {id: 'a'}), (b:Host {id: 'b'}), (c:Host {id: 'c'}), (b)-[:SENT {at: $t[0]}]->(a), "
        "(a)-[:SENT {at: $t[1], port: 22}]->(b), (b)-[:SENT {at: $t[2]}]->(c)",
        t=list(pd.to_datetime(["2025-03-01", "2025-03-14", "2025-03-15"], utc=True).to_pydatetime()),
    )
    march = ("2025-03-10", "2025-03-20")
    journey = db.view("hosts", "Host", "SENT", "id", start="at").arrivals("a", between=march).journey("c")
    assert (journey.nodes, journey[0]["port"], journey[1]["waited"]) == (["a", "b", "c"], 22, 86400 * 10**9)
    mutual = db.view("mutual", "Host", "SENT", "id", start="at", reciprocal=True)
    assert mutual.arrivals("a", between=march).ids.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("properties", "message"),
    [("{s: 5, e: 4}", "from 1 to 2 ends at 4, before its start"), ("{e: 4}", "'s' .* is missing")],
)
def test_a_broken_event_is_refused_also_in_a_window(db, properties, message):
    db.cypher(f"CREATE (a:N {{id: 1}})-[:E {properties}]->(b:N {{id: 2}}), (b)-[:E {{s: 1, e: 1}}]->(a)")
    with pytest.raises(ArgumentError, match=message):
        db.view("broken", "N", "E", "id", start="s", end="e").arrivals(1, between=(0, 9))

"""The scripts in `examples/`, on small files whose answers are plain, and on public ones."""

import runpy
import sys
from pathlib import Path

import pytest

from support.calendars import calendar, event
from support.captures import EPOCH, SECOND, Packet, pcap
from support.graphs import dump
from support.shared import shared

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_dinner(example, db, tmp_path):
    db.cypher("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.email IS UNIQUE")
    db.cypher(
        "UNWIND $pairs AS pair MERGE (a:Person {email: pair[0]}) MERGE (b:Person {email: pair[1]}) "
        "CREATE (a)-[:KNOWS]->(b)",
        pairs=[[f"{a}@example.org", f"{b}@example.org"] for a, b in ["ab", "ac", "bc", "bd", "cd", "de"]],
    )
    busy = event("DTSTART;TZID=Europe/Paris:20250310T190000 DURATION:PT2H RRULE:FREQ=DAILY;COUNT=2")
    for name in "abcde":
        (tmp_path / f"{name}@example.org.ics").write_text(calendar(busy) if name == "d" else calendar())

    found = example("dinner.py", "a@example.org", tmp_path, "2025-03-10", "2025-03-14", "Europe/Paris")
    assert found[-1] == "Wednesday 12 March, 18:00: " + ", ".join(f"{name}@example.org" for name in "abcd")
    assert db.cypher("MATCH (p:Person) WHERE p.dinner RETURN count(p) AS n") == [{"n": 4}]

    none = example("dinner.py", "a@example.org", tmp_path, "2025-03-10", "2025-03-11", "Europe/Paris")
    assert none[-1].startswith("No such dinner")
    assert "size 3" in none[-1]


def test_team(example, db):
    db.cypher(
        "UNWIND $events AS guests CREATE (e:Event) WITH e, guests UNWIND guests AS name "
        "MERGE (p:Person {email: name}) CREATE (p)-[:ATTENDED]->(e)",
        events=[list(guests) for guests in ["abc", "abc", "ad", "ae", "ae", "ae"]],
    )
    db.cypher(
        "UNWIND [['b', 'P0DT11H'], ['e', 'P9D']] AS busy MATCH (p:Person {email: busy[0]}) "
        "WITH p, busy, datetime('2025-03-10T00:00[Europe/Paris]') AS monday "
        "CREATE (p)-[:BUSY]->(:Slot {from: monday, to: monday + duration(busy[1])})"
    )
    before = dump(db)
    printed = example("team.py", "a", 3, "2025-03-10", "2025-03-14", "Europe/Paris")
    assert printed == ["Monday 10 March, 11:00: a, b, c"]
    assert db.cypher("MATCH (p WHERE p.team) REMOVE p.team RETURN count(p) AS n") == [{"n": 3}]
    assert dump(db) == before


def test_shards(example, db, file):
    printed = example("shards.py", file("1 2\n2 3\n3 1\n3 4\n4 5\n5 6\n6 4\n"), file("6 7\n"), 2)
    assert printed == ["14.3% of the edges are cut", "12.5% are cut after 0 nodes have moved"]
    shards = db.cypher(
        "MATCH (n:site) WITH n ORDER BY n.id WITH n.shard AS shard, collect(n.id) AS ids RETURN ids"
    )
    assert sorted(row["ids"] for row in shards) == [[1, 2, 3], [4, 5, 6, 7]]


def test_shards_keep_text_ids_text(example, db, file):
    example("shards.py", file("ann bob\nbob 7\n7 8\n"), file("7 9\n8 9\n"), 2)
    assert db.graph("site").ids.tolist() == ["7", "8", "9", "ann", "bob"]


@pytest.mark.parametrize("name", sorted(script.name for script in EXAMPLES.glob("*.py")))
def test_each_says_how_to_call_it(example, name):
    with pytest.raises(SystemExit, match=f"python {name} "):
        example(name, "--help")


def test_as_core(example, file):
    first, second = file("1|2|0\n2|3|0\n1|3|-1\n3|4|-1\n"), file("2|3|0\n3|4|0\n2|4|0\n1|2|-1\n")
    assert example("as_core.py", first, second) == [
        f"{first}: 3 ASes in the 2-core; 67% of links peer",
        f"{second}: 3 ASes in the 2-core; 100% of links peer",
        "In every core: 2 3",
    ]


def test_as_core_on_caidas_file(example):
    printed = example("as_core.py", shared("data/formats/caida/20131201.as-rel.txt"))
    assert "179 ASes in the 73-core" in printed[0]


def test_spread(example, tmp_path):
    flows = [(0, 2, 9), (2, 1, 2), (9, 2, 3), (15, 3, 4), (18, 2, 5), (200, 5, 6)]
    packets = [Packet(EPOCH + 60 * minute * SECOND, f"10.0.0.{a}", f"10.0.0.{b}") for minute, a, b in flows]
    (tmp_path / "office.pcap").write_bytes(pcap(packets))
    assert example("spread.py", tmp_path / "office.pcap", "10.0.0.1", "30min") == [
        "10.0.0.1 could have reached: 10.0.0.2 10.0.0.3 10.0.0.4 10.0.0.5",
        "Most journeys pass through 10.0.0.2; isolating it would have spared 3",
        "The longest journey: 10.0.0.1 > 10.0.0.2 > 10.0.0.3 > 10.0.0.4",
    ]


def test_venues(example, db, file):
    users = file("id,latitude,longitude\nann,0,1\nbob,0,1\ncy,0,1\ndee,0,10\n", ".csv")
    venues = file("id,latitude,longitude,seats\nwest,0,1,2\neast,0,10,2\n", ".csv")
    printed = example("venues.py", file("ann bob\ncy dee\n"), users, venues)
    assert printed == ["The mean way is 250 km; 0% of friendships are split", "east: 2", "west: 2"]

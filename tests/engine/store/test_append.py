import gzip
import random
from collections import Counter

import pytest

import coterie
from coterie.store import append, bulk
from support.captures import EPOCH, SECOND, Packet, pcap
from support.graphs import KITE, dump, graph_of

pytestmark = pytest.mark.extended_if_plain

EVENTS = "source,target,start,end\n"


def rows_of(graph):
    return Counter(map(tuple, graph.to_pandas().astype(object).fillna("").values.tolist()))


@pytest.fixture(params=["one transaction", "batches"])
def either_way(request, monkeypatch):
    if request.param == "batches":
        monkeypatch.setattr(append, "MOST_IN_TRANSACTION", 0)
        monkeypatch.setattr(bulk, "RELATIONSHIPS_IN_BATCH", 2)


def test_an_append_equals_one_load_and_keeps_what_the_user_added(db, file, either_way):
    first, second = file(KITE), file("2 1\n5 6\n6 7\n7 7\n")
    db.load(first, "g", append=True).cores().write("core")
    db.cypher("MATCH (n:g {id: 5}) SET n.note = 'mine', n.age = 1 CREATE (n)-[:OWNS]->(:Thing)")
    graph = db.load(second, "g", append=True, nodes=file("id,age\n4,40\n5,50\n8,80\n", ".csv"))
    assert rows_of(graph) == rows_of(coterie.read([first, second]))
    assert graph.report.rows == 10
    nodes = db.cypher("MATCH (n:g WHERE n.id IN [4, 5, 8]) RETURN properties(n) AS n ORDER BY n.id")
    assert [row["n"] for row in nodes] == [
        {"id": 4, "core": 2, "age": 40},
        {"id": 5, "core": 1, "age": 1, "note": "mine"},
        {"id": 8, "age": 80},
    ]
    assert "_coterie_mark" not in str(dump(db))
    assert db.cypher("MATCH (c:CoterieGraph) RETURN c.format AS f, c.results AS r") == [
        {"f": 1, "r": ["core"]}
    ]


def test_a_file_that_is_already_in_is_passed_over(db, file, tmp_path):
    first, second = file(EVENTS + "1,2,0,1\n", ".csv"), file(EVENTS + "1,2,5,6\n", ".csv")
    (packed := tmp_path / "again.csv.gz").write_bytes(gzip.compress(first.read_bytes()))
    db.load(first, "g")
    assert "again.csv.gz was passed over" in str(db.load(packed, "g", append=True).report)
    assert db.load([second, first, second], "g", append=True).n_events == 2


def test_keep_deletes_old_events_with_the_append(db, file, either_way):
    db.load(file(EVENTS + "1,2,0,10\n2,3,0,3600\n3,4,10,7200\n", ".csv"), "g", time_unit="s")
    later = file("source,target,start,end,port\n4,5,10800000,10800000,80\n5,6,1000,2000,22\n", ".csv")
    graph = db.load(later, "g", time_unit="ms", append=True, keep="2h")
    assert rows_of(graph) == Counter([(2, 3, 0, 3600, ""), (3, 4, 10, 7200, ""), (4, 5, 10800, 10800, 80)])
    assert graph.n_nodes == 6


def test_queries_see_all_of_a_large_append_or_none(db, file, monkeypatch):
    monkeypatch.setattr(append, "MOST_IN_TRANSACTION", 0)
    monkeypatch.setattr(bulk, "RELATIONSHIPS_IN_BATCH", 1)
    before = rows_of(db.load(file(EVENTS + "1,2,0,0\n2,3,50,50\n", ".csv"), "g"))
    seen = []
    with coterie.connect() as other:
        graph = other.graph("g")

        def look(stage, done, total):
            seen.append((rows_of(graph), graph.n_nodes))

        later = file(EVENTS + "3,4,60,60\n4,5,70,70\n", ".csv")
        after = rows_of(db.load(later, "g", append=True, keep=30, progress=look))
    n_before = seen.count((before, 3))
    assert 3 < n_before < len(seen)
    assert seen[n_before:] == [(after, 5)] * (len(seen) - n_before)


def test_new_predicates_become_types(db):
    db.load(graph_of([("a", "b")], predicate=["likes"]), "g")
    graph = db.load(graph_of([("b", "c")], predicate=["pays"]), "g", append=True)
    assert rows_of(graph) == Counter([("a", "b", "likes"), ("b", "c", "pays")])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("source,target,weight\n1,2,3\n", {}, "it has source, target, weight, and the graph has"),
        (EVENTS + "a,b,1,2\n", dict(time_unit="s"), "its ids are text, and the graph's are integers"),
        (EVENTS + "1,2,1500,2000\n", dict(time_unit="ms"), "its times are in ms, and the graph's are in s"),
        (EVENTS + "1,2,1,2\n", {}, "its times are plain numbers"),
        (EVENTS + "1,2,1,2\n", dict(time_unit="s", directed=False), "only the graph is directed"),
        (EVENTS + "1,2,1,2\n", dict(time_unit="s", keep="soon"), "keep"),
        (EVENTS + "1,2,1,2\n", dict(replace=True), "not both"),
    ],
)
def test_what_does_not_fit_is_refused_untouched(db, file, text, options, cause):
    db.load(file(EVENTS + "1,2,0,10\n", ".csv"), "g", time_unit="s")
    before = dump(db)
    with pytest.raises(coterie.ArgumentError, match=cause):
        db.load(file(text, ".csv"), "g", append=True, **options)
    assert dump(db) == before


def test_the_command_line(db, file, command):
    first = file(EVENTS + "1,2,0,1\n", ".csv")
    command("load", first, "--name", "g")
    assert "passed over" in command("load", first, "--name", "g", "--append").out
    assert (
        "deleted 1 event"
        in command("load", file(EVENTS + "2,3,9,9\n", ".csv"), "--name", "g", "--append", "--keep", 5).out
    )
    command("partition", "g", "--parts", 2, "--write", "shard")
    assert "parts=2" in command("results", "g").out


@pytest.mark.extended
def test_a_week_of_hourly_captures_equals_one_load_of_them_all(db, tmp_path):
    rng, files = random.Random(0), [tmp_path / f"{hour:03}.pcap" for hour in range(7 * 24)]
    for hour, file in enumerate(files):
        hosts = [f"10.0.0.{number}" for number in range(5 + hour // 4)]
        seconds = sorted(rng.sample(range(3000), 6))
        packets = [Packet(EPOCH + (3600 * hour + each) * SECOND, *rng.sample(hosts, 2)) for each in seconds]
        file.write_bytes(pcap(packets))
    for file in *files[:100], files[40], *files[100:]:
        graph = db.load(file, "week", append=True)
    assert graph.n_events == 6 * len(files)
    assert rows_of(graph) == rows_of(db.load(files, "at once"))

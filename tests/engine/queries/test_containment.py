"""`contain`, `persistent`, `boarding` and windows, against enumeration."""

import json
import random
from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.queries.temporal import betweenness, blocking, lanes
from support.graphs import graph_of
from support.walks import Events, random_events


def cases(count, *sizes):
    for seed in range(count):
        chance = random.Random(-seed)
        rules = {"persistent": chance.random() < 0.5, "boarding": chance.choice(["start", "end"])}
        start, wait = chance.choice([None, -1, 0, 2]), chance.choice([None, 0, 1, 2, 3, 5])
        yield replace(random_events(seed, *sizes), **rules), start, wait, rules, chance


@pytest.fixture(params=["parts", "whole"])
def either_way(request, monkeypatch):
    """Sweeps run on the reachable part of the timeline, or on all of it."""
    monkeypatch.setattr(lanes, "LEAST_SWEEPS_FOR_PARTS", 0)
    for module in lanes, betweenness:
        monkeypatch.setattr(module, "ARCS_PER_FOUND_ARC", 1 if request.param == "parts" else 10**9)
        monkeypatch.setattr(module, "NODES_PER_FOUND_ARC", 10**9)


def arcs_of(journey):
    return tuple((leg["source"], leg["target"], leg["start"], leg["end"]) for leg in journey)


def test_arrivals_under_each_rule_equal_enumeration():
    for events, start, wait, rules, chance in cases(300):
        source, blocked = chance.randrange(events.n), [chance.randrange(events.n)][: chance.randrange(2)]
        found = events.graph().arrivals(source, start, wait, blocked=blocked, **rules)
        best = events.best_walks(source, start, wait, blocked)
        assert found.to_dict() == {source: found[source]} | {t: walks[0][-1][3] for t, walks in best.items()}
        journeys = {target: found.journey(target) for target in best}
        assert all(arcs_of(journeys[target]) in walks for target, walks in best.items())
        for row in found.to_pandas().itertuples():
            assert row.hops == len(journeys.get(row.id, ()))
            assert row.downstream == sum(row.id in journey.nodes[:-1] for journey in journeys.values())


def test_backward_and_fastest_count_from_the_start_when_boarding_there():
    for events, _, wait, _, chance in cases(200):
        events, target = replace(events, boarding="start"), chance.randrange(events.n)
        graph, deadline = events.graph(), chance.choice([None, 7])
        back = graph.arrivals(target, deadline, wait, backward=True, boarding="start")
        reach = graph.reach(waits=[wait], boarding="start")
        for node in set(range(events.n)) - {target}:
            walks = [walk for walk in events.walks(node, None, wait) if walk[-1][1] == target]
            ways = [(w[0][2], -len(w)) for w in walks if deadline is None or w[-1][3] <= deadline]
            assert ((back[node], -len(back.journey(node))) if node in back else None) == max(
                ways, default=None
            )
            quickest = min(((w[-1][3] - w[0][2], w[0][2]) for w in walks), default=None)
            journey = reach.fastest(node, target)
            assert (journey and (journey.end - journey.start, journey.start)) == quickest


def test_reach_and_betweenness_under_each_rule_equal_enumeration(either_way):
    starts, waits = [2, None, -1], [None, 0, 3]
    for events, start, wait, rules, chance in cases(120):
        graph, blocked = events.graph(), [chance.randrange(events.n)][: chance.randrange(2)]
        assert graph.reach(None, starts, waits, blocked=blocked, **rules).reached.tolist() == [
            [[len(events.best_walks(source, s, w, blocked)) for w in waits] for s in starts]
            for source in range(events.n)
        ]
        scores = graph.temporal_betweenness(start, wait, boarding=events.boarding).values
        assert scores.tolist() == pytest.approx(replace(events, persistent=False).betweenness(start, wait))


def test_a_wait_that_expires_the_source_is_pointed_out():
    graph = Events(3, ((0, 1, 50, 50), (1, 2, 51, 51))).graph()
    assert "make it persistent" in graph.arrivals(0, 0, 5).advice()
    lasting = graph.arrivals(0, 0, 5, persistent=True)
    assert (lasting.reached, lasting.advice()) == (2, "")
    with pytest.raises(coterie.ArgumentError, match="persistent is for a spread from the source"):
        graph.arrivals(0, backward=True, persistent=True)


def greedy_loop(reached, choices, budget):
    blocked = []
    for _ in range(min(budget, len(choices))):
        blocked.append(
            min((node for node in choices if node not in blocked), key=lambda v: reached([*blocked, v]))
        )
    return reached(blocked)


def spreading(seed, n_nodes, n_events):
    chance = random.Random(seed)
    starts = sorted(chance.randrange(40) for _ in range(n_events))
    # Senders come from ever more nodes, as in an outbreak.
    pairs = [
        (chance.randrange(1 + n_nodes * i // n_events), chance.randrange(n_nodes)) for i in range(n_events)
    ]
    rows = [
        (*pair, start, start + chance.choice([0, 0, 3])) for pair, start in zip(pairs, starts, strict=True)
    ]
    return Events(n_nodes, tuple(rows), seed % 3 > 0)


def test_contain_equals_exhaustive_search():
    n_pairs_needed = 0
    for seed, (_, start, _, rules, chance) in enumerate(cases(100)):
        graph, wait = spreading(seed, 11, 36).graph(), chance.choice([None, 6, 12])
        sources, essential = [0, 1][: chance.randint(1, 2)], [5][: chance.randrange(2)]

        def reached(blocked, ask=(graph.arrivals, sources, start, wait, rules)):
            return ask[0](*ask[1:4], blocked=list(blocked), **ask[4]).reached

        found = graph.contain(sources, 3, start, wait, essential=essential, **rules)
        choices = sorted(set(range(11)) - {*sources, *essential})
        least = [min(map(reached, combinations(choices, size))) for size in range(4)]
        table = found.to_pandas()
        assert table["reached"].tolist() == least == [reached(nodes) for nodes in table["nodes"]]
        assert (found.before, found.reached, found.status) == (least[0], least[3], "optimal")
        assert len(found.nodes) == least.index(least[3])
        assert set(found.nodes) <= set(choices)
        n_pairs_needed += greedy_loop(reached, choices, 3) > least[3]
    assert n_pairs_needed >= 3


@pytest.mark.parametrize("seed", range(12))
def test_with_no_work_to_spare_it_is_still_no_worse_than_the_greedy_loop(seed, monkeypatch):
    monkeypatch.setattr(blocking, "LEAST_WORK", 0)
    monkeypatch.setattr(blocking, "WORK_OVER_GREEDY", 0)
    graph, wait = spreading(seed, 70, 300).graph(), [None, 4, 10][seed % 3]

    def reached(blocked):
        return graph.arrivals(0, wait=wait, blocked=blocked).reached

    found = graph.contain(0, 5, wait=wait)
    assert reached(found.nodes) == found.reached <= greedy_loop(reached, range(1, 70), 5)
    assert found.to_pandas()["reached"][1] == greedy_loop(reached, range(1, 70), 1)


DAYS = ["2024-01-31 23:00", "2024-02-01", "2024-02-29 12:00", "2024-04-02"]
MAIL = pd.DataFrame(
    {"source": list("abca"), "target": list("bcad"), "start": pd.to_datetime(DAYS, format="ISO8601")}
)


def starts_of(graph, windows):
    return [str(np.datetime64(start, graph.time_unit).astype("M8[m]")) for start, _ in windows]


def test_windows_follow_the_calendar():
    graph = coterie.read(MAIL)
    months = graph.windows("1mo")
    assert starts_of(graph, months) == [f"2024-0{month}-01T00:00" for month in range(1, 5)]
    assert [window.ids.tolist() for _, window in months] == [["a", "b"], ["a", "b", "c"], [], ["a", "d"]]
    assert [window.n_events for _, window in graph.windows("1mo", width="2mo")] == [3, 2, 1, 1]
    firsts = {
        "1y": "01-01T00",
        "2w": "01-29T00",
        "7d": "01-31T00",
        "48h": "01-31T23",
        timedelta(2): "01-31T00",
    }
    for every, first in firsts.items():
        assert starts_of(graph, graph.windows(every))[0] == f"2024-{first}:00"
    late = graph.windows("1mo", between=("2024-01-31", "2024-03-31"))
    assert starts_of(graph, late) == ["2024-01-31T00:00", "2024-02-29T00:00", "2024-03-31T00:00"]
    with pytest.raises(coterie.ArgumentError, match="over 100,000 windows"):
        graph.windows("1s")


def test_windows_hold_the_events_that_start_in_them():
    for events, *_, chance in cases(40):
        every, width = chance.randint(1, 5), chance.randint(1, 7)
        windows, starts = events.graph().windows(every, width=width), [row[2] for row in events.rows]
        assert [start for start, _ in windows] == list(
            range(min(starts, default=1), max(starts, default=0) + 1, every)
        )
        for start, window in windows:
            links = [row for row in events.rows if start <= row[2] < start + width and row[0] != row[1]]
            assert window.ids.tolist() == sorted({node for row in links for node in row[:2]})
            assert len(window.to_pandas().query("source != target")) == len(links)
    with pytest.raises(coterie.ArgumentError, match="windows need times"):
        graph_of([(0, 1)]).windows(1)


def test_every_on_the_command_line(command, file, tmp_path):
    mail = file(MAIL.to_csv(index=False), ".csv")
    printed = command(
        "arrivals", mail, "--source", "b", "--every", "1mo", "--json", "--plot", tmp_path / "p.png"
    )
    assert [row.get("reached", row.get("note")) for row in json.loads(printed.out)["rows"]] == [
        0,
        2,
        *["not in this window"] * 2,
    ]
    assert "2024-01-01 00:00:00Z" in command("cores", mail, "--every", "1y").out
    assert "no node with id 'z'" in command("arrivals", mail, "--source", "z", "--every", "1y", code=2).err


def test_on_a_stored_graph(db):
    graph = db.load(MAIL, "mail")
    assert graph.contain("a", 2).write("isolate") == 1
    (_, january), (_, february), *_ = graph.windows("1mo")
    db.cypher("MATCH ()-[r]->() DELETE r")
    assert (january.n_events, february.cores().write("core")) == (1, 3)
    assert db.cypher("MATCH (n WHERE n.isolate) RETURN n.id, n.core") == [{"n.id": "b", "n.core": 1}]

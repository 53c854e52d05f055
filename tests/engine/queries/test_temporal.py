"""Arrivals, reach and temporal betweenness, against enumeration of all walks."""

import math
import os
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coterie
from coterie import ArgumentError
from support.graphs import graph_of
from support.shared import shared
from support.walks import Events, may_follow, may_set_out, random_events

CASES = range(int(os.environ.get("COTERIE_CASES", 150)))
# With a wait of 2 from time 0, only the second arrival at 1 catches the event to 3.
TRAP = Events(4, ((0, 1, 1, 1), (0, 2, 2, 2), (2, 1, 4, 4), (1, 3, 6, 6)))


def cases():
    for seed in CASES:
        events, chance = random_events(seed), random.Random(-seed)
        start, wait = chance.choice([None, None, -1, 0, 2]), chance.choice([None, 0, 1, 2, 3, 5])
        blocked = [node for node in range(events.n) if chance.random() < 0.1]
        yield events, start, wait, blocked, chance


def arcs_of(journey):
    return tuple((leg["source"], leg["target"], leg["start"], leg["end"]) for leg in journey)


def check_journeys(events, result, start, wait, blocked, is_backward=False):
    table, carried = result.to_pandas().set_index("id"), Counter()
    for node in result.ids.tolist():
        journey = result.journey(node)
        arcs = arcs_of(journey)
        assert table.at[node, "hops"] == len(arcs)
        if not arcs:
            assert (journey.nodes, pd.isna(table.at[node, "via"])) == ([node], True)
            continue
        assert all(may_follow(before, arc, wait) for before, arc in pairwise(arcs))
        assert may_set_out(arcs[0], journey.start, wait)
        assert start is None or (journey.end <= start if is_backward else journey.start == start)
        assert not set(blocked).intersection(journey.nodes[:-1])
        for leg, arc, arrived in zip(journey, arcs, [journey.start, *(a[3] for a in arcs)], strict=False):
            assert arc in Events(events.n, (events.rows[int(leg["tag"][3:])],), events.directed).arcs()
            assert leg["waited"] == max(arc[2] - arrived, 0)
        outward = journey.nodes[::-1] if is_backward else journey.nodes
        assert (outward[-1], outward[-2]) == (node, table.at[node, "via"])
        assert result[node] == (journey.start if is_backward else journey.end)
        carried.update(set(outward[:-1]))
    assert table["downstream"].to_dict() == {node: carried[node] for node in table.index}


def test_arrivals_and_journeys_equal_enumeration():
    for events, start, wait, blocked, chance in cases():
        source, window = chance.randrange(events.n), chance.choice([None, None, (0, 6)])
        result = events.graph().arrivals(source, start, wait, blocked=blocked, between=window)
        best = events.between(window).best_walks(source, start, wait, blocked)
        assert result.to_dict() == {source: result[source]} | {
            t: walks[0][-1][3] for t, walks in best.items()
        }
        assert all(arcs_of(result.journey(target)) in walks for target, walks in best.items())
        departures = [arc[2] for arc in events.between(window).arcs() if arc[0] == source]
        assert result[source] == (min(departures, default=result[source]) if start is None else start)
        check_journeys(events, result, start, wait, blocked)


def test_several_sources_give_the_earliest_of_each():
    for events, start, wait, blocked, chance in cases():
        graph, sources = events.graph(), chance.choices(range(events.n), k=3)
        alone = [graph.arrivals(source, start, wait, blocked=blocked).to_dict() for source in sources]
        result = graph.arrivals(sources, start, wait, blocked=blocked)
        reached = set().union(*alone)
        expected = {node: min(each.get(node, math.inf) for each in alone) for node in reached}
        own = {source: each[source] for source, each in zip(sources, alone, strict=True)}
        assert result.to_dict() == expected | own
        assert result.reached == len(reached - set(sources))
        check_journeys(events, result, start, wait, blocked)


def test_backward_equals_enumeration():
    for events, _, wait, blocked, chance in cases():
        source, deadline = chance.randrange(events.n), chance.choice([None, 2, 7])
        result = events.graph().arrivals(source, deadline, wait, blocked=blocked, backward=True)
        expected = {}
        for node in set(range(events.n)) - {source}:
            walks = [w for w in events.walks(node, None, wait, blocked) if w[-1][1] == source]
            if ways := [(w[0][3], -len(w)) for w in walks if deadline is None or w[-1][3] <= deadline]:
                expected[node] = max(ways)
        found = {node: (result[node], -len(result.journey(node))) for node in result.ids if node != source}
        assert found == expected
        check_journeys(events, result, deadline, wait, blocked, is_backward=True)


def test_the_papers_method_equals_its_algorithm():
    for events, start, wait, blocked, _ in cases():
        graph, scores = events.graph(), np.zeros(events.n)
        counts = graph.reach(None, [start], [wait], blocked=blocked, method="paper").reached.ravel()
        for source in range(events.n):
            result = graph.arrivals(source, start, wait, blocked=blocked, method="paper")
            expected = events.paper_arrivals(source, start, wait, blocked)
            assert (result.to_dict(), counts[source]) == ({source: result[source]} | expected, len(expected))
            tree = graph.arrivals(source, start, wait, method="paper")
            for target in tree.ids:
                nodes = tree.journey(target).nodes
                assert len(nodes) == 1 or nodes[:-1] == tree.journey(nodes[-2]).nodes
                scores[nodes[1:-1]] += 1
        check_journeys(events, result, start, wait, blocked)
        assert graph.temporal_betweenness(start, wait, method="paper").values.tolist() == scores.tolist()


def test_the_paper_misses_what_a_later_arrival_catches():
    graph = TRAP.graph()
    assert graph.arrivals(0, 0, 2).to_dict() == {0: 0, 1: 1, 2: 2, 3: 6}
    assert graph.arrivals(0, 0, 2).journey(3).nodes == [0, 2, 1, 3]
    assert 3 not in graph.arrivals(0, 0, 2, method="paper")
    assert graph.reach(waits=1).fastest(0, 3) is None


def test_reach_and_the_fastest_start_equal_enumeration():
    starts, waits = [2, None, -1], [None, 0, 3]
    for events, _, wait, blocked, _ in cases():
        graph = events.graph()
        result = graph.reach(None, starts, waits, blocked=blocked)
        assert result.reached.tolist() == [
            [[len(events.best_walks(source, start, limit, blocked)) for limit in waits] for start in starts]
            for source in range(events.n)
        ]
        for target in range(1, events.n):
            walks = [walk for walk in events.walks(0, None, wait, blocked) if walk[-1][1] == target]
            journey = result.fastest(0, target, wait)
            if not walks:
                assert journey is None
                continue
            best = min((walk[-1][3] - walk[0][3], walk[0][3]) for walk in walks)
            assert (journey.end - journey.start, journey.start) == best
            asked = graph.arrivals(0, "fastest", wait, blocked=blocked, target=target)
            assert (asked.start, asked.journey(target)) == (journey.start, journey)


def test_betweenness_equals_enumeration():
    for events, start, wait, _, _ in cases():
        result = events.graph().temporal_betweenness(start, wait)
        assert result.values == pytest.approx(events.betweenness(start, wait), abs=1e-12)
        assert result.error == 0


def test_the_order_of_rows_changes_nothing():
    for events, start, wait, _, _ in cases():
        answers = []
        for graph in events.graph(1), events.graph(2):
            spreads = [graph.arrivals(0, start, wait, backward=backward) for backward in (False, True)]
            answers.append(
                [
                    [(each.fields(), [each.journey(node) for node in each.ids]) for each in spreads],
                    graph.temporal_betweenness(start, wait).values.tolist(),
                ]
            )
        assert answers[0] == answers[1]


def busy_events(seed, n, count, longest, directed=True):
    chance = np.random.default_rng(seed)
    ends = (n * chance.random((2, count)) ** 2).astype(int).tolist()
    start = chance.integers(0, count, count)
    end = start + chance.integers(0, longest + 1, count)
    return Events(n, tuple(zip(*ends, start.tolist(), end.tolist(), strict=True)), directed)


def counted_betweenness(events, wait):
    """Quadratic in the events, with exact integers: each event carries its walks' visits with it."""
    arcs, scores = sorted(events.arcs(), key=lambda arc: arc[3]), np.full(events.n, Fraction(0))
    before = [[i for i in range(j) if may_follow(arcs[i], arc, wait)] for j, arc in enumerate(arcs)]
    for source in range(events.n):
        state, best = {}, {}  # hops, walks, visits
        for j, (tail, head, _, end) in enumerate(arcs):
            if tail == source:
                state[j] = (1, 1, np.zeros(events.n, object))
            elif ways := [state[i] for i in before[j] if i in state]:
                hops, count, visits = fewest(ways)
                state[j] = (hops + 1, count, visits + count * (np.arange(events.n) == tail).astype(object))
            if j in state and head != source and best.setdefault(head, (end, []))[0] == end:
                best[head][1].append(state[j])
        for _, ways in best.values():
            _, count, visits = fewest(ways)
            scores += visits * Fraction(1, count)
    return scores.astype(float)


def fewest(ways):
    hops = min(way[0] for way in ways)
    return hops, *(sum(way[part] for way in ways if way[0] == hops) for part in (1, 2))


@pytest.mark.parametrize(("longest", "wait", "directed"), [(0, 30, True), (80, 15, True), (20, None, False)])
def test_betweenness_on_long_runs_of_arrivals(longest, wait, directed):
    events = busy_events(longest, 25, 500, longest, directed)
    expected = counted_betweenness(events, wait)
    assert events.graph().temporal_betweenness(wait=wait).values == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("longest", [0, 60])
def test_many_lanes_agree_with_single_spreads(longest):
    graph = busy_events(1, 300, 4000, longest).graph()
    table = graph.reach(starts=[None, 500], waits=[150, None]).to_pandas()
    alone = [graph.arrivals(row.source, row.start, row.wait).reached for row in table.itertuples()]
    assert table["reached"].tolist() == alone
    assert len(set(alone)) > 50


@pytest.mark.parametrize("wait", [None, 2])
def test_walk_counts_do_not_overflow(wait):
    """A chain of 400 links, each 30 times over, has 30 ** 400 walks. One detour halfway takes a quarter."""
    links = [(i, i + 1, i, i) for i in range(400) for _ in range(30)]
    detour = [(199, 401, 199, 199)] * 10 + [(401, 201, 200, 200)] * 30
    values = Events(402, (*links, *detour)).graph().temporal_betweenness(wait=wait).values
    assert values[[100, 200, 401]] == pytest.approx([100 * 301, 200 * 200 * 0.75, 200 * 200 * 0.25])


def test_threads_change_nothing():
    graph = busy_events(2, 400, 5000, 10).graph()
    for samples in None, 100:
        one, two = (graph.temporal_betweenness(wait=300, samples=samples, threads=n) for n in (1, 3))
        assert (one.values.tolist(), one.error) == (two.values.tolist(), two.error)


@pytest.mark.parametrize("wait", [None, "1d"])
def test_the_stated_error_of_a_sample_holds(wait):
    graph = coterie.read(shared("data/graphs/CollegeMsg.txt.gz"))
    exact = graph.temporal_betweenness(wait=wait).values
    for seed in range(8):
        estimate = graph.temporal_betweenness(wait=wait, samples=100, seed=seed)
        assert np.abs(estimate.values - exact).max() <= estimate.error < exact.max()


def test_a_sample_finds_the_few_sources_that_matter():
    funnel = [(i, 5, 1, 1) for i in range(5)] + [(5, i, 2, 2) for i in range(6, 100)]
    graph = Events(700, (*funnel, *((i, i + 1, 1, 1) for i in range(100, 700, 2)))).graph()
    for samples in 1, 2, 10:
        estimate = graph.temporal_betweenness(samples=samples)
        assert abs(estimate[5] - 470) <= estimate.error
    assert (estimate[5], estimate.error) == (470, 0)


def test_a_date_with_no_dashes_gets_a_warning():
    graph = graph_of([(1, 2)], start=["2004-06-01"])
    with pytest.warns(coterie.DataWarning, match="20040601 counts seconds since 1970"):
        graph.arrivals(1, "20040601")
    empty = graph.arrivals(1, between=("2010-01-01", "2010-02-01"))
    assert (empty[1], empty.advice()) == (1262304000, "There are no events in that time.")


@pytest.mark.parametrize("directed", [True, False])
def test_static_betweenness_equals_networkx(directed):
    events = busy_events(3, 40, 150, 0, directed)
    peer = nx.DiGraph([arc[:2] for arc in events.arcs()])
    expected = nx.betweenness_centrality(peer, normalized=False)
    static = events.graph().temporal_betweenness().static()
    assert static == pytest.approx([expected.get(node, 0) for node in range(40)])


def test_contacts_of_one_instant_do_not_chain():
    graph = coterie.read(shared("cases/time-ties.txt"), columns=["source", "target", "start"])
    assert graph.arrivals(1).to_dict() == {1: 10, 2: 10, 3: 20, 4: 20, 6: 30}


def test_times_may_be_dates_and_spans():
    graph = graph_of([("a", "b"), ("b", "c")], start=["2025-03-14 10:00", "2025-03-14 11:30"])
    morning = datetime(2025, 3, 14, 9, tzinfo=UTC)
    assert graph.arrivals("a", morning, timedelta(minutes=90)).reached == 2
    assert graph.arrivals("a", "2025-03-14 09:00", "89min").reached == 1
    assert graph.arrivals("a", between=("2025-03-14", "2025-03-14 11:00")).reached == 1
    journey = graph.arrivals("a").journey("c")
    assert str(journey) == "a > b > c, from 2025-03-14 10:00:00Z to 2025-03-14 11:30:00Z"


def test_times_at_the_far_ends_of_int64():
    far = 2**63 - 2
    graph = Events(4, ((0, 1, -far, -far), (1, 2, -far, far - 1), (2, 3, far, far))).graph()
    assert [graph.arrivals(0, wait=wait).reached for wait in (0, 1, far, None)] == [2, 3, 3, 3]
    assert graph.reach([0], waits=[0, 1, far, None]).reached.ravel().tolist() == [2, 3, 3, 3]
    assert graph.reach().fastest(0, 3).start == -far


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda g: g.arrivals(0, wait=-1), "wait must not be negative"),
        (lambda g: g.reach(waits=[1, "-2h"]), "waits must not be negative"),
        (lambda g: g.temporal_betweenness(wait="2h"), "wait: .*needs a time unit"),
        (lambda g: g.arrivals(9), "source: the graph has no node with id 9"),
        (lambda g: g.arrivals([]), "at least one"),
        (lambda g: g.arrivals(0, 1.5), "start must be"),
        (lambda g: g.arrivals(0, between=(5, 1)), "ends before it starts"),
        (lambda g: g.arrivals(0, "fastest"), "needs a target"),
        (lambda g: g.arrivals(0, backward=True, method="paper"), "does not run backward"),
        (lambda g: g.arrivals(3).journey(0), "no walk leads to 0"),
        (lambda g: g.reach(waits=[1, 2]).fastest(0, 3), "several waits"),
        (lambda g: g.reach().write("x"), "nothing to write"),
        (lambda g: graph_of([(0, 1)]).reach(), "have no times.*start column"),
    ],
)
def test_a_bad_question_is_refused(ask, message):
    with pytest.raises(ArgumentError, match=message):
        ask(TRAP.graph())


def test_plots_show_the_answers():
    from matplotlib import pyplot

    graph = TRAP.graph()
    assert graph.arrivals(0).plot().axes[0].lines[0].get_xdata().tolist() == [1, 1, 2, 6]
    stops = graph.arrivals(0, 0, 2).journey(3).plot().axes[0].get_yticklabels()
    assert [label.get_text() for label in stops] == ["0", "2", "1", "3"]
    lines = graph.reach([0], [0, 2, 3], [1, None]).plot().axes[0].lines
    assert [line.get_ydata().tolist() for line in lines] == [[1, 1, 0], [3, 3, 0]]
    assert graph.temporal_betweenness(0, 2).plot().axes[0].collections[0].get_offsets().tolist() == [
        [0, 0], [2, 1], [0, 1], [0, 0],
    ]  # fmt: skip
    pyplot.close("all")

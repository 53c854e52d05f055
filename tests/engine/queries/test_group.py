import math
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.queries.group import search
from support import workloads
from support.graphs import KITE, ask, graph_of, graph_of_case, random_edges
from support.groups import Case, random_case


@pytest.fixture
def kite(file):
    return coterie.read(file(KITE))


@pytest.fixture(scope="module")
def dense():
    """Groups of 60 with 20 strangers are out of reach of any proof here."""
    return graph_of(random_edges(400, 0.55, 0))


def test_a_case_solved_by_hand(kite):
    # 1-2 and 1-3 have one common neighbour, so length 1/2; so has 2-4, which puts 4 at distance 1.
    found = kite.group(1, size=4)
    assert (found.members, found.distance, found.status, found.bound) == ([1, 2, 3, 4], 2.0, "optimal", 2.0)
    assert (found.start, found.end, found.when, found.alternatives) == (None, None, None, [])
    assert found.to_pandas().values.tolist() == [[1, 1, 0, 1], [1, 2, 0.5, 0], [1, 3, 0.5, 0], [1, 4, 1, 1]]
    assert repr(found) == "Group of 4 at distance 2 (optimal): 1, 2, 3, 4"
    assert found.stats["settings"]["distance"] == "mutual"


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_exhaustive_search(seed):
    rng = random.Random(seed)
    for _ in range(250):
        case = random_case(rng)
        valid, result = case.all_groups(), ask(graph_of_case(case), case)
        assert result.status == ("optimal" if valid else "infeasible"), case
        assert result.bound == pytest.approx(min(valid.values(), default=math.inf), rel=1e-11)
        groups = [result, *result.alternatives] if valid else []
        assert [group.distance for group in groups] == pytest.approx(
            sorted(valid.values())[: case.top], rel=1e-11
        )
        assert len({frozenset(group.members) for group in groups}) == len(groups)
        for group in groups:
            assert group.distance == pytest.approx(valid[frozenset(group.members)], rel=1e-11), case
            assert (group.start, group.end) == (
                case.meeting(group.members) if case.duration else (None, None)
            )
        if case.duration:
            assert result.no_availability == sum(not case.free.get(person) for person in case.distances())


@pytest.mark.parametrize("name", workloads.GRAPHS)
@pytest.mark.slow
def test_the_workload_from_memory(name):
    graph = workloads.read(name)
    graph.load_availability(workloads.calendars(graph.snapshot().ids))
    for row in workloads.queries("groups.csv", name):
        workloads.check(workloads.ask(graph, row), row, graph.snapshot())


def test_the_hard_workload():
    for row in workloads.queries("groups-hard.csv"):
        if row["distance"] != "open":
            graph = workloads.read(row["graph"])
            workloads.check(workloads.ask(graph, row, time_limit=120), row, graph.snapshot())


def test_a_shorter_path_with_too_many_edges_does_not_count():
    graph = graph_of([(0, 1), (1, 2), (2, 3), (0, 2)], distance=[1, 1, 1, 10])
    assert graph.group(0, 2, radius=2, include=[3]).distance == 11
    assert graph.group(0, 2, radius=3, include=[3]).distance == 3


def test_the_order_of_preference_among_distances():
    edges = [(0, 1), (1, 0), (0, 2)]
    columns = {"weight": [1, 3, 8], "distance": [5, 2, 3], "km": [7, 9, 8]}
    both, weighted = graph_of(edges, **columns), graph_of(edges, weight=columns["weight"])
    assert both.group(0, 3).distance == 2 + 3  # the smallest of a pair
    assert weighted.group(0, 3).distance == 1 / 4 + 1 / 8  # weights add up
    assert both.group(0, 3, distance="km").distance == 7 + 8
    assert both.group(0, 3, distance="hops").distance == 2
    assert both.group(0, 3, distance="mutual").distance == 2


def test_ids_are_converted_to_the_graphs_kind(kite):
    assert kite.group("1", 3, include=["2"], exclude=np.int32(4)).members == [1, 2, 3]
    assert graph_of([("a", "7"), ("7", "007")]).group(7, 2, exclude=["a"]).members == ["7", "007"]


def test_eligible_by_property_limits_members_and_not_paths():
    nodes = pd.DataFrame({"id": [0, 1, 2, 3], "adult": [False, None, True, True]})
    graph = coterie.read(pd.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3]}), nodes=nodes)
    assert graph.group(0, 2, eligible="adult").members == [0, 2]


def test_dinner_is_in_the_evening_of_the_right_zone(kite):
    paris = ZoneInfo("Europe/Paris")
    weekend = (datetime(2025, 3, 29, 21, tzinfo=paris), datetime(2025, 3, 31, tzinfo=paris))
    kite.load_availability({person: [weekend] for person in (1, 2, 3)})
    evenings = coterie.daily("18:00", "22:00", "2025-03-29", "2025-03-30", "Europe/Paris")
    for duration in "2h", timedelta(hours=2), 7200:
        dinner = kite.group(1, 3, duration=duration, within=evenings)
        assert dinner.when == (
            datetime(2025, 3, 30, 18, tzinfo=paris),
            datetime(2025, 3, 30, 22, tzinfo=paris),
        )
    assert "Sun 2025-03-30 18:00 to 22:00 CEST" in repr(dinner)
    assert dinner.no_availability == 1


def test_relax_finds_the_least_change_of_each_option():
    rng, n_checked = random.Random(0), 0
    while n_checked < 150:
        case = random_case(rng, 9)
        if case.all_groups():
            continue
        n_checked += 1
        looser = {
            "strangers": range(case.strangers + 1, case.size),
            "size": range(case.size - 1, max(1, len(case.include)), -1),
            "radius": range(case.radius + 1, case.n),
            "duration": [*range(case.duration - 1, 0, -1)] + [None] * (case.within is None)
            if case.duration
            else [],
            "within": [None],
            "eligible": [None],
            "include": [[]],
            "exclude": [[]],
        }
        expected = {}
        for name, values in looser.items():
            if working := [value for value in values if replace(case, **{name: value}).all_groups()]:
                expected[name] = working[0] or None
        assert ask(graph_of_case(case), case).relax() == expected, case


def test_relax_is_only_for_infeasible_questions(kite):
    with pytest.raises(ValueError, match="status is optimal"):
        kite.group(1, 3).relax()


def test_a_timeout_keeps_the_best_group_and_a_true_bound(dense):
    best = dense.group(0, 12, strangers=2, time_limit=math.inf)
    for limit in 1e-9, 0.002, 0.02:
        early = dense.group(0, 12, strangers=2, time_limit=limit)
        assert early.bound <= best.distance <= (early.distance or math.inf)
    late = dense.group(0, 60, strangers=20, time_limit=1)
    assert late.status == "timeout"
    assert 0 < late.bound < late.distance


def test_a_large_top_is_every_group_in_order():
    case = Case(18, random_edges(18, 0.8, 0), 0, 6, 2, 2, top=10_000)
    result = ask(graph_of_case(case), case)
    expected = sorted(case.all_groups().values())
    assert len(expected) > 2000
    assert [group.distance for group in (result, *result.alternatives)] == pytest.approx(expected)


def test_the_time_limit_covers_merging_the_weights(monkeypatch):
    release, invert = threading.Event(), search.inverse_weights
    monkeypatch.setattr(search, "inverse_weights", lambda snapshot: release.wait() and invert(snapshot))
    graph = graph_of([(0, 1)], weight=[4])
    assert graph.group(0, 2, time_limit=0.01).status == "timeout"
    release.set()
    assert graph.group(0, 2, time_limit=10**400).distance == 0.25


def test_a_window_between_two_ticks_is_rounded_inward(kite):
    kite.load_availability({1: [("1970-01-01", "1970-01-02")]})
    alone = kite.group(1, 1, duration=1, within=("1970-01-01 00:00:01.5", "1970-01-01 00:00:04.5"))
    assert (alone.start, alone.end) == (2, 4)


def test_advice_speaks_in_the_users_units(kite):
    kite.load_availability({person: [("2025-03-14 17:00", "2025-03-14 22:00")] for person in (1, 2)})
    assert kite.group(1, 2, duration="6h").advice() == "Any one of these would work: duration 5h."
    assert "no free time in common" in kite.group(1, 3, duration="6h", within=(0, 9)).advice()


def test_progress_is_reported(dense):
    reports = []
    dense.group(0, 60, strangers=20, time_limit=1, progress=lambda *report: reports.append(report))
    assert "bound" in reports[-1][0]
    assert 0 < reports[0][1] <= reports[-1][1]


def test_threads_may_share_a_graph(dense):
    def members(initiator):
        return dense.group(initiator, 7).members

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(members, range(64))) == list(map(members, range(64)))


def test_more_candidates_than_a_bit_matrix_takes():
    """The only group lies behind 30,000 nearer people."""
    edges = [(0, leaf) for leaf in range(4, 30_000)] + [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    graph = graph_of(edges, distance=[1] * (len(edges) - 6) + [5] * 6)
    assert graph.group(0, 4, strangers=1).members == [0, 1, 2, 3]
    assert len(graph.group(0, 6000, strangers=10**30).members) == 6000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initiator": 99}, "initiator: the graph has no node with id 99"),
        ({"initiator": 1.0}, "initiator must be an id"),
        ({"initiator": 2**70}, "no node with id"),
        ({"size": 0}, "size must be a whole number, 1 or more, not 0"),
        ({"size": 2.5}, "size must be"),
        ({"size": True}, "size must be"),
        ({"radius": 0}, "radius must be"),
        ({"strangers": -1}, "strangers must be"),
        ({"strangers": None}, "strangers must be"),
        ({"top": 0}, "top must be"),
        ({"top": 10**6}, "from 1 to 10,000"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"duration": 0}, "duration must be positive"),
        ({"duration": "2h"}, "duration: .* needs a time unit"),
        ({"within": (0, 5)}, "needs a duration"),
        ({"duration": 1, "within": (5, 0)}, "ends before it starts"),
        ({"duration": 1, "within": [(1, 2, 3)]}, "within must be"),
        ({"distance": "km"}, "no edge has the property 'km'"),
        ({"eligible": "adult"}, "no node has the property 'adult'"),
        ({"eligible": [8, 9]}, "eligible: .* 8, 9"),
        ({"exclude": [1]}, "1 is the initiator"),
        ({"include": [2], "exclude": [2]}, "2 is also in include"),
        ({"include": [2, 3, 4]}, "4 people, more than size=3"),
    ],
)
def test_bad_arguments_are_named(kite, arguments, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        kite.group(**{"initiator": 1, "size": 3, **arguments})


@pytest.mark.parametrize(
    ("value", "message"),
    [(-1, "has km -1"), (0, "has km 0"), (None, "has no km"), ("far", "has km"), (1e300, "between")],
)
def test_a_distance_must_be_finite_and_positive(value, message):
    with pytest.raises(coterie.ArgumentError, match=f"the edge [01] - [12] .*{message}"):
        graph_of([(0, 1), (1, 2)], km=[1, value]).group(0, 2, distance="km")


def test_a_negative_weight_is_no_distance():
    with pytest.raises(coterie.ArgumentError, match="edge 0 - 1 has weight -2"):
        graph_of([(0, 1)], weight=[-2]).group(0, 2)


def test_the_plot_shows_members_and_their_time():
    graph = graph_of([("$a", "b$_{"), ("b$_{", "c"), ("c", "d")])
    graph.load_availability(
        {name: [("2025-03-14 18:00", "2025-03-14 22:00")] for name in ("$a", "b$_{", "c")}
    )
    figure = graph.group("$a", 3, duration="1h").plot()
    figure.canvas.draw()
    neighbourhood, calendars = figure.axes
    assert [text.get_text() for text in neighbourhood.texts] == ["$a", "b$_{", "c"]
    assert [text.get_text() for text in calendars.get_legend().texts] == ["free", "the meeting"]
    assert graph.group("d", 3, duration="1h").plot().get_suptitle().startswith("No group of 3 exists")

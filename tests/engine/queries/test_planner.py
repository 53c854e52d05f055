"""A planner's answers are those of fresh queries, whatever was asked before."""

import itertools
import os
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import coterie
from coterie import ArgumentError
from coterie.queries.group import cache
from coterie.queries.group.search import Search
from support.graphs import KITE, graph_of, graph_of_case, random_edges
from support.groups import random_case
from support.procedures import call
from support.shared import shared

SEQUENCES = int(os.environ.get("COTERIE_CASES", 150))


def changed(case, rng):
    """One or two options moved a little, as a user would."""
    others = [person for person in range(case.n) if person != case.initiator]
    guests = rng.sample(others, min(len(others), 3))
    changes = [
        dict(size=max(1 + len(case.include), case.size + rng.choice([-1, 1]))),
        dict(radius=rng.randint(1, 4)),
        dict(strangers=max(0, case.strangers + rng.choice([-1, 1]))),
        dict(top=rng.choice([1, 2, 50])),
        dict(include=guests[: min(rng.randint(0, 1), case.size - 1)], exclude=guests[1 : rng.randint(1, 3)]),
        dict(eligible=rng.choice([None, others[1:], others[:-2]])),
        dict(duration=rng.randint(1, 4), within=rng.choice([None, [(0, 20)]])) if case.free else {},
        dict(duration=None, within=None),
    ]
    return replace(case, **rng.choices(changes, [3, 4, 4, 1, 1, 1, 2, 1])[0])


def test_each_answer_equals_exhaustive_search():
    for seed in range(SEQUENCES):
        rng = random.Random(seed)
        case = random_case(rng, 11)
        case = case if case.free else replace(case, duration=None, within=None)
        planner = graph_of_case(case).planner(case.initiator)
        for _ in range(12):
            asked = replace(case, lengths="hops") if rng.random() < 0.1 else case
            options = {
                name: getattr(case, name) for name in ("duration", "within", "include", "exclude", "eligible")
            }
            hops = "hops" if asked.lengths == "hops" else None
            found = planner.group(
                case.size, case.radius, case.strangers, top=case.top, distance=hops, **options
            )
            valid = asked.all_groups()
            groups = [found, *found.alternatives] if found.members else []
            assert found.status == ("optimal" if valid else "infeasible"), seed
            assert [group.distance for group in groups] == pytest.approx(
                sorted(valid.values())[: case.top]
            ), seed
            assert [valid[frozenset(group.members)] for group in groups] == pytest.approx(
                [group.distance for group in groups]
            )
            case = changed(case, rng)


def test_each_answer_equals_a_fresh_query_on_a_real_graph():
    graph, rng = coterie.read(shared("data/graphs/wiki-Vote.txt.gz")), random.Random(1)
    for initiator in 6563, 5671, 1623, 457:
        planner = graph.planner(initiator)
        for _ in range(25):
            asked = rng.randint(15, 17), rng.randint(1, 4), rng.randint(6, 9)
            found, fresh = planner.group(*asked), graph.group(initiator, *asked)
            assert (found.status, found.distance) == (fresh.status, pytest.approx(fresh.distance))


def test_what_follows_from_earlier_answers_needs_no_search(monkeypatch):
    planner = graph_of([line.split() for line in KITE.splitlines()]).planner(1)
    first = planner.group(3, 2, 1)
    assert planner.group(5, 2, 1).status == "infeasible"
    monkeypatch.delattr(Search, "run")
    assert planner.group(3, 2, 1).members == planner.group(3, 2, 0, exclude=[5]).members == first.members
    assert {planner.group(*asked).status for asked in [(5, 3, 1), (5, 1, 0), (6, 2, 1)]} == {"infeasible"}


def test_a_search_that_timed_out_goes_on():
    graph = graph_of(random_edges(90, 0.5, seed=1))
    fresh, planner, bounds = graph.group(0, 14, 2, 3, threads=1), graph.planner(0), []
    limit = fresh.stats["compute_seconds"] / 8
    while (found := planner.group(14, 2, 3, time_limit=limit, threads=1)).status == "timeout":
        bounds.append(found.bound)
        assert len(bounds) < 1000
    assert (found.status, found.distance) == (fresh.status, pytest.approx(fresh.distance))
    assert bounds == sorted(bounds) != []


def test_the_cache_is_bounded_and_threads_may_share_it(monkeypatch):
    monkeypatch.setattr(cache, "MOST_ENTRIES", 5)
    graph = graph_of(random_edges(30, 0.5, seed=2))
    planner, questions = graph.planner(0), list(itertools.product(range(3, 9), (1, 2, 3), range(3)))
    with ThreadPoolExecutor(4) as pool:
        found = [group.distance for group in pool.map(lambda asked: planner.group(*asked), questions)]
    assert found == pytest.approx([graph.group(0, *asked).distance for asked in questions])
    assert "remembered: 5>" in repr(planner)


def test_a_change_of_the_graph_is_noticed(db, file):
    graph = db.load(file(KITE), "kite")
    planner = graph.planner(1)
    assert planner.group(4, 2, 0).status == "infeasible"
    db.cypher("MATCH (a:kite {id: 1}), (b:kite {id: 4}) CREATE (a)-[:LINK]->(b)")
    assert planner.group(4, 2, 0).write("dinner") == 4
    assert planner.group(2, duration=1).status == "infeasible"
    graph.load_availability({1: [(0, 5)], 5: [(3, 9)]})
    assert planner.group(2, duration=1).members == [1, 5]
    rows = call(db, "sweep", "kite", initiator=1, size=[2, 5], duration=[None, 1])
    assert [(row["duration"], row["members"]) for row in rows][1:] == [(1, [1, 5]), (None, []), (1, [])]


def test_a_sweep_is_the_table_of_single_answers():
    from matplotlib import pyplot

    graph = graph_of(random_edges(25, 0.4, seed=3))
    graph.load_availability({person: [(person % 4, 9)] for person in range(25)})
    for result in (
        graph.planner(0).sweep(range(4, 9), [1, 2], 1, duration=[None, 7]),
        graph.sweep(0, range(4, 9), [1, 2], duration=[None, 7]),
    ):
        table = result.to_pandas()
        assert len(table) == 20
        assert set(table["status"]) == {"optimal", "infeasible"}
        for row, group in zip(table.itertuples(), result.groups, strict=True):
            fresh = graph.group(0, row.size, row.radius, row.strangers, duration=row.duration)
            assert (row.status, group.distance) == (fresh.status, pytest.approx(fresh.distance))
            assert row.members == group.members
    drawn = result.plot().axes[0].lines
    assert sorted(y for line in drawn for y in line.get_ydata()) == sorted(table["distance"].dropna())
    pyplot.close("all")
    assert len(graph.sweep(0, 3).to_pandas()) == 1
    assert graph.sweep(0, 1).preview(1)[1][0][-1] == "0"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda g: g.planner(1).group(0), "size must be"),
        (lambda g: g.planner(9).group(2), "no node with id 9"),
        (lambda g: g.planner(1).sweep([2, None]), "size must be"),
        (lambda g: g.sweep(1, range(1, 200), range(1, 200)), "at most 10,000"),
    ],
)
def test_a_bad_question_is_refused(ask, message):
    with pytest.raises(ArgumentError, match=message):
        ask(graph_of([(1, 2)]))

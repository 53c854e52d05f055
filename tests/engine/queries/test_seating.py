import json
import random
from dataclasses import replace

import pytest

import coterie
from benchmarks.seating import planted
from support.graphs import KITE, graph_of, graph_of_case, random_edges
from support.groups import Case, add_rules, random_case
from support.seatings import best_plan, verify

TRIANGLES = "a b\nb c\na c\nc d\nd e\ne f\nd f\nf g\n"


@pytest.mark.parametrize("seed", range(3))
def test_small_cases_are_valid_and_nearly_always_the_best(seed):
    rng, n_best, statuses = random.Random(seed), 0, set()
    for number in range(60):
        case = add_rules(random_case(rng, 10), rng) if number % 3 == 0 else random_case(rng, 10)
        least = rng.randint(1, 4)
        sizes, case = (least, least + rng.choice([0, 0, 2])), replace(case, strangers=rng.randint(0, 2))
        people = sorted(rng.sample(range(case.n), rng.choice([case.n, case.n, case.n * 2 // 3])))
        together = [people[:2]] if len(people) > 1 and least > 1 and number % 2 else []
        apart = [people[1:4]] if len(people) > 2 and number % 4 < 2 else []
        rules = {name: getattr(case, name) for name in ("at_least", "at_most", "duration", "within")}
        found = graph_of_case(case).seating(
            sizes, case.strangers, people=people, together=together, apart=apart, **rules
        )
        verify(case, found, people, sizes, together, apart)
        best = best_plan(case, people, sizes, together, apart)
        assert len(found) == best[0] <= found.bound, case
        assert found.status != "optimal" or found.acquainted == best[1]
        n_best += found.acquainted == best[1]
        statuses.add(found.status)
    assert n_best >= 58
    assert statuses == {"optimal", "heuristic"}


@pytest.mark.parametrize("has_calendars", [False, True])
@pytest.mark.parametrize(("n_people", "size"), [(60, 6), (240, 8)])
def test_everyone_is_seated_where_a_plan_was_planted(n_people, size, has_calendars):
    edges, free = planted(n_people, size, seed=1)
    case = Case(n_people, edges, 0, size, 1, 1, free=free, duration=4 if has_calendars else None)
    found = graph_of_case(case).seating(size, duration=case.duration, time_limit=2)
    verify(case, found, range(n_people), (size, size))
    assert found.unseated == []


@pytest.mark.timed
def test_a_seed_repeats_on_any_number_of_threads():
    graph = graph_of(random_edges(60, 0.25, 0))
    plans = [graph.seating(5, seed=3, threads=threads, time_limit=30).tables for threads in (1, 2)]
    assert plans[0] == plans[1] != graph.seating(5, seed=4, time_limit=30).tables


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"together": [(1, 2), (2, 3)], "apart": [{1, 3}]}, "puts 1 and 3 at one table, and apart forbids"),
        ({"together": [(1, 2), (2, 3), (3, 4)]}, "puts 4 people with 1 at one table, which seats 3"),
        ({"together": [(1, 5)], "people": [1, 2, 3]}, "5 is not among people"),
        ({"together": [1, 2]}, "a list of pairs or sets"),
        ({"apart": [[1]]}, "sets of two ids or more"),
        ({"apart": [(1, 9)]}, "apart: the graph has no node with id 9"),
        ({"size": (4, 3)}, "the smallest and the largest size"),
        ({"size": 65}, "from 1 to 64"),
        ({"at_most": {"firm": 1}}, "no node has the property 'firm'"),
    ],
)
def test_bad_options_are_refused(file, options, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        coterie.read(file(KITE)).seating(**{"size": 3, **options})


def test_on_the_command_line(command, file):
    words = "seating", file(TRIANGLES), "--strangers", 0
    assert "6 of 7 people at 2 tables (optimal)" in command(*words, "--size", 3).out
    printed = command(*words, "--size", "2..3", "--apart", "a,g; e,g", "--together", "a,b", "--json")
    assert json.loads(printed.out)["tables"] == [["a", "b", "c"], ["d", "e"], ["f", "g"]]


def test_tables_are_written_and_a_guest_list_pulls_only_its_people(db, file):
    graph = db.load(file(TRIANGLES), "party")
    found = graph.seating(3, 0, people=["d", "e", "f", "g"])
    assert (found.tables, found.stats["pull"]) == ([["d", "e", "f"]], "neighbourhood")
    assert graph.seating(3, 0).write("table") == 6
    rows = db.cypher("MATCH (n) WHERE n.table = 1 RETURN n.id AS id ORDER BY id")
    assert [row["id"] for row in rows] == ["d", "e", "f"]

"""Make-up rules, no initiator, `why_not` and the paper's method, against exhaustive search."""

import json
import math
import random
from dataclasses import replace

import pandas as pd
import pytest

import coterie
from coterie.queries.group import cache
from support import workloads
from support.graphs import KITE, ask, graph_of, graph_of_case, random_edges
from support.groups import add_rules, random_case

pytestmark = pytest.mark.filterwarnings("ignore:the initiator .* has no free time")


@pytest.fixture
def kite(file):
    roles = ["dev", "dev", "design", "ops", "design"]
    nodes = pd.DataFrame({"id": range(1, 6), "role": roles, "firm": [7, 7, 7, 8, 9]})
    return coterie.read(file(KITE), nodes=nodes)


def check(case, result):
    valid = case.all_groups()
    assert result.status == ("optimal" if valid else "infeasible"), case
    assert result.bound == pytest.approx(min(valid.values(), default=math.inf), rel=1e-11), case
    groups = [result, *result.alternatives] if valid else []
    assert [each.distance for each in groups] == pytest.approx(sorted(valid.values())[: case.top], rel=1e-11)
    assert len({frozenset(group.members) for group in groups}) == len(groups)
    for group in groups:
        assert group.distance == pytest.approx(valid[frozenset(group.members)], rel=1e-11), case
        distances = replace(case, initiator=group.initiator).distances()
        assert group.distance == pytest.approx(sum(distances[person] for person in group.members), rel=1e-11)
    return bool(valid)


def as_in_the_paper(rng):
    return replace(random_case(rng), include=[], top=1)


@pytest.mark.parametrize("seed", range(4))
def test_rules_agree_with_exhaustive_search(seed):
    rng = random.Random(seed)
    cases = [add_rules(random_case(rng), rng) for _ in range(200)]
    assert sum(check(case, ask(graph_of_case(case), case)) for case in cases) > 20


@pytest.mark.parametrize("seed", range(12))
def test_rules_agree_where_the_linear_program_is_needed(seed):
    rng = random.Random(seed)
    edges = random_edges(19, 0.65, seed)
    case = replace(random_case(rng), n=19, edges=edges, initiator=0, size=7, radius=2, strangers=2, top=3)
    case = replace(case, lengths=[rng.uniform(0.1, 1) for _ in edges], duration=None, within=None, free=None)
    case = add_rules(replace(case, include=[], exclude=[], eligible=None), rng)
    check(case, ask(graph_of_case(case), case))


@pytest.mark.parametrize("seed", range(3))
def test_no_initiator_agrees_with_exhaustive_search(seed):
    rng, n_feasible = random.Random(seed), 0
    for number in range(120):
        case = replace(random_case(rng, 10), initiator=None)
        case = add_rules(case, rng) if number % 3 == 0 else case
        n_feasible += check(case, ask(graph_of_case(case), case))
    assert n_feasible > 20


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_method_agrees_with_exhaustive_search(seed):
    rng = random.Random(seed)
    cases = [as_in_the_paper(rng) for _ in range(250)]
    assert sum(check(case, ask(graph_of_case(case), case, method="paper")) for case in cases) > 50


@pytest.mark.parametrize("tree_bytes", [1 << 20, 2000, 1])
def test_the_papers_planner_agrees_however_little_of_the_tree_is_kept(tree_bytes, monkeypatch):
    monkeypatch.setattr(cache, "TREE_BYTES", tree_bytes)
    rng = random.Random(tree_bytes)
    for _ in range(60):
        case = replace(as_in_the_paper(rng), exclude=[], eligible=None)
        planner = graph_of_case(case).planner(case.initiator)
        options = {"duration": case.duration, "within": case.within, "method": "paper"}
        for _ in range(6):
            step = replace(case, strangers=rng.randint(0, 4), radius=rng.choice([1, 2, 2, 2]))
            distance = "hops" if case.lengths == "hops" else None
            check(step, planner.group(step.size, step.radius, step.strangers, distance=distance, **options))


def test_the_papers_planner_prunes_nothing_twice_and_goes_on_after_a_time_out():
    graph = graph_of(random_edges(90, 0.5, 1))
    planner = graph.planner(0)
    assert planner.group(10, strangers=3, method="paper", time_limit=1e-4).status == "timeout"
    first, again = (planner.group(10, strangers=3, method="paper", time_limit=100) for _ in range(2))
    assert first.distance == again.distance == pytest.approx(graph.group(0, 10, strangers=3).distance)
    assert sum(again.stats["prunings"].values()) == 0 < first.stats["prunings"]["distance"]


def test_a_planner_keeps_rules_apart():
    rng = random.Random(0)
    for _ in range(60):
        base = add_rules(replace(random_case(rng), lengths="mutual", include=[], top=1), rng)
        planner = graph_of_case(base).planner(base.initiator)
        for _ in range(6):
            rules = {name: rng.choice([getattr(base, name), None]) for name in ("at_least", "at_most")}
            case = replace(base, size=rng.randint(1, 6), strangers=rng.randint(0, 3), **rules)
            names = "size radius strangers duration within exclude eligible at_least at_most"
            check(case, planner.group(**{name: getattr(case, name) for name in names.split()}))


def test_every_relaxation_of_the_rules_works():
    rng, loosened = random.Random(1), set()
    for _ in range(250):
        case = add_rules(replace(random_case(rng, 9), top=1), rng)
        if not case.all_groups():
            for name, value in ask(graph_of_case(case), case).relax().items():
                assert replace(case, **{name: value}).all_groups(), (case, name, value)
                loosened.add((name, value is None))
    assert {("at_least", False), ("at_most", False), ("at_least", True), ("size", False)} <= loosened


def test_relax_changes_one_count_or_makes_room(kite):
    crowded = kite.group(1, 3, strangers=2, at_least={"role": {"design": 2, "ops": 1}}, radius=3)
    assert crowded.relax() == {"size": 4, "at_least": {"role": {"design": 1, "ops": 1}}}
    assert crowded.advice() == "Any one of these would work: size 4; at_least role=design:1,role=ops:1."


def expected_reason(case, members, person):
    if person in members:
        return "member"
    if person in case.exclude:
        return "excluded"
    if case.eligible is not None and person not in [*case.eligible, *case.include, case.initiator]:
        return "ineligible"
    if case.initiator is not None and person not in case.distances():
        return "too far"
    return "no availability" if case.duration and not case.free.get(person) else None


def test_why_not_agrees_with_exhaustive_search():
    rng, seen = random.Random(2), set()
    for number in range(150):
        case = replace(random_case(rng, 9), top=1)
        case = add_rules(case, rng) if number % 3 == 0 else case
        case = replace(case, initiator=None) if number % 5 == 0 else case
        found, valid = ask(graph_of_case(case), case), case.all_groups()
        for person in range(case.n):
            totals = [total for members, total in valid.items() if person in members]
            why = found.why_not(person)
            expected = expected_reason(case, found.members, person) or (
                "costs more" if totals else "no group"
            )
            assert why.reason == expected, (case, person)
            if expected == "costs more":
                assert person in why.group.members
                assert why.extra == pytest.approx(min(totals) - found.distance, abs=1e-9 * found.distance)
            elif expected in ("no group", "too far", "no availability"):
                for name, value in why.relax().items():
                    value = [] if name in ("include", "exclude") else value
                    assert any(person in each for each in replace(case, **{name: value}).all_groups())
            seen.add(why.reason)
    assert len(seen) == 7


def test_why_not_in_words(kite):
    found = kite.group(1, 3, radius=2, strangers=1)
    assert repr(found.why_not(4)) == "The best group with 4 costs 0.5 more: 1, 2, 4."
    assert (repr(found.why_not("5")), found.why_not(5).reason) == ("5 is beyond the radius.", "too far")
    assert kite.group(1, 2).why_not(3).extra == 0
    assert kite.group(1, 3, strangers=0).why_not(4).relax() == {"strangers": 1}
    with pytest.raises(coterie.UnknownIdError, match="no node with id 9"):
        found.why_not(9)
    with pytest.raises(coterie.ArgumentError, match="2 is a member"):
        found.why_not(2).relax()


def test_a_time_out_over_hosts_has_a_true_bound():
    graph = graph_of(random_edges(400, 0.55, 0))
    found = graph.group(size=60, strangers=22, time_limit=0.3)
    assert found.status == "timeout"
    assert 0 <= found.bound <= (found.distance or math.inf)


@pytest.mark.slow
def test_no_initiator_equals_a_loop_over_a_real_graph():
    graph = workloads.read("facebook_combined.txt.gz").where(nodes=range(348))
    totals = [graph.group(host, 6).distance or math.inf for host in graph.ids]
    assert graph.group(size=6).distance == pytest.approx(min(totals))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at_least": {"job": {"dev": 1}}}, "at_least: no node has the property 'job'"),
        ({"at_most": {"role": {"chef": 1}}}, "no node's role is 'chef'; there are 'design', 'dev', 'ops'"),
        ({"at_least": {"role": {"dev": 2}}, "at_most": {"role": 1}}, "asks for 2 whose role is 'dev', but"),
        ({"at_least": {"role": 1}}, "needs a value of 'role'"),
        ({"at_most": {"role": {"dev": -1}}}, "each count in at_most must be a whole number"),
        ({"at_most": ["role"]}, "at_most must be {property"),
        ({"method": "paper", "include": [2]}, 'method="paper" does not take include; use method="auto"'),
        ({"method": "paper", "top": 2}, "does not take top"),
        ({"method": "paper", "at_most": {"role": 1}}, "does not take at_most"),
        ({"why_not": 9}, "why_not: the graph has no node with id 9"),
    ],
)
def test_bad_rules_are_refused(kite, options, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        kite.group(1, 3, **options)


def test_endless_pivot_slots_are_refused_and_a_size_is_required(kite):
    kite.load_availability({person: [(0, 10**15)] for person in range(1, 6)})
    with pytest.raises(coterie.ArgumentError, match="100,000 pivot slots, unless within"):
        kite.group(1, 3, duration=2, method="paper")
    with pytest.raises(TypeError, match="missing a required argument: 'size'"):
        kite.group(1)


def test_on_the_command_line(command, file):
    graph, nodes = file(KITE), file("id,role,firm\n1,dev,7\n2,dev,7\n3,ux,7\n4,ops,8\n5,ux,9\n", ".csv")
    rules = "--nodes", nodes, "--size", 3, "--at-least", "role=ops:1", "--at-most", "firm:1", "--radius", 1
    fields = json.loads(command("group", graph, *rules, "--why-not", 1, "--json").out)
    assert (fields["initiator"], fields["members"][2], fields["why_not"]["reason"]) == (4, 5, "no group")
    assert "No group has 1 in it." in "".join(command("group", graph, *rules, "--why-not", 1))
    assert "PROPERTY=VALUE:COUNT" in command("group", graph, "--size", 3, "--at-most", "firm", code=2).err


def test_rules_on_a_stored_graph_know_the_values_beyond_the_radius(db):
    db.cypher(
        "CREATE (a:P {id: 1, skills: ['go']})-[:K]->(b:P {id: 2, skills: ['go', 'sql']})-[:K]->(c:P {id: 3})"
        "-[:K]->(:P {id: 4, skills: ['css'], badge: true})"
    )
    graph = db.view("v", "P", "K", "id")
    near = graph.group(1, 2, radius=1, at_least={"skills": {"go": 2, "sql": 1}})
    assert (near.members, near.stats["pull"]) == ([1, 2], "neighbourhood")
    assert near.why_not(4).reason == "too far"
    assert graph.group(1, 2, radius=1, at_most={"badge": 1}).members == [1, 2]
    far = graph.group(1, 2, radius=1, at_least={"skills": {"css": 1}})
    assert far.relax() == {"radius": 3, "at_least": {"skills": {"css": 0}}}
    with pytest.raises(coterie.ArgumentError, match="no node's skills is 'rust'"):
        graph.group(1, 2, radius=1, at_least={"skills": {"rust": 1}})

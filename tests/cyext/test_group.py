"""The paths of the kernel that small questions through `Graph.group` do not reach."""

import math
import random

import numpy as np
import pytest

from coterie.cyext.group import GroupSearch, Workspace
from coterie.runtime.threads import map_in_threads
from support.graphs import graph_of_case, random_edges
from support.groups import Case, random_case


def run(case, snapshot, space=None, threads=1, **more):
    strangers = min(case.strangers, case.size - 1)
    search = GroupSearch(
        space or Workspace(case.n),
        snapshot.indptr,
        snapshot.indices,
        None,
        case.initiator,
        case.size,
        case.radius,
        strangers,
    )
    if case.lengths == "hops":
        search.count_hops()
    if case.duration:
        search.schedule(snapshot.availability.ptr, snapshot.availability.intervals, case.duration, None)
    groups = search.run(case.include, case.exclude, case.top, math.inf, threads, map_in_threads, None, **more)
    assert search.is_complete
    return groups


def plain_case(rng, most_people):
    case = random_case(rng, most_people)
    case.lengths, case.within, case.eligible = rng.choice(["hops", "mutual"]), None, None
    if not case.free:
        case.duration = None
    return case


@pytest.mark.parametrize("bitset_limit", [0, 6])
def test_splitting_on_adjacency_lists_agrees_with_exhaustive_search(bitset_limit):
    rng = random.Random(bitset_limit)
    for _ in range(400):
        case = plain_case(rng, 13)
        groups = run(case, graph_of_case(case).snapshot(), bitset_limit=bitset_limit)
        valid = case.all_groups()
        assert [cost for cost, _ in groups] == pytest.approx(sorted(valid.values())[: case.top]), case
        assert all(frozenset(person for _, person in members) in valid for _, members in groups)


def test_the_relaxation_agrees_with_a_search_that_has_none():
    """Too large for exhaustive search, and large enough for several stages and rounds."""
    n_feasible = 0
    for seed in range(60):
        rng = random.Random(seed)
        n, size = rng.randint(40, 70), rng.randint(6, 9)
        case = Case(n, random_edges(n, rng.uniform(0.15, 0.4), seed), 0, size, 3, rng.randint(1, size // 2))
        case.lengths, case.top = rng.choice(["hops", "mutual"]), rng.choice([1, 4])
        if seed % 3 == 0:
            case.duration = 3
            starts = {person: rng.sample(range(60), 9) for person in range(n)}
            case.free = {
                person: [(t, t + rng.randint(3, 8)) for t in times] for person, times in starts.items()
            }
        snapshot = graph_of_case(case).snapshot()
        costs = [cost for cost, _ in run(case, snapshot)]
        assert costs == pytest.approx([cost for cost, _ in run(case, snapshot, bitset_limit=0)]), seed
        n_feasible += bool(costs)
    assert 15 < n_feasible < 60


def test_ties_fall_the_same_way_on_any_number_of_threads():
    case = Case(150, random_edges(150, 0.5, 1), 0, 14, 2, 3, "hops", top=3)
    snapshot = graph_of_case(case).snapshot()
    groups = run(case, snapshot)
    assert len(groups) == 3
    assert run(case, snapshot, threads=2) == run(case, snapshot, threads=7) == groups


def test_a_workspace_carries_nothing_from_one_search_to_the_next():
    rng, space = random.Random(5), Workspace(13)
    for _ in range(200):
        case = plain_case(rng, 13)
        snapshot = graph_of_case(case).snapshot()
        assert run(case, snapshot, space) == run(case, snapshot)


def test_times_may_span_the_whole_of_int64():
    search = GroupSearch(Workspace(2), np.array([0, 1, 2]), np.array([1, 0], np.int32), None, 0, 2, 1, 0)
    search.schedule(np.array([0, 1, 2]), np.array([[-(2**63), 2**63 - 1]] * 2), 2**63 - 1, None)
    assert search.run([], [], 1, 1, 1, map_in_threads, None) == [(1.0, [(0.0, 0), (1.0, 1)])]

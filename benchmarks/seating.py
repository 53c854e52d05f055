"""`seating` on planted plans, and on real graphs beside CP-SAT and repeated `group`."""

import itertools
import random

import pandas as pd

import coterie
from benchmarks.data import Data
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

NOISE_EDGES_PER_PERSON = 4
SLOTS, DURATION = 100, 4
TIME_LIMIT = 1

Edges = list[tuple[int, int]]


def planted(n_people: int, size: int, seed: int) -> tuple[Edges, dict[int, Edges]]:
    """Tables at which everyone has one stranger and all share a stretch, among random edges and free time."""
    rng, edges, free = random.Random(seed), set(), {}
    people = rng.sample(range(n_people), n_people)
    for first in range(0, n_people, size):
        table, meeting = people[first : first + size], rng.randrange(SLOTS)
        pairs = itertools.combinations(range(size), 2)
        edges |= {tuple(sorted((table[i], table[j]))) for i, j in pairs if i // 2 != j // 2}
        for person in table:
            free[person] = [
                (start, start + DURATION + 2) for start in [meeting, *rng.sample(range(SLOTS), 8)]
            ]
    edges |= {tuple(sorted(rng.sample(people, 2))) for _ in range(NOISE_EDGES_PER_PERSON * n_people)}
    return sorted(edges), free


def _seat_planted(n_people: int, size: int, duration: int | None) -> tuple[int, float]:
    """The people left standing over three seeds, and the longest time."""
    runs = []
    for seed in range(3):
        edges, free = planted(n_people, size, seed)
        graph = coterie.read(pd.DataFrame(edges, columns=["source", "target"]))
        graph.load_availability(free)
        runs.append(timed(lambda graph=graph: graph.seating(size, duration=duration)))
    return sum(len(found.unseated) for _, found in runs), max(seconds for seconds, _ in runs)


def _by_repeated_groups(graph: coterie.Graph, size: int, strangers: int) -> int:
    seated: list[int] = []
    for host in graph.ids.tolist():
        if host not in seated:
            seated += graph.group(host, size, 2, strangers, exclude=seated, distance="mutual").members
    return len(seated)


def _by_cp_sat(graph: coterie.Graph, size: int, strangers: int, seconds: float) -> int:
    """A variable for each person and table. Tables are used in order, which breaks some of the symmetry."""
    from ortools.sat.python import cp_model

    snapshot, model, total = graph.snapshot(), cp_model.CpModel(), cp_model.LinearExpr.sum
    friends = [snapshot.neighbours(person).tolist() for person in range(snapshot.n_nodes)]
    used = [model.new_bool_var("") for _ in range(len(friends) // size)]
    seats = [[model.new_bool_var("") for _ in friends] for _ in used]
    for table, is_used in zip(seats, used, strict=True):
        model.add(total(table) == size * is_used)
        for sits, known in zip(table, friends, strict=True):
            model.add(sum(table[friend] for friend in known) >= (size - 1 - strangers) * sits)
    for choices in zip(*seats, strict=True):
        model.add_at_most_one(choices)
    for earlier, later in itertools.pairwise(used):
        model.add_implication(later, earlier)
    model.maximize(total(used))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, seconds
    has_plan = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return size * round(solver.objective_value) if has_plan else 0


def _seat_real(
    data: Data, ego: int | None, size: int, strangers: int
) -> tuple[int, int, int, float, int, int]:
    if ego is None:
        columns = ["source", "target", "_", "_", "_"]
        graph = coterie.read(data.graph_file("highschool_2012.txt.gz"), columns=columns)
    else:
        graph = coterie.read(data.graph_file("facebook_combined.txt.gz"))
        snapshot = graph.snapshot()
        graph = graph.where(nodes=snapshot.ids[snapshot.neighbours(ego)])
    n_people = graph.n_nodes
    seconds, found = timed(lambda: graph.seating(size, strangers, time_limit=TIME_LIMIT))
    peers = _by_cp_sat(graph, size, strangers, 10 * seconds), _by_repeated_groups(graph, size, strangers)
    return n_people, len(found), found.bound, seconds, *peers


def beside_peers(data: Data, report: BenchmarkLog) -> None:
    """Planted plans among random edges, and real graphs.

    CP-SAT gets ten times Coterie's time, on a model that we wrote. Repeated `group` takes one table after
    another.
    """
    rows = [
        (n_people, size, bool(duration), *isolated(_seat_planted, n_people, size, duration).value)
        for n_people, size in ((60, 6), (240, 8), (600, 6), (600, 10))
        for duration in (None, DURATION)
    ]
    report.table("seating: planted plans", ["people", "size", "calendars", "left standing", "s"], rows)
    report.target("seating: left standing in planted cases", sum(row[3] for row in rows), "==", 0)
    real = [
        (
            "high school" if ego is None else f"Facebook ego {ego}",
            size,
            strangers,
            *isolated(_seat_real, data, ego, size, strangers).value,
        )
        for ego in (None, 414, 686, 698)
        for size, strangers in ((6, 1), (8, 2))
    ]
    names = "graph, size, strangers, people, seated, bound, s, CP-SAT in ten times that, repeated group"
    report.table("seating: real graphs", names.split(", "), real)
    report.target("seating: cases behind CP-SAT", sum(row[4] < row[7] for row in real), "==", 0)
    report.target("seating: cases behind repeated group", sum(row[4] < row[8] for row in real), "==", 0)

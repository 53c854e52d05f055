"""`assign` beside alpha-expansion, and on a million users. Every objective is recounted without Coterie."""

from dataclasses import dataclass
from functools import partial
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import Data
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    import pandas as pd

    from coterie import Graph

REPEATS = 9
GOALS = "optimum", "equilibrium"
N_USERS, N_EDGES, N_VENUES = 1_000_000, 10_000_000, 1024

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Instance:
    edges: Integers
    users: Floats  # latitude and longitude
    venues: Floats

    def graph(self) -> "Graph":
        import pandas as pd

        import coterie

        edges = pd.DataFrame(self.edges, columns=["source", "target"], copy=False)
        return coterie.read(edges, nodes=point_table(self.users))

    def costs(self) -> Floats:
        """At the pessimistic scale."""
        costs, k = _kilometres(self.users[:, None], self.venues[None]), len(self.venues)
        return costs * float(
            len(self.edges) / len(self.users) * (k - 1) / k / np.median(costs, axis=1).mean()
        )

    def cut(self, labels: Integers) -> int:
        return int(np.count_nonzero(labels[self.edges[:, 0]] != labels[self.edges[:, 1]]))

    def objective(self, labels: Integers, alpha: float) -> float:
        return float(
            alpha * self.costs()[np.arange(len(labels)), labels].sum() + (1 - alpha) * self.cut(labels)
        )

    def count_unhappy(self, labels: Integers, alpha: float) -> int:
        totals = alpha * self.costs()
        for user, friend in self.edges.T, self.edges.T[::-1]:
            np.subtract.at(totals, (user, labels[friend]), (1 - alpha) / 2)
        return int(np.count_nonzero(totals[np.arange(len(labels)), labels] > totals.min(axis=1) + 1e-9))


def point_table(points: Floats) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({"id": np.arange(len(points)), "latitude": points[:, 0], "longitude": points[:, 1]})


def _kilometres(here: Floats, there: Floats) -> Floats:
    here, there = np.radians(here), np.radians(there)
    sines = np.sin((here - there) / 2) ** 2
    haversine = sines[..., 0] + np.cos(here[..., 0]) * np.cos(there[..., 0]) * sines[..., 1]
    kilometres: Floats = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine))
    return kilometres


def brightkite(data: Data, n_venues: int) -> Instance:
    """The users with a position other than (0, 0), and venues where some of them are."""
    _, edges = data.simple_edges("loc-brightkite_edges.txt.gz")
    rows = np.genfromtxt(data.graph_file("loc-brightkite_lastLocation.csv.gz"), delimiter=",", skip_header=1)
    points = rows[np.argsort(rows[:, 0])][:, [2, 1]]
    is_kept = ~np.isnan(points).any(axis=1) & points.any(axis=1)
    edges, users = (np.cumsum(is_kept) - 1)[edges[is_kept[edges].all(axis=1)]], points[is_kept]
    return Instance(edges, users, users[np.random.default_rng(1).choice(len(users), n_venues, replace=False)])


def made_up() -> Instance:
    """Users in 300 towns of Zipf sizes, with skewed degrees and ids in no order.

    Four friendships in five join users who are close in a list by town and by street, and the rest anyone.
    """
    rng = np.random.default_rng(1)
    sizes = 1 / np.arange(3, 303)
    town = np.sort(rng.choice(300, N_USERS, p=sizes / sizes.sum()))
    offsets = rng.normal(0, 0.3, (N_USERS, 2))
    users = rng.uniform((26, -123), (48, -70), (300, 2))[town] + offsets[np.lexsort((offsets[:, 0], town))]
    fame, ids = rng.lognormal(0, 1.2, N_USERS), rng.permutation(N_USERS)
    source = np.repeat(np.arange(N_USERS), rng.multinomial(N_EDGES * 21 // 20, fame / fame.sum()))
    target = (
        source + (rng.lognormal(6, 1.5, len(source)) * rng.choice([-1, 1], len(source))).astype(int)
    ) % N_USERS
    is_far = rng.random(len(source)) < 0.2
    target[is_far] = rng.choice(N_USERS, is_far.sum(), p=fame / fame.sum())
    source, target = ids[source], ids[target]
    pairs = np.sort((np.minimum(source, target) * N_USERS + np.maximum(source, target))[source != target])
    pairs = rng.permutation(pairs[np.diff(pairs, prepend=-1) > 0])[:N_EDGES]
    edges = np.column_stack(np.divmod(pairs, N_USERS)).astype(np.int32)
    return Instance(edges, users[np.argsort(ids)], users[rng.choice(N_USERS, N_VENUES, replace=False)])


def _coterie(
    instance: Instance, repeats: int, options: dict[str, Any]
) -> tuple[float, Integers, dict[str, Any]]:
    graph, venues = instance.graph(), point_table(instance.venues)
    seconds, result = median_time(lambda: graph.assign(venues, **options), repeats)
    return seconds, result.values, result.summary()


def _alpha_expansion(instance: Instance, alpha: float) -> list[tuple[float, float]]:
    """After each expansion, until none gains: the seconds that they have taken so far, and the objective."""
    import gco

    # It rounds to integers, and overflows unless the costs are shifted, capped and scaled down.
    exact = alpha * instance.costs()
    most = (1 - alpha) * np.bincount(instance.edges.ravel(), minlength=len(exact)) + 1
    costs = np.minimum(exact - exact.min(axis=1, keepdims=True), most[:, None])
    n_users, n_venues = costs.shape
    solver = gco.GCO()
    solver.create_general_graph(n_users, n_venues, True)
    solver.set_data_cost(costs / 5)
    solver.set_all_neighbors(*instance.edges.T, np.full(len(instance.edges), (1 - alpha) / 5))
    solver.set_smooth_cost(1 - np.eye(n_venues))
    nearest = costs.argmin(axis=1)
    for user, venue in enumerate(nearest.tolist()):
        solver.init_label_at_site(user, venue)
    steps, seconds, n_idle = [], 0.0, 0
    for venue in cycle(np.argsort(-np.bincount(nearest, minlength=n_venues)).tolist()):
        taken, has_gained = timed(partial(solver.expansion_on_alpha, venue))
        labels, seconds, n_idle = solver.get_labels(), seconds + taken, 0 if has_gained else n_idle + 1
        steps.append(
            (seconds, float(exact[np.arange(n_users), labels].sum() + (1 - alpha) * instance.cut(labels)))
        )
        if n_idle == n_venues:
            break
    return steps


def beside_alpha_expansion(data: Data, report: BenchmarkLog) -> None:
    """Brightkite's users go to venues where some of them are, beside alpha-expansion from `gco-wrapper`.

    Costs are great-circle distances at the pessimistic scale. The peer is handed its cost matrix, starts from
    the nearest venues, and expands the fullest first. Only its expansions are timed, once. Coterie's time is
    the median of nine whole calls. Objectives are recounted without Coterie.
    """
    rows = []
    for n_venues, alpha in product((8, 32), (0.5, 0.9)):
        instance, case = brightkite(data, n_venues), f"{n_venues} venues, alpha {alpha}"
        steps = isolated(_alpha_expansion, instance, alpha).value
        to_the_end, least = steps[-1]
        for goal in GOALS:
            seconds, labels, summary = isolated(
                _coterie, instance, REPEATS, {"alpha": alpha, "goal": goal}
            ).value
            objective = instance.objective(labels, alpha)
            to_ours = next((taken for taken, reached in steps if reached <= objective), to_the_end)
            times = 1000 * seconds, 1000 * to_ours, to_ours / seconds, 1000 * to_the_end
            rows.append((n_venues, alpha, goal, *times, f"{objective / least:.4f}"))
            name, error = f"assign, {goal}, {case}", abs(summary["objective"] / objective - 1)
            report.target(f"{name}: times faster to this objective", to_ours / seconds, ">=", 5)
            report.target(f"{name}: error of its objective", error, "<=", 1e-9)
            if goal == "optimum":
                report.target(f"{name}: % above the peer's objective", 100 * (objective / least - 1), "<=", 1)
            else:
                report.target(f"{name}: users who would move", instance.count_unhappy(labels, alpha), "==", 0)
    names = "venues, alpha, goal, ms, peer's ms to that, ratio, peer's ms to its end, objective over its last"
    report.table("assign on Brightkite", names.split(", "), rows)
    ratios = [row[5] for row in rows if row[2] == "optimum"]
    report.compare("`assign` of 50,064 users to venues", "alpha-expansion, stopped at our objective", ratios)


def a_million_users(data: Data, report: BenchmarkLog) -> None:
    """A million made-up users in 300 towns, at alpha 0.5.

    There is no peer at this size, so how far this `optimum` is from the least objective is unknown.
    """
    instance, rows = made_up(), []
    for goal in GOALS:
        run = isolated(_coterie, instance, 1, {"goal": goal})
        seconds, labels, summary = run.value
        cost = _kilometres(instance.users, instance.venues[labels]).sum()
        objective = float(summary["normalization"] * cost + instance.cut(labels)) / 2
        rows.append((goal, seconds, run.peak_megabytes, objective, len(np.unique(labels))))
        report.target(f"assign-large, {goal}: MB", run.peak_megabytes, "<=", 2000)
        error = abs(summary["objective"] / objective - 1)
        report.target(f"assign-large, {goal}: error of its objective", error, "<=", 1e-9)
    title = f"assign: {N_USERS:,} users, {len(instance.edges):,} edges, {N_VENUES:,} venues"
    report.table(title, ["goal", "seconds", "MB", "objective", "venues used"], rows)

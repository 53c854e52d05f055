"""The fit for a small graph, from sampled counts of the graphs near it.

The model's own chain seldom changes its degeneracy, so it is not used. Ladders estimate, for each level near
the graph's and each edge count, the chance of a core at that level. Independent replicas give the error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.degeneracy import Ladder
from coterie.queries.degeneracy.bounds import Floats, at_least_by_chance, blocks, log_choose, log_sum
from coterie.queries.degeneracy.cliques import chance_of
from coterie.queries.degeneracy.counts import Table
from coterie.queries.degeneracy.fit import Fit, Solution, normalised, rescale
from coterie.queries.degeneracy.polygon import Statistic, pairs_of
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import map_in_threads

REPLICAS = 6
MOST_WORK = 20_000_000  # arcs read, for one level of one replica at an effort of 1
MOST_SIZE = 800  # nodes and edges, at an effort of 1
TOLERANCE = 0.1  # the sampling error, as a share of the standard error
MOST_ERROR = 0.5  # in the weight of one edge or level, since a standard error can be vast


@dataclass(frozen=True)
class Tails:
    """For one level, by edge count: the log of the chance of a core, and of none."""

    core: Floats
    no_core: Floats


def is_affordable(point: Statistic, effort: int) -> bool:
    # The rungs, the steps that a rung needs and the cost of a step all grow with the graph.
    return (point.n + point.edges) ** 3 <= effort * MOST_SIZE**3


def fit_by_sampling(
    point: Statistic, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Fit:
    """Raises NoRootError if the samples do not surround the graph."""
    n, n_edges, _ = point
    edges, levels = _window(point)
    work = effort * min(MOST_WORK, 2000 * (n + n_edges) ** 2)
    tasks = [(replica, int(level)) for replica in range(REPLICAS) for level in levels[1:]]
    tally = ProgressCounter(report, "counting graphs", len(tasks))

    def measure(task: tuple[int, int]) -> Tails:
        (own_seed,) = np.random.SeedSequence([seed, *task]).generate_state(1, np.uint64)
        tails = _tails(Ladder(n, task[1], int(own_seed)), n, edges, work)
        tally.advance(1)
        return tails

    tails, each = map_in_threads(measure, tasks, n_threads), len(levels) - 1
    all_graphs = log_choose(pairs_of(n), edges)[:, None]
    replicas = [all_graphs + _level_chances(tails[i : i + each]) for i in range(0, len(tails), each)]
    table = Table(edges, levels, np.logaddexp.reduce(replicas) - math.log(REPLICAS))
    solution = table.solve(point)
    estimates = [Table(edges, levels, replica).solve(point).weights for replica in replicas]
    error = np.std(estimates, axis=0, ddof=1) / math.sqrt(REPLICAS)
    doubt = _doubt(point, table, solution, error)
    reason = doubt or f"{REPLICAS} independent estimates agree to within a tenth of the standard error."
    fit = solution.as_fit(point, "sampling", not doubt, reason)
    return replace(fit, sampling_error=rescale(error, point))


def _window(point: Statistic) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The edge counts and levels that the fitted model needs. The outermost levels stand for all beyond."""
    n, n_edges, degeneracy = point
    deviation = math.sqrt(n_edges * (1 - n_edges / pairs_of(n)))
    spread, reach = math.ceil(5 * deviation) + 2 * degeneracy, 2 + (4 * deviation > n)
    return (
        np.arange(max(n_edges - spread, 0), min(n_edges + spread, pairs_of(n)) + 1),
        np.arange(max(degeneracy - reach, 0), min(degeneracy + reach + 1, n)),
    )


def _tails(ladder: Ladder, n: int, edges: NDArray[np.int64], work: int) -> Tails:
    """Starts where the core is as likely as not, and works outward in both directions."""
    arrivals = ladder.arrivals(work // 4)
    middle, first, last = int(np.sort(arrivals)[len(arrivals) // 2]), int(edges[0]), int(edges[-1])
    n_down, n_up = max(middle - first, 0), max(last - middle + 1, 0)
    work_per_rung = 3 * work // 4 // (n_down + n_up)
    n_particles = min(max(work_per_rung // (20 * (n + middle)), 8), 1024)

    def climb(start: int, n_rungs: int, direction: int, chance: float) -> Floats:
        if not n_rungs:
            return np.empty(0)
        ratios = ladder.climb(start, start + direction * n_rungs, work_per_rung, n_particles)
        logs: Floats = np.log(ratios).cumsum() + math.log(chance)
        return logs

    with np.errstate(divide="ignore"):
        below = climb(middle, n_down, -1, float(np.mean(arrivals <= middle)))[::-1][: len(edges)]
        above = climb(middle - 1, n_up, 1, float(np.mean(arrivals >= middle)))[-len(edges) :]
    core, no_core = np.append(below, _less(0, above)), np.append(_less(0, below), above)
    return Tails(core, no_core)


def _level_chances(tails: list[Tails]) -> Floats:
    """A level lies between two cores. The difference is taken of the smaller tails, which are accurate."""
    sure, never = np.zeros_like(tails[0].core), np.full_like(tails[0].core, -np.inf)
    core = np.column_stack([sure, *(each.core for each in tails), never])
    no_core = np.column_stack([never, *(each.no_core for each in tails), sure])
    from_above, from_below = _less(core[:, :-1], core[:, 1:]), _less(no_core[:, 1:], no_core[:, :-1])
    return np.where(core[:, :-1] < no_core[:, 1:], from_above, from_below)


def _less(larger: Floats | float, smaller: Floats) -> Floats:
    """The log of a difference, which noise may have made negative."""
    with np.errstate(all="ignore"):
        return np.where(smaller < larger, larger + np.log1p(-np.exp(smaller - larger)), -np.inf)


def _doubt(point: Statistic, table: Table, solution: Solution, error: Floats) -> str:
    """Why the fit cannot be trusted, if it cannot."""
    chances = normalised(table.log_weights(*solution.weights))
    is_cut = (table.edges[[0, -1]] != (0, pairs_of(point.n)), table.levels[[0, -1]] != (0, point.n - 1))
    if _misses_cliques(point.n, table, solution):
        return "The samples missed graphs with a large clique, to which the fitted model gives much weight."
    if chances.sum(1)[[0, -1]] @ is_cut[0] > 0.001 or solution.chances[[0, -1]] @ is_cut[1] > 0.05:
        return "The fitted model spreads beyond the graphs that were counted, and may have two modes."
    if np.any(error > np.minimum(TOLERANCE * solution.standard_error, MOST_ERROR)):
        return f"{REPLICAS} independent estimates disagree; raise the effort."
    return ""


def _misses_cliques(n: int, table: Table, solution: Solution) -> bool:
    """Replicas can agree and all be wrong, so each level's weight is held against a proved floor."""
    per_edge, per_level = solution.weights
    p = chance_of(per_edge)
    total = log_sum(table.log_weights(per_edge, per_level)) + pairs_of(n) * math.log1p(-p)
    counted = dict(zip(solution.levels, solution.chances[::-1].cumsum()[::-1], strict=True))
    floors = {
        level: at_least_by_chance(n, p, level) + per_level * level - total
        for level in blocks(solution.levels[1], n - 1, 1.1)[0].tolist()
    }
    slack = 0.01 * solution.covariance[1, 1]
    return per_level > 0 and any(
        floor > math.log(2 * counted.get(level, slack) + slack) for level, floor in floors.items()
    )

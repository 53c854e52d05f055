"""The fit for a small graph, from sampled counts of the graphs near it.

The model's own chain seldom changes its degeneracy, so it is not used. Multilevel splitting estimates the
probability of a core for each nearby level and edge count. Independent replicas give the error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.degeneracy import SplittingSampler
from coterie.queries.degeneracy.bounds import Floats, geometric_ranges, log_choose, log_sum, lower_bound_gnp
from coterie.queries.degeneracy.cliques import edge_probability
from coterie.queries.degeneracy.fit import CountTable, Fit, FittedWeights, rescale, softmax
from coterie.queries.degeneracy.polygon import Statistic, count_pairs
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import map_in_threads

REPLICAS = 6
MOST_WORK = 20_000_000  # arcs read, for one level of one replica at an effort of 1
MOST_SIZE = 800  # nodes and edges, at an effort of 1
TOLERANCE = 0.1  # the sampling error, as a share of the standard error
MOST_ERROR = 0.5  # in the weight of one edge or level, since a standard error can be vast
MOST_AT_EDGE_LIMITS, MOST_AT_LEVEL_LIMITS = 0.001, 0.05  # of the model's weight, on the window's border
LEAST_PARTICLES, MOST_PARTICLES = 8, 1024


@dataclass(frozen=True)
class Tails:
    """For one level, by edge count: the log probability of a core, and of none."""

    core: Floats
    no_core: Floats


def is_affordable(point: Statistic, effort: int) -> bool:
    # The stages, the steps that a stage needs and the cost of a step all grow with the graph.
    return (point.n + point.edges) ** 3 <= effort * MOST_SIZE**3


def fit_by_sampling(
    point: Statistic, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Fit:
    """Raises NoRootError if the samples do not surround the graph."""
    n, n_edges, _ = point
    edges, levels = _window(point)
    work = effort * min(MOST_WORK, 2000 * (n + n_edges) ** 2)
    tasks = [(replica, int(level)) for replica in range(REPLICAS) for level in levels[1:]]
    counter = ProgressCounter(report, "counting graphs", len(tasks))

    def measure(task: tuple[int, int]) -> Tails:
        (own_seed,) = np.random.SeedSequence([seed, *task]).generate_state(1, np.uint64)
        tails = _tails(SplittingSampler(n, task[1], int(own_seed)), n, edges, work)
        counter.advance(1)
        return tails

    tails, each = map_in_threads(measure, tasks, n_threads), len(levels) - 1
    all_graphs = log_choose(count_pairs(n), edges)[:, None]
    replicas = [all_graphs + _level_probabilities(tails[i : i + each]) for i in range(0, len(tails), each)]
    table = CountTable(edges, levels, np.logaddexp.reduce(replicas) - math.log(REPLICAS))
    solution = table.solve(point)
    estimates = [CountTable(edges, levels, replica).solve(point).weights for replica in replicas]
    error = np.std(estimates, axis=0, ddof=1) / math.sqrt(REPLICAS)
    failure = _failed_check(point, table, solution, error)
    reason = failure or f"{REPLICAS} independent estimates agree to within a tenth of the standard error."
    fit = solution.as_fit(point, "sampling", not failure, reason)
    return replace(fit, sampling_error=rescale(error, point))


def _window(point: Statistic) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The edge counts and levels that the fitted model needs. The outermost levels stand for all beyond."""
    n, n_edges, degeneracy = point
    deviation = math.sqrt(n_edges * (1 - n_edges / count_pairs(n)))
    spread = math.ceil(5 * deviation) + 2 * degeneracy
    reach = 3 if 4 * deviation > n else 2
    return (
        np.arange(max(n_edges - spread, 0), min(n_edges + spread, count_pairs(n)) + 1),
        np.arange(max(degeneracy - reach, 0), min(degeneracy + reach + 1, n)),
    )


def _tails(sampler: SplittingSampler, n: int, edges: NDArray[np.int64], work: int) -> Tails:
    """Starts where the core is as likely as not, and works outward in both directions."""
    hitting_times = sampler.hitting_times(work // 4)
    middle, first, last = int(np.sort(hitting_times)[len(hitting_times) // 2]), int(edges[0]), int(edges[-1])
    n_down, n_up = max(middle - first, 0), max(last - middle + 1, 0)
    work_per_stage = 3 * work // 4 // (n_down + n_up)
    n_particles = min(max(work_per_stage // (20 * (n + middle)), LEAST_PARTICLES), MOST_PARTICLES)

    def log_tail(start: int, n_stages: int, direction: int, at_start: float) -> Floats:
        if not n_stages:
            return np.empty(0)
        ratios = sampler.stage_ratios(start, start + direction * n_stages, work_per_stage, n_particles)
        logs: Floats = np.log(ratios).cumsum() + math.log(at_start)
        return logs

    with np.errstate(divide="ignore"):
        below = log_tail(middle, n_down, -1, float(np.mean(hitting_times <= middle)))[::-1][: len(edges)]
        above = log_tail(middle - 1, n_up, 1, float(np.mean(hitting_times >= middle)))[-len(edges) :]
    core, no_core = np.append(below, _log_difference(0, above)), np.append(_log_difference(0, below), above)
    return Tails(core, no_core)


def _level_probabilities(tails: list[Tails]) -> Floats:
    """A level lies between two cores. The difference is taken of the smaller tails, which are accurate."""
    sure, never = np.zeros_like(tails[0].core), np.full_like(tails[0].core, -np.inf)
    core = np.column_stack([sure, *(each.core for each in tails), never])
    no_core = np.column_stack([never, *(each.no_core for each in tails), sure])
    from_above, from_below = (
        _log_difference(core[:, :-1], core[:, 1:]),
        _log_difference(no_core[:, 1:], no_core[:, :-1]),
    )
    return np.where(core[:, :-1] < no_core[:, 1:], from_above, from_below)


def _log_difference(larger: Floats | float, smaller: Floats) -> Floats:
    """The log of a difference, which noise may have made negative."""
    with np.errstate(all="ignore"):
        return np.where(smaller < larger, larger + np.log1p(-np.exp(smaller - larger)), -np.inf)


def _failed_check(point: Statistic, table: CountTable, solution: FittedWeights, error: Floats) -> str:
    """Why the fit cannot be trusted, if it cannot."""
    probabilities = softmax(table.log_weights(*solution.weights))
    at_edge_limits = probabilities.sum(1)[[0, -1]] @ (table.edges[[0, -1]] != (0, count_pairs(point.n)))
    at_level_limits = solution.probabilities[[0, -1]] @ (table.levels[[0, -1]] != (0, point.n - 1))
    if _misses_cliques(point.n, table, solution):
        return "The samples missed graphs with a large clique, to which the fitted model gives much weight."
    if at_edge_limits > MOST_AT_EDGE_LIMITS or at_level_limits > MOST_AT_LEVEL_LIMITS:
        return "The fitted model spreads beyond the graphs that were counted, and may have two modes."
    if np.any(error > np.minimum(TOLERANCE * solution.standard_error, MOST_ERROR)):
        return f"{REPLICAS} independent estimates disagree; raise the effort."
    return ""


def _misses_cliques(n: int, table: CountTable, solution: FittedWeights) -> bool:
    """Replicas can agree and all be wrong, so each level's weight is compared with a lower bound."""
    per_edge, per_level = solution.weights
    p = edge_probability(per_edge)
    total = log_sum(table.log_weights(per_edge, per_level)) + count_pairs(n) * math.log1p(-p)
    counted = dict(zip(solution.levels, solution.probabilities[::-1].cumsum()[::-1], strict=True))
    floors = {
        level: lower_bound_gnp(n, p, level) + per_level * level - total
        for level in geometric_ranges(solution.levels[1], n - 1, 1.1)[0].tolist()
    }
    slack = 0.01 * solution.covariance[1, 1]
    return per_level > 0 and any(
        floor > math.log(2 * counted.get(level, slack) + slack) for level, floor in floors.items()
    )

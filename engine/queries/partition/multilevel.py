"""The default method: the best of some cycles from nothing, and then cycles that cross it with the others."""

import numpy as np

from coterie.queries.partition.balance import pack, settle
from coterie.queries.partition.cycle import Cycle, size_of
from coterie.queries.partition.problem import Parts, Problem
from coterie.runtime.progress import ProgressCallback, silent
from coterie.runtime.threads import map_in_threads

# (size of the graph, attempts): on a small graph they cost little, and luck matters more.
ATTEMPTS = [(2_000, 16), (50_000, 4), (1_000_000, 2)]


def partition_afresh(
    problem: Problem, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Parts:
    level, random = problem.level, np.random.default_rng(seed)
    n_attempts = effort * next((count for size, count in ATTEMPTS if size_of(level) <= size), 1)
    randoms = random.spawn(n_attempts)

    def attempt(number: int) -> Parts | None:
        cycle = Cycle(level, problem.limits(), randoms[number], max(n_threads // n_attempts, 1))
        part, placement = cycle.run(report=report if n_attempts == 1 else silent)
        return part if settle(placement) else None

    report("partitioning", 0, None)
    found = [part for part in map_in_threads(attempt, range(n_attempts), n_threads) if part is not None]
    best, *others = sorted(found, key=level.cut) if len(found) > 1 else found or [pack(problem)]
    for number in range(2 * (effort - 1) + (not found)):
        report("improving", number, 2 * effort - 1)
        other = others[number // 2] if number % 2 == 0 and number // 2 < len(others) else best
        part, placement = Cycle(level, problem.limits(), random).run(best, overlay(best, other))
        if settle(placement) and level.cut(part) <= level.cut(best):
            best = part
    return best


def overlay(first: Parts, second: Parts) -> Parts:
    """Equal for two nodes if both labellings agree on them."""
    pairs = first.astype(np.int64) * (int(second.max()) + 2) + second + 1
    return (pairs if pairs.max() < 2**31 else np.unique(pairs, return_inverse=True)[1]).astype(np.int32)

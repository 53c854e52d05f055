"""Re-sharding: a new partition that keeps most nodes in their earlier parts."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coterie.cyext import partition as kernel
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.columns import as_numbers, as_values
from coterie.model.snapshot import Snapshot
from coterie.queries.common.warm_start import WarmStart, earlier_values
from coterie.queries.partition.multilevel import Migration, VCycle, overlay, partitioned
from coterie.queries.partition.problem import (
    Int64s,
    PartitionProblem,
    Parts,
    pack,
    rebalance,
)
from coterie.runtime.progress import ProgressCallback

NEW = -1
MIGRATION_COST = 0.02  # what a move must gain, as a share of the mean node's edge weight
# Annealing aims at these shares of the allowed moves, in turn, until enough are left for the last repairs.
AIMS = 0.98, 0.8


def earlier_parts(snapshot: Snapshot, warm_start: WarmStart) -> Parts:
    positions, values = earlier_values(snapshot, warm_start)
    numbers = as_numbers(values)
    if len(unfit := np.flatnonzero(~((numbers >= 0) & (numbers < 2**31) & (numbers == np.floor(numbers))))):
        node = snapshot.ids[positions[unfit[0]]]
        raise ArgumentError(
            option("warm_start") + f" is {as_values(values[unfit[:1]])[0]!r:.40} on node {node}; "
            "a part is a whole number, 0 or more"
        )
    earlier = np.full(snapshot.n_nodes, NEW, np.int32)
    earlier[positions] = numbers
    return earlier


def reshard(
    problem: PartitionProblem,
    earlier: Parts,
    max_moves: float | None,
    effort: int,
    seed: int,
    report: ProgressCallback,
) -> Parts:
    level, random = problem.level, np.random.default_rng(seed)
    n_old, n_evicted = int((earlier != NEW).sum()), int((earlier >= problem.n_parts).sum())
    allowed = n_old if max_moves is None else math.floor(Fraction(repr(max_moves)) * n_old)
    home = np.where(earlier < problem.n_parts, earlier, np.int32(NEW))
    needed = n_evicted + max(_least_moves(each, home) for each in problem.each_weight())
    if needed > allowed:
        share = math.ceil(needed / n_old * 1e4) / 1e4
        raise ArgumentError(
            option("max_moves")
            + f": it is impossible to balance {problem.n_parts:,} parts by moving {allowed:,} of the "
            f"{n_old:,} old nodes; it takes at least {needed:,}, a share of {share:g}"
        )
    migration_cost = MIGRATION_COST * float(level.strength.mean(dtype=np.float64))
    migration = Migration(home, (home != NEW).astype(np.int32), allowed - n_evicted, migration_cost)

    best = _with_fewest_moves(problem, migration)
    start = home.copy()
    kernel.fill_lightest(level.node_weight, start, problem.n_parts)
    for _ in range(effort + 1):
        for aim in AIMS:
            aimed = replace(migration, most_migrations=int(aim * migration.most_migrations))
            part, _ = VCycle(level, problem.limits(), random).run(start, overlay(start, home), aimed, report)
            if rebalance(partitioned(level, part, problem.limits(), migration), migration_cost):
                if best is None or _cost(problem, migration, part) < _cost(problem, migration, best):
                    best = part
                start = part
                break
    if best is None and allowed == n_old:
        return pack(problem)
    if best is None:
        raise ArgumentError(
            option("max_moves")
            + f": no partition was found that moves at most {allowed:,} nodes and in which each "
            f"part weighs {problem.describe_limits()}, though there may be one; raise "
            + option("max_moves")
            + " or "
            + option("imbalance")
        )
    return best


def _cost(problem: PartitionProblem, migration: Migration, part: Parts) -> float:
    return problem.level.cut(part) + migration.cost * int(migration.n_old_nodes[part != migration.home].sum())


def _with_fewest_moves(problem: PartitionProblem, migration: Migration) -> Parts | None:
    """With equal node weights this takes exactly the least number of moves, before it is polished."""
    part = migration.home.copy()
    kernel.fill_lightest(problem.level.node_weight, part, problem.n_parts)
    above_any_loss = 4 * float(problem.level.strength.max()) + 1
    if not rebalance(
        partitioned(problem.level, part, problem.limits(), migration), above_any_loss, polish=False
    ):
        return None
    polished = part.copy()
    # Polishing may empty a part, and filling that again can cost more than was gained.
    if not rebalance(partitioned(problem.level, polished, problem.limits(), migration), migration.cost):
        return part
    return min(part, polished, key=lambda each: _cost(problem, migration, each))


def _least_moves(problem: PartitionProblem, home: Parts) -> int:
    """A lower bound on the moves: to relieve the full parts, to fill the light ones, or the empty ones."""
    weights, is_old = problem.level.node_weight, home != NEW
    loads = np.zeros(problem.n_parts, np.int64)
    np.add.at(loads, home[is_old], weights[is_old])
    order = np.argsort(home, kind="stable")
    first = np.searchsorted(home[order], np.arange(problem.n_parts + 1))
    to_shed = sum(
        _fewest_to_reach(weights[order[first[part] : first[part + 1]]], loads[part] - problem.high)
        for part in np.flatnonzero(loads > problem.high)
    )
    lacking = np.maximum(problem.low - loads, 0).sum() - weights[~is_old].sum()
    n_empty = int((np.diff(first) == 0).sum() - (~is_old).sum())
    return max(to_shed, _fewest_to_reach(weights[is_old], lacking), n_empty)


def _fewest_to_reach(weights: Int64s, amount: int) -> int:
    return int(np.sort(weights)[::-1].cumsum().searchsorted(amount)) + 1 if amount > 0 else 0

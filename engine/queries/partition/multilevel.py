"""The method "auto": multilevel partitioning, with simulated annealing as its refinement."""

from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.cyext.partition import Level, PartitionedGraph
from coterie.queries.partition.coarsening import Contraction, coarsen, contract, sweep_cost
from coterie.queries.partition.problem import Int64s, PartitionProblem, Parts, pack, rebalance
from coterie.runtime.progress import ProgressCallback, silent
from coterie.runtime.threads import map_in_threads

# A temperature is the mean threshold of a move, as a share of the node's edge weight.
INITIAL_TEMPERATURE, REFINING_TEMPERATURE, FINAL_TEMPERATURE = 0.12, 0.07, 0.015
GREEDY_SWEEPS = 1e-3, 1e-3  # the temperatures of the sweeps that end each level
SWEEPS, MOST_SWEEPS = 10, 100  # on the finest graph, and on any
SWEEP_GROWTH = 0.7  # a level that is k times smaller gets k to this power times the sweeps
PENALTY_SCALE = 0.03  # the price of a typical node's overload, as a share of its edge weight
LOAD_TOLERANCE = 0.01  # the share of a load that is added to that typical node
REPAIR_PRICE = 0.1  # what a unit of violation adds to an initial cut, as a share of a unit's edge weight
BISECTION_TRIES, INNER_BISECTION_TRIES = 8, 2
INNER_IMBALANCE, INNER_EFFORT = 0.02, 0.5
# Up to so many nodes a graph is bisected as it is, with no coarsening; or the second, with many parts.
MOST_NODES_FOR_PLAIN_BISECTION, MANY_PARTS = (600, 8000), 512
PLAIN_BISECTION_TRIES = 3, 1
# (sweep cost, lanes): how many threads can anneal a level. It must not depend on how many there are.
LANES = [(20_000_000, 4), (150_000, 2)]
LEAST_NODES_IN_LANE = 256

# (sweep cost, attempts): on a small graph, attempts are cheap and differ more.
ATTEMPTS = [(2_000, 16), (50_000, 4), (1_000_000, 2)]


@dataclass(frozen=True)
class Migration:
    """For re-sharding: where the old nodes were, and the limit and the cost of moving them."""

    home: Parts  # each node's earlier part, or -1 if it may go anywhere
    n_old_nodes: NDArray[np.int32]  # how many nodes with that home it stands for
    most_migrations: int
    cost: float  # the least that a migration must gain

    def coarser(self, step: Contraction) -> "Migration":
        n_old_nodes = step.summed(self.n_old_nodes).astype(np.int32)
        return replace(self, home=step.of_clusters(self.home), n_old_nodes=n_old_nodes)


class VCycle:
    """Coarsens a graph, partitions the coarsest level, and anneals each level on the way back.

    An inner cycle is one bisection on the way to an initial partition, and takes less care.
    """

    def __init__(
        self,
        level: Level,
        limits: tuple[Int64s, Int64s],
        random: np.random.Generator,
        n_threads: int = 1,
        is_inner: bool = False,
    ) -> None:
        self._level, self._limits = level, limits
        self._n_weights, self._n_parts = level.weights.shape[1], len(limits[0]) // level.weights.shape[1]
        self._random, self._n_threads, self._is_inner = random, n_threads, is_inner
        self._total_weight = max(int(level.node_weight.sum()), 1)

    def run(
        self,
        part: Parts | None = None,
        group: Parts | None = None,
        migration: Migration | None = None,
        report: ProgressCallback = silent,
    ) -> tuple[Parts, PartitionedGraph]:
        """Parts that are nearly within the limits. To improve on `part`, each `group` must lie inside one."""
        steps = coarsen(self._level, self._n_parts, group, self._random, self._n_threads)
        levels, migrations = [self._level], [migration]
        for step in steps:
            levels.append(step.coarse)
            migration = None if migration is None else migration.coarser(step)
            migrations.append(migration)
            part = None if part is None else step.of_clusters(part)
        done, total = 0, sum(map(sweep_cost, levels))
        if part is None:
            part, multiplier, state = self._initial_partition(levels[-1])
        else:
            part, multiplier = part.copy(), np.zeros(len(self._limits[0]) + 1)
            state = self._anneal(levels[-1], part, multiplier, REFINING_TEMPERATURE, migration, self._random)
        while steps:
            done += sweep_cost(levels.pop())
            report("partitioning", done, total)
            migrations.pop()
            part = part[steps.pop().cluster]
            state = self._anneal(
                levels[-1], part, multiplier, REFINING_TEMPERATURE, migrations[-1], self._random
            )
        return part, state

    def _initial_partition(self, level: Level) -> tuple[Parts, NDArray[np.float64], PartitionedGraph]:
        def attempt(
            random: np.random.Generator,
        ) -> tuple[float, Parts, NDArray[np.float64], PartitionedGraph]:
            if self._n_parts == 2:
                weight = sum(limit[: self._n_weights].sum() for limit in self._limits) / 2
                part = level.grow_bisection(int(random.integers(len(level.node_weight))), weight)
            else:
                part = _bisect_recursively(
                    level, self._n_parts, self._n_parts > MANY_PARTS, random, self._n_threads
                )
            multiplier = np.zeros(len(self._limits[0]) + 1)
            state = self._anneal(level, part, multiplier, INITIAL_TEMPERATURE, None, random)
            repair = state.violations() @ (np.abs(multiplier) + REPAIR_PRICE * self._unit_price(level))
            return level.cut(part) + float(repair), part, multiplier, state

        n_tries = 1 if self._n_parts > 2 else INNER_BISECTION_TRIES if self._is_inner else BISECTION_TRIES
        starts = map_in_threads(attempt, self._random.spawn(n_tries), self._n_threads)
        return min(starts, key=lambda start: start[0])[1:]

    def _anneal(
        self,
        level: Level,
        part: Parts,
        multiplier: NDArray[np.float64],
        temperature: float,
        migration: Migration | None,
        random: np.random.Generator,
    ) -> PartitionedGraph:
        """Refines `part` in place. The penalties are soft enough to let a typical node of the level move."""
        price = PENALTY_SCALE * self._unit_price(level)
        slack = LOAD_TOLERANCE * self._total_weight / len(self._limits[0])
        coefficient = np.tile(
            [price / (_typical_weight(each) + slack) for each in level.weights.T], self._n_parts
        )
        coefficient = np.append(coefficient, coefficient[0])
        if migration is not None:
            tolerance = _typical_weight(migration.n_old_nodes) + LOAD_TOLERANCE * migration.most_migrations
            coefficient[-1] = price * self._total_weight / len(self._level.node_weight) / tolerance
        state = partitioned(level, part, self._limits, migration)
        n_sweeps = min(MOST_SWEEPS, SWEEPS * (sweep_cost(self._level) / sweep_cost(level)) ** SWEEP_GROWTH)
        if self._is_inner:
            n_sweeps *= INNER_EFFORT
        cooling = temperature * (FINAL_TEMPERATURE / temperature) ** np.linspace(0, 1, int(n_sweeps))
        temperatures, seed = np.append(cooling, GREEDY_SWEEPS), int(random.integers(2**63))
        make = partial(
            kernel.Annealer, state, multiplier, coefficient, migration.cost if migration else 0, seed
        )
        n_lanes = next((count for cost, count in LANES if sweep_cost(level) >= cost and migration is None), 1)
        if n_lanes == 1 or len(part) < LEAST_NODES_IN_LANE * n_lanes:
            make().run(temperatures)
            return state
        lanes = [make(lane, n_lanes) for lane in reversed(range(n_lanes))][::-1]
        for each in temperatures.tolist():
            map_in_threads(methodcaller("sweep_lane", each), lanes, self._n_threads)
            map_in_threads(methodcaller("catch_up", lanes), lanes, self._n_threads)
        lanes[0].finish(lanes)
        return state

    def _unit_price(self, level: Level) -> float:
        """Edge weight for each unit of node weight."""
        return max(float(level.strength.sum(dtype=np.float64)), 1e-6) / self._total_weight


def partitioned(
    level: Level, part: Parts, limits: tuple[Int64s, Int64s], migration: Migration | None
) -> PartitionedGraph:
    if migration is None:
        return PartitionedGraph(level, part, *limits)
    return PartitionedGraph(
        level, part, *limits, migration.home, migration.n_old_nodes, migration.most_migrations
    )


def _typical_weight(weights: Int64s | NDArray[np.int32]) -> float:
    """The weight of the node that a random unit of weight belongs to."""
    floats = weights.astype(np.float64)
    return max(float(np.square(floats).sum() / max(floats.sum(), 1)), 1)


def _bisect_recursively(
    level: Level, n_parts: int, are_many: bool, random: np.random.Generator, n_threads: int
) -> Parts:
    if len(level.node_weight) <= MOST_NODES_FOR_PLAIN_BISECTION[are_many]:
        seed = int(random.integers(2**63))
        return kernel.Bisector(level, INNER_IMBALANCE, PLAIN_BISECTION_TRIES[are_many], seed).run(n_parts)
    shares = np.array([n_parts // 2, n_parts - n_parts // 2])
    targets = np.outer(shares / n_parts, level.weights.sum(axis=0)).ravel()
    low = np.floor(targets * (1 - INNER_IMBALANCE)).astype(np.int64)
    high = np.ceil(targets * (1 + INNER_IMBALANCE)).astype(np.int64)
    side, _ = VCycle(level, (low, high), random, n_threads, is_inner=True).run()
    part, randoms = side * np.int32(shares[0]), random.spawn(2)

    def divide(half: int) -> None:
        members = np.flatnonzero(side == half)
        if shares[half] > 1 and len(members) > 1:
            place = np.full(len(side), len(members), np.int32)
            place[members] = np.arange(len(members))
            inner = contract(level, place, len(members))
            part[members] += _bisect_recursively(
                inner, shares[half], are_many, randoms[half], max(n_threads // 2, 1)
            )

    map_in_threads(divide, [0, 1], n_threads)
    return part


def partition_multilevel(
    problem: PartitionProblem, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Parts:
    """The best of some independent cycles, improved by cycles that recombine it with the others."""
    level, random = problem.level, np.random.default_rng(seed)
    n_attempts = effort * next((count for size, count in ATTEMPTS if sweep_cost(level) <= size), 1)
    randoms = random.spawn(n_attempts)

    def attempt(number: int) -> Parts | None:
        cycle = VCycle(level, problem.limits(), randoms[number], max(n_threads // n_attempts, 1))
        part, state = cycle.run(report=report if n_attempts == 1 else silent)
        return part if rebalance(state) else None

    report("partitioning", 0, None)
    found = [part for part in map_in_threads(attempt, range(n_attempts), n_threads) if part is not None]
    if len(found) > 1:
        found.sort(key=level.cut)
    best, *others = found or [pack(problem)]
    n_cycles = 2 * (effort - 1) if found else 2 * effort - 1  # a packing has yet to see the edges
    for number in range(n_cycles):
        report("improving", number, 2 * effort - 1)
        other = others[number // 2] if number % 2 == 0 and number // 2 < len(others) else best
        part, state = VCycle(level, problem.limits(), random).run(best, overlay(best, other))
        if rebalance(state) and level.cut(part) <= level.cut(best):
            best = part
    return best


def overlay(first: Parts, second: Parts) -> Parts:
    """A label for each node, which two nodes share if they do in both labellings."""
    pairs = first.astype(np.int64) * (int(second.max()) + 2) + second + 1
    return (pairs if pairs.max() < 2**31 else np.unique(pairs, return_inverse=True)[1]).astype(np.int32)

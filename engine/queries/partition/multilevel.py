"""The method "auto": multilevel partitioning, with simulated annealing as its refinement."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.cyext.locality import locality_order
from coterie.cyext.partition import Level, PartitionedGraph
from coterie.queries.partition.line import slice_evenly
from coterie.queries.partition.problem import Int64s, PartitionProblem, Parts, pack, rebalance
from coterie.runtime.progress import ProgressCallback, silent
from coterie.runtime.threads import map_in_threads

NODES_PER_PART = 40  # in the coarsest graph
CLUSTERS_PER_PART = 8  # at the least: no cluster is heavier than that share of a part
CLUSTER_GROWTH = 25  # how many times the mean node a cluster may weigh
PROPAGATION_ROUNDS = 2
SLOW_COARSENING, STALLED_COARSENING = 0.7, 0.9  # ratios of clusters to nodes

# A temperature is the mean threshold of a move, as a share of the node's edge weight.
INITIAL_TEMPERATURE, REFINING_TEMPERATURE, FINAL_TEMPERATURE = 0.12, 0.07, 0.015
GREEDY_SWEEPS = 1e-3, 1e-3  # the temperatures of the sweeps that end each level
SWEEPS, MOST_SWEEPS = 16, 100  # on the finest graph, and on any; a smaller one gets more
PENALTY_SCALE = 0.03  # the price of a typical node's overload, as a share of its edge weight
LOAD_TOLERANCE = 0.01  # the share of a load that is added to that typical node
REPAIR_PRICE = 0.1  # what a unit of violation adds to an initial cut, as a share of a unit's edge weight
BISECTION_TRIES, INNER_BISECTION_TRIES = 8, 2
INNER_IMBALANCE, INNER_EFFORT = 0.02, 0.5
SMALL_PART = 6  # nodes; parts below that are too many to make by bisection

# (sweep cost, attempts): on a small graph, attempts are cheap and differ more.
ATTEMPTS = [(2_000, 16), (50_000, 4), (1_000_000, 2)]


@dataclass(frozen=True)
class Contraction:
    """One step of coarsening."""

    coarse: Level
    cluster: Parts  # the node of `coarse` for each node of the finer graph

    def of_clusters(self, values: Parts) -> Parts:
        """Values that all members of a cluster share."""
        shared = np.empty(len(self.coarse.node_weight), np.int32)
        shared[self.cluster] = values
        return shared

    def summed(self, values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.bincount(self.cluster, values, len(self.coarse.node_weight)).astype(np.float64, copy=False)


def coarsen(
    level: Level, n_parts: int, group: Parts | None, random: np.random.Generator
) -> list[Contraction]:
    """The hierarchy of contractions, finest first. No cluster spans two groups."""
    steps: list[Contraction] = []
    total, volume = int(level.node_weight.sum()), level.strength
    largest = max(total // (n_parts * CLUSTERS_PER_PART), 1)
    while (n_nodes := len(volume)) > NODES_PER_PART * n_parts:
        cap = min(largest, CLUSTER_GROWTH * total // n_nodes)
        clustering = kernel.Clustering(level, volume, group, cap, int(random.integers(2**32)))
        clustering.propagate(PROPAGATION_ROUNDS)
        clustering.match_two_hop(clustering.n_clusters > SLOW_COARSENING * n_nodes)
        n_clusters = clustering.n_clusters
        if n_clusters > STALLED_COARSENING * n_nodes:
            break
        cluster = clustering.numbered()
        del clustering  # before the next graph takes its memory
        level = level.contract(cluster, n_clusters)
        steps.append(Contraction(level, cluster))
        volume = steps[-1].summed(volume).astype(np.float32)
        group = None if group is None else steps[-1].of_clusters(group)
    return steps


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
        self._level, self._limits, self._n_parts = level, limits, len(limits[0])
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
        steps = coarsen(self._level, self._n_parts, group, self._random)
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
            part, multiplier = part.copy(), np.zeros(self._n_parts + 1)
            state = self._anneal(levels[-1], part, multiplier, REFINING_TEMPERATURE, migration)
        while steps:
            done += sweep_cost(levels.pop())
            report("partitioning", done, total)
            migrations.pop()
            part = part[steps.pop().cluster]
            state = self._anneal(levels[-1], part, multiplier, REFINING_TEMPERATURE, migrations[-1])
        return part, state

    def _initial_partition(self, level: Level) -> tuple[Parts, NDArray[np.float64], PartitionedGraph]:
        starts = []
        n_tries = INNER_BISECTION_TRIES if self._is_inner else BISECTION_TRIES
        for _ in range(n_tries if self._n_parts == 2 else 1):
            if self._n_parts == 2:
                root = int(self._random.integers(len(level.node_weight)))
                part = level.grow_bisection(root, (self._limits[0][0] + self._limits[1][0]) / 2)
            elif len(level.node_weight) < SMALL_PART * self._n_parts:
                part = _slice_by_locality(level, self._n_parts)
            else:
                part = _bisect_recursively(level, self._n_parts, self._random, self._n_threads)
            multiplier = np.zeros(self._n_parts + 1)
            state = self._anneal(level, part, multiplier, INITIAL_TEMPERATURE, None)
            repair = state.violations() @ (np.abs(multiplier) + REPAIR_PRICE * self._unit_price(level))
            starts.append((level.cut(part) + repair, part, multiplier, state))
        return min(starts, key=lambda start: start[0])[1:]

    def _anneal(
        self,
        level: Level,
        part: Parts,
        multiplier: NDArray[np.float64],
        temperature: float,
        migration: Migration | None,
    ) -> PartitionedGraph:
        """Refines `part` in place. The penalties are soft enough to let a typical node of the level move."""
        price = PENALTY_SCALE * self._unit_price(level)
        tolerance = _typical_weight(level.node_weight) + LOAD_TOLERANCE * self._total_weight / self._n_parts
        coefficient = np.full(self._n_parts + 1, price / tolerance)
        if migration is not None:
            tolerance = _typical_weight(migration.n_old_nodes) + LOAD_TOLERANCE * migration.most_migrations
            coefficient[-1] = price * self._total_weight / len(self._level.node_weight) / tolerance
        state = partitioned(level, part, self._limits, migration)
        n_sweeps = min(MOST_SWEEPS, SWEEPS * (sweep_cost(self._level) / sweep_cost(level)) ** 0.5)
        if self._is_inner:
            n_sweeps *= INNER_EFFORT
        cooling = temperature * (FINAL_TEMPERATURE / temperature) ** np.linspace(0, 1, int(n_sweeps))
        migration_cost, seed = migration.cost if migration else 0, int(self._random.integers(2**63))
        kernel.Annealer(state, multiplier, coefficient, migration_cost, seed).run(
            np.append(cooling, GREEDY_SWEEPS)
        )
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


def sweep_cost(level: Level) -> int:
    """A size of the level that is in proportion to the time of a sweep."""
    return len(level.arcs[1]) + 4 * len(level.node_weight)


def _typical_weight(weights: Int64s | NDArray[np.int32]) -> float:
    """The weight of the node that a random unit of weight belongs to."""
    floats = weights.astype(np.float64)
    return max(float(np.square(floats).sum() / max(floats.sum(), 1)), 1)


def _slice_by_locality(level: Level, n_parts: int) -> Parts:
    order = locality_order(*level.arcs[:2], -(-len(level.node_weight) // n_parts))
    return slice_evenly(level, order, n_parts)


def _bisect_recursively(level: Level, n_parts: int, random: np.random.Generator, n_threads: int) -> Parts:
    shares = np.array([n_parts // 2, n_parts - n_parts // 2])
    targets = shares / n_parts * level.node_weight.sum()
    low = np.floor(targets * (1 - INNER_IMBALANCE)).astype(np.int64)
    high = np.ceil(targets * (1 + INNER_IMBALANCE)).astype(np.int64)
    side, _ = VCycle(level, (low, high), random, is_inner=True).run()
    part, randoms = side * np.int32(shares[0]), random.spawn(2)

    def divide(half: int) -> None:
        members = np.flatnonzero(side == half)
        if shares[half] > 1 and len(members) > 1:
            place = np.full(len(side), len(members), np.int32)
            place[members] = np.arange(len(members))
            inner = level.contract(place, len(members))
            part[members] += _bisect_recursively(inner, shares[half], randoms[half], max(n_threads // 2, 1))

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

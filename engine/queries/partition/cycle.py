"""One multilevel cycle: coarsen, split the coarsest graph, and anneal on the way back up."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.locality import locality_order
from coterie.cyext.multilevel import Annealer, Level, Placement
from coterie.queries.partition.hierarchy import Step, coarsen
from coterie.queries.partition.line import slice_evenly
from coterie.queries.partition.problem import Parts
from coterie.runtime.progress import ProgressCallback, silent
from coterie.runtime.threads import map_in_threads

# A temperature is the mean allowance of a move, as a share of the node's edge weight.
FIRST_HEAT, HEAT, LAST_HEAT, FROZEN = 0.12, 0.07, 0.015, 1e-3
SWEEPS, MOST_SWEEPS = 16, 100  # on the finest graph, and on any; a smaller one gets more
STIFFNESS = 0.03
BISECTION_TRIES, INNER_BISECTION_TRIES = 8, 2
INNER_IMBALANCE, INNER_EFFORT = 0.02, 0.5
SMALL_PART = 6  # nodes; parts below that are too many to make by bisection


@dataclass(frozen=True)
class Homes:
    """Where the old nodes were. A node of a coarse graph stands for `stake` of them, all with that home."""

    part: Parts  # -1 for a node that may go anywhere
    stake: NDArray[np.int32]
    most_moves: int
    toll: float  # the least that a move must gain

    def coarser(self, step: Step) -> "Homes":
        return replace(self, part=step.of_clusters(self.part), stake=step.summed(self.stake).astype(np.int32))


class Cycle:
    def __init__(
        self,
        level: Level,
        limits: tuple[NDArray[np.int64], NDArray[np.int64]],
        random: np.random.Generator,
        n_threads: int = 1,
        is_inner: bool = False,
    ) -> None:
        """An inner cycle is one bisection on the way to a first partition, and takes less care."""
        self._level, self._limits, self._n_parts = level, limits, len(limits[0])
        self._random, self._n_threads, self._is_inner = random, n_threads, is_inner
        self._total_weight = max(int(level.node_weight.sum()), 1)

    def run(
        self,
        part: Parts | None = None,
        group: Parts | None = None,
        homes: Homes | None = None,
        report: ProgressCallback = silent,
    ) -> tuple[Parts, Placement]:
        """Parts that are nearly within the limits. To improve on `part`, each `group` must lie inside one."""
        steps = coarsen(self._level, self._n_parts, group, self._random)
        levels, all_homes = [self._level], [homes]
        for step in steps:
            levels.append(step.coarse)
            all_homes.append(homes := homes and homes.coarser(step))
            part = None if part is None else step.of_clusters(part)
        done, total = 0, sum(map(size_of, levels))
        if part is None:
            part, multiplier, placement = self._begin(levels[-1])
        else:
            part, multiplier = part.copy(), np.zeros(self._n_parts + 1)
            placement = self._anneal(levels[-1], part, multiplier, HEAT, homes)
        while steps:
            report("partitioning", done := done + size_of(levels.pop()), total)
            all_homes.pop()
            part = part[steps.pop().cluster]
            placement = self._anneal(levels[-1], part, multiplier, HEAT, all_homes[-1])
        return part, placement

    def _begin(self, level: Level) -> tuple[Parts, NDArray[np.float64], Placement]:
        starts = []
        n_tries = INNER_BISECTION_TRIES if self._is_inner else BISECTION_TRIES
        for _ in range(n_tries if self._n_parts == 2 else 1):
            if self._n_parts == 2:
                root = int(self._random.integers(len(level.node_weight)))
                part = level.grow(root, (self._limits[0][0] + self._limits[1][0]) / 2)
            elif len(level.node_weight) < SMALL_PART * self._n_parts:
                part = _slice_by_locality(level, self._n_parts)
            else:
                part = _bisect_recursively(level, self._n_parts, self._random, self._n_threads)
            multiplier = np.zeros(self._n_parts + 1)
            placement = self._anneal(level, part, multiplier, FIRST_HEAT, None)
            repair = placement.violations() @ (np.abs(multiplier) + 0.1 * self._unit_price(level))
            starts.append((level.cut(part) + repair, part, multiplier, placement))
        return min(starts, key=lambda start: start[0])[1:]

    def _anneal(
        self, level: Level, part: Parts, multiplier: NDArray[np.float64], heat: float, homes: Homes | None
    ) -> Placement:
        """Springs are soft enough to let the level's usual node through."""
        price = STIFFNESS * self._unit_price(level)
        give = _usual(level.node_weight) + 0.01 * self._total_weight / self._n_parts
        stiffness = np.full(self._n_parts + 1, price / give)
        if homes is not None:
            give = _usual(homes.stake) + 0.01 * homes.most_moves
            stiffness[-1] = price * self._total_weight / len(self._level.node_weight) / give
        placement = place(level, part, self._limits, homes)
        n_sweeps = min(MOST_SWEEPS, SWEEPS * (size_of(self._level) / size_of(level)) ** 0.5)
        cooling = heat * (LAST_HEAT / heat) ** np.linspace(
            0, 1, int(n_sweeps * (INNER_EFFORT if self._is_inner else 1))
        )
        toll, seed = homes.toll if homes else 0, int(self._random.integers(2**63))
        Annealer(placement, multiplier, stiffness, toll, seed).run(np.append(cooling, [FROZEN] * 2))
        return placement

    def _unit_price(self, level: Level) -> float:
        """Edge weight for each unit of node weight."""
        return max(float(level.strength.sum(dtype=np.float64)), 1e-6) / self._total_weight


def place(
    level: Level, part: Parts, limits: tuple[NDArray[np.int64], NDArray[np.int64]], homes: Homes | None
) -> Placement:
    if homes is None:
        return Placement(level, part, *limits)
    return Placement(level, part, *limits, homes.part, homes.stake, homes.most_moves)


def size_of(level: Level) -> int:
    """In proportion to the time of a sweep."""
    return len(level.indices) + 4 * len(level.node_weight)


def _usual(weights: NDArray[np.int64] | NDArray[np.int32]) -> float:
    """The weight of the node that a random unit of weight belongs to."""
    floats = weights.astype(np.float64)
    return max(float(np.square(floats).sum() / max(floats.sum(), 1)), 1)


def _slice_by_locality(level: Level, n_parts: int) -> Parts:
    order = locality_order(level.indptr, level.indices, -(-len(level.node_weight) // n_parts))
    return slice_evenly(level, order, n_parts)


def _bisect_recursively(level: Level, n_parts: int, random: np.random.Generator, n_threads: int) -> Parts:
    shares = np.array([n_parts // 2, n_parts - n_parts // 2])
    targets = shares / n_parts * level.node_weight.sum()
    limits = np.floor(targets * (1 - INNER_IMBALANCE)), np.ceil(targets * (1 + INNER_IMBALANCE))
    side, _ = Cycle(
        level, (limits[0].astype(np.int64), limits[1].astype(np.int64)), random, is_inner=True
    ).run()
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

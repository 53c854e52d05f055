"""The partitioning problem, with integer node weights and exact limits, and how to meet those limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import partition as kernel
from coterie.cyext.partition import Level, PartitionedGraph
from coterie.errors import ArgumentError
from coterie.loaders import Ids, option
from coterie.model.columns import as_numbers, as_values
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot

Int64s: TypeAlias = NDArray[np.int64]
Parts: TypeAlias = NDArray[np.int32]
Arcs: TypeAlias = tuple[Int64s, NDArray[np.int32], NDArray[np.float32] | None]

# Fractional weights become integers with this sum, and the limits allow for that rounding.
FIXED_POINT_TOTAL = 2**52
LEAST_COMMON_TOTAL = 2**36  # of each of several weights
LIGHTEST_EDGE = 1e-20  # as a share of the heaviest; kernels take 0 for "no edge"
HEAVIEST_NODE = 1e150  # so that squares and sums stay finite
NODES_IN_RANDOM_STARTS = 5000
PACKING_STEPS = 200_000_000  # after which the exhaustive search for balanced parts gives up


WeightName: TypeAlias = str | int | None  # a property, "degree", or 1 or None for the count of nodes


class Balance(NamedTuple):
    """The least and the most that a part may have of one of the level's weights."""

    low: int
    high: int
    unit: float  # a weight of 1 in the level, in the user's terms

    def __str__(self) -> str:
        return f"from {self.low * self.unit:.15g} to {self.high * self.unit:.15g}"


@dataclass(frozen=True)
class PartitionProblem:
    """Linear embedding takes one weight only, whose limits are `low` and `high`."""

    level: Level
    n_parts: int
    balances: tuple[Balance, ...]

    @property
    def low(self) -> int:
        return self.balances[0].low

    @property
    def high(self) -> int:
        return self.balances[0].high

    def limits(self) -> tuple[Int64s, Int64s]:
        low, high, _ = zip(*self.balances, strict=True)
        return np.tile(low, self.n_parts), np.tile(high, self.n_parts)

    def partitioned(self, part: Parts) -> PartitionedGraph:
        return PartitionedGraph(self.level, part, *self.limits())

    def describe_limits(self) -> str:
        return " and ".join(map(str, self.balances))

    def each_weight(self) -> list["PartitionProblem"]:
        """The problem with each of its weights alone."""
        if len(self.balances) == 1:
            return [self]
        levels = (Level(self.level.arcs, each.copy(), self.level.strength) for each in self.level.weights.T)
        return [
            PartitionProblem(level, self.n_parts, (each,))
            for level, each in zip(levels, self.balances, strict=True)
        ]


def node_weights(
    snapshot: Snapshot, names: Sequence[WeightName], degree: NDArray[np.int32] | None = None
) -> list[NDArray[np.float64]]:
    """For each name, the weight of each node. `degree` must be given if the edges are on a cluster."""
    return [_weights_by(snapshot, name, degree) for name in names]


def _weights_by(
    snapshot: Snapshot, name: WeightName, degree: NDArray[np.int32] | None
) -> NDArray[np.float64]:
    if not isinstance(name, str):
        return np.broadcast_to(1.0, snapshot.n_nodes)
    if name == "degree":
        weights = (np.diff(snapshot.indptr) if degree is None else degree).astype(np.float64)
    else:
        column = snapshot.node_column(name, "node_weight")
        weights = as_numbers(column)
        if len(unfit := np.flatnonzero(~((weights >= 0) & (weights < HEAVIEST_NODE)))):
            (value,) = as_values(column[unfit[:1]])
            found = f"no {name}" if value is None else f"{name} {value!r:.40}"
            raise ArgumentError(
                option("node_weight")
                + f": node {snapshot.ids[unfit[0]]} has {found}; it needs a number, 0 or more"
            )
    if not weights.any():
        raise ArgumentError(
            option("node_weight") + f": every node's {name} is 0, so there is nothing to balance"
        )
    return weights


def make_problem(
    arcs: Arcs, weights: Sequence[NDArray[np.float64]], n_parts: int, imbalance: float
) -> PartitionProblem:
    columns, balances = zip(*(_in_integers(each, n_parts, imbalance) for each in weights), strict=True)
    if len(columns) == 1:
        return PartitionProblem(Level(arcs, columns[0]), n_parts, balances)
    # With about the same total, each weight has the same say in a price or a violation.
    totals = [int(column.sum()) for column in columns]
    factors = [max(*totals, LEAST_COMMON_TOTAL) // total for total in totals]
    scaled = (
        Balance(low * by, high * by, unit / by)
        for (low, high, unit), by in zip(balances, factors, strict=True)
    )
    return PartitionProblem(Level(arcs, np.column_stack(columns) * factors), n_parts, tuple(scaled))


def _in_integers(weights: NDArray[np.float64], n_parts: int, imbalance: float) -> tuple[Int64s, Balance]:
    total = float(weights.sum())
    is_whole = total <= FIXED_POINT_TOTAL and bool((weights == np.floor(weights)).all())
    unit = 1.0 if is_whole else total / FIXED_POINT_TOTAL
    integers = (weights if is_whole else np.rint(weights / total * FIXED_POINT_TOTAL)).astype(np.int64)
    # From its decimal digits, so that 0.03 is exactly three hundredths.
    mean, share = Fraction(int(integers.sum()), n_parts), Fraction(repr(imbalance))
    rounding = 0 if is_whole else 2 * len(integers)
    low = max(math.floor(mean * (1 - share)) - rounding, 0)
    high = min(math.ceil(mean * (1 + share)) + rounding, int(integers.sum()))
    return integers, Balance(low, high, unit)


def arcs_of(snapshot: Snapshot) -> Arcs:
    weights = edge_weights(snapshot)
    if weights is None or not len(weights):
        return snapshot.indptr, snapshot.indices, None
    return snapshot.indptr, snapshot.indices, scaled_weights(weights, weights.max())


def scaled_weights(weights: NDArray[np.float64], heaviest: float) -> NDArray[np.float32]:
    scaled = (weights / (heaviest or 1)).astype(np.float32)
    return np.maximum(scaled, LIGHTEST_EDGE, out=scaled)


def check_feasible(problem: PartitionProblem, ids: Ids) -> None:
    """Raises if it is plain, without a search, that no partition keeps the limits."""
    for each in problem.each_weight():
        _check_one_weight(each, ids)


def _check_one_weight(problem: PartitionProblem, ids: Ids) -> None:
    weights, n_parts = problem.level.node_weight, problem.n_parts
    heaviest = int(weights.max())
    shown = f"{heaviest * problem.balances[0].unit:.10g}"
    if heaviest > problem.high:
        raise _impossible(problem, f"node {ids[int(weights.argmax())]} alone weighs {shown}")
    if heaviest == weights.min():
        fewest, most = -(-problem.low // heaviest), problem.high // heaviest
        if not n_parts * fewest <= len(weights) <= n_parts * most:
            raise _impossible(problem, f"each node weighs {shown}")
    elif len(weights) > n_parts:
        top = np.sort(np.partition(weights, -n_parts - 1)[-n_parts - 1 :])
        if top[0] + top[1] > problem.high:
            raise _impossible(
                problem, f"two of the {n_parts + 1:,} heaviest nodes would share one, and weigh more"
            )


def rebalance(state: PartitionedGraph, migration_cost: float = 0, polish: bool = True) -> bool:
    """Moves few nodes to bring all parts within their limits, none empty. Returns whether it did."""
    balancer = kernel.Balancer(state, migration_cost)
    if not balancer.repair():
        return False
    if polish:
        balancer.polish()
    return balancer.fill_empty_parts()


def pack(problem: PartitionProblem) -> Parts:
    """Balanced parts by bin packing, whatever their cut: the last resort for awkward node weights."""
    weights = problem.level.node_weight
    part = np.full(len(weights), -1, np.int32)
    kernel.fill_lightest(weights, part, problem.n_parts)
    if rebalance(problem.partitioned(part)):
        return part
    if len(problem.balances) > 1:
        return _pack_several(problem)
    order = np.argsort(-weights, kind="stable")
    found, is_complete = kernel.search_packing(
        weights[order], problem.n_parts, problem.low, problem.high, PACKING_STEPS
    )
    if found is not None:
        part[order] = found
        if rebalance(problem.partitioned(part)):
            return part
    if is_complete and found is None:
        raise _impossible(problem, "no way to share out the node weights gives that")
    raise _none_found(problem)


def _pack_several(problem: PartitionProblem) -> Parts:
    """Repairs what suits one weight, and then random parts. If one weight alone is impossible, it says so."""
    random, n_nodes = np.random.default_rng(0), len(problem.level.node_weight)
    starts = [pack(each) for each in problem.each_weight()]
    starts += [
        random.integers(problem.n_parts, size=n_nodes, dtype=np.int32)
        for _ in range(NODES_IN_RANDOM_STARTS // n_nodes)
    ]
    for part in starts:
        if rebalance(problem.partitioned(part)):
            return part
    raise _none_found(problem)


def _none_found(problem: PartitionProblem) -> ArgumentError:
    return ArgumentError(
        f"no partition was found in which each of {problem.n_parts:,} parts weighs "
        f"{problem.describe_limits()}, though there may be one; raise " + option("imbalance")
    )


def _impossible(problem: PartitionProblem, reason: str) -> ArgumentError:
    return ArgumentError(
        f"it is impossible for each of {problem.n_parts:,} parts to weigh {problem.describe_limits()}: "
        f"{reason}. Raise " + option("imbalance") + ", or ask for fewer parts"
    )

"""The model's polygon: which pairs of an edge count and a degeneracy a graph on n nodes can have."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.cores import core_numbers
from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.model.snapshot import Snapshot
from coterie.queries.common.options import number, whole

Count = TypeVar("Count", int, NDArray[np.int64])

NODES = whole(1, 2**31 - 1)
MOST_LISTED = 50_000_000


def count_pairs(n: Count) -> Count:
    return n * (n - 1) // 2


def edge_limits(n: int, degeneracy: Count) -> tuple[Count, Count]:
    clique = count_pairs(degeneracy + 1)
    return clique, clique + (n - degeneracy - 1) * degeneracy


class Statistic(NamedTuple):
    """The model's sufficient statistic: all that it sees of a graph."""

    n: int
    edges: int
    degeneracy: int

    @property
    def scaled(self) -> tuple[float, float]:
        """(edges / C(n, 2), degeneracy / (n - 1)), which `theta` multiplies."""
        return self.edges / max(count_pairs(self.n), 1), self.degeneracy / max(self.n - 1, 1)

    @property
    def is_interior(self) -> bool:
        fewest, most = edge_limits(self.n, self.degeneracy)
        return bool(fewest < self.edges < most)


def statistic_of(snapshot: Snapshot) -> Statistic:
    cores, _ = core_numbers(snapshot.indptr, snapshot.indices)
    return Statistic(snapshot.n_nodes, snapshot.n_edges, int(cores.max(initial=0)))


def edge_range(n: int, degeneracy: int) -> tuple[int, int]:
    """The fewest and the most edges of a graph with that degeneracy. Every count between them occurs."""
    n = NODES.check(n, "n")
    fewest, most = edge_limits(n, int(whole(0, n - 1).check(degeneracy, "degeneracy")))
    return fewest, most


def is_realizable(n: int, edges: int, degeneracy: int) -> bool:
    """Whether some graph on n nodes has that many edges and that degeneracy."""
    n, edges = NODES.check(n, "n"), whole(0).check(edges, "edges")
    if whole(0).check(degeneracy, "degeneracy") >= n:
        return False
    fewest, most = edge_range(n, degeneracy)
    return bool(fewest <= edges <= most)


def is_interior(n: int, edges: int, degeneracy: int) -> bool:
    """Whether the point lies strictly inside the polygon, which is when the likelihood has a maximum."""
    return is_realizable(n, edges, degeneracy) and edges not in edge_range(n, degeneracy)


def realizable(n: int, edges: int, degeneracy: int) -> Statistic:
    """The point, or an error that says why no graph has it."""
    if not is_realizable(n, edges, degeneracy):
        fewest, most = edge_range(n, degeneracy)
        raise ArgumentError(
            f"a graph with {n:,} nodes and degeneracy {degeneracy:,} has {fewest:,} to {most:,} edges, "
            f"not {edges:,}; `nearest` finds the closest point that a graph can have"
        )
    return Statistic(int(n), int(edges), int(degeneracy))


def count_points(n: int) -> int:
    """How many realizable points there are."""
    return int(NODES.check(n, "n")) + math.comb(n, 3)


def count_boundary_points(n: int) -> int:
    """How many of them lie on the boundary. Each of those is a vertex of the polygon."""
    return max(2 * int(NODES.check(n, "n")) - 2, 1)


def points(n: int) -> NDArray[np.int64]:
    """Every realizable (edges, degeneracy) as a row, by degeneracy and then by edges."""
    if (count := count_points(n)) > MOST_LISTED:
        raise ArgumentError(
            f"n: the {count:,} points of {n:,} nodes would take {16 * count / 1e9:,.1f} GB; "
            "`edge_range` gives those of one degeneracy"
        )
    fewest, most = edge_limits(int(n), np.arange(n))
    edges = np.concatenate([np.arange(low, high + 1) for low, high in zip(fewest, most, strict=True)])
    return np.column_stack([edges, np.repeat(np.arange(n), most - fewest + 1)])


def nearest(n: int, edges: float, degeneracy: float, *, scaled: bool = False) -> Statistic:
    """The realizable point closest to a noisy pair of counts; of two as close, the lower.

    The distance is Euclidean in the counts, or with `scaled` in the model's scaled statistic.
    """
    n = NODES.check(n, "n")
    x, y = Fraction(_finite(edges, "edges")), Fraction(_finite(degeneracy, "degeneracy"))
    stretch = Fraction(n, 2) if scaled else 1

    def edges_at(level: int) -> int:
        fewest, most = edge_limits(n, level)
        return min(max(math.ceil(x - Fraction(1, 2)), fewest), most)

    def distance(level: int) -> Fraction:
        return (edges_at(level) - x) ** 2 + (stretch * (level - y)) ** 2

    # The polygon is convex, and so the distance is convex in the level.
    level = bisect_left(range(n - 1), True, key=lambda level: distance(level) <= distance(level + 1))
    return Statistic(n, edges_at(level), level)


@dataclass(frozen=True)
class Regime:
    """Where large graphs end up as theta runs off in some direction. `point` is their scaled statistic."""

    name: Literal["empty", "complete", "upper", "lower"]
    point: tuple[float, float]


def regime(direction: tuple[float, float]) -> Regime:
    """The empty graph, the complete one, or a point on the upper or the lower boundary.

    The upper boundary is a clique among isolated nodes. The lower has the most edges for its degeneracy.
    """
    x, y = as_pair(direction, "direction")
    if x == y == 0:
        raise ArgumentError("direction must not be (0, 0)")
    if 0 < y < -2 * x:
        level = -y / (2 * x)
        return Regime("upper", (level**2, level))
    if 0 < -y < 2 * x:
        level = 1 + y / (2 * x)
        return Regime("lower", (1 - (1 - level) ** 2, level))
    return Regime("complete", (1.0, 1.0)) if x + y > 0 else Regime("empty", (0.0, 0.0))


def as_pair(pair: Any, name: str) -> tuple[float, float]:
    try:
        x, y = pair
    except (TypeError, ValueError):
        raise ArgumentError(option(name) + " must be two numbers, not " + literal(pair)) from None
    return _finite(x, f"{name}[0]"), _finite(y, f"{name}[1]")


def _finite(value: Any, name: str) -> float:
    return float(number(-1e300, 1e300).check(value, name))

"""A partitioning problem as the kernels take it: whole node weights, and limits that are exact."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.multilevel import Level
from coterie.errors import ArgumentError
from coterie.model.columns import as_numbers, as_values
from coterie.model.edge_values import edge_weights
from coterie.model.snapshot import Snapshot

Parts: TypeAlias = NDArray[np.int32]
Arcs: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.float32] | None]

# Fractional weights become whole numbers with this sum, and the limits allow for that rounding.
FIXED_POINT_TOTAL = 2**52
LIGHTEST_EDGE = 1e-20  # as a share of the heaviest; kernels take 0 for "no edge"


@dataclass(frozen=True)
class Problem:
    level: Level
    n_parts: int
    low: int  # the least and the most that a part may weigh, in the level's node weights
    high: int
    unit: float  # what one of those is in the user's own weights

    def limits(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return np.full(self.n_parts, self.low), np.full(self.n_parts, self.high)

    def describe_limits(self) -> str:
        return f"from {self.low * self.unit:.15g} to {self.high * self.unit:.15g}"


def node_weights(
    snapshot: Snapshot, name: str | None, degree: NDArray[np.int32] | None = None
) -> NDArray[np.float64]:
    """`degree` is for a snapshot whose edges are elsewhere."""
    if name is None:
        return np.ones(snapshot.n_nodes)
    if name == "degree":
        weights = (np.diff(snapshot.indptr) if degree is None else degree).astype(np.float64)
    else:
        column = snapshot.node_column(name, "node_weight")
        weights = as_numbers(column)
        if len(unfit := np.flatnonzero(~((weights >= 0) & (weights < 1e150)))):
            (value,) = as_values(column[unfit[:1]])
            found = f"no {name}" if value is None else f"{name} {value!r:.40}"
            raise ArgumentError(
                f"node_weight: node {snapshot.ids[unfit[0]]} has {found}; it needs a number, 0 or more"
            )
    if not weights.any():
        raise ArgumentError(f"node_weight: every node's {name} is 0, so there is nothing to balance")
    return weights


def pose(snapshot: Snapshot, weights: NDArray[np.float64], n_parts: int, imbalance: float) -> Problem:
    return pose_on((snapshot.indptr, snapshot.indices, _arc_weights(snapshot)), weights, n_parts, imbalance)


def pose_on(arcs: Arcs, weights: NDArray[np.float64], n_parts: int, imbalance: float) -> Problem:
    total = float(weights.sum())
    is_whole = total <= FIXED_POINT_TOTAL and bool((weights == np.floor(weights)).all())
    unit = 1.0 if is_whole else total / FIXED_POINT_TOTAL
    whole = (weights if is_whole else np.rint(weights / total * FIXED_POINT_TOTAL)).astype(np.int64)
    # Through its digits, so that 0.03 is three hundredths and no hair more.
    mean, share = Fraction(int(whole.sum()), n_parts), Fraction(repr(imbalance))
    rounding = 0 if is_whole else 2 * len(whole)
    low = max(math.floor(mean * (1 - share)) - rounding, 0)
    high = min(math.ceil(mean * (1 + share)) + rounding, int(whole.sum()))
    return Problem(Level(*arcs, whole), n_parts, low, high, unit)


def _arc_weights(snapshot: Snapshot) -> NDArray[np.float32] | None:
    weights = edge_weights(snapshot)
    if weights is None or not len(weights):
        return None
    return scaled_weights(weights, weights.max())


def scaled_weights(weights: NDArray[np.float64], heaviest: float) -> NDArray[np.float32]:
    scaled = (weights / (heaviest or 1)).astype(np.float32)
    return np.maximum(scaled, LIGHTEST_EDGE, out=scaled)

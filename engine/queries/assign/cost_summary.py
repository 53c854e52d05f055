"""Each node's least and median cost, found in one pass, and the paper's normalisation by them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import SHORT_ROW, UnaryCosts, sort_short_rows
from coterie.errors import ArgumentError
from coterie.runtime.progress import ProgressCallback
from coterie.runtime.threads import map_in_threads

COSTS_IN_BLOCK = 1 << 16  # costs that a thread holds at once
BLOCKS_PER_REPORT = 512


@dataclass(frozen=True, eq=False)
class CostSummary:
    """Arrays by node. A node that has no cost has zeros."""

    has_cost: NDArray[np.bool_]
    nearest: NDArray[np.int32]
    least: NDArray[np.float64]
    second: NDArray[np.float64]  # no other class costs less
    median: NDArray[np.float64]

    def typical(self, normalize: str | None) -> NDArray[np.float64]:
        """The costs that a normalisation goes by."""
        return self.least if normalize == "optimistic" else self.median


def summarise_costs(
    costs: UnaryCosts, has_cost: NDArray[np.bool_], n_threads: int, report: ProgressCallback
) -> CostSummary:
    n_nodes, n_classes = len(has_cost), costs.n_classes
    nearest, second, found = np.empty(n_nodes, np.int32), np.empty(n_nodes), np.empty((3, n_nodes))
    n_rows = max(1, COSTS_IN_BLOCK // n_classes)

    def summarise_block(first: int) -> None:
        rows = slice(first, min(first + n_rows, n_nodes))
        keys, ranks = np.empty((rows.stop - first, n_classes)), (0, (n_classes - 1) // 2, n_classes // 2)
        costs.rank(first, keys)
        if n_classes <= SHORT_ROW:
            sort_short_rows(keys, nearest[rows])
        else:
            nearest[rows] = keys.argmin(axis=1)
            keys.sort(axis=1)  # NumPy's is vectorised, and beats a selection in plain C++
        costs.read_lower_bounds(keys, min(1, n_classes - 1), second[rows])
        if np.isinf(keys[:, -1]).any():  # the median is of the classes that are not forbidden
            n_allowed = np.isfinite(keys).sum(axis=1, keepdims=True)
            middle = np.take_along_axis(keys, np.hstack([(n_allowed - 1) // 2, n_allowed // 2]), axis=1)
            keys, ranks = np.hstack([keys[:, :1], middle]), (0, 1, 2)
        for rank, row in zip(ranks, found, strict=True):
            costs.read_costs(keys, rank, row[rows])

    for first in range(0, n_nodes, n_rows * BLOCKS_PER_REPORT):
        report("comparing costs", first, n_nodes)
        map_in_threads(summarise_block, range(first, n_nodes, n_rows)[:BLOCKS_PER_REPORT], n_threads)
    return CostSummary(has_cost, nearest, found[0], second, (found[1] + found[2]) / 2)


def normalising_factor(
    typical: NDArray[np.float64],
    has_cost: NDArray[np.bool_],
    normalize: str | None,
    mean_strength: float,
    n_classes: int,
) -> float:
    """The paper's cN. `mean_strength` is the mean degree times the mean weight of an edge."""
    if normalize is None or not has_cost.any():
        return 1.0
    if normalize == "optimistic":
        edge_scale = mean_strength / math.sqrt(n_classes)
    else:
        edge_scale = mean_strength * (n_classes - 1) / n_classes
    mean_cost = float(typical.sum() / np.count_nonzero(has_cost))
    factor = edge_scale / (2 * mean_cost) if edge_scale and mean_cost else 1.0
    if factor > 1e150:
        raise ArgumentError("the costs are too small beside the weights to be normalised; scale them up")
    return factor

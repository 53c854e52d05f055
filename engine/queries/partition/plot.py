"""A partition as a picture: where the edges lie, and how even the parts are."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from coterie.model.snapshot import Snapshot
from coterie.queries.common.plot_style import BLUE, CATEGORIES, LIGHT_BLUE, ORANGE, style_axes
from coterie.queries.common.positions import usual_pair
from coterie.queries.partition.problem import Parts

MOST_POINTS = 200_000
MOST_BORDERS = 32
N_COLOURS = 20


def draw_partition(
    figure: Figure,
    snapshot: Snapshot,
    part: Parts,
    by_rank: NDArray[np.int64],
    weights: NDArray[np.float64],
) -> None:
    """Draws the adjacency matrix and the parts' weights, and a map if the snapshot has coordinates."""
    pair = usual_pair([name for name, column in snapshot.node_columns.items() if column.dtype.kind in "if"])
    figure.set_size_inches(14 if pair else 10, 4.6)
    matrix, balance, *others = figure.subplots(1, 3 if pair else 2)
    _draw_matrix(matrix, by_rank, len(part), np.bincount(part).cumsum()[:-1])
    _draw_balance(balance, weights)
    if pair:
        across, up = pair if pair[0] == "x" else pair[::-1]
        shown = slice(None, None, 1 + len(part) // MOST_POINTS)
        x, y = (snapshot.node_columns[name][shown] for name in (across, up))
        size = float(np.clip(20_000 / len(part), 1, 40))
        colours = colormaps[CATEGORIES](part[shown] % N_COLOURS)
        others[0].scatter(x, y, size, colours, linewidths=0, rasterized=True)
        others[0].set(xlabel=across, ylabel=up, aspect="equal", title="nodes by part")


def _draw_matrix(axes: Axes, counts: NDArray[np.int64], n_nodes: int, splits: NDArray[np.int64]) -> None:
    scale = LogNorm(0.5, max(int(counts.max()), 2))
    image = axes.imshow(counts, "Blues", scale, extent=(0, n_nodes, n_nodes, 0), interpolation="nearest")
    if len(splits) < MOST_BORDERS:
        axes.hlines(splits, 0, n_nodes, ORANGE, linewidth=0.4)
        axes.vlines(splits, 0, n_nodes, ORANGE, linewidth=0.4)
    axes.set(xlabel="rank", ylabel="rank", title="edges; those off the diagonal blocks are cut")
    axes.locator_params(nbins=5, integer=True)
    axes.figure.colorbar(image, ax=axes, shrink=0.8, format="%g").minorticks_off()


def _draw_balance(axes: Axes, weights: NDArray[np.float64]) -> None:
    deviations = 100 * (weights / weights.mean() - 1)
    axes.stairs(deviations, np.arange(len(weights) + 1) - 0.5, baseline=0, fill=True, color=LIGHT_BLUE)
    if len(weights) <= N_COLOURS:  # as on the map
        axes.bar(range(len(weights)), deviations, 1, color=colormaps[CATEGORIES](np.arange(len(weights))))
    axes.axhline(0, color=BLUE, linewidth=1)
    axes.set(xlabel="part", ylabel="% above the mean", title="weight of each part")
    axes.locator_params(axis="x", integer=True)
    style_axes(axes)

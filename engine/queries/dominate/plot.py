"""How hitting time and reach improve with each chosen node."""

from typing import TYPE_CHECKING

import numpy as np

from coterie.loaders import Column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_MARKERS = 40


def draw_curves(figure: "Figure", hitting_time: Column, reach: Column, length: int, n_nodes: int) -> None:
    """Both curves begin with no node chosen."""
    figure.set_size_inches(10, 4.2)
    left, right = figure.subplots(1, 2)
    marker = "o" if len(reach) <= MOST_MARKERS else ""
    left.plot(np.r_[length, hitting_time], color="#1f4e8c", marker=marker, markersize=4)
    left.set(title="hitting time", ylabel="mean steps from the other nodes")
    right.plot(np.r_[0, reach], color="#c2571a", marker=marker, markersize=4)
    right.set(title="reach", ylabel=f"walks that hit, of {n_nodes:,}")
    for axes in left, right:
        axes.set_xlabel("nodes chosen")
        axes.locator_params(axis="x", integer=True)
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)

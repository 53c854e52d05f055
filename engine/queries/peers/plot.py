"""Accuracy by hubness level, and what it cost."""

from typing import TYPE_CHECKING

import numpy as np

from coterie.loaders import Column
from coterie.queries.peers.network import LEAST_DEGREES, METHODS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = dict(zip(METHODS, ("#9a9a9a", "#4c9a6a", "#1f4e8c", "#8fb4dd", "#c2571a"), strict=True))


def draw_levels(axes: "Axes", by_method: dict[str, dict[int, float]]) -> None:
    width = 0.8 / len(by_method)
    for place, (method, means) in enumerate(by_method.items()):
        middles = np.array(list(means)) - 0.4 + (place + 0.5) * width
        axes.bar(middles, list(means.values()), width, color=COLOURS[method])
    axes.set_xticks(range(1, 6), [f"{level}\n{least}+" for level, least in enumerate(LEAST_DEGREES, 1)])
    axes.set(xlabel="hubness level, and its neighbours", ylabel="mean accuracy", xlim=(0.5, 5.5), ylim=(0, 1))


def draw_spread(axes: "Axes", accuracies: Column, method: str) -> None:
    axes.hist(accuracies, bins=50, range=(0, 1), color=COLOURS[method])
    axes.set(xlabel="accuracy", ylabel="peers")


def draw_costs(axes: "Axes", rows_sent: dict[str, int]) -> None:
    """Its bars are also the key to the colours."""
    bars = axes.barh(list(rows_sent), list(rows_sent.values()), color=[COLOURS[name] for name in rows_sent])
    axes.bar_label(bars, [f"{count:,}" for count in rows_sent.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.25)
    axes.set_xlabel("rows sent")

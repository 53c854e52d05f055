"""What sparsifying did to the degrees."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_degrees(figure: "Figure", before: NDArray[np.int64], after: NDArray[np.int64]) -> None:
    figure.set_size_inches(10, 4.2)
    tails, shares = figure.subplots(1, 2)
    for degrees, label, colour in (before, "all edges", "#9db8d9"), (after, "kept edges", "#1f4e8c"):
        values, counts = np.unique(degrees[degrees > 0], return_counts=True)
        tails.plot(values, counts[::-1].cumsum()[::-1], ".-", color=colour, label=label, markersize=3)
    tails.set(xlabel="degree", ylabel="nodes with that or more", title="degrees")
    tails.legend(frameon=False)

    values, places = np.unique(before[before > 0], return_inverse=True)
    shares.scatter(
        values, np.bincount(places, after[before > 0]) / np.bincount(places) / values, 10, "#1f4e8c"
    )
    shares.axhline(after.sum() / max(before.sum(), 1), color="#c2571a", linewidth=1, label="the whole graph")
    stranded = np.count_nonzero((before > 0) & (after == 0))
    shares.set(xlabel="degree before", ylabel="share of edges kept", ylim=(-0.02, 1.02))
    shares.set_title(f"who keeps them; {stranded:,} nodes keep none")
    shares.legend(frameon=False)
    if len(values):
        tails.set(xscale="log", yscale="log")
        shares.set(xscale="log")
    for axes in tails, shares:
        axes.spines[["top", "right"]].set_visible(False)

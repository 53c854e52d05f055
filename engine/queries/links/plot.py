"""The ensemble beside its members and Adamic-Adar, on the held-out edges."""

from typing import TYPE_CHECKING

import numpy as np

from coterie.queries.links.ensemble import Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_RANKS = 5000


def draw_evaluation(figure: "Figure", found: Evaluation) -> None:
    figure.set_size_inches(10, 4.4)
    left, right = figure.subplots(1, 2)
    lines = [
        ("_" * bool(place) + "members", scores, "#c4c4c4", 1) for place, scores in enumerate(found.members)
    ]
    lines += [
        ("Adamic-Adar, all edges", found.adamic_adar, "#c2571a", 2),
        ("ensemble", found.ensemble, "#1f4e8c", 2),
    ]
    for label, scores, colour, width in lines:
        left.plot(*found.exam.curve(scores), color=colour, linewidth=width, label=label)
        precisions = found.exam.precisions(scores)[:MOST_RANKS]
        right.plot(np.arange(1, len(precisions) + 1), precisions, color=colour, linewidth=width)
    left.set(title="against random pairs", xlabel="false positive rate", ylabel="true positive rate")
    left.legend(loc="lower right", frameon=False)
    right.set(title="among two-hop candidates", xlabel="links proposed", ylabel="precision", xscale="log")
    for axes in left, right:
        axes.set_ylim(0, 1.02)
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)

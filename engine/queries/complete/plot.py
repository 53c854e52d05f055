"""The plots of `complete`: the best proposals, and accuracy against the topology of predicates."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.loaders import Column
from coterie.queries.common.plot_style import BLUE, GREY, ORANGE, style_axes
from coterie.queries.complete.topology import STATISTICS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BARS = 20


def draw_proposals(figure: "Figure", table: Mapping[str, Column]) -> None:
    triples = zip(*(table[name][:MOST_BARS] for name in ("subject", "predicate", "object")), strict=True)
    labels = ["  ·  ".join(map(_short, triple)) for triple in triples]
    figure.set_size_inches(10, 1.5 + 0.28 * len(labels))
    figure.suptitle(f"The {len(labels)} best missing triples" if labels else "No triple is missing")
    axes = figure.subplots()
    axes.barh(range(len(labels)), table["score"][:MOST_BARS], color=BLUE)
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("score")
    style_axes(axes)


def _short(value: object) -> str:
    text = str(value)
    return text if len(text) <= 30 else "…" + text[-29:]  # URIs differ at their ends


def draw_accuracy(
    figure: "Figure",
    overall: Mapping[str, Mapping[str, float]],
    topology: Mapping[str, Column],
    lines: Sequence[Mapping[str, Any]],
) -> None:
    """A row for each measure: the methods, and then the model's accuracy against each statistic."""
    own = next(iter(overall))
    measures = list(overall[own])
    figure.set_size_inches(12, 0.5 + 2.6 * len(measures))
    figure.suptitle(f"Accuracy of each method, and of {own} on each predicate")
    grid = figure.subplots(len(measures), 1 + len(STATISTICS), sharey="row")
    for measure, (bars, *scatters) in zip(measures, grid, strict=True):
        heights = [means[measure] for means in overall.values()]
        bars.bar_label(bars.bar(list(overall), heights, color=[BLUE, GREY, GREY, GREY]), fmt="%.3f")
        bars.set(ylabel=measure.replace("_", " "), ylim=(-0.03, 1.08))
        for statistic, axes in zip(STATISTICS, scatters, strict=True):
            axes.scatter(topology[statistic], topology[measure], s=16, color=BLUE)
            axes.set_xlabel(statistic.replace("_", " "))
    for line in lines:
        if not np.isnan(line["r"]):
            axes = grid[measures.index(line["measure"]), 1 + STATISTICS.index(line["topology"])]
            ends = np.array([topology[line["topology"]].min(), topology[line["topology"]].max()])
            axes.plot(ends, line["intercept"] + line["slope"] * ends, color=ORANGE)
            axes.set_title(f"r = {line['r']:.2f}", fontsize=10)
    style_axes(*grid.flat)

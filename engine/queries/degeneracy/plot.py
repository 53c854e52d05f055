"""The plot of `degeneracy_model`: the polygon, the graph's corner of it, and the degeneracies to expect."""

from typing import TYPE_CHECKING

import numpy as np

from coterie.queries.common.plot_style import BLUE, LIGHT_BLUE, ORANGE, PALE_BLUE, style_axes
from coterie.queries.degeneracy.fit import Fit
from coterie.queries.degeneracy.polygon import Statistic, count_pairs, edge_limits, points
from coterie.queries.degeneracy.surprise import Surprise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_VERTICES = 400  # along one boundary
MOST_DOTTED_NODES = 12


def draw_model(figure: "Figure", point: Statistic, fit: Fit, surprise: Surprise) -> None:
    n, edges, degeneracy = max(point.n, 1), point.edges, point.degeneracy
    top = min(2 * max(degeneracy, *surprise.distribution) + 2, n - 1)
    has_corner = 0 < 8 * edges < count_pairs(n) and n > MOST_DOTTED_NODES
    figure.set_size_inches(13 if has_corner else 9.5, 4.4)
    panels = figure.subplots(1, 3 if has_corner else 2)
    _draw_polygon(panels[0], point, n - 1)
    panels[0].set_title(f"all graphs on {point.n:,} nodes")
    if has_corner:
        _draw_polygon(panels[1], point, top)
        usual = max(surprise.distribution, key=surprise.distribution.__getitem__)
        panels[1].plot(edges, usual, "x", color=BLUE, label="a random graph", zorder=4)
        panels[1].set(xlim=(0, 2.5 * edges), ylim=(0, top), title="the corner")
    _draw_distributions(panels[-1], degeneracy, fit, surprise)
    style_axes(*panels)
    # This legend keeps its frame, because it may lie on the polygon.
    panels[-2].legend(framealpha=1, loc="upper right" if has_corner else "upper left")


def _draw_polygon(axes: "Axes", point: Statistic, top: int) -> None:
    n = max(point.n, 1)
    levels = np.unique(np.linspace(0, top, MOST_VERTICES).round().astype(np.int64))
    axes.fill_betweenx(levels, *edge_limits(n, levels), facecolor=PALE_BLUE, edgecolor=BLUE, label="possible")
    if n <= MOST_DOTTED_NODES:
        axes.plot(*points(n).T, ".", color=BLUE, markersize=3)
    axes.plot(point.edges, point.degeneracy, "o", color=ORANGE, label="this graph", clip_on=False, zorder=3)
    axes.set(xlabel="edges", ylabel="degeneracy")
    axes.locator_params(nbins=5, integer=True, min_n_ticks=1)


def _draw_distributions(axes: "Axes", degeneracy: int, fit: Fit, surprise: Surprise) -> None:
    fitted = {level: chance for level, chance in fit.distribution.items() if chance > 1e-4}
    for shift, probabilities, colour, label in [
        (-0.2, surprise.distribution, BLUE, "random graphs with as many edges"),
        (0.2, fitted, LIGHT_BLUE, "the fitted model" if fit.converged else "the fitted model, not converged"),
    ]:
        if probabilities:
            places = np.array(list(probabilities)) + shift
            axes.bar(places, list(probabilities.values()), 0.4, color=colour, edgecolor=colour, label=label)
    axes.plot(degeneracy, 0, "o", color=ORANGE, clip_on=False, zorder=3)
    axes.set(xlabel="degeneracy", ylabel="probability", ylim=(0, 1.22), title="the degeneracy to expect")
    axes.set_yticks(np.linspace(0, 1, 5))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(loc="upper left")

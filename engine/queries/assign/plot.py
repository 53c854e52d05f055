"""An assignment as a picture: a map, or without coordinates the nodes' costs, beside the loads."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column
from coterie.queries.assign.criteria import MapData
from coterie.queries.assign.problem import Labels
from coterie.queries.common.plot_style import BLACK, CATEGORIES, LIGHT_BLUE, ORANGE, style_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 200_000
MOST_BARS = 20


def draw_assignment(
    figure: "Figure",
    ids: Column,
    labels: Labels,
    is_nearest: NDArray[np.bool_],
    costs: NDArray[np.float64],
    seats: NDArray[np.int64] | None,
    places: MapData | None,
) -> None:
    from matplotlib import colormaps

    loads = np.bincount(labels, minlength=len(ids))
    by_load = np.argsort(-loads, kind="stable")
    # The fullest classes get the strong colours.
    colours = colormaps[CATEGORIES](np.r_[0:20:2, 1:20:2])[np.argsort(by_load) % 20]
    figure.set_size_inches(13, 5.2)
    main, bars = figure.subplots(1, 2, width_ratios=[3, 1])
    if places is None:
        _draw_costs(main, costs, is_nearest)
    else:
        _draw_map(main, places, labels, loads, colours)
    shown = by_load[:MOST_BARS]
    rows, cheapest = np.arange(len(shown)), np.bincount(labels[is_nearest], minlength=len(ids))[shown]
    bars.barh(rows, loads[shown], color=colours[shown])
    bars.barh(rows, cheapest, 0.2, color=BLACK, label="for whom it is cheapest")
    if seats is not None:
        bars.vlines(seats[shown], rows - 0.45, rows + 0.45, BLACK, label="capacity")
    bars.set_yticks(rows, [f"{id!s:.23}{'…' * (len(str(id)) > 23)}" for id in ids[shown]], parse_math=False)
    bars.set(xlabel="nodes", ylim=(len(shown) - 0.4, -0.6))
    bars.set_title("classes" if len(shown) == len(ids) else f"the {len(shown)} fullest classes")
    bars.locator_params(axis="x", nbins=4, integer=True)
    style_axes(bars)
    figure.legend(*bars.get_legend_handles_labels(), loc="outside lower right", frameon=False, ncols=2)


def _draw_map(
    axes: "Axes", places: MapData, labels: Labels, loads: NDArray[np.int64], colours: NDArray[np.float64]
) -> None:
    across, up = (1, 0) if places.nodes.is_on_globe else (0, 1)
    known = np.flatnonzero(places.nodes.is_known)
    shown = known[:: 1 + len(known) // MOST_POINTS]
    points, venues, is_used = places.nodes.points[shown], places.classes.points, loads > 0
    size = float(np.clip(60_000 / max(len(shown), 1), 2, 40))
    axes.scatter(
        points[:, across], points[:, up], size, colours[labels[shown]], linewidths=0, rasterized=True
    )
    x, y = venues[:, across], venues[:, up]
    used = np.argsort(loads, kind="stable")[np.count_nonzero(~is_used) :]  # the fullest on top
    size = float(np.clip(12_000 / is_used.sum(), 30, 220))
    if not is_used.all():
        small = float(np.clip(2_000 / len(loads), 3, 24))
        axes.scatter(x[~is_used], y[~is_used], small, BLACK, marker="x", linewidths=0.7, label="empty class")
    axes.scatter(x[used], y[used], size, colours[used], marker="*", edgecolors=BLACK, label="class")
    # A degree of longitude is shorter away from the equator.
    middle = np.median(np.r_[points[:, up], y]) if places.nodes.is_on_globe else 0
    axes.set_aspect(1 / max(float(np.cos(np.radians(middle))), 0.2), adjustable="datalim")
    n_unknown = len(labels) - len(known)
    title = "nodes by class" + (f"; {n_unknown:,} have no position" if n_unknown else "")
    axes.set(xlabel=places.names[across], ylabel=places.names[up], title=title)
    axes.legend(loc="lower left", frameon=False)


def _draw_costs(axes: "Axes", costs: NDArray[np.float64], is_nearest: NDArray[np.bool_]) -> None:
    axes.hist(
        [costs[is_nearest], costs[~is_nearest]],
        np.linspace(0, costs.max() or 1, 41).tolist(),
        stacked=True,
        color=[LIGHT_BLUE, ORANGE],
        label=["in their cheapest class", "in another"],
    )
    axes.set(xlabel="cost", ylabel="nodes", title="what nodes pay for their class")
    axes.locator_params(axis="y", integer=True)
    axes.legend()
    style_axes(axes)

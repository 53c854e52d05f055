"""Pictures of spreads, journeys, reach and betweenness."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.loaders import NANOSECONDS, Column, Ids, TimeUnit
from coterie.model.times import span_text
from coterie.queries.common.plot_style import BLUE, GREY, ORANGE, style_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMES = 10
MOST_LABELLED_STOPS = 30
LEAST_DAY_AS_DATE = 3653  # times before 1980 count from some other moment than 1970


def on_time_axis(axes: "Axes", times: Sequence[int] | Column, unit: TimeUnit | None) -> Column:
    """Labels the x axis, and returns where the times lie on it."""
    from matplotlib import dates

    ticks = np.asarray(times, np.int64)
    first, span = int(ticks.min()), int(ticks.max()) - int(ticks.min())
    if unit is not None:
        ticks_in_day = 86400 * NANOSECONDS["s"] // NANOSECONDS[unit]
        if LEAST_DAY_AS_DATE < first // ticks_in_day < 10**6 and span * NANOSECONDS[unit] >= NANOSECONDS["s"]:
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
            axes.set_xlabel("time (UTC)")
            return ticks / ticks_in_day
    origin = first if abs(first) > 1000 * span else 0  # or the digits that matter would be lost
    axes.set_xlabel("time" + (f" ({unit})" if unit else "") + (f" after {origin}" if origin else ""))
    return (ticks - origin).astype(np.float64)


def draw_spread(
    figure: "Figure", ids: Ids, times: Column, carried: Column, unit: TimeUnit | None, is_backward: bool
) -> None:
    figure.set_size_inches(10, 4.2)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    counts = np.arange(1, len(times) + 1)
    left.step(
        on_time_axis(left, np.sort(times), unit),
        counts[::-1] if is_backward else counts,
        where="pre" if is_backward else "post",
        color=BLUE,
    )
    left.set(ylabel="nodes that could still set out" if is_backward else "nodes reached", ylim=(0, None))
    top = np.argsort(-carried, kind="stable")[: min(MOST_NAMES, np.count_nonzero(carried))][::-1]
    right.barh(np.arange(len(top)), carried[top], color=ORANGE)
    right.set_yticks(np.arange(len(top)), [str(id) for id in ids[top]], parse_math=False)
    right.set(title="who carries it", xlabel="journeys through the node")
    style_axes(left, right, grid=True)


def draw_savings(figure: "Figure", reached: Sequence[int]) -> None:
    figure.set_size_inches(10, 4.2)
    left, right = figure.subplots(1, 2)
    left.plot(reached, "o-", color=BLUE)
    left.set(xlabel="budget", ylabel="nodes reached", ylim=(0, 1.05 * max(*reached, 1)))
    right.bar(np.arange(1, len(reached)), -np.diff(reached), color=ORANGE)
    right.set(xlabel="budget", ylabel="nodes saved by one more block")
    for axes in left, right:
        axes.locator_params(integer=True)
    style_axes(left, right, grid=True)


def draw_journey(
    figure: "Figure", nodes: Sequence[Any], legs: Sequence[dict[str, Any]], start: int, unit: TimeUnit | None
) -> None:
    """Each stop has a line of its own. Waits run along it, and events lead down to the next."""
    n_stops = len(nodes)
    figure.set_size_inches(9, min(2 + 0.45 * n_stops, 10))
    axes = figure.subplots()
    moments = [start]
    for leg in legs:
        moments += [moments[-1] + leg["waited"], leg["end"]]
    places = on_time_axis(axes, moments, unit)
    for stop, leg in enumerate(legs):
        arrived, left, next_arrived = places[2 * stop : 2 * stop + 3]
        axes.plot([arrived, left], [stop, stop], color=GREY, linewidth=4, solid_capstyle="butt")
        axes.plot([left, next_arrived], [stop, stop + 1], color=ORANGE, linewidth=2)
        if leg["waited"] and n_stops <= MOST_LABELLED_STOPS:
            text = f"waits {span_text(leg['waited'], unit, is_rough=True)}"
            axes.annotate(text, (left, stop), xytext=(6, 4), textcoords="offset points", fontsize=9)
    axes.plot(places[::2], np.arange(n_stops), "o", color=BLUE)
    if n_stops <= MOST_LABELLED_STOPS:
        axes.set_yticks(np.arange(n_stops), [str(node) for node in nodes], parse_math=False)
    axes.set_ylim(n_stops - 0.5, -0.7)
    axes.margins(x=0.1)
    axes.set_title(f"From {nodes[0]} to {nodes[-1]}", parse_math=False)
    style_axes(axes, grid=True)


def draw_reach(
    figure: "Figure",
    reached: Column,
    starts: Sequence[int | None],
    waits: Sequence[str],
    unit: TimeUnit | None,
) -> None:
    """A line for each wait: against the start if there are several, or else over the sources."""
    figure.set_size_inches(8, 4.5)
    axes = figure.subplots()
    timed = sorted((start, place) for place, start in enumerate(starts) if start is not None)
    mean = reached.sum(axis=0) / max(len(reached), 1)
    label = "nodes reached" + ", mean" * (len(reached) > 1)
    if len(timed) > 1:
        times = on_time_axis(axes, [start for start, _ in timed], unit)
        axes.plot(times, mean[[place for _, place in timed]], marker="o", markersize=3, label=waits)
        axes.set(xlabel=axes.get_xlabel().replace("time", "start"), ylabel=label)
    elif len(reached) > 1:
        axes.plot(np.arange(1, len(reached) + 1), -np.sort(-reached[:, 0], axis=0), label=waits)
        axes.set(xlabel="sources, by reach", ylabel="nodes reached")
    else:
        axes.bar(np.arange(len(waits)), mean[0], color=BLUE, tick_label=waits)
        axes.set(xlabel="wait", ylabel=label)
    if axes.lines:
        axes.legend(title="wait")
    axes.set_ylim(0)
    style_axes(axes, grid=True)


def draw_against_static(figure: "Figure", ids: Ids, temporal: Column, static: Column) -> None:
    figure.set_size_inches(6.5, 6)
    axes = figure.subplots()
    most = 2 * max(temporal.max(initial=1), static.max(initial=1))
    axes.plot([0, most], [0, most], color=GREY, linewidth=1)
    axes.scatter(static, temporal, s=12, color=BLUE, alpha=0.5, linewidths=0)
    style: dict[str, Any] = {"textcoords": "axes fraction", "fontsize": 8, "parse_math": False, "ha": "right"}
    style |= {"color": ORANGE, "arrowprops": {"arrowstyle": "-", "color": ORANGE, "linewidth": 0.5}}
    surprising = np.argsort(static - temporal, kind="stable")[:3]
    # They often lie close together, so their names stand apart, in the emptiest corner.
    for place, node in enumerate(sorted(surprising, key=lambda node: -temporal[node])):
        if temporal[node] > static[node]:
            axes.annotate(str(ids[node]), (static[node], temporal[node]), (0.4, 0.97 - 0.04 * place), **style)
    axes.set(xscale="symlog", yscale="symlog", xlim=(-0.2, most), ylim=(-0.2, most))
    axes.set(xlabel="static betweenness", ylabel="temporal betweenness")
    axes.set_title("Above the line, a node carries more than its links suggest")
    style_axes(axes, grid=True)

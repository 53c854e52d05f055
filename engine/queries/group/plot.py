"""Plots of a group among its neighbours and beside its members' free time, and of a sweep."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import tzinfo
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from coterie.loaders import NANOSECONDS, TimeUnit
from coterie.model.availability.intervals import Int64s
from coterie.model.snapshot import Snapshot
from coterie.model.times import span_text
from coterie.queries.common.plot_style import BLUE, GREEN, LIGHT_BLUE, LIGHT_GREY, ORANGE, style_axes
from coterie.queries.group.search import Search

_DOT: dict[str, Any] = {"marker": "o", "ls": ""}
_KEYS = [
    ("initiator", ORANGE, _DOT),
    ("know each other", BLUE, {}),
    ("member", BLUE, _DOT),
    ("strangers", ORANGE, {"ls": ":"}),
    ("not invited", LIGHT_GREY, _DOT),
]
MOST_BYSTANDERS = 60
MOST_STRETCHES_IN_VIEW = 25  # of the initiator's; a year of them would be a blur
MOST_DAYS_AS_DATE = 500_000
MOST_IN_LEGEND = 16
LONGEST_NAME = 24


def draw_group(figure: Figure, search: Search, members: list[int], zone: tzinfo) -> None:
    people = members or [search.initiator]
    if search.duration is None:
        figure.set_size_inches(7, 7)
        _draw_neighbourhood(figure.subplots(), search.snapshot, people)
    else:
        figure.set_size_inches(13, 5.6)
        left, right = figure.subplots(1, 2, width_ratios=[5, 7])
        _draw_neighbourhood(left, search.snapshot, people)
        together = search.free_together(members) if members else np.empty((0, 2), np.int64)
        _draw_calendars(right, search, people, together, zone)


def _layout(snapshot: Snapshot, members: list[int]) -> dict[int, complex]:
    """Members on an inner ring, and those who know the most of them outside, each near their friends."""
    radius = 0.55 if len(members) > 1 else 0
    place = {member: radius * 1j * np.exp(-2j * np.pi * i / len(members)) for i, member in enumerate(members)}
    known = Counter(friend for member in members for friend in snapshot.neighbours(member).tolist())
    bystanders = [person for person, _ in known.most_common() if person not in place][:MOST_BYSTANDERS]

    def angle_of_friends(person: int) -> float:
        return float(np.angle(sum(place.get(friend, 0) for friend in snapshot.neighbours(person).tolist())))

    for i, person in enumerate(sorted(bystanders, key=angle_of_friends)):
        place[person] = (1.08 + 0.1 * (i % 2)) * np.exp(2j * np.pi * ((i + 0.5) / len(bystanders) - 0.5))
    return place


def _draw_neighbourhood(axes: Axes, snapshot: Snapshot, members: list[int]) -> None:
    place = _layout(snapshot, members)
    point = {person: (z.real, z.imag) for person, z in place.items()}
    friends = {member: set(snapshot.neighbours(member).tolist()) for member in members}
    outward = [(u, v) for u in members for v in point if v in friends[u] and v not in friends]
    pairs = list(combinations(members, 2))
    styles: list[tuple[list[tuple[int, int]], dict[str, Any]]] = [
        (outward, {"color": LIGHT_GREY, "linewidth": 0.4, "alpha": 0.5}),
        ([(u, v) for u, v in pairs if v in friends[u]], {"color": BLUE}),
        ([(u, v) for u, v in pairs if v not in friends[u]], {"color": ORANGE, "ls": ":"}),
    ]
    for edges, style in styles:
        if edges:
            style.setdefault("linewidth", min(1.6, 12 / len(members)))
            axes.add_collection(LineCollection([(point[u], point[v]) for u, v in edges], zorder=1, **style))
    colours = [ORANGE] + [BLUE if person in friends else LIGHT_GREY for person in list(point)[1:]]
    sizes = [min(220, 3000 / len(members)) if person in friends else 36 for person in point]
    x, y = zip(*point.values(), strict=True)
    axes.scatter(x, y, s=sizes, c=colours, edgecolors="white", zorder=2)
    for member in members:
        # A name stands outward of its node, and so never on it.
        z, name = place[member], _name(snapshot, member)
        label = 1.16 * z or 0.08j
        side = "center" if abs(z.real) < 0.1 else "left" if z.real > 0 else "right"
        height = "center" if abs(z) > 0 and abs(z.imag) < 0.3 else "bottom" if z.imag >= 0 else "top"
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        size = min(10, max(6, 200 / len(members)))
        axes.text(label.real, label.imag, name, ha=side, va=height, size=size, bbox=backing, parse_math=False)
    keys = [Line2D([], [], color=colour, label=label, **style) for label, colour, style in _KEYS]
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal")
    axes.set_axis_off()


def _draw_calendars(axes: Axes, search: Search, members: list[int], together: Int64s, zone: tzinfo) -> None:
    unit, free = search.snapshot.time_unit, search.availability
    # Matplotlib counts dates in days since 1970.
    scale = 1 if unit is None else NANOSECONDS[unit] / 86400e9

    def bars(intervals: Int64s) -> list[tuple[float, float]]:
        return [(start, end - start) for start, end in (intervals * float(scale)).tolist()]

    for row, member in enumerate(members):
        axes.broken_barh(
            bars(free.of(member)), (row - 0.3, 0.6), color=LIGHT_BLUE, label="" if row else "free"
        )
    for stretches, alpha, label in (together[1:], 0.25, "also possible"), (together[:1], 0.7, "the meeting"):
        if len(stretches):
            axes.broken_barh(bars(stretches), (-0.5, len(members)), color=GREEN, alpha=alpha, label=label)
    if len(view := _view(free.of(members[0]), together) * float(scale)):
        margin = 0.03 * (view[-1] - view[0])
        axes.set_xlim(view[0] - margin, view[-1] + margin)
        if unit is not None and max(abs(view)) < MOST_DAYS_AS_DATE:
            locator = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            formatter = dates.ConciseDateFormatter(locator, tz=zone)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(formatter)
    names = [_name(search.snapshot, member) for member in members]
    axes.set_yticks(range(len(members)), names, parse_math=False)
    axes.set_ylim(len(members) - 0.5, -0.5)
    axes.spines["left"].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3)
    style_axes(axes)


def _view(initiator_free: Int64s, together: Int64s) -> NDArray[np.int64]:
    """The starts and ends of the initiator's stretches around the meeting."""
    middle = int(initiator_free[:, 0].searchsorted(together[0, 0])) if len(together) else 0
    first = max(0, middle - MOST_STRETCHES_IN_VIEW // 2)
    return initiator_free[first : first + MOST_STRETCHES_IN_VIEW].ravel()


def _name(snapshot: Snapshot, person: int) -> str:
    name = str(snapshot.ids[person])
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def draw_sweep(
    figure: Figure, rows: Sequence[dict[str, Any]], options: Sequence[str], unit: TimeUnit | None
) -> None:
    """Draws lines of distance against the option that has the most values."""

    def shown(name: str, value: int | None) -> str:
        return str(value) if name != "duration" else "none" if value is None else span_text(value, unit)

    values = {name: sorted({row[name] for row in rows}, key=lambda value: value or 0) for name in options}
    across = max(options, key=lambda name: len(values[name]))
    others = [name for name in options if name != across and len(values[name]) > 1]
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[across] or 0):
        lines[", ".join(f"{name} {shown(name, row[name])}" for name in others)].append(row)

    figure.set_size_inches(8.5, 4.5)
    axes = figure.subplots()
    for order, (label, points) in enumerate(lines.items()):
        found = [row for row in points if row["distance"] is not None]
        places = [values[across].index(row[across]) for row in found]
        if not found:
            label += " (no group)"
        # Lines often coincide, so each has smaller dots than the one that it covers.
        dot = 5 + min(3, 9 / len(lines)) * (len(lines) - 1 - order)
        (line,) = axes.plot(places, [row["distance"] for row in found], "o-", ms=dot, label=label or None)
        for place, row in zip(places, found, strict=True):
            if row["status"] == "timeout":
                axes.vlines(
                    place, row["bound"], row["distance"], colors=line.get_color(), linestyles="dotted"
                )
    axes.set_xticks(range(len(values[across])), [shown(across, value) for value in values[across]])
    axes.set(xlabel=across, ylabel="total distance", xlim=(-0.3, len(values[across]) - 0.7))
    axes.set_title("The best group; a line stops where none was found")
    style_axes(axes, grid=True)
    if others and len(lines) <= MOST_IN_LEGEND:
        figure.legend(loc="outside right center", frameon=False)

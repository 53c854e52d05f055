"""A sweep as lines of distance against the option that has most values."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from coterie.loaders import TimeUnit
from coterie.model.times import span_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_IN_LEGEND = 16


def draw_sweep(
    figure: "Figure", rows: Sequence[dict[str, Any]], options: Sequence[str], unit: TimeUnit | None
) -> None:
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
        label += "" if found else " (no group)"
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
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
    if others and len(lines) <= MOST_IN_LEGEND:
        figure.legend(loc="outside right center", frameon=False)

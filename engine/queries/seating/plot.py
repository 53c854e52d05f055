"""A picture of the first tables, with who is a stranger to whom."""

import math
from itertools import combinations

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from coterie.model.availability.intervals import Int64s
from coterie.model.snapshot import Snapshot
from coterie.queries.common.plot_style import BLUE, GREY, LIGHT_BLUE, ORANGE

MOST_TABLES = 30
LONGEST_NAME = 12
SPACING = 3.6  # between the centres of tables whose radius is 1


def draw_tables(figure: Figure, snapshot: Snapshot, tables: list[Int64s]) -> None:
    shown = tables[:MOST_TABLES]
    n_columns = max(math.ceil(math.sqrt(1.2 * len(shown))), 1)
    figure.set_size_inches(max(7, 1.9 * n_columns), 1.5 + 1.9 * math.ceil(len(shown) / n_columns))
    axes = figure.subplots()
    lines: dict[bool, list[list[tuple[float, float]]]] = {True: [], False: []}  # by whether they are friends
    for number, table in enumerate(shown):
        centre = SPACING * complex(number % n_columns, -(number // n_columns))
        outward = 1j * np.exp(-2j * np.pi * np.arange(len(table)) / len(table))
        seats = centre + outward
        for one, other in combinations(range(len(table)), 2):
            are_friends = table[other] in snapshot.neighbours(table[one])
            lines[are_friends].append([(seats[i].real, seats[i].imag) for i in (one, other)])
        axes.scatter(seats.real, seats.imag, s=min(50, 500 / len(table)), color=BLUE, zorder=2)
        axes.text(centre.real - 1.5, centre.imag + 1.4, str(number), color=GREY, weight="bold")
        for id, place in zip(snapshot.ids[table], centre + 1.32 * outward, strict=True):
            name = str(id)[:LONGEST_NAME]
            axes.text(place.real, place.imag, name, ha="center", va="center", size=7, parse_math=False)
    axes.add_collection(
        LineCollection(lines[True], color=LIGHT_BLUE, lw=0.8, zorder=1, label="know each other")
    )
    axes.add_collection(LineCollection(lines[False], color=ORANGE, ls=":", zorder=1, label="strangers"))
    title = f"The first {len(shown)} tables" if len(shown) < len(tables) else None
    figure.legend(loc="outside lower center", ncols=2, frameon=False, title=title)
    axes.margins(0.08)
    axes.set_aspect("equal")
    axes.set_axis_off()

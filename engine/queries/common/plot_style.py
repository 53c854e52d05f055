"""The colours and the look that all plots share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#1f4e8c"  # the answer
LIGHT_BLUE = "#9db8d9"  # what it is compared with
PALE_BLUE = "#dbe6f3"  # areas behind the data
ORANGE = "#c2571a"  # what deserves attention
GREEN = "#2e9e5b"
GREY = "#9aa3ad"  # baselines
LIGHT_GREY = "#c4c9d0"
BLACK = "#222222"
GRID = "#e6e6e6"
CATEGORIES = "tab20"  # the colour map for parts and classes


def style_axes(*panels: "Axes", grid: bool = False) -> None:
    """Leaves each panel its left and bottom edges only, and takes the frame off its legend."""
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        if grid:
            axes.grid(color=GRID)
            axes.set_axisbelow(True)
        if (legend := axes.get_legend()) is not None:
            legend.set_frame_on(False)

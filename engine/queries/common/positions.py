"""Reads the coordinates of nodes, in a plane or on the globe, from their properties."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids
from coterie.model.columns import as_numbers, as_values, is_missing
from coterie.model.snapshot import Snapshot

LATITUDES, LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
# The properties that are tried when the user names none.
USUAL_PAIRS = [("latitude", "longitude"), *(("lat", name) for name in LONGITUDES[1:]), ("x", "y")]
USUAL_NAMES = frozenset(name for pair in USUAL_PAIRS for name in pair)
LARGEST_COORDINATE = 1e150  # so that a squared distance is finite


@dataclass(frozen=True)
class Positions:
    """Coordinates in a row for each node, NaN if it has none. On the globe, the latitude comes first."""

    points: NDArray[np.float64]
    is_on_globe: bool

    @property
    def is_known(self) -> NDArray[np.bool_]:
        known: NDArray[np.bool_] = ~np.isnan(self.points[:, 0])
        return known


def usual_pair(names: Collection[str]) -> tuple[str, str] | None:
    return next((pair for pair in USUAL_PAIRS if all(name in names for name in pair)), None)


def node_positions(snapshot: Snapshot, names: Sequence[str], argument: str) -> Positions:
    columns = {name: snapshot.node_column(name, argument) for name in names}
    return as_positions(columns, snapshot.ids, "node")


def as_positions(columns: dict[str, Column], ids: Ids, owner: str) -> Positions:
    """Checks and stacks coordinates. Messages call a row an `owner`. An incomplete row becomes all NaN."""
    names = sorted(columns, key=lambda name: name.lower() in LONGITUDES)
    is_on_globe = len(names) == 2 and names[0].lower() in LATITUDES and names[1].lower() in LONGITUDES
    points = np.column_stack([as_numbers(columns[name]) for name in names])
    # Longitudes are also written from 0 to 360.
    limits = (
        [(-90, 90), (-180, 360)] if is_on_globe else [(-LARGEST_COORDINATE, LARGEST_COORDINATE)] * len(names)
    )
    for name, values, (least, most) in zip(names, points.T, limits, strict=True):
        is_in_range = (least <= values) & (values <= most)
        if len(unfit := np.flatnonzero(~is_in_range & ~is_missing(columns[name]))):
            wanted = f"a number from {least} to {most}" if is_on_globe else "a finite number"
            raise ArgumentError(
                f"{name} is {as_values(columns[name][unfit[:1]])[0]!r:.40} on {owner} {ids[unfit[0]]}; "
                f"it must be {wanted}"
            )
    if np.isnan(points).any():  # far faster than by row
        points[np.isnan(points).any(axis=1)] = np.nan
    return Positions(points, is_on_globe)

"""The `warm_start` option: an earlier answer as a result, a node property, or a mapping of id to value."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, frame_from_rows, option
from coterie.model.columns import as_column, is_missing
from coterie.model.ids import Id, find_all
from coterie.model.results import NodeValues
from coterie.model.snapshot import Snapshot
from coterie.queries.common.options import NAME, Kind

WarmStart: TypeAlias = NodeValues | str | Mapping[Id, Any]


def _check(value: Any, name: str) -> Any:
    value = frame_from_rows(value)
    if {"id", "value"} <= set(getattr(value, "columns", ())):  # a result's table
        value = value.set_index("id")["value"]
    if hasattr(value, "to_frame"):  # a series
        value = value.to_dict()
    if not isinstance(value, NodeValues | str | Mapping):
        raise ArgumentError(
            option(name) + " must be an earlier result, a property or a mapping of id to value, "
            f"not a {type(value).__name__}"
        )
    return value


WARM_START = Kind(_check, NAME.parse, "PROPERTY", NAME.check)


def earlier_values(
    snapshot: Snapshot, warm_start: WarmStart, argument: str = "warm_start"
) -> tuple[NDArray[np.int64], Column]:
    """Returns the positions of the nodes that have a value, and those values. Unknown ids are skipped."""
    if isinstance(warm_start, str):
        positions, values = np.arange(snapshot.n_nodes), snapshot.node_column(warm_start, argument)
    elif isinstance(warm_start, Mapping):
        positions = find_all(snapshot.ids, list(warm_start))
        values = as_column([v.item() if isinstance(v, np.generic) else v for v in warm_start.values()])
    else:
        positions, values = find_all(snapshot.ids, warm_start.ids), warm_start.values
    is_present = (positions >= 0) & ~is_missing(values)
    if snapshot.n_nodes and not is_present.any():
        raise ArgumentError(option(argument) + " has a value for no node of this graph")
    return positions[is_present], values[is_present]

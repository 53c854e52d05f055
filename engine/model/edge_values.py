"""Edge properties, merged onto the arcs of the simple undirected graph."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.columns import as_numbers, as_values
from coterie.model.derived import derived
from coterie.model.snapshot import Rows, Snapshot


def least_distances(snapshot: Snapshot, name: str) -> NDArray[np.float64]:
    """For each arc, the smallest value of a property among the rows of its pair."""
    column, wanted = snapshot.edge_column(name, "distance"), "a distance must be a finite, positive number"
    arcs, values = _by_arc(snapshot, name, column, (math.ulp(0), np.inf), wanted)
    least = np.full(len(snapshot.indices), np.inf)
    np.minimum.at(least, arcs, values)
    return _summable(snapshot, least, name)


def summed_weights(snapshot: Snapshot) -> NDArray[np.float64]:
    """For each arc, the sum of the weights of its pair's rows."""
    return summed_values(snapshot, snapshot.roles["weight"], "weight", -np.inf, np.inf)


def summed_values(
    snapshot: Snapshot, given: Any, argument: str, least: float, most: float
) -> NDArray[np.float64]:
    """For each arc, the sum over its pair's rows of a property, or of an array with a value for each row."""
    if isinstance(given, str):
        name = given if given in snapshot.edge_columns else snapshot.roles.get(given, given)
        column = snapshot.edge_column(name, argument)
    elif len(given) == len(snapshot.rows()):
        name, column = argument, given
    else:
        raise ArgumentError(
            option(argument)
            + f" has {len(given):,} values, and needs one for each of the {len(snapshot.rows()):,} "
            "rows of to_pandas()"
        )
    wanted = "it needs a finite number" + (f" from {least:g} to {most:g}" if most < np.inf else "")
    arcs, values = _by_arc(snapshot, name, column, (least, most), wanted)
    if len(arcs) > len(snapshot.indices):
        order = np.argsort(values)  # a sum of floats must not depend on the order of the rows
        arcs, values = arcs[order], values[order]
    return np.bincount(arcs, values, len(snapshot.indices)).astype(np.float64, copy=False)


def edge_weights(snapshot: Snapshot) -> NDArray[np.float64] | None:
    """As `summed_weights`, for a query that needs them to be 0 or more. None if the graph has none."""

    def checked() -> NDArray[np.float64]:
        weights = summed_weights(snapshot)
        if len(unfit := unfit_weights(weights)):
            raise weight_refusal(_arc_name(snapshot, unfit[0]), weights[unfit[0]])
        return weights

    return derived(snapshot, "edge weights", checked) if "weight" in snapshot.roles else None


def forward_weights(snapshot: Snapshot) -> NDArray[np.float64]:
    """For each arc, the weight of the rows that run its way. Without weights, 1 if any does, and else 0."""
    rows = snapshot.rows()
    rows = rows.take(rows.source != rows.target)
    arcs, weights = snapshot.arcs(rows.source, rows.target), np.zeros(len(snapshot.indices))
    if "weight" not in snapshot.roles:
        weights[arcs] = 1
        return weights
    values = row_weights(snapshot, rows)
    order = np.argsort(values)  # a sum of floats must not depend on the order of the rows
    np.add.at(weights, arcs[order], values[order])
    if len(unfit := unfit_weights(weights)):
        raise weight_refusal(_arc_name(snapshot, unfit[0]), weights[unfit[0]])
    return weights


def unfit_weights(weights: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.flatnonzero((weights < 0) | (weights > 1e100))


def weight_refusal(edge: str, weight: float) -> ArgumentError:
    return ArgumentError(
        f"the edge {edge} has weight {weight:g}, and this query needs weights from 0 to 1e100; "
        "leave it out with where, or load the graph without weights"
    )


def inverse_weights(snapshot: Snapshot) -> NDArray[np.float64]:
    weights = summed_weights(snapshot)
    if len(unfit := np.flatnonzero((weights <= 0) | np.isinf(weights))):
        raise ArgumentError(
            f"the edge {_arc_name(snapshot, unfit[0])} has weight {weights[unfit[0]]:g}, so 1/weight "
            "is no positive distance; choose " + option("distance", '"mutual"') + ', "hops" or a property'
        )
    with np.errstate(over="ignore"):
        return _summable(snapshot, 1 / weights, "1/weight")


def _by_arc(
    snapshot: Snapshot, name: str, column: Column, limits: tuple[float, float], wanted: str
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each row's value, once for each of its two arcs. Self-loops are left out."""
    rows = snapshot.rows()
    values, is_edge = _checked(snapshot, rows, name, column, limits, wanted), rows.source != rows.target
    source, target = rows.source[is_edge], rows.target[is_edge]
    arcs = np.concatenate([snapshot.arcs(source, target), snapshot.arcs(target, source)])
    return arcs, np.tile(values[is_edge], 2)


def row_weights(snapshot: Snapshot, rows: Rows) -> NDArray[np.float64]:
    """The weights of some of the graph's rows."""
    name = snapshot.roles["weight"]
    return _checked(snapshot, rows, name, rows.columns[name], (-np.inf, np.inf), "it needs a finite number")


def _checked(
    snapshot: Snapshot, rows: Rows, name: str, column: Column, limits: tuple[float, float], wanted: str
) -> NDArray[np.float64]:
    values, is_edge = as_numbers(column), rows.source != rows.target
    is_fit = np.isfinite(values) & (limits[0] <= values) & (values <= limits[1])
    if len(unfit := np.flatnonzero(is_edge & ~is_fit)):
        row = unfit[0]
        (value,) = as_values(column[row : row + 1])
        raise ArgumentError(
            f"the edge {snapshot.ids[rows.source[row]]} - {snapshot.ids[rows.target[row]]} has "
            + (f"no {name}" if value is None else f"{name} {value!r}")
            + f"; {wanted}"
        )
    return values


def _summable(snapshot: Snapshot, lengths: NDArray[np.float64], name: str) -> NDArray[np.float64]:
    """Keeps sums and products of distances clear of overflow and underflow."""
    if len(unfit := np.flatnonzero((lengths < 1e-100) | (lengths > 1e100))):
        raise ArgumentError(
            f"the edge {_arc_name(snapshot, unfit[0])} has {name} {lengths[unfit[0]]:g}; "
            "distances must lie between 1e-100 and 1e100"
        )
    return lengths


def _arc_name(snapshot: Snapshot, arc: int) -> str:
    source = snapshot.indptr.searchsorted(arc, side="right") - 1
    return f"{snapshot.ids[source]} - {snapshot.ids[snapshot.indices[arc]]}"

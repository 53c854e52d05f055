"""Turns each cost term into the arrays from which the kernels compute its costs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Measure, unit_vectors
from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, option
from coterie.model.columns import as_values, is_missing
from coterie.model.ids import find_all
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.classes import Classes, read_classes
from coterie.queries.assign.cost_spec import CostSpec, CostTerm
from coterie.queries.assign.tfidf import take_rows, tfidf_vectors
from coterie.queries.common.positions import LATITUDES, LONGITUDES, Positions, as_positions, node_positions
from coterie.runtime.data_warnings import warn


@dataclass(frozen=True, eq=False)
class MapData:
    """The positions of nodes and classes, for the plot."""

    names: Sequence[str]
    nodes: Positions
    classes: Positions


@dataclass(frozen=True, eq=False)
class Criterion:
    """One term of the cost. `nodes` and `classes` have a row for each, as its measure wants them."""

    measure: Measure
    weight: float
    is_known: NDArray[np.bool_]
    nodes: Any
    classes: Any = None
    places: MapData | None = None

    def of_nodes(self, chosen: NDArray[np.int64]) -> "Criterion":
        nodes = take_rows(self.nodes, chosen) if self.measure == Measure.WORDS else self.nodes[chosen]
        return replace(self, is_known=self.is_known[chosen], nodes=nodes, places=None)


def have_costs(criteria: Sequence[Criterion]) -> NDArray[np.bool_]:
    has_cost: NDArray[np.bool_] = np.logical_or.reduce([criterion.is_known for criterion in criteria])
    return has_cost


def properties_needed(spec: CostSpec, classes: Classes | None, capacity: object) -> set[str]:
    names = {name for term in spec for name in term.names}
    if classes is not None and any(not each.names and each.matrix is None for each in spec):
        on_globe = _globe_names(classes.columns)
        names.update([*on_globe, *LATITUDES, *LONGITUDES] if on_globe else _axes(classes, capacity))
    return names


def classes_of_matrix(spec: CostSpec) -> Classes:
    """With no table, classes are named by a data frame's columns, or else numbered."""
    first = spec[0]
    if first.matrix is None or any(each.matrix is None for each in spec):
        raise ArgumentError(
            "assign needs "
            + option("classes")
            + ", a table with an id and coordinates for each, or else a matrix as "
            + option("costs")
        )
    return (
        read_classes(first.class_ids, "costs")
        if first.class_ids
        else Classes(np.arange(first.matrix.shape[1]))
    )


def make_criterion(snapshot: Snapshot, classes: Classes, term: CostTerm, capacity: object) -> Criterion:
    if term.matrix is not None:
        return _by_matrix(snapshot, classes, term.matrix, term)
    names = term.names
    if not names:
        return _by_distance(snapshot, classes, *_find_coordinates(snapshot, classes, capacity), term.weight)
    example = classes.column(names[0], "costs")[0]
    if len(names) > 1 or classes.columns[names[0]].dtype.kind != "O" or isinstance(example, int | float):
        return _by_distance(snapshot, classes, names, names, term.weight)
    if len(missing := np.flatnonzero(is_missing(classes.columns[names[0]]))):
        raise ArgumentError(option("costs") + f": class {classes.ids[missing[0]]} has no {names[0]}")
    is_text = isinstance(example, str) or (isinstance(example, list) and any(type(x) is str for x in example))
    return (_by_text if is_text else _by_vectors)(snapshot, classes, names[0], term.weight)


def _by_matrix(
    snapshot: Snapshot, classes: Classes, matrix: NDArray[np.float64], source: CostTerm
) -> Criterion:
    if matrix.shape != (snapshot.n_nodes, len(classes)):
        raise ArgumentError(
            option("costs")
            + f" has {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns; it needs a row for each of "
            f"the {snapshot.n_nodes:,} nodes, by sorted id, and a column for each of the "
            f"{len(classes):,} classes"
        )
    if source.node_ids is not None:
        matrix = matrix[_by_label(find_all(snapshot.ids, source.node_ids), "index", "nodes")]
    if source.class_ids is not None:
        matrix = matrix[:, _by_label(classes.find(np.array(source.class_ids, object)), "columns", "classes")]
    return Criterion(Measure.MATRIX, source.weight, np.ones(snapshot.n_nodes, bool), matrix)


def _by_label(places: NDArray[np.int64], axis: str, owners: str) -> NDArray[np.int64]:
    order = np.argsort(places)
    if not np.array_equal(places[order], np.arange(len(places))):
        raise ArgumentError(
            option("costs") + f": the data frame's {axis} must hold the ids of the {owners}, each once; "
            "to go by position, pass its .to_numpy()"
        )
    return order


def _globe_names(names: Collection[str], any_case: bool = True) -> list[str]:
    """A latitude and a longitude, or nothing."""
    spelled = {name.lower() if any_case else name: name for name in names}
    found = [
        next((spelled[word] for word in words if word in spelled), None) for words in (LATITUDES, LONGITUDES)
    ]
    return [] if None in found else [name for name in found if name]


def _axes(classes: Classes, capacity: object) -> list[str]:
    if {"x", "y"} <= classes.columns.keys():
        return [name for name in "xyz" if name in classes.columns]
    numeric = [name for name, column in classes.columns.items() if column.dtype.kind in "if"]
    return sorted(name for name in numeric if name != capacity)


def _find_coordinates(snapshot: Snapshot, classes: Classes, capacity: object) -> tuple[list[str], list[str]]:
    """Their names on the nodes, and in the table."""
    on_nodes = snapshot.node_columns
    if names := _globe_names(classes.columns):
        is_alike = all(name in on_nodes for name in names)
        return names if is_alike else _globe_names(on_nodes, any_case=False) or names, names
    for name in classes.columns:
        if name.lower() in (*LATITUDES, *LONGITUDES) and not {"x", "y"} <= classes.columns.keys():
            lacking = "longitude" if name.lower() in LATITUDES else "latitude"
            raise ArgumentError(
                option("classes")
                + f" has {name} but no {lacking}; add it, or say what to compare in "
                + option("costs")
            )
    axes = _axes(classes, capacity)
    names = [name for name in axes if name in on_nodes or (name in ("x", "y") and axes[:2] == ["x", "y"])]
    if not names:
        raise ArgumentError(
            option("classes")
            + " has no coordinates that the nodes have too; give both latitude and longitude, or x and "
            "y, or say what else to compare in " + option("costs")
        )
    return names, names


def _by_distance(
    snapshot: Snapshot, classes: Classes, on_nodes: Sequence[str], in_table: Sequence[str], weight: float
) -> Criterion:
    there = as_positions({name: classes.column(name, "costs") for name in in_table}, classes.ids, "class")
    if len(missing := np.flatnonzero(~there.is_known)):
        raise ArgumentError(
            f"class {classes.ids[missing[0]]} has no position; it needs {', '.join(in_table)}"
        )
    here = node_positions(snapshot, on_nodes, "classes")
    if len(on_nodes) == 2:
        _warn_of_the_origin(here)
    places = MapData(sorted(on_nodes, key=lambda name: name.lower() in LONGITUDES), here, there)
    if here.is_on_globe:
        nodes, venues = unit_vectors(here.points), unit_vectors(there.points)
        return Criterion(Measure.GLOBE, weight, here.is_known, nodes, venues, places)
    return Criterion(Measure.EUCLIDEAN, weight, here.is_known, here.points, there.points, places)


def _warn_of_the_origin(positions: Positions) -> None:
    count = np.count_nonzero((positions.points[:, 0] == 0) & (positions.points[:, 1] == 0))
    if count >= np.clip(len(positions.points) / 100, 5, 100):
        warn(
            f'{count:,} nodes are at exactly (0, 0), which often stands for "unknown". They count as being '
            "there; with no coordinates, they would follow their friends"
        )


def _by_vectors(snapshot: Snapshot, classes: Classes, name: str, weight: float) -> Criterion:
    length = np.size(classes.columns[name][0])
    there, is_known = _directions(classes.columns[name], classes.ids, length, name, "class")
    if not is_known.all():
        raise ArgumentError(
            f"{name} is all zeros on class {classes.ids[is_known.argmin()]}; it needs a direction"
        )
    here, is_known = _directions(snapshot.node_column(name, "costs"), snapshot.ids, length, name, "node")
    return Criterion(Measure.COSINE, weight, is_known, here, there)


def _directions(
    column: Column, ids: Ids, length: int, name: str, owner: str
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Unit vectors, and who has one."""
    vectors = np.zeros((len(column), length))
    for row, value in enumerate(as_values(column)):
        if value is not None:
            try:
                vectors[row] = value if len(value) == length and not isinstance(value, str) else np.nan
            except (TypeError, ValueError):
                vectors[row] = np.nan
    if len(unfit := np.flatnonzero(~np.isfinite(vectors).all(axis=1))):
        raise ArgumentError(
            f"{name} is {as_values(column[unfit[:1]])[0]!r:.40} on {owner} {ids[unfit[0]]}; "
            f"it must be a list of {length} finite numbers"
        )
    largest = np.maximum(vectors.max(axis=1, initial=0), -vectors.min(axis=1, initial=0))
    is_known = largest > 0
    vectors /= np.where(is_known, largest, 1)[:, None]  # so that no square overflows
    vectors /= np.where(is_known, np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), 1)[:, None]
    return vectors, is_known


def _by_text(snapshot: Snapshot, classes: Classes, name: str, weight: float) -> Criterion:
    here = _texts(snapshot.node_column(name, "costs"), snapshot.ids, name, "node")
    there = _texts(classes.columns[name], classes.ids, name, "class")
    return Criterion(Measure.WORDS, weight, *tfidf_vectors(here, there))


def _texts(column: Column, ids: Ids, name: str, owner: str) -> list[str]:
    texts = []
    for row, value in enumerate(as_values(column)):
        if isinstance(value, list) and all(isinstance(word, str) for word in value):
            value = " ".join(value)
        if not isinstance(value, str | None):
            raise ArgumentError(f"{name} is {value!r:.40} on {owner} {ids[row]}; it must be text")
        texts.append(value or "")
    return texts

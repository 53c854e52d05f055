"""The `costs` option: a weighted sum of cost terms, checked before any graph is seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coterie.errors import ArgumentError
from coterie.loaders import MATRIX_SUFFIXES, frame_from_rows, literal, option, read_matrix
from coterie.queries.common.options import Kind, as_given, number

COORDINATES = "coordinates"  # stands for the columns that are found without being named
LARGEST = 1e100

OneSource: TypeAlias = str | Sequence[str] | ArrayLike
CostSource: TypeAlias = OneSource | Mapping[str, float] | Sequence[tuple[OneSource, float]]


@dataclass(frozen=True, eq=False)
class CostTerm:
    """A matrix, or the properties that nodes and classes are compared by. With neither, their coordinates."""

    weight: float = 1.0
    names: tuple[str, ...] = ()
    matrix: NDArray[np.float64] | None = None
    # A data frame's labels, where they are more than a count from 0.
    node_ids: list[Any] | None = None
    class_ids: list[Any] | None = None

    def __repr__(self) -> str:
        if self.matrix is not None:
            what = "a matrix of {:,} x {:,}".format(*self.matrix.shape)
        else:
            what = ", ".join(self.names) or COORDINATES
        return what if self.weight == 1 else f"{self.weight:g} * ({what})"

    def as_given(self) -> list[Any]:
        if self.matrix is None:
            return [list(self.names) or COORDINATES, self.weight]
        if self.node_ids is None and self.class_ids is None:
            return [self.matrix, self.weight]
        import pandas as pd

        frame = pd.DataFrame(
            np.where(np.isinf(self.matrix), "inf", self.matrix.astype(object)), columns=self.class_ids
        )
        return [frame if self.node_ids is None else frame.assign(id=self.node_ids), self.weight]


CostSpec: TypeAlias = tuple[CostTerm, ...]


def read_cost_spec(value: Any, name: str) -> CostSpec:
    if _is_list_of(value, CostTerm):
        return tuple(value)
    if isinstance(value, Mapping):
        pairs = sorted(value.items(), key=repr)  # a map from Cypher has no order, and a sum of floats does
    elif _is_list_of(value, list | tuple) and all(len(p) == 2 and _is_source(p[0]) for p in value):
        pairs = list(value)
    else:
        pairs = [(value, 1)]
    check_weight = number(0, LARGEST).check
    spec = [_cost_term(source, check_weight(weight, f"a weight in {name}"), name) for source, weight in pairs]
    if not any(term.weight for term in spec):
        raise ArgumentError(option(name) + " needs a weight above 0")
    return tuple(term for term in spec if term.weight)


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(item, kind) for item in value)


def _is_source(value: Any) -> bool:
    return isinstance(value, str | list | tuple) or np.ndim(value) > 0


def _cost_term(source: Any, weight: float, name: str) -> CostTerm:
    if isinstance(source, str):
        return CostTerm(weight, () if source == COORDINATES else (source,))
    if _is_list_of(source, str):
        return CostTerm(weight, tuple(dict.fromkeys(source)))
    source, labels = frame_from_rows(source), []
    if hasattr(source, "set_index"):
        source = source.set_index("id") if "id" in source.columns else source
        labels = [None if axis.tolist() == list(range(len(axis))) else axis.tolist() for axis in source.axes]
    try:
        matrix = np.ascontiguousarray(source, np.float64)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise ArgumentError(
            option(name) + " must be a matrix with a row for each node and a column for each class, names of "
            "properties, or a mapping of those to weights, not " + literal(source)
        )
    if len(unfit := np.argwhere(~((matrix >= 0) & ((matrix <= LARGEST) | (matrix == np.inf))))):
        row, column = unfit[0]
        found = "NaN" if np.isnan(matrix[row, column]) else f"{matrix[row, column]:g}"
        raise ArgumentError(
            option(name)
            + f" has {found} in row {row}, column {column}; each must be a finite number from 0 to 1e100, "
            "or inf to forbid the class"
        )
    return CostTerm(weight, (), matrix, *labels)


def _parse(texts: list[str]) -> CostSpec:
    """Each text is a matrix's file or names with commas, and may end in =WEIGHT."""
    pairs = []
    for text in texts:
        source, sign, weight = text.rpartition("=") if "=" in text else (text, "", "1")
        is_file = Path(source).suffix.lower() in MATRIX_SUFFIXES
        try:
            share = float(weight)
        except ValueError:
            share = None
        if share is None or (sign and "=" in source and not is_file):
            raise ArgumentError(f"write costs as NAME or NAME=WEIGHT, repeated for a mix, not {text!r}")
        pairs.append(
            (read_matrix(Path(source)) if is_file else source.split(",") if "," in source else source, share)
        )
    return read_cost_spec(pairs, "costs")


COSTS = Kind(read_cost_spec, _parse, "NAME|FILE[=WEIGHT]", as_given, names_file=True)

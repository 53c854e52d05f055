"""The classes that nodes are assigned to, and their seats."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, frame_from_rows, is_frame, literal, option, read_table
from coterie.model.columns import as_numbers, as_values
from coterie.model.ids import Id, find_all
from coterie.queries.common.options import Kind, as_given, whole

if TYPE_CHECKING:
    import pandas as pd

ClassSource: TypeAlias = (
    "pd.DataFrame | str | os.PathLike[str] | Sequence[Mapping[str, Any]] | Mapping[str, Any] | Sequence[Id]"
)


@dataclass(frozen=True, eq=False)
class Classes:
    """In the order of the user's table, which is also that of a matrix's columns."""

    ids: Column
    columns: dict[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"{len(self):,} classes" + (f" with {', '.join(self.columns)}" if self.columns else "")

    def as_given(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"id": self.ids, **self.columns})

    def column(self, name: str, argument: str) -> Column:
        if name not in self.columns:
            known = ", ".join(["id", *self.columns])
            raise ArgumentError(option(argument) + f": classes has no column {name!r}, only {known:.200}")
        return self.columns[name]

    def find(self, values: Column) -> NDArray[np.int64]:
        """The place of each id, or -1."""
        order = np.argsort(self.ids)
        if values.dtype.kind == "f":  # integers with gaps may arrive so
            values = np.array([int(v) if v.is_integer() else None for v in values.tolist()], object)
        found = find_all(self.ids[order], values)
        return np.where(found >= 0, order[found], -1)


def read_classes(source: Any, name: str) -> Classes:
    if isinstance(source, Classes):
        return source
    if not isinstance(source, str | os.PathLike):
        source = _as_frame(source, name)
    table = read_table(source, has_ids=True, comment="")  # a class may well be called #1
    if not len(table):
        raise ArgumentError(option(name) + " is empty; it needs a row for each class")
    # The loader would make do with the first column, which here may well be a coordinate.
    if table.guessed_id:
        raise ArgumentError(
            option(name) + " has no column called id; add one, or rename the one that names a class"
        )
    ids, places = table.ids("id")
    if len(ids) < len(places):
        repeated = ids.tolist()[np.bincount(places).argmax()]
        raise ArgumentError(
            option(name) + f" has the id {repeated!r} more than once; keep one row for each class"
        )
    return Classes(ids[places], table.columns(without=["id"]))


def _as_frame(source: Any, name: str) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source
    refusal = ArgumentError(
        option(name)
        + " must be a table with an id column, a list of its rows, or a list of ids, not "
        + literal(source)
    )
    if isinstance(source, Mapping):
        columns = source
    elif not isinstance(source, Iterable):
        raise refusal
    elif is_frame(rows := frame_from_rows(list(source))):
        return rows
    elif all(isinstance(row, int | str | np.integer) for row in rows):
        columns = {"id": rows}
    else:
        raise refusal
    try:
        return pd.DataFrame({key: list(values) for key, values in columns.items()})
    except (TypeError, ValueError):
        raise refusal from None


def _classes_from_cypher(value: Any, name: str) -> Any:
    """Text would name a file."""
    if not isinstance(value, list):
        raise ArgumentError(option(name) + " must be a list of maps, each with an id, not " + literal(value))
    return value


def _check_capacity(value: Any, name: str) -> int | str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    checked: int | str = value if isinstance(value, str) else whole(0).check(value, name)
    return checked


def _parse_capacity(texts: list[str]) -> float | str:
    try:
        return float(texts[-1])
    except ValueError:
        return texts[-1]


CLASSES = Kind(
    read_classes,
    lambda texts: read_classes(texts[-1], "classes"),
    "FILE",
    _classes_from_cypher,
    names_file=True,
)
CAPACITY = Kind(_check_capacity, _parse_capacity, "N|COLUMN", as_given)


def count_seats(classes: Classes, capacity: int | str | None, n_nodes: int) -> NDArray[np.int64] | None:
    """By class, or None if no class can be overfull."""
    if capacity is None:
        return None
    if isinstance(capacity, str):
        column = classes.column(capacity, "capacity")
        # One cell that is no number makes a file's whole column text, and the others are not at fault.
        cells = [
            int(cell) if isinstance(cell, str) and cell.isdecimal() else cell for cell in as_values(column)
        ]
        given = as_numbers(np.fromiter(cells, object, len(cells)))
        if len(unfit := np.flatnonzero(~((given >= 0) & (given == np.floor(given))))):
            raise ArgumentError(
                f"{capacity} is {as_values(column[unfit[:1]])[0]!r:.40} on class {classes.ids[unfit[0]]}; "
                "a capacity must be a whole number, 0 or more"
            )
        seats = np.minimum(given, n_nodes).astype(np.int64)
    else:
        seats = np.full(len(classes), min(capacity, n_nodes), np.int64)
    if seats.sum() < n_nodes:
        raise ArgumentError(
            f"too few seats: the classes hold {seats.sum():,} in all, and there are {n_nodes:,} nodes; "
            "raise " + option("capacity") + f" to {-(-n_nodes // len(classes)):,} on average, or add a class"
        )
    return seats if seats.min() < n_nodes else None

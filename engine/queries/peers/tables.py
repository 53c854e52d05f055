"""The options that hold the user's rows: a matrix, a data frame or a file, before any graph is seen."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coterie.errors import ArgumentError
from coterie.loaders import PlainTable, frame_from_rows, literal, option
from coterie.loaders import read_table as read_file
from coterie.queries.common.options import Kind

TableSource: TypeAlias = ArrayLike | str | os.PathLike[str]
Values: TypeAlias = NDArray[Any]

LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Table:
    """A matrix's columns are named by their numbers."""

    columns: dict[str, Values]
    has_names: bool
    file: PlainTable | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        return f"{len(self):,} rows of {len(self.columns):,} columns"

    def as_given(self) -> Any:
        import pandas as pd

        frame = pd.DataFrame(self.columns)
        return frame if self.has_names else frame.to_numpy()

    def place(self, row: int) -> str:
        return f"row {row}" if self.file is None else self.file.place(row)

    def column(self, name: str, argument: str) -> Values:
        if name not in self.columns:
            raise ArgumentError(
                option(argument) + f": the table has no column {name!r}, only {', '.join(self.columns):.200}"
            )
        return self.columns[name]

    def beside(self, given: str | Values, argument: str) -> Values:
        """A value for each row, none missing: the named column, or the values themselves."""
        import pandas as pd

        values = self.column(given, argument) if isinstance(given, str) else given
        if len(values) != len(self):
            raise ArgumentError(
                option(argument) + f": there are {len(values):,} values for {len(self):,} rows"
            )
        if len(gaps := np.flatnonzero(pd.isna(values))):
            raise ArgumentError(
                option(argument)
                + f": a value is missing ({self.place(int(gaps[0]))}); fill it in or remove the row"
            )
        return values

    def ids(self, given: str | Values, argument: str) -> Values:
        """As `beside`, but spelled as in a graph's file, where 007 is not 7."""
        values = self.beside(given, argument)
        if self.file is not None and isinstance(given, str):
            ids, positions = self.file.ids(given)
            return ids[positions]
        if values.dtype.kind == "f" and (np.abs(values) <= 2**53).all() and not (values % 1).any():
            return values.astype(np.int64)  # cut from a matrix of floats
        return values

    def matrix(self, names: Sequence[str], argument: str) -> NDArray[np.float64]:
        return np.column_stack([self._numbers(name, argument) for name in names])

    def _numbers(self, name: str, argument: str) -> NDArray[np.float64]:
        values = self.column(name, argument)
        is_plain = values.dtype.kind in "biuf"
        numbers = np.asarray(values if is_plain else [_number(value) for value in values], np.float64)
        if len(unfit := np.flatnonzero(~(np.abs(numbers) <= LARGEST))):
            found = values[unfit[:1]].tolist()[0]
            shown = "a gap" if found is None else "NaN" if is_plain and found != found else f"{found!r:.40}"
            raise ArgumentError(
                option(argument)
                + f": the column {name!r} has {shown} ({self.place(int(unfit[0]))}), and a feature must be a "
                "finite number; mend or remove the row, or leave the column out with " + option("ignore", ...)
            )
        return numbers


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def read_table(source: Any, name: str) -> Table:
    if isinstance(source, Table):
        return source
    source = frame_from_rows(source)
    if isinstance(source, str | os.PathLike):
        file = read_file(source, has_ids=False, comment="", header=True)  # a label may well start with #
        # An index numbers the rows, which would give away sorted labels.
        table = Table(file.columns(without=file.index_names), True, file)
    elif hasattr(source, "iloc") and source.ndim == 2:
        table = Table({str(key): column.to_numpy() for key, column in source.items()}, True)
        if len(table.columns) < source.shape[1]:
            raise ArgumentError(option(name) + ": two columns have the same name; rename one")
    else:
        table = Table({str(i): column for i, column in enumerate(_as_matrix(source, name).T)}, False)
    if not table.columns or not len(table):
        raise ArgumentError(option(name) + ": the table is empty")
    return table


def _as_matrix(source: Any, name: str) -> Values:
    if hasattr(source, "toarray"):
        raise ArgumentError(option(name) + " must be dense; call toarray() on a sparse matrix")
    try:
        matrix = np.asarray(source)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2:
        raise ArgumentError(
            option(name)
            + " must be a matrix with a row for each example, a data frame or a file, not "
            + literal(source)
        )
    return matrix


def _check_column(value: Any, name: str, prefix: str = "") -> str | Values:
    if isinstance(value, str):
        return value
    is_mixed = isinstance(value, list | tuple) and len(set(map(type, value))) > 1  # NumPy would make it text
    values = np.fromiter(value, object, len(value)) if is_mixed else np.asarray(value)
    if values.ndim != 1:
        raise ArgumentError(
            prefix + option(name) + " must be a column's name or a value for each row, not " + literal(value)
        )
    return values


def _check_test(value: Any, name: str) -> Table | tuple[Table, str | Values]:
    match value:
        # JSON has no tuples. There, a pair differs from a table of two rows in that its first item has rows.
        case tuple([features, labels]) | list([list([list() | dict(), *_]) as features, labels]):
            return read_table(features, name), _check_column(labels, name, "the labels of ")
    return read_table(value, name)


def _check_times(value: Any, name: str) -> dict[Any, float]:
    times = {peer: _number(time) for peer, time in value.items()} if isinstance(value, Mapping) else None
    if times is None or not all(time >= 0 for time in times.values()):
        raise ArgumentError(option(name) + " must give peers a time each, 0 or more, not " + literal(value))
    return times


def _parse_times(name: str, texts: list[str]) -> dict[str, str]:
    pairs = [pair.strip() for text in texts for pair in text.split(",")]
    if unfit := [pair for pair in pairs if "=" not in pair]:
        raise ArgumentError(option(name) + ": write each as ID=TIME, not " + literal(unfit[0]))
    return dict(pair.rpartition("=")[::2] for pair in pairs)


TABLE = Kind(read_table, lambda texts: read_table(texts[-1], "features"), "FILE", names_file=True)
TEST = Kind(_check_test, lambda texts: read_table(texts[-1], "test"), "FILE", names_file=True)
COLUMN = Kind(_check_column, lambda texts: texts[-1], "COLUMN")
JOINS, LEAVES = (
    Kind(_check_times, partial(_parse_times, name), "ID=TIME,...") for name in ("joins", "leaves")
)

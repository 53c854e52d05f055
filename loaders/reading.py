"""Reads one table from a source, by way of its format and the roles of its columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import RawTable, as_texts, first_true
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.registry import describe, read_tables
from coterie.loaders.infer.headers import EDGES, NODES, Schema
from coterie.loaders.infer.roles import checked_columns, name_columns
from coterie.loaders.infer.side_files import holds_nodes, without_side_files
from coterie.loaders.io.sources import TableSource
from coterie.loaders.options import Options
from coterie.loaders.values.numbers import parse_numbers

MATRIX_SUFFIXES = ".npy", ".csv", ".tsv", ".txt"


def read_named(
    source: TableSource,
    schema: Schema,
    options: Options,
    columns: Sequence[str] | None,
    format: str | None = None,
    *,
    without: object = None,
) -> RawTable:
    """All rows of the source, with a distinct name for each column, the schema's keys among them."""
    given = checked_columns(columns, schema)
    tables = read_tables(source, schema, options, format, without=without)
    if schema is EDGES and (given is None or len(tables) > 1):
        tables = [t.without_edges() if holds_nodes(t, len(tables) > 1) else t for t in tables]
    if schema is EDGES and len(tables) > 1:
        tables = without_side_files(tables, source)
    return name_columns(tables, describe(source, tables), schema, options, given)


def read_matrix(file: Path) -> NDArray[Any]:
    """Reads a dense matrix from NumPy's `.npy`, or from rows of numbers with no header."""
    if file.suffix.lower() == ".npy":
        try:
            matrix: NDArray[Any] = np.load(file.expanduser(), allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            raise LoadError(f"{file} cannot be read as an array of numbers: {error}") from None
        return matrix
    table = read_tables(file, NODES, Options(header=False), "csv")[0]
    if not table.n_rows:
        raise LoadError(f"{file} has no rows")
    columns = [_numbers(table, column) for column in range(len(table.columns))]
    while len(columns) > 1 and np.isnan(columns[-1]).all():  # from separators at the ends of the lines
        columns.pop()
    matrix = np.column_stack(columns)
    if (row := first_true(np.isnan(matrix).any(axis=1))) is not None:
        raise table.error(row, "a number is missing; fill it in")
    return matrix


def _numbers(table: RawTable, column: int) -> NDArray[np.float64]:
    texts = as_texts(table.columns[column])
    numbers = parse_numbers(texts, None, table.usual_decimal)
    for row in numbers.unreadable, numbers.ambiguous:
        if row is not None:
            raise table.error(row, f"{texts[row]!r:.60} is not a plain number; a matrix has no header or ids")
    return numbers.values

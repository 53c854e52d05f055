"""Reads one table from a source, by way of its format and the roles of its columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.arguments import parse_options
from coterie.loaders.cells import RawTable, as_texts, first_true
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.registry import describe, read_tables
from coterie.loaders.infer.flow_logs import as_flows, find_flow_log
from coterie.loaders.infer.headers import EDGES, NODES, ROW_NAMES, Schema
from coterie.loaders.infer.neo4j_exports import with_neo4j_names
from coterie.loaders.infer.roles import checked_columns, name_columns
from coterie.loaders.infer.side_files import holds_nodes, without_side_files
from coterie.loaders.io.sources import TableSource
from coterie.loaders.options import Options
from coterie.loaders.tables import Column, Ids
from coterie.loaders.values.ids import Positions, id_column, intern_column
from coterie.loaders.values.numbers import parse_numbers
from coterie.loaders.values.properties import read_properties

MATRIX_SUFFIXES = ".npy", ".csv", ".tsv", ".txt"
_ANY_ROWS = Schema("table of rows", keys=(), synonyms={}, telltale=())


@dataclass(frozen=True)
class PlainTable:
    """A table that is no part of a graph, with its rows in their order. Columns are converted on request."""

    _raw: RawTable
    _options: Options

    def __len__(self) -> int:
        return self._raw.n_rows

    @property
    def guessed_id(self) -> bool:
        """Whether the header names no id, so that a column of another name was taken for it."""
        return "id" in self._raw.guessed_keys

    @property
    def index_names(self) -> tuple[str, ...]:
        """The first column, if it is the index that pandas and R save under no name."""
        first = self._raw.names[:1]
        return first if first == (ROW_NAMES,) or 0 in self._raw.unnamed else ()

    def place(self, row: int) -> str:
        """Where a row is, such as "classes.csv, line 7"."""
        return self._raw.place(row)

    def ids(self, name: str) -> tuple[Ids, Positions]:
        """A column read as a graph's ids are: the sorted distinct ids, and each row's position among them."""
        return intern_column(id_column(self._raw, name))

    def columns(self, without: Collection[str]) -> dict[str, Column]:
        """The other columns, each in the simplest type that loses nothing."""
        return read_properties(self._raw, without, self._options, [])


def read_table(source: TableSource, *, has_ids: bool, **format_options: Any) -> PlainTable:
    """Reads the table that a query takes as an argument. With `has_ids`, one column is named `id`."""
    options = parse_options(format_options)
    return PlainTable(read_named(source, NODES if has_ids else _ANY_ROWS, options, None), options)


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
    if given is None:
        tables = _with_stated_roles(tables, schema, options, finds_flows=format in (None, "zeek", "json"))
    if schema is EDGES and (given is None or len(tables) > 1):
        tables = [t.without_edges() if holds_nodes(t, len(tables) > 1) else t for t in tables]
    if schema is EDGES and len(tables) > 1:
        tables = without_side_files(tables, source)
    return name_columns(tables, describe(source, tables), schema, options, given)


def _with_stated_roles(
    tables: list[RawTable], schema: Schema, options: Options, finds_flows: bool
) -> list[RawTable]:
    if schema is EDGES and finds_flows:
        logs = (None if table.has_exact_names else find_flow_log(table.names) for table in tables)
        tables = [
            as_flows(table, log, options) if log else table for table, log in zip(tables, logs, strict=True)
        ]
    return with_neo4j_names(tables, schema) if schema in (EDGES, NODES) else tables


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

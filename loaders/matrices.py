"""Dense matrices: NumPy's `.npy`, or rows of numbers with no header."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import RawTable, as_texts, first_true
from coterie.loaders.errors import LoadError
from coterie.loaders.formats import read_tables
from coterie.loaders.headers import NODES
from coterie.loaders.measures import parse_numbers
from coterie.loaders.options import Options

MATRIX_SUFFIXES = ".npy", ".csv", ".tsv", ".txt"


def read_matrix(file: Path) -> NDArray[Any]:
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

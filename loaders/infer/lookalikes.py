"""Tables that would load as edges from their first two columns, but are something else."""

import numpy as np

from coterie.loaders.cells import RawTable, Texts, as_texts, head, is_integers
from coterie.loaders.errors import option
from coterie.loaders.infer import samples
from coterie.loaders.infer.known_tables import ENOUGH_ROWS
from coterie.loaders.values.times.columns import looks_like_times

CORNER = 50  # rows and columns by which a matrix is judged

_MATRIX = "an adjacency matrix; read it with NumPy and pass it to from_scipy, or for edges give " + option(
    "columns", ...
)
_SKIP_FIRST = "skip it with " + option("columns", '["_", "source", "target", ...]')


def checked_for_lookalikes(table: RawTable) -> RawTable:
    """Refuses a table whose first two columns are evidently not the ends of edges, and warns if likely."""
    if _is_labelled_matrix(table):
        raise table.error(0, "this is " + _MATRIX)
    if any(table.names):
        return table
    if _is_bare_matrix(table):
        if table.n_rows > 3:  # three weighted edges may look so by chance
            raise table.error(0, "this is " + _MATRIX)
        return table.warning(f"{table.source}: this was read as edges, but may be " + _MATRIX)
    first, second, *others = table.columns
    if isinstance(second, Texts) and samples.are_dates(second):
        raise table.error(
            0, "the second column holds dates, not targets; name the columns with " + option("columns", ...)
        )
    if is_integers(first) and samples.are_fractions(second):
        raise table.error(
            0,
            "the second column holds fractions, not targets; pass the file as "
            + option("nodes", ...)
            + ", or give "
            + option("columns", ...),
        )
    is_long = len(others) >= 2 and table.n_rows >= ENOUGH_ROWS
    if is_long and samples.counts_rows(first) and samples.are_alike(second, others[0]):
        raise table.error(0, "the first column seems to number the rows; " + _SKIP_FIRST)
    if _may_be_roads(table):
        return table.warning(
            f"{table.source}: the first column was taken for the source, but it only rises; if it numbers "
            "the rows, " + _SKIP_FIRST + ", or pass " + option("format", '"roads"')
        )
    return table


def _may_be_roads(table: RawTable) -> bool:
    if len(table.columns) != 4 or table.n_rows < 3 or not all(map(is_integers, table.columns[:3])):
        return False
    number, _, target, length = table.columns
    rises = isinstance(number, np.ndarray) and bool((number[1:] > number[:-1]).all())
    return rises and samples.are_fractions(length) and not any(map(looks_like_times, (target, length)))


def _corner(table: RawTable) -> list[list[str]]:
    return [as_texts(head(cells, CORNER)).strings() for cells in table.columns[:CORNER]]


def _is_labelled_matrix(table: RawTable) -> bool:
    """Whether the first column repeats the top row, which is no header to the reader if it is numbers."""
    has_header = any(table.names)
    if len(table.columns) != table.n_rows + has_header or len(table.columns) < 3:
        return False
    labels, *columns = _corner(table)
    if has_header:
        return labels[: len(columns)] == list(table.names[1:CORNER])
    return labels == ["", *(column[0] for column in columns)]


def _is_bare_matrix(table: RawTable) -> bool:
    if len(table.columns) != table.n_rows or table.n_rows < 3:
        return False
    try:
        values = np.array(_corner(table), float)
    except ValueError:
        return False
    if not values.diagonal().any():
        return True
    return table.n_rows > 3 and bool(np.isin(values, (0, 1)).all() or (values == values.T).all())

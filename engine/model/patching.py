"""Makes a new snapshot from an old one, in which some nodes and all their rows are replaced."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.adjacency import merge_adjacency
from coterie.loaders import Column
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_column, as_values, is_missing
from coterie.model.ids import find_all
from coterie.model.snapshot import Rows, Snapshot


def replace_nodes(
    old: Snapshot, is_removed: NDArray[np.bool_], part: Snapshot, is_added: NDArray[np.bool_]
) -> Snapshot | None:
    """`old` without some nodes and their rows, and with the added nodes of `part` and all its rows.

    Each row of `part` has an added node at one end or both, and its other nodes are among those that stay.
    The result is None if the two do not fit: an id repeats or is of another kind, or the edges gain or lose
    a property.
    """
    if old.edge_columns.keys() != part.edge_columns.keys() or (
        part.n_nodes and part.ids.dtype != old.ids.dtype
    ):
        return None
    kept, added = np.flatnonzero(~is_removed), np.flatnonzero(is_added)
    kept_ids, new_ids = old.ids[kept], part.ids.astype(old.ids.dtype)
    if ((find_all(kept_ids, new_ids) < 0) != is_added).any():
        return None
    # For each node of the result, its place among the nodes of `old` followed by those of `part`.
    origin = np.insert(kept, kept_ids.searchsorted(new_ids[added]), old.n_nodes + added)
    ids = np.concatenate([old.ids, new_ids])[origin]
    ids.flags.writeable = False
    position = np.full(old.n_nodes + part.n_nodes, -1, np.int32)
    position[origin] = np.arange(len(ids), dtype=np.int32)
    from_old, from_part = position[: old.n_nodes], find_all(ids, new_ids).astype(np.int32)
    indptr, indices, is_forward = merge_adjacency(
        len(ids),
        (old.indptr, old.indices, old.is_forward, from_old),
        (part.indptr, part.indices, part.is_forward, from_part),
    )
    rows = None if old.kept_rows is None else _joined_rows(old.rows(), from_old, part.rows(), from_part)
    if rows is not None and any(
        _is_absent(column) for name, column in rows.columns.items() if name not in old.roles.values()
    ):
        return None
    node_columns = {
        name: _joined(_column(old, name), _column(part, name), origin)
        for name in old.node_columns | part.node_columns
    }
    return replace(
        old,
        ids=ids,
        indptr=indptr,
        indices=indices,
        is_forward=is_forward,
        kept_rows=rows,
        node_columns={name: column for name, column in node_columns.items() if not _is_absent(column)},
        availability=old.availability
        and part.availability
        and old.availability.followed_by(part.availability).take(origin),
    )


def _joined_rows(old: Rows, from_old: NDArray[np.int32], part: Rows, from_part: NDArray[np.int32]) -> Rows:
    source = np.concatenate([from_old[old.source], from_part[part.source]])
    target = np.concatenate([from_old[old.target], from_part[part.target]])
    kept = np.flatnonzero((source | target) >= 0)
    columns = {name: _joined(column, part.columns[name], kept) for name, column in old.columns.items()}
    return Rows(source[kept], target[kept], columns)


def _column(snapshot: Snapshot, name: str) -> Column:
    column = snapshot.node_columns.get(name)
    return np.full(snapshot.n_nodes, np.nan) if column is None else column


def _joined(first: Column, second: Column, chosen: Int64s) -> Column:
    """The chosen values of the two columns, in the type that a new pull would give them."""
    if first.dtype != second.dtype and len(second):
        first, second = (
            each if each.dtype == object else np.fromiter(as_values(each), object, len(each))
            for each in (first, second)
        )
    column: Column = np.concatenate([first, second.astype(first.dtype)])[chosen]
    might_narrow = column.dtype == object and len(column) and not isinstance(column[0], str)
    return as_column(column.tolist()) if might_narrow else column


def _is_absent(column: Column) -> bool:
    """Whether no value is there. The first one usually settles that."""
    return bool(is_missing(column[:1]).all() and is_missing(column).all())

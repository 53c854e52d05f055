"""Converts a snapshot to the objects of pandas, SciPy and NetworkX."""

from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column
from coterie.model.columns import as_numbers, as_values
from coterie.model.snapshot import Snapshot
from coterie.runtime.extras import require

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from scipy.sparse import csr_array


def native_values(column: Column) -> list[Any]:
    """A column's values, with the driver's dates as Python's."""

    def native(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(native, value))
        return value.to_native() if hasattr(value, "to_native") else value

    return list(map(native, column)) if column.dtype.kind == "O" else as_values(column)


def node_properties(snapshot: Snapshot) -> dict[str, list[Any]]:
    columns = {name: native_values(column) for name, column in snapshot.node_columns.items()}
    if snapshot.availability is not None and len(snapshot.availability.intervals):
        columns["free"] = [times or None for times in snapshot.availability.to_lists()]
    return columns


def to_pandas(snapshot: Snapshot) -> "pd.DataFrame":
    import pandas as pd

    def series(column: Column) -> Any:
        if column.dtype.kind != "O":
            return column
        values = native_values(column)
        # Left to itself, pandas makes floats of integers with gaps.
        return pd.array(values, "Int64") if set(map(type, values)) == {int, type(None)} else pd.Series(values)

    rows = snapshot.rows_by_role()
    ends = {"source": snapshot.ids[rows.source], "target": snapshot.ids[rows.target]}
    return pd.DataFrame(ends | {name: series(column) for name, column in rows.columns.items()})


def to_scipy(snapshot: Snapshot) -> "csr_array[np.float64]":
    from scipy import sparse

    shape, rows = (snapshot.n_nodes, snapshot.n_nodes), snapshot.rows()
    rows = rows.take(rows.source != rows.target)
    is_weighted = "weight" in snapshot.roles
    weights = as_numbers(rows.columns[snapshot.roles["weight"]]) if is_weighted else np.ones(len(rows))
    if len(unfit := np.flatnonzero(~np.isfinite(weights))):
        ends = snapshot.ids[[rows.source[unfit[0]], rows.target[unfit[0]]]]
        raise ArgumentError(f"the edge {ends[0]} - {ends[1]} has no weight that is a finite number")
    matrix = sparse.csr_array((weights, (rows.source, rows.target)), shape)
    if not snapshot.directed:
        matrix = (matrix + matrix.T).tocsr()
    if not is_weighted:
        matrix.data[:] = 1
    return matrix


def to_networkx(snapshot: Snapshot) -> "nx.Graph[Any]":
    networkx = require("networkx", "networkx")
    rows, ids = snapshot.rows_by_role(), snapshot.ids
    ends = np.column_stack([rows.source, rows.target]).astype(np.int64)
    if not snapshot.directed:
        ends.sort(axis=1)
    has_repeats = len(np.unique(ends[:, 0] * len(ids) + ends[:, 1])) < len(rows)
    kind = "DiGraph" if snapshot.directed else "Graph"
    graph: nx.Graph[Any] = getattr(networkx, f"Multi{kind}" if has_repeats else kind)()
    if snapshot.time_unit is not None:
        graph.graph["time_unit"] = snapshot.time_unit
    graph.add_nodes_from(zip(ids.tolist(), _records(node_properties(snapshot), len(ids)), strict=True))
    properties = _records({name: native_values(column) for name, column in rows.columns.items()}, len(rows))
    graph.add_edges_from(zip(ids[rows.source].tolist(), ids[rows.target].tolist(), properties, strict=True))
    return graph


def _records(columns: dict[str, list[Any]], n_rows: int) -> list[dict[str, Any]]:
    return [
        {name: values[row] for name, values in columns.items() if values[row] is not None}
        for row in range(n_rows)
    ]

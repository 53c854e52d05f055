"""A procedure's rows, packed as Rows.java reads them."""

from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from coterie.cypher.worker.encoding import Temporal
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_column
from coterie.model.dates import split_seconds
from coterie.model.results import CypherType, Field
from coterie.procedures import Procedure
from coterie.store.layout import Layout
from coterie.store.wire import encode, int64_bytes


def pack_rows(
    procedure: Procedure,
    fields: Mapping[str, Field],
    layout: Layout | None = None,
    handles_of: Callable[[list[Any]], Int64s] | None = None,
) -> list[Any]:
    """Nodes are given as ids.

    The plugin finds them by the layout's one label and key, or else by their handles.
    """
    label = key = None
    if layout is not None and layout.is_one_label:
        label, key, handles_of = layout.label, layout.key, None
    columns = []
    for name, kind in procedure.yields.items():
        field = fields[name]
        if layout is not None and procedure.query is not None and name in procedure.query.result.TIMES:
            field = _with_temporals(field, layout)
        columns.append(_pack(field, kind, handles_of))
    return ["rows", len(fields[next(iter(procedure.yields))]), label, key, columns]


def _with_temporals(value: Any, layout: Layout) -> Any:
    """With NumPy's dates and durations, at any depth, as the values that Cypher is to get."""
    if isinstance(value, list):
        return [_with_temporals(item, layout) for item in value]
    if isinstance(value, dict):
        return {key: _with_temporals(item, layout) for key, item in value.items()}
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "Mm":
        return value
    times = np.atleast_1d(value)
    kind = "duration" if times.dtype.kind == "m" else layout.for_dates(times).date_type
    parts = zip(np.isnat(times).tolist(), *(each.tolist() for each in split_seconds(times)), strict=True)
    temporals = [
        None if is_missing else Temporal(kind, seconds, nanoseconds)
        for is_missing, seconds, nanoseconds in parts
    ]
    return temporals if value.ndim else temporals[0]


def _pack(field: Field, kind: CypherType, handles_of: Callable[[list[Any]], Int64s] | None) -> list[Any]:
    if kind == "LIST<NODE>":
        ids = list(chain.from_iterable(field))
        nodes = as_column(ids) if handles_of is None else handles_of(ids)
        return ["nodes", encode(nodes, len(ids)), int64_bytes(np.cumsum([len(row) for row in field]))]
    if kind == "NODE" and handles_of is not None:
        field = handles_of(field.tolist() if isinstance(field, np.ndarray) else field)
    role = "node" if kind == "NODE" else "values"
    if isinstance(field, np.ndarray):
        return [role, encode(field.astype(np.float64) if kind == "FLOAT" else field, len(field))]
    if kind == "FLOAT":
        return [role, ["objects", [None if value is None else float(value) for value in field]]]
    return [role, ["objects", field]]

"""A procedure's rows, packed as Rows.java reads them."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from coterie.model.columns import as_column
from coterie.model.results import CypherType, Field
from coterie.procedures import Procedure
from coterie.store.catalog import Layout
from coterie.store.wire import encode, int64_bytes


def pack_rows(procedure: Procedure, fields: Mapping[str, Field], layout: Layout | None = None) -> list[Any]:
    """`layout` says where to find the nodes, which are given as ids."""
    columns = [_pack(fields[name], kind) for name, kind in procedure.yields.items()]
    n_rows = len(fields[next(iter(procedure.yields))])
    return ["rows", n_rows, layout and layout.label, layout and layout.key, columns]


def _pack(field: Field, kind: CypherType) -> list[Any]:
    if kind == "LIST<NODE>":
        ids = as_column(list(chain.from_iterable(field)))
        return ["nodes", encode(ids, len(ids)), int64_bytes(np.cumsum([len(row) for row in field]))]
    role = "node" if kind == "NODE" else "values"
    if isinstance(field, np.ndarray):
        return [role, encode(field.astype(np.float64) if kind == "FLOAT" else field, len(field))]
    if kind == "FLOAT":
        return [role, ["objects", [None if value is None else float(value) for value in field]]]
    return [role, ["objects", field]]

"""A large first load by Neo4j's offline importer, which writes the store's files without transactions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coterie.store.connection import Transaction
from coterie.store.counts import count_nodes
from coterie.store.graphs import Store
from coterie.store.ingest import LoadPlan, catalog_properties
from coterie.store.layout import LINK
from coterie.store.names import CATALOG_LABEL
from coterie.store.schema import create_constraint

LEAST_RELATIONSHIPS = 10_000_000  # with fewer, the importer's start and the server's restart take too much
_TYPES = {"i": "long", "f": "double", "b": "boolean"}


def suits_importer(plan: LoadPlan, name: str) -> bool:
    """Numbers under plain names pass through CSV unchanged. Anything else is loaded in transactions."""
    if plan.n_relationships < LEAST_RELATIONSHIPS or list(plan.rows) != [LINK] or not _is_plain(name):
        return False
    columns = [("id", plan.ids), *plan.node_values.items(), *plan.rows[LINK].columns.items()]
    return all(
        _is_plain(key)
        and isinstance(column, np.ndarray)
        and column.dtype.kind in _TYPES
        and not np.isinf(column).any()
        for key, column in columns
    )


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier()


def last_commit_if_empty(store: Store) -> int | None:
    """The id of the last transaction, if the database holds no node and no schema of the user's."""

    def is_empty(tx: Transaction) -> bool:
        text = "SHOW INDEXES YIELD labelsOrTypes WHERE labelsOrTypes <> [$catalog] RETURN count(*)"
        return not tx.value("MATCH (n) RETURN count(n)") and not tx.value(text, catalog=CATALOG_LABEL)

    token = store.transport.token()  # only the plugin gives the id
    return token if isinstance(token, int) and store.connection.read(is_empty) else None


def adopt(store: Store, plan: LoadPlan, name: str, generation: str) -> bool:
    """Finishes the imported graph. False if another writer came first, and cleared it."""
    with store.lease(name) as lease:
        entry = lease.entry()
        if (entry.state, entry.generation) != ("loading", generation):
            return False
        if lease.connection.read(lambda tx: count_nodes(tx, name)) != len(plan.ids):
            return False
        create_constraint(lease.connection, name, "id")
        lease.update(**catalog_properties(plan, name, generation), state="ready")
    store.forget_pulls(name)
    return True


def write_input(plan: LoadPlan, name: str, generation: str, folder: Path) -> list[str]:
    """Returns the importer's arguments.

    The catalog shows the graph as still loading, so that the next writer clears it if this process dies.
    """
    import pandas as pd

    rows, n_nodes = plan.rows[LINK], len(plan.ids)
    _write(folder / "nodes.csv", {":ID": np.arange(n_nodes)}, {"id": plan.ids, **plan.node_values})
    _write(folder / "links.csv", {":START_ID": rows.source, ":END_ID": rows.target}, rows.columns)
    entry = {
        ":ID": n_nodes, "name": name, "label": name, "generation": generation, "state": "loading",
        "kind": "graph", "key": "id", "format:long": 1, "types:string[]": LINK, "directed:boolean": False,
        "reciprocal:boolean": False, "native_times:boolean": False,
    }  # fmt: skip
    pd.DataFrame([entry]).to_csv(folder / "catalog.csv", index=False)
    return [
        f"--nodes={name}=nodes.csv",
        f"--nodes={CATALOG_LABEL}=catalog.csv",
        f"--relationships={LINK}=links.csv",
    ]


def _write(file: Path, keys: Mapping[str, Any], properties: Mapping[str, Any]) -> None:
    import pyarrow as pa
    import pyarrow.csv

    # NaN becomes an empty cell, which is no property.
    typed = {
        f"{key}:{_TYPES[column.dtype.kind]}": pa.array(column, from_pandas=True)
        for key, column in properties.items()
    }
    pyarrow.csv.write_csv(pa.table({**keys, **typed}), file)

from contextlib import nullcontext

import pandas as pd
import pytest

import coterie
from coterie.model.snapshot import Needs
from coterie.store import plain_scan

STREAMED = Needs(frozenset({"age"}), roles=frozenset({"weight"}), streams_rows=True)


def streamed_rows(snapshot):
    pieces = []
    snapshot.stream_rows(pieces.append)
    ids = snapshot.ids
    return sorted(
        row
        for rows in pieces
        for row in zip(
            ids[rows.source], ids[rows.target], rows.columns[snapshot.roles["weight"]], strict=True
        )
    )


def test_rows_stay_in_the_database_until_they_are_streamed(db, monkeypatch):
    monkeypatch.setattr(plain_scan, "VALUES_IN_PIECE", 4)
    rows = [("ann", "bob", 1.5), ("ann", "cy", 2.0), ("cy", "bob", 3.0), ("dee", "ann", 4.0)]
    edges = pd.DataFrame(rows, columns=["source", "target", "weight"])
    db.load(edges, "people", directed=True, nodes=pd.DataFrame({"id": ["dee", "eve"], "age": [30, 40]}))
    db.cypher("CREATE (:people {id: 'abe'})")  # so that the database's order is not that of the ids
    snapshot = db.graph("people").snapshot(STREAMED)
    assert snapshot.ids.tolist() == ["abe", "ann", "bob", "cy", "dee", "eve"]
    assert snapshot.node_columns["age"][-2:].tolist() == [30, 40]
    assert snapshot.n_edges == 0
    assert streamed_rows(snapshot) == streamed_rows(snapshot) == rows
    assert db.graph("people").n_edges == 4  # the cache has not taken the nodes for the graph

    db.cypher("CREATE (:people {id: 'zoe'})")
    # The journal lets the scan see the state in which the nodes were read.
    with nullcontext() if db.has_plugin else pytest.warns(coterie.DataWarning, match="changed while"):
        assert streamed_rows(snapshot) == rows
    db.load(edges, "people", replace=True)
    with pytest.raises(coterie.BusyError, match="was replaced"):
        streamed_rows(snapshot)

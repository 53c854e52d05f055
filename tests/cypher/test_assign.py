"""`coterie.assign` gives what Python gives, and both store the user's own class ids."""

import numpy as np
import pandas as pd
import pytest

import coterie
from support.graphs import graph_of, random_edges
from support.procedures import call

VENUES = [
    {"id": "park", "lat": 48.9, "lon": 2.3, "seats": 12, "taste": [1.0, 0.0], "topic": "jazz"},
    {"id": "café", "lat": 52.5, "lon": 13.4, "seats": 20, "taste": [0.5, 2.0], "topic": "folk rock"},
]


def test_the_procedure_gives_the_python_answer(db, file):
    rng, in_memory = np.random.default_rng(0), graph_of(random_edges(30, 0.1, seed=1), range(30))
    columns = {"lat": rng.uniform(45, 55, 28), "lon": rng.uniform(0, 15, 28)}
    columns |= {"taste": rng.random((28, 2)).tolist(), "topic": rng.choice(["jazz", "rock"], 28)}
    in_memory.load_nodes(pd.DataFrame({"id": range(28), **columns}))
    db.load(in_memory, "people")
    db.view("viewed", "people", "LINK", "id")
    for options in [
        dict(classes=VENUES, capacity="seats"),
        dict(classes=VENUES, costs={"coordinates": 0.001, "taste": 1, "topic": 2}, normalize="none"),
        dict(costs=rng.random((30, 3)).tolist(), goal="equilibrium", alpha=0.8),
    ]:
        expected = in_memory.assign(**options)
        for name in "people", "viewed":
            rows = [(row["id"], row["value"], row["cost"]) for row in call(db, "assign", name, **options)]
            assert rows == list(expected.to_pandas().itertuples(index=False, name=None))

    graph, stored = db.graph("people"), "MATCH (n:people) RETURN n.id AS id, n.venue AS venue"
    result = graph.assign(VENUES, goal="equilibrium", alpha=0.9)
    assert result.write("venue") == 30
    assert {row["id"]: row["venue"] for row in db.cypher(stored)} == result.to_dict()
    options = dict(classes=VENUES, warm_start="venue", capacity=15)
    expected = graph.assign(**options)
    (row,) = call(db, "assign.write", "people", property="venue", **options)
    assert (row["stats"]["objective"], row["stats"]["moves"]) == (expected.objective, expected.moves)
    assert {row["id"]: row["venue"] for row in db.cypher(stored)} == expected.to_dict()

    # Text from Cypher names no file.
    with pytest.raises(coterie.CypherError, match="classes must be a list of maps"):
        call(db, "assign", "people", classes=str(file("id,x,y\n1,0,0\n", ".csv")))
    with pytest.raises(coterie.CypherError, match="has no column"):
        call(db, "assign", "people", classes=[1], costs=str(file("0\n" * 30, ".csv")))

"""Help, notebooks, pickles, settings that repeat a query, and where warnings point."""

import json
import pickle
import pydoc
from datetime import datetime, timedelta
from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

import coterie
from coterie.model import settings
from coterie.queries import QUERIES
from support.web import HOSTILE, clique, hard

N = 34
FEATURES = np.random.default_rng(0).random((40, 2))
LABELS, OWNERS = FEATURES[:, 0] > 0.5, np.arange(40) % 4
COSTS = np.where(np.eye(N, 2), inf, np.random.default_rng(0).random((N, 2)))
EVENINGS = coterie.daily("18:00", "22:00", "2025-03-30", "2025-03-31", "Europe/Paris")


@pytest.fixture(scope="module")
def club():
    edges = nx.to_pandas_edgelist(nx.karate_club_graph())
    edges["start"] = pd.date_range("2025-03-01", periods=len(edges), freq="h", tz="UTC")
    graph = coterie.read(edges, nodes=pd.DataFrame({"id": range(N), "x": range(N), "y": 0}), directed=False)
    graph.load_availability({id: [("2025-03-30", "2025-04-01")] for id in range(N)})
    return graph


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query.name)
def test_help_shows_a_plain_signature_and_each_option(club, query):
    text = pydoc.render_doc(getattr(club, query.name), renderer=pydoc.plaintext)
    assert " at 0x" not in text
    assert max(map(len, text.splitlines())) < 450
    for name, parameter in query.parameters.items():
        assert f"{name}: {parameter.option.help}" in " ".join(text.split())


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("group", dict(initiator=0, size=4, duration=timedelta(hours=2), within=EVENINGS, time_limit=inf)),
        ("group", dict(size=3, include=np.array([5]), exclude={6}, at_most={"x": {4: 0}}, top=2)),
        ("sweep", dict(initiator=0, size=range(2, 5), duration=[None, np.timedelta64(1, "h")])),
        ("seating", dict(size=(3, 4), apart=[(0, 1)], people=range(12))),
        ("cores", dict()),
        ("degeneracy_model", dict(samples=9, method="cliques")),
        ("partition", dict(parts=2, warm_start={id: id % 2 for id in range(N)}, node_weight=[1])),
        ("score_partition", dict(values=np.arange(N) % 3)),
        ("sparsify", dict(profit=np.arange(78.0), budget=9)),
        ("assign", dict(classes=pd.DataFrame({"id": ["w", "e"], "x": [0, 30], "y": 0}), normalize=None)),
        ("assign", dict(costs=COSTS)),
        ("assign", dict(costs=pd.DataFrame(COSTS, np.arange(N)[::-1], ["a", "b"]))),
        ("dominate", dict(size=2, objective={"time": 1, "reach": 3})),
        ("arrivals", dict(source=0, start=datetime(2025, 3, 1, 2), between=("2025-03-01", "2025-03-03"))),
        ("reach", dict(starts=[None, np.datetime64("2025-03-02")], waits=["1d", None])),
        ("contain", dict(source=0, budget=2)),
        ("temporal_betweenness", dict(wait=timedelta(days=1))),
        ("complete", dict(method="rules", test=[(0, "LINK", 9)])),
        ("predict_links", dict(split=[(0, 1), (2, 3)], members=2)),
        ("classify_peers", dict(features=FEATURES, labels=LABELS, owners=OWNERS, test=(FEATURES, LABELS))),
        (
            "classify_peers",
            dict(features=pd.DataFrame(dict(a=FEATURES[:, 0], b=LABELS)), labels="b", owners=OWNERS),
        ),
    ],
)
def test_the_settings_repeat_the_query_after_a_trip_through_json(club, query, options):
    first = getattr(club, query)(**options)
    given = json.loads(json.dumps(first.stats, allow_nan=False))["settings"]
    again = getattr(pickle.loads(pickle.dumps(club)), query)(**given)
    assert again.fields() == first.fields()


def test_a_setting_with_no_json_is_described_and_still_repeats_the_query(club, monkeypatch):
    links = club.predict_links(classifier=GaussianNB(), members=2)
    assert json.loads(json.dumps(links.stats))["settings"]["classifier"] == "<GaussianNB()>"
    assert club.predict_links(**links.stats["settings"]).fields() == links.fields()
    monkeypatch.setattr(settings, "MOST_VALUES", 10)
    later = club.partition(2, warm_start=club.partition(2, seed=1))
    assert later.stats["settings"]["warm_start"].startswith("<Partition of 34 nodes")
    assert club.partition(**later.stats["settings"]).fields() == later.fields()


def test_an_evaluation_has_settings_of_its_own(club):
    model = club.complete(epochs=5)
    first = model.evaluate(repeats=2)
    assert model.evaluate(**json.loads(json.dumps(first.stats))["settings"]).overall == first.overall


def test_an_unpickled_result_in_memory_keeps_its_graph(club):
    part = club.where(nodes={"x": {"<": 20}})
    cores, none = pickle.loads(pickle.dumps([part.cores(), club.group(0, 9, strangers=0)]))
    assert cores.core(4).ids.tolist() == part.cores().core(4).ids.tolist()
    assert none.relax()["size"] == 5
    assert pickle.loads(pickle.dumps(hard().group(1, 40, strangers=12, time_limit=0.05))).status == "timeout"
    planned = club.planner(0).group(4, method="paper")
    assert pickle.loads(pickle.dumps(planned)).members == planned.members


def test_a_stored_graph_stays_behind(db, club):
    graph = db.load(club, "club")
    with pytest.raises(TypeError, match="open it again by its name"):
        pickle.dumps(graph)
    cores = pickle.loads(pickle.dumps(graph.cores()))
    assert cores.to_dict() == club.cores().to_dict()
    with pytest.raises(coterie.ArgumentError, match="no connection to the graph 'club'"):
        cores.write("core")
    assert "78 rows" in graph._repr_html_()


def test_a_notebook_shows_names_as_text(club):
    graph = clique(HOSTILE)
    for shown in graph._repr_html_(), graph.group(HOSTILE[0], 4)._repr_html_():
        assert "&lt;img src=x" in shown
        assert "<img" not in shown
    assert "<td>2025-03-01" in club._repr_html_()
    assert "10 of 34 rows" in club.cores()._repr_html_()


def test_warnings_point_at_the_users_line(club, file, db):
    db.cypher("CREATE (:A {id: 1})-[:B]->(:A {id: 2})")
    calls = [
        lambda: club.dominate(1, follow_direction=True),
        lambda: club.where(nodes={"x": "text"}).cores(),
        lambda: coterie.read(file("7 7.0\n")),
        lambda: db.view("v", "A", "B"),  # this one is raised in a transaction of the driver's
    ]
    for call in calls:
        with pytest.warns(coterie.DataWarning) as caught:
            call()
        assert {(each.filename, each.lineno) for each in caught} == {(__file__, call.__code__.co_firstlineno)}

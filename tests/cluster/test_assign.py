from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.queries.assign import sequential_steps
from support.clusters import killing_one

WORDS = np.array(["jazz", "folk", "rock", "soul", "punk"])


def people(seed, n_nodes=40, n_edges=110, weighted=False):
    """A fifth of the nodes have no position, and rows repeat and loop."""
    rng = np.random.default_rng(seed)
    edges = pd.DataFrame(rng.integers(n_nodes, size=(n_edges, 2)), columns=["source", "target"])
    if weighted:
        edges["weight"] = rng.random(n_edges) * (rng.random(n_edges) < 0.9)
    nodes = table(rng, n_nodes)
    nodes.loc[rng.random(n_nodes) < 0.2, ["x", "y"]] = np.nan
    return edges, nodes, table(rng, 4)


def table(rng, size):
    topics = [" ".join(rng.choice(WORDS, 2)) for _ in range(size)]
    x, y = rng.random((2, size))
    return pd.DataFrame(
        {"id": range(size), "x": x, "y": y, "topic": topics, "taste": rng.random((size, 3)).tolist()}
    )


def assert_same(plan, expected):
    assert plan.to_dict() == expected.to_dict()
    assert plan.loads == expected.loads
    assert plan.costs.tolist() == expected.costs.tolist()
    assert plan.summary() == pytest.approx(expected.summary(), rel=1e-12)


@pytest.mark.parametrize(("goal", "share"), [("equilibrium", 0.5), ("optimum", 1)])
def test_nobody_gains_by_moving(client, goal, share):
    edges, nodes, venues = people(1, weighted=True)
    plan = coterie.read(edges, nodes=nodes).assign(venues, goal=goal, alpha=0.4, cluster=client)
    here, there = nodes[["x", "y"]].to_numpy(), venues[["x", "y"]].to_numpy()
    costs = np.nan_to_num(np.linalg.norm(here[:, None] - there, axis=2)) * 0.4 * plan.normalization
    parted = np.zeros_like(costs)
    for source, target, weight in edges[edges.source != edges.target].itertuples(index=False):
        parted[source] += weight * (np.arange(4) != plan[target])
        parted[target] += weight * (np.arange(4) != plan[source])
    totals, own = costs + 0.6 * share * parted, (np.arange(len(nodes)), plan.values)
    assert (totals[own] <= totals.min(axis=1) + 1e-9).all()
    assert plan.objective == pytest.approx(costs[own].sum() + 0.6 * parted[own].sum() / 2)
    assert plan.goal == goal.replace("optimum", "local optimum")
    assert ("a local optimum" in repr(plan)) == (goal == "optimum")
    traffic = {each["round"]: each["bytes"] for each in plan.stats["cluster"]["rounds"]}
    assert min(traffic[name] for name in ("sending edges", "colouring", "round 1", "checking")) > 0


def test_every_kind_of_cost_and_a_warm_start_give_one_machines_equilibrium(client):
    edges, nodes, venues = people(2)
    graph, matrix = coterie.read(edges, nodes=nodes), np.random.default_rng(0).random((40, 4))
    options = {
        "costs": [("coordinates", 1), ("topic", 0.5), ("taste", 2), (matrix, 0.3)],
        "normalize": "optimistic",
        "goal": "equilibrium",
        "warm_start": {node: node % 4 for node in range(25)},
    }
    assert_same(graph.assign(venues, **options, cluster=client), graph.assign(venues, **options))


def test_batches_change_neither_colours_nor_whom_a_node_follows(client, monkeypatch):
    """The clique needs more colours than a word has bits."""
    monkeypatch.setattr(sequential_steps, "ARCS_IN_BATCH", 1500)
    edges, nodes, venues = people(3, 100, 100)
    edges = pd.concat([edges, pd.DataFrame(combinations(range(70), 2), columns=edges.columns)])
    nodes.loc[::2, "x"] = np.nan
    graph, options = coterie.read(edges, nodes=nodes), {"goal": "equilibrium", "alpha": 0.7}
    assert_same(graph.assign(venues, **options, cluster=client), graph.assign(venues, **options))


def test_a_worker_may_have_no_node(client):
    graph = coterie.read(pd.DataFrame({"source": ["a"], "target": ["b"]}))
    assert graph.assign(costs=[[0, 9], [1, 0.9]], cluster=client).to_dict() == {"a": 0, "b": 0}


def test_a_stored_graph_is_streamed_and_gives_the_same(client, db):
    edges, nodes, venues = people(4, weighted=True)
    db.load(edges, "people", nodes=nodes)
    graph, stages = db.graph("people"), set()
    plan = graph.assign(
        venues, goal="equilibrium", cluster=client, progress=lambda stage, *_: stages.add(stage)
    )
    assert_same(plan, coterie.read(edges, nodes=nodes).assign(venues, goal="equilibrium"))
    assert stages >= {"sending edges", "colouring", "moving nodes"}
    plan.write("venue")
    assert graph.assign(venues, goal="equilibrium", warm_start="venue").moves == 0


def test_capacity_is_refused(client):
    edges, nodes, venues = people(5)
    with pytest.raises(coterie.ArgumentError, match="capacity does not work on a cluster"):
        coterie.read(edges, nodes=nodes).assign(venues, capacity=20, cluster=client)


@pytest.mark.extended
def test_a_killed_worker_changes_nothing(frail_client):
    edges, nodes, venues = people(6)
    graph, progress = coterie.read(edges, nodes=nodes), killing_one(frail_client, "moving nodes")
    with pytest.warns(coterie.DataWarning, match="starts again"):
        plan = graph.assign(venues, goal="equilibrium", cluster=frail_client, progress=progress)
    assert (plan.stats["cluster"]["restarts"], plan.stats["cluster"]["workers"]) == (1, 2)
    assert_same(plan, graph.assign(venues, goal="equilibrium"))

"""`classify_peers` against scikit-learn's SVM and a plain simulation."""

import heapq
import itertools
import json
import math
import sys
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import LinearSVC

import coterie
from coterie.cli import main
from coterie.queries.peers.network import METHODS
from coterie.queries.peers.svm import SvmFit, design_matrix
from coterie.runtime import memory
from support.graphs import graph_of

PATH = graph_of([(0, 1), (1, 2), (2, 3)], range(5))  # and 4 is alone


def blobs(n_rows, n_classes=3, seed=0, spread=1.0):
    rng = np.random.default_rng(seed)
    labels = np.arange(n_rows) % n_classes
    return 3 * np.eye(n_classes)[labels] + rng.normal(0, spread, (n_rows, n_classes)), labels


def frame_of(n_rows=60):
    features, labels = blobs(n_rows, spread=0.3)
    kinds = np.array(["#ash", "élm", "oak, red"])[labels]
    return pd.DataFrame(features, columns=["x", "y", "z"]).assign(kind=kinds, peer=np.arange(n_rows) % 4)


def optimum(design, signs, penalty):
    svm = LinearSVC(C=penalty / 2, dual=False, fit_intercept=False, tol=1e-12, max_iter=10**5)
    return svm.fit(design, signs).coef_[0]


@pytest.mark.parametrize("penalty", [0.01, 10, 1000])
def test_the_optimum_is_liblinears_from_any_start(penalty):
    features, labels = blobs(200, spread=1.5)
    design, signs = design_matrix(features, features[:15], 0.3), np.where(labels == np.c_[:3], 1.0, -1.0)
    assert design == pytest.approx(np.c_[rbf_kernel(features, features[:15], gamma=0.3), np.ones(200)])
    expected = np.array([optimum(design, each, penalty) for each in signs])
    for cut in 1, 100, 199, 200:
        fit = SvmFit.empty(3, 15, penalty).extended(design[:cut], signs[:, :cut])
        assert fit.extended(design[cut:], signs[:, cut:]).weights == pytest.approx(expected, abs=2e-4)


def test_sharing_work_gives_each_peer_the_optimum_for_its_own_rows():
    features, labels = blobs(300, spread=1.5)
    graph = graph_of(nx.cycle_graph(12).edges)
    result = graph.classify_peers(features, labels, np.arange(300) % 12, method="flooding", centres=10)
    trainer, models = result._experiment.trainer, result._runs["flooding"].models
    rows, sizes = trainer.shards.rows, trainer.shards.sizes
    owners, depths = np.repeat(range(12), sizes), np.concatenate([range(size) for size in sizes])
    for peer, model in enumerate(models):
        held = rows.take((owners == peer) | (10 * depths < sizes[owners]))
        design = trainer.design(held.features, model.centres)
        assert model.weights == pytest.approx(
            np.array([optimum(design, held.codes == code, 10) for code in range(3)]), abs=2e-4
        )


def simulate(graph, origin, size, method, joins, leaves):
    """(the rows that each peer gets, the rows sent, the messages), with every message delivered."""
    held, awaited, passed = ({origin: size} for _ in range(3))
    agenda, numbers, cost, now = [], itertools.count(), [0, 0], 0

    def is_here(peer):
        return joins.get(peer, 0) <= now < leaves.get(peer, math.inf)

    def post(kind, sender, receiver, size=0):
        if kind == "request" or is_here(receiver):
            cost[0] += size * (kind == "model")
            cost[1] += kind != "timeout"
            due = now + graph[sender][receiver]["lag"]
            heapq.heappush(agenda, (due, next(numbers), kind, sender, receiver, size))

    def announce(peer, source):
        for other in sorted(set(graph[peer]) - {source}):
            post("offer" if method == "tredsvm" else "model", peer, other, passed[peer])

    for peer in sorted(joins) if method != "local" else ():
        heapq.heappush(agenda, (joins[peer], next(numbers), "join", peer, peer, 0))
    if method != "local" and is_here(origin):
        announce(origin, None)
    while agenda:
        now, _, kind, sender, peer, size = heapq.heappop(agenda)
        if not is_here(peer):
            if kind == "request":
                post("timeout", peer, sender)
        elif kind == "join" and peer == origin:
            announce(peer, None)
        elif kind == "join":
            for other in sorted(graph[peer]):
                if other in passed and is_here(other) and joins.get(other) != now:
                    post("offer" if method == "tredsvm" else "model", other, peer, passed[other])
        elif kind == "offer" and size > awaited.get(peer, -50) + 50:
            awaited[peer] = size
            post("request", peer, sender)
        elif kind == "request":
            post("model", peer, sender, passed[peer])
        elif kind == "timeout":
            awaited[peer] = held.get(peer, -50)
            for other in sorted(graph[peer]):
                if other in passed and is_here(other):
                    post("offer", other, peer, passed[other])
        elif kind == "model" and size > held.get(peer, -50) + 50:
            held[peer], awaited[peer] = size, max(size, awaited.get(peer, 0))
            if method != "neighbours":
                share = Fraction(["0.01", "0.025", "0.05", "0.075", "0.1"][min(graph.degree[peer] // 5, 4)])
                passed[peer] = size if method == "flooding" else math.ceil(size * share)
                announce(peer, sender)
    return held, *cost


def test_peers_that_join_late_catch_up():
    features, labels = blobs(120)
    graph, owners = graph_of(nx.cycle_graph(12).edges), np.arange(120) % 12
    early, late = (
        graph.classify_peers(features, labels, owners, method="flooding", late=share) for share in (0, 1)
    )
    assert late.to_pandas().equals(early.to_pandas())
    assert late._experiment.network.joins.all()


@pytest.mark.parametrize("seed", range(3))
def test_a_peer_that_joins_at_random_does_so_before_its_time_to_leave(seed):
    result = PATH.classify_peers(*blobs(30), [0] * 30, late=1, leaves={1: 0.01, 2: 0}, seed=seed)
    network = result._experiment.network
    assert 0 == network.joins[2] < network.joins[1] < network.leaves[1] == 0.01
    assert result.to_pandas()["left"].tolist() == [False, True, True, False, False]


@pytest.mark.parametrize("seed", range(6))
def test_the_protocols_match_a_plain_simulation(seed):
    rng, network = np.random.default_rng(seed), nx.barabasi_albert_graph(50, 2 + seed % 3, seed)
    lags = rng.integers(0, 9, len(network.edges)) if seed else np.ones(len(network.edges))
    nx.set_edge_attributes(network, dict(zip(network.edges, lags.tolist(), strict=True)), "lag")
    leaves = {int(peer): int(rng.integers(25)) for peer in rng.permutation(50)[: 20 * (seed % 2)]}
    joins = {int(peer): int(rng.integers(1, 20)) for peer in [0, 1, *rng.permutation(50)[:15]] if seed > 2}
    leaves = {peer: time + joins.get(peer, 0) for peer, time in leaves.items()}
    sizes = {0: 2400, 1: 300, 5: 1, 20: 120, 49: 1800}
    owners = np.repeat(list(sizes), list(sizes.values()))
    result = graph_of(network.edges, lag=lags).classify_peers(
        np.zeros((len(owners), 1)),
        np.zeros(len(owners)),
        owners,
        test=([[0]], [0]),
        ratio=0.5,
        delay="lag",
        joins=joins,
        leaves=leaves,
        compare=True,
    )
    for method, outcome in result._runs.items():
        runs = {
            peer: simulate(network, peer, (n + 1) // 2, method, joins, leaves) for peer, n in sizes.items()
        }
        assert outcome.rows_sent == sum(run[1] for run in runs.values())
        assert outcome.n_messages == sum(run[2] for run in runs.values())
        assert outcome.rows_held.tolist() == [
            sum(sizes[peer] if owner == peer else run[0].get(peer, 0) for owner, run in runs.items())
            for peer in range(50)
        ]


def test_a_model_shrinks_along_a_path():
    features, labels = blobs(3000)
    result = PATH.classify_peers(features, labels, [0] * 3000, test=blobs(90, seed=1), centres=5)
    assert result.to_pandas()["rows"].tolist() == [3000, 300, 3, 1, 0]
    assert (result.rows_sent, result.messages) == (304, 9)
    assert result.values[3:] == pytest.approx(1 / 3)
    assert "no rows" in result.advice()


def test_the_methods_rank_as_they_should_and_repeat_on_any_threads():
    edges = np.array(nx.barabasi_albert_graph(40, 4, 0).edges)
    graph, owners = graph_of(edges.tolist()), np.random.default_rng(0).choice(edges.ravel(), 150)
    one, three, other = (
        graph.classify_peers(*blobs(150, spread=0.7), owners, churn=0.2, threads=threads, seed=seed)
        for threads, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert one.fields() == three.fields() != other.fields()
    stayed = one.to_pandas().query("not left")
    assert len(stayed) == 32
    assert one.by_level == pytest.approx(stayed.groupby("level")["value"].mean().to_dict())
    assert len(one.plot().axes) == 2
    table = one.compare()
    assert tuple(table.index) == METHODS
    assert table["accuracy"][:3].is_monotonic_increasing
    assert 0 == table["rows_sent"]["local"] < one.rows_sent < table["rows_sent"]["flooding"] / 3
    assert len(one.plot().axes) == 2


def test_no_test_row_is_trained_on_even_if_peers_hold_copies():
    features = np.random.default_rng(0).normal(size=(100, 4)).repeat(4, axis=0)
    trainer = PATH.classify_peers(features, np.arange(400) // 4 % 2, np.arange(400) % 4)._experiment.trainer
    assert len(trainer.test) == 80
    assert not set(map(tuple, trainer.test.features)) & set(map(tuple, trainer.shards.rows.features))
    assert trainer.shards.rows.features.std(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("names", [["a", "b"], [7, -1, 30], [True, False], ["a", 2, 0.5]])
def test_accuracy_is_that_of_the_predicted_labels(names):
    features, codes = blobs(120, len(names))
    labels = [names[code] for code in codes]
    owners = np.where(codes[:80] == 0, np.arange(80) % 5, 1)  # all but peer 1 have one class
    result = PATH.classify_peers(features[:80], labels[:80], owners, test=(features[80:], labels[80:]))
    for peer in range(5):
        hits = np.equal(result.predict(peer, features[80:]), np.array(labels[80:], object))
        assert result[peer] == hits.mean()
    assert result[1] > 0.8
    assert result.predict(4, features[1]).tolist() == names[:1]


def test_a_frames_columns_are_found_by_name():
    frame = frame_of().assign(note="text")
    result = PATH.classify_peers(frame, "kind", "peer", ignore="note")
    for rows in frame[frame.columns[::-1]], frame[["x", "y", "z"]].to_numpy():
        assert result.predict(0, rows).tolist() == frame["kind"].tolist()
    assert result.predict("0", frame.iloc[1]).tolist() == ["élm"]
    with pytest.raises(coterie.ArgumentError, match="2 columns for 3 features"):
        result.predict(0, [1, 2])
    with pytest.raises(coterie.UnknownIdError, match="peer"):
        result.predict(9, frame)


@pytest.mark.parametrize(
    "dialect",
    [dict(index=False), dict(encoding="utf-8-sig", sep=";", decimal=","), dict(encoding="utf-16", sep="\t")],
)
def test_files_as_people_save_them(dialect, tmp_path):
    frame_of().to_csv(tmp_path / "rows.csv", **dialect)
    result = PATH.classify_peers(tmp_path / "rows.csv", "kind", "peer")
    assert result.fields() == PATH.classify_peers(frame_of(), "kind", "peer").fields()
    assert result.predict(0, [0, 3, 0]).tolist() == ["élm"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(owners=[9] * 60, ignore="peer"), "owners: the graph has no node with id 9$"),
        (dict(owners=[0] * 59), "owners: there are 59 values for 60 rows"),
        (dict(labels="class"), "no column 'class', only x, y, z, kind, peer"),
        (dict(labels="x"), "too many for classes"),
        (dict(labels=[None] + ["a"] * 59), r"labels: a value is missing \(row 0\)"),
        (dict(features=frame_of().assign(y=[0, np.nan] * 30)), r"'y' has NaN \(row 1\)"),
        (dict(features=frame_of().assign(y="tall")), "'y' has 'tall'.*ignore="),
        (dict(features=frame_of(0)), "empty"),
        (dict(features=[1, 2]), "must be a matrix"),
        (dict(ignore=["x", "y", "z"]), "no column is left"),
        (dict(holdout=0), "none to test on"),
        (dict(holdout=1), "none to train on"),
        (dict(test=frame_of().assign(kind=1)), "none of those to train on"),
        (dict(test=frame_of().drop(columns="z")), "test: the table has no column 'z'"),
        (dict(churn=1), "every peer would leave"),
        (dict(leaves={0: -1}), "a time each"),
        (dict(joins={0: 5}, leaves={0: 2}), "not before it leaves"),
        (dict(delay="lag"), "no edge has the property"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        PATH.classify_peers(**dict(features=frame_of(), labels="kind", owners="peer") | changes)


def test_too_large_a_job_and_a_missing_extra(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**8)
    with pytest.raises(coterie.ArgumentError, match=r"GB of memory.*centres="):
        PATH.classify_peers(*blobs(5000), [0] * 5000, centres=5000)
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(coterie.MissingExtraError, match="'learn' extra"):
        PATH.classify_peers(frame_of(), "kind", "peer")


def test_the_command(file, monkeypatch, capsys):
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # the command installs its own
    edges = file("000 001\n001 002\n002 003\n")
    rows = file(frame_of().assign(peer=["000", "001", "002", "003"] * 15).to_csv(), ".csv")

    def run(*more):
        words = ["classify-peers", edges, "--features", rows, "--labels", "kind", "--owners", "peer", *more]
        monkeypatch.setattr(sys, "argv", ["coterie", *map(str, words)])
        with pytest.raises(SystemExit) as caught:
            main()
        assert caught.value.code == 0
        return capsys.readouterr().out

    printed = run("--compare", "--leaves", "001=2", "--test", rows)
    assert all(word in printed for word in (*METHODS, "1 left", "60 test rows"))
    assert json.loads(run("--json"))["ids"] == ["000", "001", "002", "003"]

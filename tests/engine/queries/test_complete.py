"""`complete` against the paper's equations in NumPy, ranking by brute force, and planted structure."""

import json
import pickle
import sys
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import coterie
from coterie.cli.app import app
from coterie.cyext.complete import fill_normal, fit_by_sgd, logistic
from coterie.procedures import PROCEDURES
from coterie.queries.complete import proposals
from coterie.queries.complete.model import TrainingSettings, train
from coterie.queries.complete.ranking import hold_out
from coterie.queries.complete.triples import Links
from support.procedures import call
from support.shared import shared

COLUMNS = ["subject", "predicate", "object"]


def planted(seed=0):
    """People like things of their own taste, and know anyone."""
    rng = np.random.default_rng(seed)
    likes = [(f"p{p}", "likes", f"t{t}") for p, t in product(range(40), range(40)) if p % 4 == t % 4]
    knows = [(f"p{a}", "knows", f"p{b}") for a, b in product(range(30), range(30)) if a != b]
    return [t for t in likes if rng.random() < 0.7] + [t for t in knows if rng.random() < 0.15]


TRIPLES = planted()


def graph_of(triples):
    return coterie.read(pd.DataFrame(triples, columns=["source", "predicate", "target"]))


def triples_in(frame):
    return list(frame[COLUMNS].itertuples(index=False, name=None))


def as_text(triples):
    return "".join("\t".join(triple) + "\n" for triple in triples)


@pytest.fixture(scope="module")
def model():
    return graph_of(TRIPLES).complete(top=25)


def one_link(width, rng):
    """Subject 0 has object 1 and lacks object 0, so every sample is the same."""
    arrays = [rng.normal(0, 0.5, shape).astype(np.float32) for shape in [(1, width), (2, width), 2]]
    return arrays, (np.array([0, 1]), np.array([1], np.int32))


@pytest.mark.parametrize("width", [1, 8, 19, 50])
@pytest.mark.parametrize("is_pointwise", [False, True])
def test_steps_follow_the_gradient(width, is_pointwise):
    arrays, links = one_link(width, np.random.default_rng(width))
    (u,), v, b = (array.astype(float) for array in arrays)
    rate, decay = 0.03, 2 * 0.05
    for _ in range(40):
        if is_pointwise:
            for o in 1, 0:
                error = o - u @ v[o] - b[o]
                u, v[o] = u + rate * (error * v[o] - decay * u), v[o] + rate * (error * u - decay * v[o])
                b[o] += rate * (error - decay * b[o])
        else:
            push = np.array([-1, 1]) / (1 + np.exp(u @ (v[1] - v[0]) + b[1] - b[0]))
            u, v = u + rate * (push @ v - decay * u), v + rate * (np.outer(push, u) - decay * v)
            b += rate * (push - decay * b)
    fit_by_sgd(*arrays, *links, epochs=40, rate=rate, regularization=0.05, seed=0, is_pointwise=is_pointwise)
    for found, expected in zip(arrays, ([u], v, b), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("linked", [[0], [6], [0, 1, 2], [1, 3, 4], [0, 1, 2, 4, 5, 6]])
def test_samples_are_uniform_among_linked_and_among_unlinked(linked):
    subjects, objects, bias = (np.zeros(shape, np.float32) for shape in [(1, 1), (7, 1), 7])
    links, epochs = (np.array([0, len(linked)]), np.array(linked, np.int32)), 20_000 // len(linked)
    fit_by_sgd(
        subjects,
        objects,
        bias,
        *links,
        epochs=epochs,
        rate=1e-6,
        regularization=0,
        seed=1,
        is_pointwise=False,
    )
    shares = [1 / len(linked) if o in linked else -1 / (7 - len(linked)) for o in range(7)]
    np.testing.assert_allclose(bias / (20_000 * 1e-6 / 2), shares, rtol=0.06)


def test_starts_and_confidences():
    values, scores = np.empty(100_000, np.float32), np.linspace(-50, 50, 999)
    fill_normal(values, 0.1, 3)
    assert (values.mean(), values.std()) == pytest.approx((0, 0.1), abs=1e-3)
    np.testing.assert_allclose(logistic(scores), 1 / (1 + np.exp(-scores)), rtol=1e-11)


def test_a_seed_fixes_the_model_whatever_the_threads_rows_and_other_predicates(model):
    expected = model.score(TRIPLES)
    assert graph_of(TRIPLES[::-1] + TRIPLES[:9]).complete(threads=3).score(TRIPLES).equals(expected)
    assert not graph_of(TRIPLES).complete(seed=1).score(TRIPLES).equals(expected)
    alone = graph_of(TRIPLES).complete("likes", threads=1)
    assert alone.propose("p1").equals(model.propose("p1", "likes"))


def test_training_can_be_sent_away_and_gives_the_same_bits_everywhere():
    links = Links.of(np.array([0, 0, 1, 2], np.int32), np.array([0, 1, 1, 2], np.int32), 3)
    function, *arguments = pickle.loads(
        pickle.dumps((train, links, 3, TrainingSettings(11, 50, 0.2, 0.005, 0.1, 7)))
    )
    assert function(*arguments).bias.view(np.uint32).tolist() == [3207027478, 1066896843, 3201579080]


def test_proposals_are_the_best_of_all_missing_triples(model):
    missing = []
    for name in model.predicates:
        subjects, _, objects = map(set, zip(*(t for t in TRIPLES if t[1] == name), strict=True))
        missing += {(s, name, o) for s, o in product(subjects, objects) if s != o} - set(TRIPLES)
    ranked = model.score(missing).sort_values("score", ascending=False)
    assert triples_in(model.to_pandas()) == triples_in(ranked)[:25]
    assert model.to_pandas()["score"].tolist() == ranked["score"][:25].tolist()
    assert set(triples_in(model.propose(top=10**6))) == set(missing)
    own = ranked[ranked["subject"] == "p3"]
    assert triples_in(model.propose("p3", top=7)) == triples_in(own)[:7]
    assert triples_in(model.propose("p3", "knows", 4)) == triples_in(own[own["predicate"] == "knows"])[:4]


@pytest.mark.parametrize("top", [1, 7, 25])
def test_ruling_out_subjects_loses_no_proposal(model, monkeypatch, top):
    whole = model.propose(top=top)
    for name, value in dict(LEAST_PAIRS=0, SUBJECTS_IN_TILE=7, OBJECTS_IN_TILE=9).items():
        monkeypatch.setattr(proposals, name, value)
    pd.testing.assert_frame_equal(model.propose(top=top), whole, check_exact=True)
    factors, links = model._model.factors["likes"], model._model.relations["likes"].links
    assert top <= len(proposals.candidate_subjects(factors, links, top, 2)) <= top + 2


def test_planted_structure_is_found_and_noise_is_not(model):
    assert all(int(s[1:]) % 4 == int(o[1:]) % 4 for s, _, o in triples_in(model.propose(None, "likes", 50)))
    evaluation = model.evaluate(repeats=3)
    table = evaluation.to_pandas().set_index(["predicate", "method"])
    assert table["auc"]["likes", "bpr"] > 0.9 > 0.6 > table["auc"]["likes", "popular"]
    assert table["auc"]["likes", "pointwise"] > 0.8
    assert table["auc"]["knows", "bpr"] < 0.62  # it would be near 1 if held-out triples were trained on
    assert table["auc"]["likes", "random"] == 0.5


def test_the_pointwise_baseline_survives_a_rate_that_only_bpr_can_take():
    overall = graph_of(TRIPLES).complete("likes", rate=1).evaluate(repeats=1).overall
    assert overall["pointwise"]["auc"] > 0.6


@pytest.mark.parametrize("directed", [True, False])
def test_no_held_out_triple_is_trained_on(directed):
    graph = coterie.from_networkx(nx.gnp_random_graph(30, 0.2, seed=1, directed=directed))
    relation = graph.complete(epochs=1)._model.relations["LINK"]
    kept, tests = hold_out(relation, directed, 5)
    held = set(zip(tests.test_rows, tests.test_objects, strict=True))
    assert len(held) == (np.diff(relation.links.indptr) > 1).sum()
    held |= set() if directed else {(b, a) for a, b in held}
    everything = set(zip(relation.links.rows, relation.links.columns, strict=True))
    assert set(zip(kept.rows, kept.columns, strict=True)) == everything - held


def test_filtered_ranking_equals_brute_force(file):
    test, valid, rest = TRIPLES[::10], TRIPLES[1::10], [t for i, t in enumerate(TRIPLES) if i % 10 > 1]
    test += [("t1", "likes", "t2"), ("nobody", "likes", "t2"), ("p1", "likes", "p2")]
    model, ranks, popular = graph_of(rest).complete(), [], []
    for s, p, o in test[:-2]:
        objects = [t[2] for t in rest if t[1] == p]
        rivals = [(s, p, other) for other in set(objects) if (s, p, other) not in {*test, *valid, *rest}]
        own, *others = model.score([(s, p, o), *rivals])["score"]
        ranks.append(1 + sum(other > own for other in others))
        leads = np.array([objects.count(rival[2]) - objects.count(o) for rival in rivals])
        popular.append(np.mean(1 / np.arange(1 + (leads > 0).sum(), 2 + (leads >= 0).sum())))
    ranks, test = np.array([*ranks, np.inf, np.inf]), [*test, ("p1", "hates", "p2")]
    for given in test, pd.DataFrame(test, columns=COLUMNS).iloc[:, ::-1], file(as_text(test)):
        found = model.evaluate(given, known=valid)
        assert (found.n_tests, found.n_unknown, found.n_skipped) == (len(ranks), 2, 1)
        expected = {"hits_at_10": np.mean(ranks <= 10), "mrr": np.mean(1 / ranks)}
        assert found.overall["bpr"] == pytest.approx(expected)
        assert found.overall["popular"]["mrr"] == pytest.approx(sum(popular) / len(ranks))
    with pytest.warns(coterie.DataWarning, match="1 of the test triples were trained on"):
        model.evaluate(file(as_text(rest[:1])))


def test_umls_beats_most_popular_and_its_topology_is_networkx_s():
    graph = coterie.read(shared("data/graphs/umls/train.txt.gz"))
    evaluation = graph.complete().evaluate(repeats=1)
    assert evaluation.overall["bpr"]["hit_rate"] > evaluation.overall["popular"]["hit_rate"] + 0.05
    topology = evaluation.topology().set_index("predicate")
    for name, rows in graph.to_pandas().groupby("predicate"):
        n_subjects, n_objects = rows["source"].nunique(), rows["target"].nunique()
        assert topology["density"][name] == len(rows) / (n_subjects * n_objects)
        assert topology["mean_degree"][name] == 2 * len(rows) / (n_subjects + n_objects)
        assert topology["clustering"][name] == pytest.approx(nx.transitivity(nx.from_pandas_edgelist(rows)))
    tested = topology.dropna()
    for line in evaluation.regression().itertuples():
        x, y = tested[line.topology], tested[line.measure]
        assert (line.slope, line.intercept, line.r) == pytest.approx((*np.polyfit(x, y, 1), x.corr(y)))


def test_only_the_regression_needs_the_extra(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    evaluation = model.evaluate(repeats=1)
    assert evaluation.fields()["regression"] is None
    with pytest.raises(coterie.MissingExtraError, match="'learn' extra"):
        evaluation.regression()


def test_what_the_model_has_not_seen(model):
    odd = [
        ("nobody", "likes", "t1"),
        ("p1", "likes", "nothing"),
        ("p1", "hates", "t1"),
        ("p1", "likes", "p2"),
    ]
    assert model.score(odd)[["score", "confidence"]].isna().all(axis=None)
    assert model.score([]).empty
    assert model.propose("t1").empty
    assert model.propose("t1", "likes")["score"].equals(model.propose("t2", "likes")["score"])
    with pytest.raises(coterie.UnknownIdError, match="no node with id 'nobody'"):
        model.propose("nobody", "likes")
    with pytest.raises(coterie.ArgumentError, match=r"'like' is not among the 2 predicates, such as 'likes'"):
        model.propose("p1", "like")
    with pytest.raises(coterie.ArgumentError, match=r"list of \(subject, predicate, object\)"):
        model.score(("p1", "likes", "t1"))


def test_one_triple_and_a_subject_with_every_object():
    model = graph_of([("a", "one", "b"), ("a", "all", "b"), ("a", "all", "c"), ("d", "all", "b")]).complete()
    assert triples_in(model.to_pandas()) == [("d", "all", "c")]
    assert model.propose("a", "all").empty
    assert model.score([("a", "one", "b")])["confidence"][0] == pytest.approx(0.5, abs=0.05)
    with pytest.raises(coterie.ArgumentError, match="no triple can be left out"):
        model.evaluate()


def test_a_graph_without_predicates_has_one():
    network = nx.karate_club_graph()
    graph = coterie.from_networkx(network)
    proposed = triples_in(graph.complete(top=40).to_pandas())
    assert len({frozenset((s, o)) for s, _, o in proposed}) == 40
    assert not any(s == o or p != "LINK" or network.has_edge(s, o) for s, p, o in proposed)
    assert graph.complete("KNOWS").predicates == ["KNOWS"]
    with pytest.raises(coterie.ArgumentError, match="no edges"):
        coterie.from_networkx(nx.empty_graph(3)).complete()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(predicates=["likes", "hates"]), "predicates: 'hates' is not among"),
        (dict(predicates="likes", predicate="knows"), "predicate: 'knows' is not among"),
        (dict(rate=10, regularization=1), "diverged"),
        (dict(known=TRIPLES), "give test= too"),
        (dict(test=[("a", "b", "c")]), "none of its 1 triples"),
        (dict(save="model.pickle"), "end its name with"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        graph_of(TRIPLES).complete(**options)


def test_a_saved_model_answers_alike_and_skips_what_the_graph_has_gained(model, tmp_path):
    model.save(path := tmp_path / "model.npz")
    loaded = coterie.Completion.load(path)
    assert loaded.propose(top=25).equals(model.to_pandas())
    assert loaded.evaluate(repeats=1).overall == model.evaluate(repeats=1).overall
    with pytest.raises(coterie.ArgumentError, match="no graph to write to"):
        loaded.write("PROPOSED")
    first, *others = triples_in(model.to_pandas())
    grown = graph_of([*TRIPLES, first, ("a", "likes", "b")])
    assert triples_in(grown.complete(load=path, top=24).to_pandas()) == others
    np.savez(tmp_path / "mine.npz", x=[1])
    with pytest.raises(coterie.ConflictError, match="other arrays"):
        model.save(tmp_path / "mine.npz")


def test_a_damaged_file_is_refused(model, tmp_path):
    model.save(path := tmp_path / "model.npz")
    whole = path.read_bytes()
    with np.load(path) as archive:
        arrays = dict(archive)
    for content in b"", whole[:-40], whole[:9000] + b"damage" + whole[9006:], pickle.dumps([1]):
        path.write_bytes(content)
        with pytest.raises(coterie.LoadError, match="damaged"):
            coterie.Completion.load(path)
    for change, message in [
        ({"0_columns": arrays["0_columns"] + 50}, "do not fit together"),
        ({"1_first": arrays["1_first"][:-1]}, "do not fit together"),
        ({"0_bias": arrays["0_bias"] * np.nan}, "factors of 'knows'"),
        ({"0_bias": np.array([{}])}, "damaged"),
        ({"coterie_completion": np.frombuffer(b'{"version": 3}', np.uint8)}, "version 3"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(coterie.LoadError, match=message):
            coterie.Completion.load(path)


def test_the_command_line(model, file, tmp_path):
    def run(*words):
        done = CliRunner().invoke(app, ["complete", str(file(as_text(TRIPLES))), *map(str, words)])
        assert done.exit_code == 0, done.output
        return done.stdout

    saved = tmp_path / "model.npz"
    assert "pointwise" in run("--evaluate", "--save", saved, "--plot", tmp_path / "accuracy.svg")
    test = file("t1\tlikes\tt2\n")
    found = json.loads(run("--load", saved, "--subject", "p3", "--top", 3, "--test", test, "--json"))
    assert found["proposals"] == model.propose("p3", top=3).to_dict("records")
    assert found["evaluation"]["n_tests"] == 1
    assert "confidence" in run("--top", 3, "--plot", tmp_path / "best.svg")


def test_the_procedure_and_writing_back(db, model):
    assert not {"test", "known", "save", "load"} & PROCEDURES["coterie.complete"].keys.keys()
    graph = db.load(graph_of(TRIPLES), "facts")
    db.view("viewed", "facts", ["likes", "knows"], "id")
    expected = list(model.to_pandas()[[*COLUMNS, "score"]].itertuples(index=False, name=None))
    for name in "facts", "viewed":
        rows = call(db, "complete", name, top=25)
        assert [(r["subjectId"], r["predicate"], r["objectId"], r["score"]) for r in rows] == expected
    stored = "MATCH (s)-[r:PROPOSED]->(o) RETURN s.id, r.predicate, o.id, r.score ORDER BY r.score DESC"
    assert graph.complete(top=25).write("PROPOSED") == 25
    assert [tuple(row.values()) for row in db.cypher(stored)] == expected
    (row,) = call(db, "complete.write", "facts", property="PROPOSED", subject="p3", predicate="likes", top=2)
    assert (row["written"], len(row["stats"]["predicates"])) == (2, 2)
    assert [row["o.id"] for row in db.cypher(stored)] == model.propose("p3", "likes", 2)["object"].tolist()
    db.view("liking", "facts", "likes", "id", directed=True)
    rows = call(db, "complete", "liking", subject="p3", predicate="likes", top=2)
    assert [row["objectId"] for row in rows] == model.propose("p3", "likes", 2)["object"].tolist()

"""`complete(method="rules")` against enumerated walks, and ranking among all entities against brute force."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.queries.complete.rules.learning import _thinned
from coterie.queries.complete.triples import EntityPairs
from support.procedures import call
from support.shared import shared

COLUMNS = ["subject", "predicate", "object"]


def graph_of(triples):
    return coterie.read(pd.DataFrame(triples, columns=["source", "predicate", "target"]))


def triples_in(frame):
    return list(frame[COLUMNS].itertuples(index=False, name=None))


def at_random(seed, n_entities=14, n_triples=70):
    rng = np.random.default_rng(seed)
    ends, names = rng.integers(n_entities, size=(n_triples, 2)).tolist(), rng.choice(list("pqr"), n_triples)
    return sorted({(s, str(p), o) for (s, o), p in zip(ends, names, strict=True)})


def families():
    """Forty lines of three generations, each of whom speaks the language of their town."""
    triples = []
    for i in range(40):
        triples += [
            (f"a{i}", "parent", f"b{i}"),
            (f"b{i}", "parent", f"c{i}"),
            (f"a{i}", "grandparent", f"c{i}"),
        ]
        triples += [(f"b{i}", "lives", f"town{i % 4}"), (f"b{i}", "speaks", f"language{i % 2}")]
    return triples


MISSING = [("a7", "grandparent", "c7"), ("b9", "speaks", "language1")]
FAMILIES = [triple for triple in families() if triple not in MISSING]


@pytest.fixture(scope="module")
def model():
    return graph_of(FAMILIES).complete(method="rules", top=10)


def atoms(text):
    return re.findall(r"(\w+)\((\w+), (\w+)\)", text)


def walk_ends(triples, start, body):
    """By the definition: no step stays put, goes straight back, or returns to the start."""
    walks, at = [[start]], "X"
    for name, first, second in body:
        steps = [(s, o) if first == at else (o, s) for s, p, o in triples if p == name]
        at = second if first == at else first
        walks = [
            [*walk, to]
            for walk in walks
            for of, to in steps
            if of == walk[-1] and to not in (start, *walk[-2:])
        ]
    return {walk[-1] for walk in walks}


def counts_by_definition(triples, rule, subject):
    (name, first, second), *body = atoms(rule)
    subjects = {s for s, p, _ in triples if p == name}
    if (first, second) == ("X", "Y"):
        cases = [(s, name, o) for s in subjects for o in walk_ends(triples, s, body)]
    else:
        ((other, *terms),) = body
        holders = [
            e
            for e in range(14)
            if tuple(e if t in "XY" else int(t) for t in terms)
            in {(s, o) for s, p, o in triples if p == other}
        ]
        if first == "X":
            cases = [(e, name, int(second)) for e in holders if e in subjects - {subject}]
        else:
            cases = [(int(first), name, e) for e in holders]
    return sum(case in triples for case in cases), len(cases)


@pytest.mark.parametrize("seed", range(3))
def test_each_explanation_is_counted_rightly_and_lies_in_the_graph(seed):
    triples = at_random(seed)
    model, kinds = graph_of(triples).complete(method="rules", top=12), set()
    for subject, name, target in triples_in(model.to_pandas()):
        reasons = model.explain(subject, name, target, top=15)
        assert reasons["confidence"].is_monotonic_decreasing
        for rule, confidence, support, cases, path in reasons.itertuples(index=False):
            assert (support, cases) == counts_by_definition(triples, rule, subject), rule
            assert confidence == pytest.approx(support / (cases + 5))
            head, *body = atoms(rule)
            binding = {"X": subject, "Y": target}
            for atom, (s, p, o) in zip(body, path, strict=True):
                assert (s, p, o) in triples
                assert p == atom[0]
                for term, entity in zip(atom[1:], (s, o), strict=True):
                    assert (int(term) if term.isdigit() else binding.setdefault(term, entity)) == entity
            kinds.add((head[1].isdigit(), head[2].isdigit(), len(body)))
    assert len(kinds) >= 4


def test_a_triple_of_the_graph_is_no_reason_for_itself(model):
    rules = model.explain("b1", "speaks", "language1", top=100)["rule"].tolist()
    assert "speaks(X, 'language1') <- lives(X, 'town1')" in rules
    assert "speaks(X, 'language1') <- speaks(X, 'language1')" not in rules
    unsupported = graph_of([(person, "likes", -1) for person in range(30)]).complete(method="rules")
    assert unsupported.score([(0, "likes", -1)])["confidence"][0] < 1e-20


def test_each_proposal_has_the_first_of_its_explanations():
    model = graph_of(at_random(4)).complete(method="rules", top=200)
    for row in model.to_pandas().itertuples():
        first = model.explain(row.subject, row.predicate, row.object, top=1).iloc[0]
        assert (row.rule, atoms(row.path)) == (
            first["rule"],
            [(p, str(s), str(o)) for s, p, o in first["path"]],
        )


@pytest.mark.parametrize(("n_entities", "density"), [(30, 0.3), (100, 0.05)])
def test_an_inverse_is_found_among_hundreds_of_dense_predicates(n_entities, density):
    has = np.random.default_rng(0).random((200, n_entities, n_entities)) < density
    has[1] = has[0].T
    triples = [(s, f"p{p}", o) for p, s, o in np.argwhere(has).tolist() if s != o]
    missing = [triple for triple in triples if triple[1] == "p1"][::20]
    model = graph_of(sorted(set(triples) - set(missing))).complete("p1", method="rules")
    for triple in missing:
        assert "p1(X, Y) <- p0(Y, X)" in model.explain(*triple, top=10**4)["rule"].tolist()


def test_a_hub_gives_a_limited_number_of_examples():
    subjects = np.repeat(np.arange(3, dtype=np.int32), [100, 1001, 1])
    kept = _thinned(EntityPairs(subjects, np.arange(len(subjects), dtype=np.int32)))
    assert kept.objects.tolist() == [*range(100), *range(100, 1101, 11), 1101]


def test_planted_rules_find_what_is_missing(model):
    table = model.to_pandas().set_index(COLUMNS)
    assert table.loc[MISSING[0], "rule"] == "grandparent(X, Y) <- parent(X, A), parent(A, Y)"
    assert table.loc[MISSING[0], "path"] == "parent(a7, b7), parent(b7, c7)"
    assert set(table.index[:2]) == set(MISSING)  # c7 was never a grandchild, and b9 spoke nothing
    assert "speaks(X, 'language1') <- lives(X, 'town1')" in model.explain(*MISSING[1])["rule"].tolist()
    assert model.explain("a1", "speaks", "c2").empty


@pytest.mark.parametrize("top", [1, 7, 10**4])
def test_proposals_are_the_best_of_all_missing_triples(top):
    triples = at_random(5)
    model = graph_of(triples).complete(method="rules", top=top)
    missing = [t for t in product(range(14), "pqr", range(14)) if t not in triples and t[0] != t[2]]
    scores = model.score(missing).query("confidence > 1e-20").sort_values("score", ascending=False)
    assert model.to_pandas()["score"].tolist() == scores["score"].tolist()[:top]
    assert model.score(model.to_pandas())["score"].tolist() == scores["score"].tolist()[:top]
    assert model.propose(3, top=top)["score"].tolist() == scores.query("subject == 3")["score"].tolist()[:top]


def test_neither_threads_nor_the_order_of_rows_matter():
    triples = at_random(1, 60, 900)
    one, other = (
        graph_of(rows).complete(method="rules", threads=threads).fields()
        for rows, threads in ((triples, 1), (triples[::-1] + triples[:50], 3))
    )
    assert one == other


def test_an_undirected_edge_is_proposed_once():
    cliques = [(5 * k + a, 5 * k + b) for k in range(6) for a in range(5) for b in range(a)]
    graph = coterie.read(pd.DataFrame(cliques[1:], columns=["source", "target"]))
    assert triples_in(graph.complete(method="rules").to_pandas()) == [(0, "LINK", 1)]


def expected_mrr(score_of, tests, true, sides):
    values = []
    for test, side in product(tests, sides):
        rivals = [(*test[:side], e, *test[side + 1 :]) for e in range(14)]
        own, *others = score_of([test, *(each for each in rivals if each not in true)], side)
        above, tied = sum(each > own for each in others), sum(each == own for each in others)
        values.append(np.mean(1 / np.arange(above + 1, above + tied + 2)))
    return np.mean(values)


def test_ranking_both_sides_equals_brute_force():
    triples = at_random(2)
    tests, valid, rest = triples[::7], triples[1::7], [t for i, t in enumerate(triples) if i % 7 > 1]
    model = graph_of(rest).complete()
    found = model.evaluate(tests, known=valid, sides="both")

    def times_seen(triples, side):
        return [sum(t[1] == each[1] and t[side] == each[side] for t in rest) for each in triples]

    def by_factors(triples, side):
        scores = model.score(triples)["score"].fillna(0).to_numpy()
        return np.where(times_seen(triples, side), scores, -np.inf)

    assert found.n_tests == 2 * len(tests)
    for method, score_of in (
        ("bpr", by_factors),
        ("popular", times_seen),
        ("random", lambda ts, _: [0] * len(ts)),
    ):
        assert found.overall[method]["mrr"] == pytest.approx(expected_mrr(score_of, tests, triples, (0, 2)))


def test_rules_rank_as_they_score():
    """Candidates without any rule are ranked too, so only tests that have a rule are compared."""
    triples = at_random(3)
    model = graph_of(triples[1::2] + triples[2::4]).complete(method="rules")
    tests = triples_in(model.score([t for t in triples[::4] if t[0] != t[2]]).query("confidence > 1e-20"))
    expected = expected_mrr(lambda ts, _: model.score(ts)["score"].tolist(), tests, triples, (2,))
    assert len(tests) > 5
    assert model.evaluate(tests, known=triples).overall["rules"]["mrr"] == pytest.approx(expected)


@pytest.mark.parametrize("method", ["rules", "bpr"])
@pytest.mark.parametrize("sides", ["object", "both"])
def test_a_predicate_whose_tests_are_all_unknown_counts_misses(method, sides):
    model = graph_of(FAMILIES).complete(method=method)
    alone, found = (
        model.evaluate([MISSING[1], *more], sides=sides) for more in ([], [("nobody", "parent", "b1")])
    )
    assert (found.n_tests, found.n_unknown) == (2 * alone.n_tests, alone.n_tests)
    assert found.overall[method]["mrr"] == pytest.approx(alone.overall[method]["mrr"] / 2)


def test_leaving_out_passes_over_predicates_with_one_object_for_each_subject(model):
    with pytest.raises(coterie.ArgumentError, match="no triple can be left out"):
        model.evaluate(repeats=1)
    found = graph_of([*FAMILIES, ("a0", "parent", "b1")]).complete(method="rules").evaluate(repeats=1)
    tests = found.to_pandas().query("method == 'rules'").set_index("predicate")["tests"]
    assert tests.to_dict() == {"grandparent": 0, "lives": 0, "parent": 1, "speaks": 0}


def test_umls_reaches_the_published_range():
    folder = shared("data/graphs/umls")
    model = coterie.read(folder / "train.txt.gz").complete(
        method="rules", test=folder / "test.txt", known=folder / "valid.txt", sides="both"
    )
    assert model.evaluation.overall["rules"]["mrr"] >= 0.85


def test_leaving_out_finds_structure_and_no_noise():
    groups = [(a, "knows", b) for a, b in product(range(60), repeat=2) if a != b and a // 6 == b // 6]
    planted, noise = (
        graph_of(each).complete(method="rules").evaluate(repeats=2).overall["rules"]["auc"]
        for each in (groups, at_random(0, 60, 900))
    )
    assert (planted > 0.99, noise < 0.6) == (True, True)


def test_a_saved_model_answers_alike_and_a_damaged_one_is_refused(model, tmp_path):
    model.save(path := tmp_path / "rules.npz")
    loaded = coterie.Completion.load(path)
    assert loaded.method == "rules"
    assert loaded.propose(top=10).equals(model.to_pandas())
    grown = graph_of([*FAMILIES, MISSING[0], ("new", "parent", "a1")]).complete(load=path, top=1)
    assert triples_in(grown.to_pandas()) == MISSING[1:]
    with np.load(path) as archive:
        arrays = dict(archive)
    for name, change in ("bodies", 99), ("first", 1), ("weights", np.nan), ("counts", -99):
        np.savez(path, **arrays | {f"rules_{name}": arrays[f"rules_{name}"] + change})
        with pytest.raises(coterie.LoadError, match="rules do not fit"):
            coterie.Completion.load(path)


def test_refusals(model):
    for mistake, message in [
        (lambda: graph_of(FAMILIES).complete(epochs=1).explain(*MISSING[0]), 'method="rules"'),
        (lambda: model.explain("a1", "parent", "nobody"), "object: the graph has no node"),
        (lambda: model.explain("a1", "uncle", "b1"), "not among the 4 predicates"),
        (lambda: model.evaluate(sides="both"), "give test="),
        (lambda: model.evaluate(MISSING, sides="left"), "sides must be"),
    ]:
        with pytest.raises(coterie.ArgumentError, match=message):
            mistake()


def test_the_command_line(model, command, file, tmp_path):
    facts, test = (file("".join("\t".join(t) + "\n" for t in each)) for each in (FAMILIES, MISSING))
    assert "parent(a7, b7)" in command("complete", facts, "--method", "rules", "--top", 2).out
    options = "--method", "rules", "--test", test, "--sides", "both", "--plot", tmp_path / "a.svg", "--json"
    found = json.loads(command("complete", facts, *options).out)
    assert (found["n_tests"], found["proposals"][0]["rule"]) == (4, model.to_pandas()["rule"][0])


def test_the_procedure_and_writing_back(db, model):
    db.load(graph_of(FAMILIES), "facts")
    best = model.to_pandas()[:2]
    rows = call(db, "complete", "facts", method="rules", top=2)
    assert [[row["subjectId"], row["rule"], row["path"]] for row in rows] == best[
        ["subject", "rule", "path"]
    ].to_numpy().tolist()
    assert call(db, "complete", "facts", top=1)[0]["rule"] is None
    call(db, "complete.write", "facts", method="rules", top=2, property="PROPOSED")
    stored = db.cypher("MATCH ()-[r:PROPOSED]->() RETURN r.rule AS rule ORDER BY r.score DESC")
    assert [row["rule"] for row in stored] == best["rule"].tolist()

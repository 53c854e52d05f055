"""Knowledge-graph completion: BPR beside that of the `implicit` library, and rules beside BPR."""

from dataclasses import dataclass, fields
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import coterie
from benchmarks.data import Data
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog
from coterie.model.snapshot import Needs
from coterie.queries.complete import complete
from coterie.queries.complete.model import Factors, TrainingSettings, train
from coterie.queries.complete.ranking import hold_out
from coterie.queries.complete.triples import Links, Relation, pairs_by_predicate

GRAPHS = {"WN18RR": "WN18RR", "UMLS": "umls"}
OURS = TrainingSettings(*(complete.parameters[field.name].default for field in fields(TrainingSettings)))
# The peer's rate and regularization. Among them are its defaults, the paper's and ours: its 0.04 is our 0.02.
PEER_GRID = list(product((0.01, 0.05, 0.2, 0.4), (0.01, 0.04, 0.1, 0.3)))
REPEATS = 5


@dataclass(frozen=True)
class Peer:
    rate: float
    regularization: float
    threads: int = 1

    def fit(self, matrix, seed: int) -> Factors:
        from implicit.cpu.bpr import BayesianPersonalizedRanking

        model = BayesianPersonalizedRanking(
            OURS.factors,
            self.rate,
            self.regularization,
            iterations=OURS.epochs,
            num_threads=self.threads,
            random_state=seed,
        )
        model.fit(matrix, show_progress=False)
        # Its bias is one more factor.
        return Factors(model.user_factors, model.item_factors, np.zeros(matrix.shape[1], np.float32))


def _matrix(links: Links, n_objects: int):
    from scipy.sparse import csr_matrix

    values = np.ones(len(links), np.float32)
    return csr_matrix((values, links.columns, links.indptr.astype(np.int32)), (links.n_rows, n_objects))


def _relations(file: Path) -> dict[str, Relation]:
    snapshot = coterie.read(file).snapshot(Needs(roles=frozenset({"predicate"})))
    return {name: Relation.of(pairs) for name, pairs in pairs_by_predicate(snapshot, "").items()}


def _hit_rate(file: Path, peer: Peer | None, repeats: int) -> float:
    """On the very splits that `evaluate` makes. Without a peer, this is Coterie's."""
    hits = n_tests = 0
    for (name, relation), repeat in product(_relations(file).items(), range(repeats)):
        own, n_objects = OURS.reseeded(name), len(relation.objects)
        kept, tests = hold_out(relation, True, own.reseeded("split", repeat).seed)
        if len(tests.test_rows):
            if peer is None:
                factors = train(kept, n_objects, own.reseeded("repeat", repeat))
            else:
                factors = peer.fit(_matrix(kept, n_objects), repeat)
            hits += tests.totals(factors)[0]
            n_tests += len(tests.test_rows)
    return float(hits / n_tests)


def _best_peer(file: Path) -> tuple[Peer, float]:
    """Chosen on the first split of the test itself, which favours the peer."""
    peer = max((Peer(*each) for each in PEER_GRID), key=lambda peer: _hit_rate(file, peer, 1))
    return peer, _hit_rate(file, peer, REPEATS)


def _our_seconds(file: Path, threads: int) -> float:
    return median_time(partial(coterie.read(file).complete, threads=threads), 3)[0]


def _peer_seconds(file: Path, peer: Peer) -> float:
    """Its matrices are made beforehand, while Coterie's time is the whole call."""
    matrices = [_matrix(each.links, len(each.objects)) for each in _relations(file).values()]
    return median_time(lambda: [peer.fit(matrix, 0) for matrix in matrices], 3)[0]


def beside_implicit(data: Data, report: BenchmarkLog) -> None:
    """Training all predicates with 50 factors and 100 epochs, beside the BPR of `implicit`.

    The peer is handed its matrices, and gets the best of 16 pairs of rate and regularisation for each graph.
    Coterie's time is the whole call, without the search for proposals.
    """
    rows = []
    for graph, folder in GRAPHS.items():
        file = data.graph_file(folder) / "train.txt.gz"
        overall = coterie.read(file).complete().evaluate(repeats=REPEATS).overall
        ours, popular = overall["bpr"]["hit_rate"], overall["popular"]["hit_rate"]
        peer, theirs = isolated(_best_peer, file).value
        report.target(f"{graph}: hit rate over most-popular's", ours / popular, ">=", 1.001)
        report.target(f"{graph}: hit rate over implicit's", ours / theirs, ">=", 1)
        for threads in 1, 2:
            seconds = isolated(_our_seconds, file, threads).value
            peer_seconds = isolated(_peer_seconds, file, Peer(peer.rate, peer.regularization, threads)).value
            report.target(
                f"{graph}: time over implicit's, threads={threads}", seconds / peer_seconds, "<=", 1
            )
            rows.append((graph, threads, seconds, peer_seconds, ours, theirs, peer.rate, peer.regularization))
    names = [
        "graph",
        "threads",
        "s",
        "implicit s",
        "hit rate",
        "implicit's",
        "its rate",
        "its regularization",
    ]
    report.table(f"BPR with {OURS.factors} factors and {OURS.epochs} epochs", names, rows)


def quality(data: Data, report: BenchmarkLog) -> None:
    """BPR and its baselines rank objects, as in the paper."""
    accuracy, lines = [], []
    for graph, folder in GRAPHS.items():
        files = data.graph_file(folder)
        triples = coterie.read(files / "train.txt.gz")
        model = triples.complete()
        left_out = model.evaluate(repeats=REPEATS)
        tested = model.evaluate(files / "test.txt", known=files / "valid.txt")
        report.note(f"{graph}: {left_out}\n\n{graph}: {tested}")
        for method, means in left_out.overall.items():
            accuracy.append((graph, method, *means.values(), *tested.overall[method].values()))
        paper = triples.complete(rate=0.2, regularization=0.005, spread=0.1)
        means = paper.evaluate(repeats=REPEATS).overall["bpr"]
        on_test = paper.evaluate(files / "test.txt", known=files / "valid.txt").overall["bpr"]
        accuracy.append((graph, "bpr, the paper's settings", *means.values(), *on_test.values()))
        for shape, fits in left_out.regression().groupby("topology", sort=False):
            lines.append((graph, shape, *fits["r"].tolist()))
    names = ["graph", "method", "hit rate", "ARHR", "AUC", "filtered Hits@10", "filtered MRR"]
    report.table("Accuracy of completion", names, accuracy)
    report.table("Correlation with topology", ["graph", "topology", "hit rate", "ARHR", "AUC"], lines)


def _rules(train: Path, test: Path, known: Path) -> tuple[float, float, float, float, float, float, float]:
    graph = coterie.read(train)
    bpr_seconds, bpr = median_time(graph.complete, 3)
    seconds, model = timed(partial(graph.complete, method="rules"))
    table_seconds, table = timed(model.to_pandas)
    subjects = np.random.default_rng(0).choice(graph.snapshot().ids, 20).tolist()
    slowest = max(
        timed(partial(model.propose, subject))[0] for subject in [table["subject"].tolist()[0], *subjects]
    )
    ours, theirs = (
        each.evaluate(test, known=known, sides="both").overall[each.method] for each in (model, bpr)
    )
    return ours["mrr"], ours["hits_at_10"], theirs["mrr"], bpr_seconds, seconds, table_seconds, slowest


def _write_dense_graph(folder: Path) -> None:
    """Made up, in the size of FB15k-237: entities have a type and a topic, and popular ones are hubs."""
    rng, n_entities, n_types, n_topics = np.random.default_rng(0), 14_500, 12, 40
    kinds, topics = rng.zipf(1.5, n_entities) % n_types, rng.integers(n_topics, size=n_entities)
    popularity, shares, triples = rng.pareto(1.3, n_entities) + 0.3, 1 / np.arange(8, 245), []
    for predicate, size in enumerate((shares / shares.sum() * 330_000).astype(int)):
        sources, targets = (np.flatnonzero(kinds == kind) for kind in rng.choice(kinds, 2))
        targets = rng.permutation(targets)[: rng.choice([60, 600, n_entities])]
        subjects = rng.choice(
            sources, size, p=popularity[sources] ** 0.5 / (popularity[sources] ** 0.5).sum()
        )
        for topic in range(n_topics):
            own, odds = (
                subjects[topics[subjects] == topic],
                popularity[targets] * (1 + 60 * (topics[targets] == topic)),
            )
            objects = rng.choice(targets, len(own), p=odds / odds.sum())
            triples += [f"e{s}\tp{predicate}\te{o}\n" for s, o in zip(own, objects, strict=True)]
    lines = rng.permutation(sorted(set(triples)))
    for name, part in zip(("test", "valid", "train"), np.split(lines, [10_000, 20_000]), strict=True):
        (folder / f"{name}.txt").write_text("".join(part))


def rules(data: Data, report: BenchmarkLog) -> None:
    """Rules with the default options: two-sided filtered accuracy, and the time to learn and to propose.

    No default was chosen on the test triples. The made-up graph has the size of FB15k-237, with hubs.
    """
    rows = []
    with TemporaryDirectory() as made_up:
        _write_dense_graph(Path(made_up))
        cases = (
            ("WN18RR", data.graph_file("WN18RR"), 0.47),
            ("UMLS", data.graph_file("umls"), 0.85),
            ("Nations", data.graph_file("nations"), None),
            ("made up, 237 predicates", Path(made_up), None),
        )
        for graph, folder, least_mrr in cases:
            run = isolated(_rules, next(folder.glob("train.*")), folder / "test.txt", folder / "valid.txt")
            rows.append((graph, *run.value, run.peak_megabytes))
            mrr, *_, seconds, table_seconds, _ = run.value
            if least_mrr:
                report.target(f"rules, {graph}: two-sided MRR", mrr, ">=", least_mrr)
            report.target(
                f"rules, {graph}: time over BPR's on WN18RR",
                (seconds + table_seconds) / rows[0][4],
                "<=",
                100,
            )
            report.target(f"rules, {graph}: MB", run.peak_megabytes, "<=", 2000)
    names = "graph, MRR, Hits@10, BPR's MRR, BPR s, learning s, best 100 s, slowest subject s, MB"
    report.table("Completion by rules", names.split(", "), rows)

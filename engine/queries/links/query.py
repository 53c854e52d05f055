"""The declaration of `predict_links`."""

from typing import Annotated, Any

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.model.ids import Id, locate
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import Footprint, query
from coterie.queries.common.options import (
    ID,
    ClusterOption,
    Kind,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    one_of,
    whole,
    workers_for,
)
from coterie.queries.links.candidates import best_candidates, best_candidates_of
from coterie.queries.links.ensemble import Ensemble, TrainedMember, TrainingJob, train, train_one
from coterie.queries.links.evaluation import HeldOutPairs, HeldOutScores, draw_examples
from coterie.queries.links.model import LinkModel, fit_model
from coterie.queries.links.regression import CLASSIC, link_indices
from coterie.queries.links.result import LinkPrediction
from coterie.queries.links.split import SPLIT, Split, split_graph
from coterie.runtime.data_warnings import warn
from coterie.runtime.extras import require
from coterie.runtime.progress import ProgressCallback, ProgressCounter, silent
from coterie.runtime.threads import count_threads


def _check_classifier(value: Any, name: str) -> Any:
    has_scores = hasattr(value, "predict_proba") or hasattr(value, "decision_function")
    if isinstance(value, type) or not (has_scores and hasattr(value, "get_params")):
        wanted = " must be a scikit-learn classifier, such as GaussianNB(), not "
        raise ArgumentError(option(name) + wanted + literal(value))
    return value


@query(
    needs=lambda settings: Needs(roles=frozenset({"start"})), footprint=Footprint(per_node=300, per_edge=95)
)
def predict_links(
    snapshot: Snapshot,
    top: Annotated[int, Option(whole(1, 10**7), "How many links to propose.")] = 100,
    *,
    node: Annotated[Id | None, Option(ID, "Propose links of this node only.")] = None,
    method: Annotated[
        str,
        Option(
            one_of("auto", "deds"), "auto joins the paper's ensemble, deds, with a regression on all edges."
        ),
    ] = "auto",
    keep: Annotated[float, Option(number(0.001, 1), "The share of the edges that each member sees.")] = 0.3,
    split: Annotated[
        Split | None,
        Option(SPLIT, "The edges to test on: the latest, random ones, those after a time, or given pairs."),
    ] = None,
    holdout: Annotated[float, Option(number(0, 0.9), "Their share, if they are the latest or random.")] = 0.1,
    members: Annotated[
        int, Option(whole(0, 1000), "The size of the ensemble; 0 leaves the regression alone.")
    ] = 8,
    length: Annotated[int, Option(whole(2, 8), "The most edges of a walk in the features of paths.")] = 3,
    selection: Annotated[
        float, Option(number(0, 1), "A feature stays if it beats a coin by this share of what the best does.")
    ] = 0.2,
    candidates: Annotated[
        int, Option(whole(1, 10**7), "How many two-hop pairs are ranked, chosen by their Adamic-Adar index.")
    ] = 50_000,
    classifier: Annotated[
        Any, Option(Kind(_check_classifier, None), "In the place of a decision tree.")
    ] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> LinkPrediction:
    """The links that are most likely to be missing, or to come next.

    A regression on an earlier graph, and an ensemble on sparsified copies of it, learn which pairs became
    linked. They are tested on held-out edges, which no feature has seen, and then rank the latest graph.
    """
    if method == "deds" and not members:
        raise ArgumentError(option("members") + " must be at least 1 for deds, which has nothing else")
    require("sklearn.tree", "learn")
    centre = None if node is None else locate(snapshot.ids, node, "node")
    n_threads, report = count_threads(threads), progress if callable(progress) else silent
    for_split, for_examples, for_test, for_list, for_regression = np.random.default_rng(seed).spawn(5)
    report("choosing pairs", 0, None)
    graphs = split_graph(snapshot, split, holdout, for_split)
    examples = draw_examples(graphs, keep, for_examples)
    test = HeldOutPairs.of(graphs, candidates, for_test, n_threads)
    if centre is None:
        ranked = best_candidates(graphs.latest, max(candidates, top), for_list, n_threads)
    else:
        ranked = best_candidates_of(graphs.latest, centre, max(candidates, top), top)

    test_indices = link_indices(graphs.test_graph, test.pairs, length, n_threads)
    others = dict(zip(CLASSIC, test_indices.T.copy(), strict=False))
    trained = []
    if examples is not None and members:
        states = graphs.train_graph, examples, graphs.test_graph, test.pairs, graphs.latest, ranked
        trained = _train(
            TrainingJob(*states, keep, length, selection, classifier, seed), members, threads, cluster, report
        )
    ensemble = Ensemble([each.member for each in trained], graphs.latest, length)
    model, tested, scores = (
        LinkModel(ensemble),
        ensemble.vote(each.tested for each in trained),
        ensemble.vote(each.candidates for each in trained),
    )
    if examples is None:
        message = "there are too few edges to learn from, so links are ranked by their Adamic-Adar index"
        warn(message)
        tested, scores = others["adamic_adar"], model.score(ranked, n_threads)
    elif method == "auto":
        report("fitting the regression", 0, None)
        model = fit_model(graphs, examples, ensemble, trained, for_regression, n_threads)
        if trained:
            others["deds"] = tested
        tested = model.combine(test_indices, tested)
        scores = model.combine(link_indices(graphs.latest, ranked, length, n_threads), scores)
    best = np.argsort(-scores, kind="stable")[:top]
    evaluation = HeldOutScores(test, graphs.split, tested, [each.tested for each in trained], others)
    return LinkPrediction(snapshot, ranked[best], scores[best], model, evaluation, n_threads)


def _train(
    job: TrainingJob, members: int, threads: int | None, cluster: Any, report: ProgressCallback
) -> list[TrainedMember]:
    if job.keep == 1 and cluster is None:
        return train(job, range(members), count_threads(threads))
    trained, counter = [], ProgressCounter(report, "training", members)
    for each in workers_for(threads, cluster).map(train_one, job, range(members)):
        trained.append(each)
        counter.advance(1)
    return trained

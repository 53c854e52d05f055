"""The declaration of `complete`."""

import os
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Ids, literal, option
from coterie.model.ids import Id, find_all, locate
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import query
from coterie.queries.common.options import (
    FLAG,
    ID,
    NAME,
    NAMES,
    ClusterOption,
    Kind,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    as_given,
    number,
    one_of,
    opened,
    whole,
)
from coterie.queries.complete.files import check_model_destination, load_model
from coterie.queries.complete.model import (
    CompletionModel,
    PredicatePool,
    TrainingSettings,
    check_predicate,
    train_all,
)
from coterie.queries.complete.result import (
    DEFAULT_TOP,
    SIDES,
    TOP,
    Completion,
    ProposalFilter,
    check_test_options,
)
from coterie.queries.complete.rules.learning import learn_rules
from coterie.queries.complete.rules.model import KnowledgeGraph, RuleModel
from coterie.queries.complete.triples import (
    UNNAMED,
    EntityPairs,
    Relation,
    TripleSource,
    is_directed,
    pairs_by_predicate,
    read_triples,
)
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads


def _check_path(value: Any, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ArgumentError(option(name) + " must be a file's path, not " + literal(value))
    return str(os.fspath(value))


def _check_destination(value: Any, name: str) -> str:
    return str(check_model_destination(_check_path(value, name)))


TRIPLES = Kind(as_given, NAME.parse, "FILE", names_file=True)
SAVED = Kind(_check_path, NAME.parse, "FILE", names_file=True)
DESTINATION = Kind(_check_destination, NAME.parse, "FILE", names_file=True)


@query(needs=lambda settings: Needs(roles=frozenset({"predicate"})))
def complete(
    snapshot: Snapshot,
    predicates: Annotated[
        list[str] | str | None, Option(NAMES, "The predicates to model; by default, all.")
    ] = None,
    *,
    method: Annotated[
        str, Option(one_of("bpr", "rules"), "rules is the more accurate, and gives reasons; bpr is faster.")
    ] = "bpr",
    subject: Annotated[Id | None, Option(ID, "Propose only for this subject.")] = None,
    predicate: Annotated[str | None, Option(NAME, "Propose only for this predicate.")] = None,
    top: Annotated[int, Option(TOP, "How many triples to propose.")] = DEFAULT_TOP,
    factors: Annotated[int, Option(whole(1, 4096), "The numbers learnt for each subject and object.")] = 50,
    epochs: Annotated[int, Option(whole(1, 10**6), "Steps of training for each triple.")] = 100,
    rate: Annotated[float, Option(number(1e-6, 10), "The size of a step.")] = 0.2,
    regularization: Annotated[float, Option(number(0, 1), "How hard factors are pulled to zero.")] = 0.02,
    spread: Annotated[
        float, Option(number(1e-6, 1), "The standard deviation of factors at the start.")
    ] = 0.01,
    evaluate: Annotated[bool, Option(FLAG, "Also measure accuracy, by leaving triples out.")] = False,
    test: Annotated["TripleSource | None", Option(TRIPLES, "Also measure accuracy on these triples.")] = None,
    known: Annotated[
        "TripleSource | None", Option(TRIPLES, "With test: more true triples, to filter from its ranking.")
    ] = None,
    sides: Annotated[
        str, Option(SIDES, "With test: rank only objects, or both ends among all entities.")
    ] = "object",
    save: Annotated[str | os.PathLike[str] | None, Option(DESTINATION, "Save the model, as .npz.")] = None,
    load: Annotated[
        str | os.PathLike[str] | None, Option(SAVED, "Use this saved model, in the place of training.")
    ] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Completion:
    """The triples that a knowledge graph most likely lacks.

    The method rules learns rules such as grandparent(X, Y) <- parent(X, A), parent(A, Y). With bpr, each
    predicate gets its own factors for subjects and objects, trained by Bayesian personalised ranking. A graph
    with no predicates counts as having one.
    """
    check_test_options(test, known, sides)
    if method == "rules" and cluster is not None:
        raise ArgumentError("rules are mined on one machine, so they take no " + option("cluster"))
    # A mistake in these should show before the training, not after.
    test = None if test is None else read_triples(test, "test")
    known = None if known is None else read_triples(known, "known")
    names = None if predicates is None else sorted(set(NAMES.check(predicates, "predicates")))
    pool = PredicatePool(count_threads(threads), progress if callable(progress) else silent)
    model: CompletionModel | RuleModel
    if load is None:
        pairs, present = _pairs(snapshot, names, predicate), {}
        relations = {
            name: Relation.of(pairs[check_predicate(name, pairs, "predicates")]) for name in names or pairs
        }
        _check_filter(snapshot.ids, relations, subject, predicate)
        if method == "rules":
            graph = KnowledgeGraph(snapshot.n_nodes, is_directed(snapshot), _distinct(pairs, relations))
            model = learn_rules(snapshot.ids, graph, relations, seed, pool)
        else:
            training = TrainingSettings(factors, epochs, rate, regularization, spread, seed)
            trained = train_all(relations, training, pool, opened(cluster))
            model = CompletionModel(snapshot.ids, is_directed(snapshot), training, relations, trained)
    else:
        model = load_model(load)
        model, present = _narrowed(model, names), _present(snapshot, model)
        _check_filter(model.ids, model.relations, subject, predicate)
    wanted = ProposalFilter(subject, predicate, top)
    result = Completion(model, wanted, present, snapshot.generation, pool.n_threads)
    if save is not None:
        result.save(save)
    if evaluate or test is not None:
        result.evaluation = result.evaluate(test, known=known, sides=sides, progress=progress)
    return result


def _pairs(snapshot: Snapshot, names: list[str] | None, predicate: str | None) -> dict[str, EntityPairs]:
    if "predicate" not in snapshot.roles and len(names or ()) > 1:
        problem = ": the graph has none, so its edges count as one, and take one name"
        raise ArgumentError(option("predicates") + problem)
    found = pairs_by_predicate(snapshot, names[0] if names else predicate or UNNAMED)
    if not found:
        raise ArgumentError("the graph has no edges to learn from")
    return found


def _distinct(pairs: dict[str, EntityPairs], relations: dict[str, Relation]) -> dict[str, EntityPairs]:
    """Sorted too, so that the order of the rows has no bearing on the model."""
    return {name: (relations.get(name) or Relation.of(each)).pairs() for name, each in pairs.items()}


def _check_filter(
    ids: Ids, relations: dict[str, Relation], subject: Id | None, predicate: str | None
) -> None:
    if subject is not None:
        locate(ids, subject, "subject")
    if predicate is not None:
        check_predicate(predicate, relations, "predicate")


def _narrowed(model: CompletionModel | RuleModel, names: list[str] | None) -> CompletionModel | RuleModel:
    kept = [check_predicate(name, model.relations, "predicates") for name in names or model.relations]
    return replace(model, relations={name: model.relations[name] for name in kept})


def _present(snapshot: Snapshot, model: CompletionModel | RuleModel) -> dict[str, EntityPairs]:
    """The graph's triples among the model's ids: it may have gained some since the model was saved."""
    place = find_all(model.ids, snapshot.ids).astype(np.int32)
    if not (place >= 0).any():
        raise ArgumentError(option("load") + ": the model knows none of this graph's ids")
    only_name = next(iter(model.relations)) if len(model.relations) == 1 else UNNAMED
    found = pairs_by_predicate(snapshot, only_name)
    return {
        name: EntityPairs(place[each.subjects], place[each.objects]).known() for name, each in found.items()
    }

"""Mines path rules, and fits the weights by which the evidence of all rules ranks candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.rules import (
    ALL_RULES,
    BEST_RULE,
    MOST_ATOMS,
    MOST_LABELS,
    N_FEATURES,
    Miner,
)
from coterie.errors import ArgumentError
from coterie.loaders import Ids
from coterie.queries.complete.model import PredicatePool
from coterie.queries.complete.rules.conditional_logit import Choices, fit_weights
from coterie.queries.complete.rules.model import KnowledgeGraph, PathRules, RuleModel
from coterie.queries.complete.triples import EntityPairs, Int32s, Relation, pack
from coterie.runtime.threads import one_blas_thread

MOST_RULES = 500  # of one head
LEAST_SUPPORT = 2
# The work of one stage of mining for one head. It is in steps, so that any machine finds the same rules.
STEPS_PER_TRIPLE, LEAST_STEPS, MOST_STEPS = 4000, 1_000_000, 50_000_000
HELD_OUT_SHARE, MOST_HELD_OUT, LEAST_HELD_OUT = 0.1, 10_000, 20
MOST_EXAMPLES_OF_SUBJECT = 100  # each costs a pass over the subject's candidates, and a hub has very many
# How firmly the common weights are held to the default ones, and each head's to the common ones.
COMMON_PENALTY, HEAD_PENALTY = 1.0, 3.0

DEFAULT_WEIGHTS = np.zeros(N_FEATURES)
DEFAULT_WEIGHTS[[BEST_RULE, ALL_RULES]] = 2.5, 0.5


def learn_rules(
    ids: Ids, graph: KnowledgeGraph, relations: dict[str, Relation], seed: int, pool: PredicatePool
) -> RuleModel:
    if 2 * len(graph.pairs) > MOST_LABELS:
        limit = f"rules take at most {MOST_LABELS // 2:,}"
        raise ArgumentError(f"the graph has {len(graph.pairs):,} predicates, and {limit}")
    n_triples = sum(len(graph.pairs[name]) for name in relations)
    share = min(HELD_OUT_SHARE, MOST_HELD_OUT / max(n_triples, 1))
    rest, held_out = _hold_out(graph, list(relations), share, seed)
    model = RuleModel(
        ids,
        rest,
        relations,
        _mine(rest, relations, seed, pool),
        np.tile(DEFAULT_WEIGHTS, (2 * len(graph.pairs), 1)).astype(np.float32),
        seed,
    )
    if sum(map(len, held_out.values())) >= LEAST_HELD_OUT:
        model = replace(model, weights=_fitted_weights(model, graph, held_out, pool))
    # A large graph holds out too small a share for a second mining to be worth its time.
    rules = model.rules if share < HELD_OUT_SHARE else _mine(graph, relations, seed, pool)
    return replace(model, graph=graph, rules=rules)


def _mine(
    graph: KnowledgeGraph, relations: Mapping[str, Relation], seed: int, pool: PredicatePool
) -> PathRules:
    arcs = graph.arcs

    def mine_head(head: int, n_triples: int) -> tuple[Int32s, NDArray[np.int64]]:
        miner = Miner(arcs, head, seed)
        budget = min(max(STEPS_PER_TRIPLE * n_triples, LEAST_STEPS), MOST_STEPS)
        bodies, promise = miner.discover(budget)
        # The most promising bodies are kept in sorted order, in which the kernel shares their prefixes.
        in_order = np.lexsort(bodies.T[::-1])
        bodies = bodies[in_order[np.sort(np.argsort(-promise[in_order], kind="stable")[:MOST_RULES])]]
        counts = miner.count(bodies, budget)
        is_supported = counts[:, 0] >= LEAST_SUPPORT
        return bodies[is_supported], counts[is_supported]

    def mine_predicate(name: str) -> dict[int, tuple[Int32s, NDArray[np.int64]]]:
        return {head: mine_head(head, len(graph.pairs[name])) for head in graph.labels(name)}

    mined = pool.each("mining rules", mine_predicate, relations)
    by_head = {head: rules for heads in mined.values() for head, rules in heads.items()}
    nothing = np.empty((0, MOST_ATOMS), np.int32), np.empty((0, 2), np.int64)
    bodies, counts = zip(*(by_head.get(head, nothing) for head in range(arcs.n_labels)), strict=True)
    return PathRules(np.cumsum([0, *map(len, bodies)]), np.concatenate(bodies), np.concatenate(counts))


def _fitted_weights(
    model: RuleModel, graph: KnowledgeGraph, held_out: Mapping[str, EntityPairs], pool: PredicatePool
) -> NDArray[np.float32]:
    """The weights under which the model, mined without the held-out triples, would have found those best."""
    weights, known = model.weights.copy(), graph.arcs

    def examples(name: str) -> dict[int, Choices]:
        found = {}
        for head, pairs in zip(graph.labels(name), (held_out[name], held_out[name].mirrored()), strict=False):
            pairs = _thinned(pairs.take(np.argsort(pairs.subjects, kind="stable")))
            found[head] = Choices(
                *model.reasoner(head, known).examples(pairs.subjects, pairs.objects, model.seed)
            )
        return found

    tested = {name: relation for name, relation in model.relations.items() if len(held_out[name])}
    by_name = pool.each("weighing rules", examples, tested)
    by_head = {head: each for heads in by_name.values() for head, each in heads.items()}
    with one_blas_thread():
        weights[:] = common = fit_weights(list(by_head.values()), DEFAULT_WEIGHTS, COMMON_PENALTY)
        for head, choices in by_head.items():
            weights[head] = fit_weights([choices], common, HEAD_PENALTY)
    return weights


def _thinned(pairs: EntityPairs) -> EntityPairs:
    """Of pairs that are sorted by subject, no more than the limit for each, evenly spread."""
    firsts, ends = (pairs.subjects.searchsorted(pairs.subjects, side) for side in ("left", "right"))
    strides = -((firsts - ends) // MOST_EXAMPLES_OF_SUBJECT)
    return pairs.take((np.arange(len(pairs)) - firsts) % strides == 0)


def _hold_out(
    graph: KnowledgeGraph, names: Sequence[str], share: float, seed: int
) -> tuple[KnowledgeGraph, dict[str, EntityPairs]]:
    bits, rest, held_out = np.random.PCG64(seed), dict(graph.pairs), {}
    for name in names:
        pairs = graph.pairs[name]
        ends = pairs.subjects, pairs.objects
        # Without direction, a pair and its mirror image share one draw.
        keys = pack(*ends) if graph.directed else pack(np.minimum(*ends), np.maximum(*ends))
        distinct, draw_of = np.unique(keys, return_inverse=True)
        is_held = (bits.random_raw(len(distinct)) < share * 2.0**64)[draw_of]
        rest[name], held_out[name] = pairs.take(~is_held), pairs.take(is_held)
    return KnowledgeGraph(graph.n_entities, graph.directed, rest), held_out

"""The model of `complete(method="rules")`: the triples, their path rules, and the weights of evidence."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.rules import EvidenceCollector, LabelledGraph, Reasoner
from coterie.loaders import Ids
from coterie.queries.complete.triples import NO_PAIRS, EntityPairs, Int32s, Relation, pack
from coterie.runtime.memory import require_memory


class PathRules(NamedTuple):
    """The rules of all heads, sorted by head and then by body."""

    first_rule: NDArray[np.int64]  # by head
    bodies: Int32s  # a row of labels for each, padded with -1
    counts: NDArray[np.int64]  # its support and its cases


@dataclass(frozen=True)
class KnowledgeGraph:
    """Predicates are in the order of their names. Without direction, each pair is there both ways round."""

    n_entities: int
    directed: bool
    pairs: Mapping[str, EntityPairs]

    def __reduce__(self) -> tuple[type["KnowledgeGraph"], tuple[int, bool, Mapping[str, EntityPairs]]]:
        """The kernel's arcs cannot be pickled, and are built again when they are needed."""
        return KnowledgeGraph, (self.n_entities, self.directed, self.pairs)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.pairs)}

    def label(self, name: str, is_reversed: bool = False) -> int:
        return 2 * self._numbers[name] + (is_reversed and self.directed)

    def labels(self, name: str) -> list[int]:
        return sorted({self.label(name), self.label(name, is_reversed=True)})

    def with_more(self, more: Mapping[str, EntityPairs]) -> "KnowledgeGraph":
        pairs = {name: own + more.get(name, NO_PAIRS).known() for name, own in self.pairs.items()}
        return KnowledgeGraph(self.n_entities, self.directed, pairs) if more else self

    @cached_property
    def arcs(self) -> LabelledGraph:
        n_labels, n_triples = 2 * len(self.pairs), sum(map(len, self.pairs.values()))
        what = f"rules for {n_triples:,} triples of {len(self.pairs):,} predicates"
        require_memory(4 * n_labels**2 + 120 * n_triples, what, "choose a part of the graph with where")
        by_label = [
            each
            for pairs in self.pairs.values()
            for each in ((pairs, pairs.mirrored()) if self.directed else (pairs + pairs.mirrored(), NO_PAIRS))
        ]
        sorted_pairs = [np.unique(pack(each.subjects, each.objects)) for each in by_label]
        labels = np.arange(n_labels, dtype=np.int32).repeat([len(each) for each in sorted_pairs])
        packed = np.concatenate(sorted_pairs)
        order = np.argsort(packed >> 32, kind="stable")
        sources, targets = (packed[order] >> 32).astype(np.int32), packed[order].astype(np.int32)
        return LabelledGraph(self.n_entities, n_labels, self.directed, sources, labels[order], targets)


@dataclass(frozen=True)
class RuleModel:
    METHOD: ClassVar[str] = "rules"

    ids: Ids
    graph: KnowledgeGraph  # of all predicates, since any may be in a body
    relations: dict[str, Relation]  # of those that are modelled
    rules: PathRules
    weights: NDArray[np.float32]  # a row for each head
    seed: int

    @property
    def directed(self) -> bool:
        return self.graph.directed

    def collector(self) -> EvidenceCollector:
        return EvidenceCollector(self.graph.arcs, *self.rules)

    def reasoner(self, head: int, known: LabelledGraph) -> Reasoner:
        return Reasoner(self.collector(), known, head, self.weights[head])

    def describe(self) -> str:
        return f"{len(self.rules.bodies):,} path rules"

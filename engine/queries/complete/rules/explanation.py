"""The rules that predict a triple, in words, each with the triples of the graph that fire it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from coterie.cyext.rules import RuleKind
from coterie.loaders import Column
from coterie.queries.complete.rules.model import RuleModel
from coterie.queries.complete.triples import EntityPairs
from coterie.runtime.threads import check_cancelled

Triple = tuple[Any, str, Any]
FiredRule = tuple[int, list[int], float, int, int]  # its kind, body, confidence, support and cases


class Explanation(NamedTuple):
    rule: str
    confidence: float
    support: int  # the cases in which the graph has the predicted triple
    cases: int
    path: list[Triple]


class Explainer:
    def __init__(self, model: RuleModel) -> None:
        self._model, self._collector, self._names = model, model.collector(), list(model.graph.pairs)

    def explain(self, subject: int, predicate: str, target: int, top: int) -> list[Explanation]:
        """The most confident rules first."""
        head = self._model.graph.label(predicate)
        fired = sorted(self._collector.rules_for(subject, head, target), key=lambda rule: -rule[2])
        return [self._describe(rule, subject, head, target) for rule in fired[:top]]

    def strongest(self, pairs: EntityPairs, predicates: Column) -> list[Explanation]:
        """The most confident rule of each proposal. Those of one subject and predicate share a search."""
        rows_of: dict[tuple[int, str], list[int]] = defaultdict(list)
        for row, query in enumerate(zip(pairs.subjects.tolist(), predicates.tolist(), strict=True)):
            rows_of[query].append(row)
        found = {}
        for (subject, predicate), rows in rows_of.items():
            head, targets = self._model.graph.label(predicate), pairs.objects[rows]
            rules = self._collector.strongest_rules(subject, head, targets)
            for row, target, rule in zip(rows, targets.tolist(), rules, strict=True):
                assert rule is not None
                found[row] = self._describe(rule, subject, head, target)
        return [found[row] for row in range(len(pairs))]

    def _describe(self, fired: FiredRule, subject: int, head: int, target: int) -> Explanation:
        check_cancelled()
        kind, body, confidence, support, cases = fired
        id_of = self._model.ids.item
        if kind == RuleKind.CONSTANT_OBJECT:
            ends, terms = ["X", repr(id_of(target))], ["X", repr(id_of(body[1]))]
            labels, walk = body[:1], [subject, body[1]]
        elif kind == RuleKind.CONSTANT_SUBJECT:
            ends, terms = [repr(id_of(subject)), "Y"], ["Y", repr(id_of(body[1]))]
            labels, walk = body[:1], [target, body[1]]
        else:
            ends, terms = ["X", "Y"], ["X", *"ABC"[: len(body) - 1], "Y"]
            labels, walk = body, self._walk([subject], body, target, defaultdict(set))
        rule = f"{as_text(self._triples([head], ends))} <- {as_text(self._triples(labels, terms))}"
        path = self._triples(labels, [id_of(entity) for entity in walk])
        return Explanation(rule, confidence, support, cases, path)

    def _triples(self, labels: list[int], stops: Sequence[Any]) -> list[Triple]:
        """The steps of a walk, each turned the way in which the graph has it."""
        return [
            (stops[i + label % 2], self._names[label // 2], stops[i + 1 - label % 2])
            for i, label in enumerate(labels)
        ]

    def _walk(
        self, walk: list[int], body: list[int], target: int, tried: dict[tuple[int, int], set[int]]
    ) -> list[int]:
        """Extends a walk to the target by depth-first search, as the kernel would go. Empty if it cannot.

        `tried` has, for a step and an entity, where the walks that failed there came from. Only the way
        straight back is barred, so two such walks have tried every way on between them.
        """
        if len(walk) > len(body):
            return walk if walk[-1] == target else []
        for entity in map(int, self._model.graph.arcs.neighbours(walk[-1], body[len(walk) - 1])):
            came_from = tried[len(walk), entity]
            if entity not in (walk[0], *walk[-2:]) and walk[-1] not in came_from and len(came_from) < 2:
                came_from.add(walk[-1])
                if whole := self._walk([*walk, entity], body, target, tried):
                    return whole
        return []


def as_text(triples: Sequence[Triple]) -> str:
    return ", ".join(f"{predicate}({subject}, {target})" for subject, predicate, target in triples)

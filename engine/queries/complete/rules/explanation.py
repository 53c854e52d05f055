"""The rules that predict a triple, in words, each with the triples of the graph that fire it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from coterie.cyext.rules import RuleKind
from coterie.queries.complete.rules.model import RuleModel

Triple = tuple[Any, str, Any]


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
        found = []
        for kind, body, confidence, support, cases in fired[:top]:
            rule, path = self._describe(kind, body, subject, head, target)
            found.append(Explanation(rule, confidence, support, cases, path))
        return found

    def _describe(
        self, kind: int, body: list[int], subject: int, head: int, target: int
    ) -> tuple[str, list[Triple]]:
        id_of = self._model.ids.item
        if kind == RuleKind.CONSTANT_OBJECT:
            ends, terms = ["X", repr(id_of(target))], ["X", repr(id_of(body[1]))]
            labels, walk = body[:1], [subject, body[1]]
        elif kind == RuleKind.CONSTANT_SUBJECT:
            ends, terms = [repr(id_of(subject)), "Y"], ["Y", repr(id_of(body[1]))]
            labels, walk = body[:1], [target, body[1]]
        else:
            ends, terms = ["X", "Y"], ["X", *"ABC"[: len(body) - 1], "Y"]
            labels, walk = body, self._walk([subject], body, target, set())
        rule = f"{as_text(self._triples([head], ends))} <- {as_text(self._triples(labels, terms))}"
        return rule, self._triples(labels, [id_of(entity) for entity in walk])

    def _triples(self, labels: list[int], stops: Sequence[Any]) -> list[Triple]:
        """The steps of a walk, each turned the way in which the graph has it."""
        return [
            (stops[i + label % 2], self._names[label // 2], stops[i + 1 - label % 2])
            for i, label in enumerate(labels)
        ]

    def _walk(self, walk: list[int], body: list[int], target: int, tried: set[tuple[int, ...]]) -> list[int]:
        """Extends a walk to the target by depth-first search, as the kernel would go. Empty if it cannot."""
        if len(walk) > len(body):
            return walk if walk[-1] == target else []
        for entity in map(int, self._model.graph.arcs.neighbours(walk[-1], body[len(walk) - 1])):
            state = len(walk), walk[-1], entity
            if entity not in (walk[0], *walk[-2:]) and state not in tried:
                tried.add(state)
                if whole := self._walk([*walk, entity], body, target, tried):
                    return whole
        return []


def as_text(triples: Sequence[Triple]) -> str:
    return ", ".join(f"{predicate}({subject}, {target})" for subject, predicate, target in triples)

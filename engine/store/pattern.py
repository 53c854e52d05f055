"""A view's pattern, such as `(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)`.

The user's text is parsed here and is never sent to Neo4j. Statements are written from the parsed names.
"""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, NoReturn, TypeAlias

from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.store.names import check_name, shown

# A node matches if it has all the labels of any one group, so `A:B|C` is (("A", "B"), ("C",)).
Labels: TypeAlias = tuple[tuple[str, ...], ...]
ANY_NODE: Labels = ((),)

Direction: TypeAlias = Literal["out", "in", "both"]

LONGEST_PATTERN = 10_000
EXAMPLE = "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)"

_TOKEN = re.compile(r"`(?:[^`]|``)*`|\w+|\S")
_OPPOSITE: dict[Direction, Direction] = {"out": "in", "in": "out", "both": "both"}
_NOT_ALLOWED = {
    "{": "properties; filter the view with where",
    "*": "paths of variable length",
    "WHERE": "conditions; filter the view with where",
    "MATCH": "clauses, so leave out MATCH",
    ",": "second path",
}


class Step(NamedTuple):
    """One relationship of a pattern, read from left to right."""

    types: tuple[str, ...]
    direction: Direction
    is_any_type: bool = False  # then `types` is filled in from the database whenever the view is read

    def reversed(self) -> "Step":
        return self._replace(direction=_OPPOSITE[self.direction])

    def around(self, relationship: str) -> str:
        """The step's arrow, drawn around the text of a relationship."""
        left = "<-" if self.direction == "in" else "-"
        right = "->" if self.direction == "out" else "-"
        return f"{left}[{relationship}]{right}"


@dataclass(frozen=True)
class Pattern:
    nodes: tuple[Labels, ...]  # two, or three with a middle node
    steps: tuple[Step, ...]

    @property
    def middle(self) -> Labels | None:
        return self.nodes[1] if len(self.steps) == 2 else None

    @property
    def is_symmetric(self) -> bool:
        """Whether it reads the same from both ends."""
        return self.nodes[0] == self.nodes[-1] and self.steps[0] == self.steps[-1].reversed()

    @property
    def sides(self) -> list[tuple[Labels, Step]]:
        """Each end that differs, with the step that leads from it toward the middle."""
        first, last = (self.nodes[0], self.steps[0]), (self.nodes[-1], self.steps[-1].reversed())
        return [first] if self.is_symmetric or self.middle is None else [first, last]

    def __str__(self) -> str:
        text = node_text(self.nodes[0])
        for step, labels in zip(self.steps, self.nodes[1:], strict=True):
            types = "" if step.is_any_type else ":" + "|".join(map(shown, step.types))
            text += step.around(types) + node_text(labels)
        return text


def node_text(labels: Labels) -> str:
    if () in labels:
        return "()"
    return "(:" + "|".join("&".join(map(shown, group)) for group in labels) + ")"


def parse_pattern(text: object) -> Pattern:
    if not isinstance(text, str):
        raise ArgumentError(option("pattern") + f" must be text such as {EXAMPLE}, not " + literal(text))
    if len(text) > LONGEST_PATTERN:
        raise ArgumentError(option("pattern") + f" must be at most {LONGEST_PATTERN:,} characters long")
    return _Parser(text).pattern()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_TOKEN.finditer(text))
        self._place = 0

    def pattern(self) -> Pattern:
        nodes, steps = [self._node()], []
        while self._next:
            steps.append(self._step())
            nodes.append(self._node())
        if len(steps) not in (1, 2):
            remedy = "; for a longer path, use db.project(query=...)" if steps else f", as in {EXAMPLE}"
            raise ArgumentError(
                option("pattern") + f" must have one or two relationships, and has {len(steps)}{remedy}"
            )
        return Pattern(tuple(nodes), tuple(steps))

    def _node(self) -> Labels:
        self._expect("(")
        self._refuse_variable()
        groups = set[tuple[str, ...]]()
        while self._take("|" if groups else ":"):
            self._take(":")
            group = {self._name("a label")}
            while self._take(":") or self._take("&"):
                group.add(self._name("a label"))
            groups.add(tuple(sorted(group)))
        self._expect(")")
        return tuple(sorted(groups)) or ANY_NODE

    def _step(self) -> Step:
        points_left = self._take("<")
        self._expect("-")
        types = set[str]()
        if self._take("["):
            self._refuse_variable()
            while self._take("|" if types else ":"):
                self._take(":")
                types.add(self._name("a relationship type"))
            self._expect("]")
        self._expect("-")
        points_right = self._take(">")
        if points_left and points_right:
            self._refuse("a relationship has an arrow at both ends; leave both out for either direction")
        direction: Direction = "in" if points_left else "out" if points_right else "both"
        return Step(tuple(sorted(types)), direction, is_any_type=not types)

    @property
    def _next(self) -> str:
        return self._tokens[self._place][0] if self._place < len(self._tokens) else ""

    @property
    def _is_at_name(self) -> bool:
        return bool(re.fullmatch(r"`.*`|\w+", self._next, re.DOTALL))

    def _take(self, token: str) -> bool:
        if self._next != token:
            return False
        self._place += 1
        return True

    def _expect(self, token: str) -> None:
        if not self._take(token):
            self._unexpected(repr(token))

    def _name(self, what: str) -> str:
        if not self._is_at_name:
            self._unexpected(what)
        name = self._next
        self._place += 1
        return check_name(name[1:-1].replace("``", "`") if name[0] == "`" else name, what)

    def _refuse_variable(self) -> None:
        if self._is_at_name:
            self._refuse(f"a pattern has no variables; leave out {self._next:.40}, or put a colon before it")

    def _unexpected(self, wanted: str) -> NoReturn:
        if (feature := _NOT_ALLOWED.get(self._next.upper())) is not None:
            self._refuse(f"a pattern has only labels, types and arrows, and no {feature}")
        found = f"{self._next!r:.40}" if self._next else "the end"
        self._refuse(f"expected {wanted}, and found {found}. A pattern looks like {EXAMPLE}")

    def _refuse(self, cause: str) -> NoReturn:
        column = self._tokens[self._place].start() if self._next else len(self._text)
        raise ArgumentError(option("pattern") + f": at character {column + 1}, {cause}")

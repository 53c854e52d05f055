"""Explains a view whose relationships all lead elsewhere, and finds the pattern that would work."""

from collections import Counter
from typing import NamedTuple

from coterie.loaders import option
from coterie.store.connection import Transaction
from coterie.store.layout import Layout
from coterie.store.matches import SAMPLE_SIZE, arrow
from coterie.store.names import any_of
from coterie.store.pattern import ANY_NODE, Labels, Pattern, Step, node_text

MOST_SHOWN = 3


class _Kind(NamedTuple):
    """A relationship's type, with a label from each of its ends."""

    start: Labels
    type: str
    end: Labels

    def __str__(self) -> str:
        return str(Pattern((self.start, self.end), (Step((self.type,), "out"),)))


def why_no_edges(tx: Transaction, layout: Layout) -> str | None:
    """None if each step of the view matches some relationship, or if its types have none at all."""
    path = layout.path
    if layout.query is not None:
        return None
    for labels, step in path.sides:
        match = f"(:{layout.expression(labels)}){arrow(step)}(:{layout.expression(path.nodes[1])})"
        if tx.value(f"MATCH {match} RETURN true LIMIT 1") or not (kinds := _kinds(tx, layout, step.types)):
            continue
        wanted = Pattern((labels, path.nodes[1]), (step,))
        if layout.pattern is None:
            cause = f"no relationship of its types joins two nodes of {node_text(labels)}"
        else:
            cause = f"no relationship matches {wanted}"
        cause += f". They lead elsewhere, as in {', '.join(map(str, kinds[:MOST_SHOWN]))}"
        if layout.pattern is not None:
            return f"{cause}; check the pattern's labels and arrows"
        return cause + _remedy(tx, layout, kinds)
    return None


def _kinds(tx: Transaction, layout: Layout, types: tuple[str, ...]) -> list[_Kind]:
    """Of the relationships of these types, the most usual first. Those at the view's nodes are preferred."""
    own, named = layout.expression(), set(layout.named_labels or ())

    def one_of(labels: list[str]) -> Labels:
        return ((min(named.intersection(labels) or labels),),) if labels else ANY_NODE

    for start, end in [(f":{own}", ""), ("", f":{own}"), ("", "")]:
        rows = tx.rows(
            f"MATCH (a{start})-[r:{any_of(types)}]->(b{end}) WITH a, r, b LIMIT {SAMPLE_SIZE} "
            "RETURN labels(a), type(r), labels(b), count(*)"
        )
        counts = Counter[_Kind]()
        for at_start, type, at_end, count in rows:
            counts[_Kind(one_of(at_start), type, one_of(at_end))] += count
        if counts:
            return sorted(counts, key=lambda kind: (-counts[kind], kind))
    return []


def _remedy(tx: Transaction, layout: Layout, kinds: list[_Kind]) -> str:
    kind, own = kinds[0], layout.labels
    leaves = kind.start in [(group,) for group in own]
    if not leaves and kind.end not in [(group,) for group in own]:
        return ". For those, use " + option("pattern", f'"{kind}"')
    middle, first = kind.end if leaves else kind.start, Step((kind.type,), "out" if leaves else "in")
    second = first.reversed()
    if leaves and len(layout.types) > 1:
        # Another of the types may lead on from the middle, as from a payment to its payee.
        path = f"(:{layout.expression(middle)})-[r:{any_of(layout.types)}]->(:{layout.expression()})"
        if onward := tx.value(f"MATCH {path} RETURN type(r) LIMIT 1"):
            second = Step((onward,), "out")
    pattern = Pattern((own, middle, own), (first, second))
    return ". To link the nodes through those, use " + option("pattern", f'"{pattern}"')

"""The user's Cypher conditions in `where`: testing them by handle, and warning of those that cannot match."""

import re
from collections.abc import Iterator

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.store.connection import Transaction
from coterie.store.layout import Layout
from coterie.store.matches import Part, first_value, has_property, holders, property_names
from coterie.store.names import did_you_mean, quote
from coterie.store.plain_scan import where_clause
from coterie.store.transport import Conditions

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Text and comments come first, so that nothing inside them is taken for a property.
_PROPERTY = re.compile(
    rf"{_TEXT}|//.*|/\*[\s\S]*?\*/|(?<![\w.$])(?P<variable>[nr])\.(?P<name>\w+|`(?:[^`]|``)+`)"
    rf"(?:(?P<null_test>\s+(?i:IS\s+NULL))|\s*(?:<=|>=|=|<|>)\s*(?P<operand>{_TEXT}|-?\d[\d.]*|\$\w+)(?=\s*(?:$|\)|(?i:AND|OR)\b)))?"
)
_TYPE_TESTS = {
    "text": "value IS :: STRING NOT NULL",
    "a number": "value IS :: INTEGER NOT NULL OR value IS :: FLOAT NOT NULL",
}


def meeting(tx: Transaction, conditions: Conditions, handles: Int64s, are_nodes: bool) -> Int64s:
    """Those of the relationships, or middle nodes, that meet the conditions on `r`."""
    text = (
        f"UNWIND $_coterie_handles AS _coterie_id MATCH {'(r)' if are_nodes else '()-[r]->()'} "
        f"WHERE id(r) = _coterie_id WITH r {where_clause(conditions.edges)} RETURN collect(id(r))"
    )
    return np.array(tx.value(text, **conditions.parameters, _coterie_handles=handles.tolist()), np.int64)


def refuse_edge_conditions(layout: Layout, conditions: Conditions) -> None:
    if layout.query is not None and conditions.edges:
        raise ArgumentError(
            option("edges") + ": the rows of a query are no relationships, so a condition on r cannot choose "
            "among them; put it in the query, or give {column: value}"
        )


def misleading(tx: Transaction, layout: Layout, conditions: Conditions) -> Iterator[str]:
    """A warning for each property that nothing has, and for each comparison with a value of another kind."""
    parts: dict[str, tuple[Part, tuple[str, ...]]] = {
        "n": ("nodes", conditions.nodes),
        "r": ("edges", conditions.edges),
    }
    for variable, (part, texts) in parts.items():
        for found in _PROPERTY.finditer("\n".join(texts)):
            if found["variable"] != variable or found["null_test"]:
                continue
            name = found["name"][1:-1].replace("``", "`") if found["name"][0] == "`" else found["name"]
            if not has_property(tx, layout, part, name):
                hint = did_you_mean(name, property_names(tx, layout, part, is_sample=True))
                yield (
                    option(part)
                    + f": no {part[:-1]} has the property {name!r}, so it is null in the condition{hint}"
                )
            elif part == "edges" and layout.path.middle is not None and not _is_on_middle(tx, layout, name):
                yield option(part) + (
                    f": r is the pattern's middle node, and {name!r} is on its relationships; "
                    f"give {{{name!r}: ...}} in place of the condition"
                )
            elif (kind := _kind_of(found["operand"], conditions)) and first_value(
                tx, layout, part, name, _TYPE_TESTS[kind]
            ) is None:
                example = first_value(tx, layout, part, name)
                yield option(part) + (
                    f": {name!r} is compared with {kind}, and cannot match, because it holds values "
                    f"such as {example!r:.40}"
                )


def _is_on_middle(tx: Transaction, layout: Layout, name: str) -> bool:
    return bool(
        tx.value(f"{holders(layout, 'edges')[0]} WHERE x.{quote(name)} IS NOT NULL RETURN true LIMIT 1")
    )


def _kind_of(operand: str | None, conditions: Conditions) -> str | None:
    if operand is None:
        return None
    if not operand.startswith("$"):
        return "text" if operand[0] in "'\"" else "a number"
    return {str: "text", int: "a number", float: "a number"}.get(type(conditions.parameters.get(operand[1:])))

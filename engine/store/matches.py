"""Cypher that matches the parts of a graph of any shape, and small questions that are asked with it."""

from typing import Any, Literal, TypeAlias

import numpy as np

from coterie.model.availability.intervals import Int64s
from coterie.store.connection import Transaction
from coterie.store.layout import EdgeQuery, Layout
from coterie.store.names import PRIVATE_PREFIX, any_of, quote
from coterie.store.pattern import Step

Part: TypeAlias = Literal["nodes", "edges", "slots"]

# Binds `x` to each node or relationship in $handles.
EACH_NODE = "UNWIND $handles AS handle MATCH (x) WHERE id(x) = handle"
EACH_RELATIONSHIP = "UNWIND $handles AS handle MATCH ()-[x]->() WHERE id(x) = handle"

SAMPLE_SIZE = 1000  # of nodes or relationships, from which an error suggests the names of properties


def arrow(step: Step, variable: str = "") -> str:
    return step.around(f"{variable}:{any_of(step.types)}")


def subquery(query: EdgeQuery) -> str:
    # The line break ends any // comment.
    return f"{query.options}CALL () {{ {query.body}\n}}"


def holders(layout: Layout, part: Part) -> list[str]:
    """Clauses that each bind `x` to things that hold this part's properties, in order of precedence."""
    if part == "slots":
        assert layout.busy is not None
        return [f"MATCH (:{layout.expression()})-[:{quote(layout.busy.type)}]->(x)"]
    if layout.query is not None:
        row = ", ".join(f"{quote(name)}: {quote(name)}" for name in layout.query.columns)
        binding = "UNWIND [source, target] AS x WITH x" if part == "nodes" else f"WITH {{{row}}} AS x"
        return [f"{subquery(layout.query)} {binding}"]
    if part == "nodes":
        return [f"MATCH (x:{layout.expression()})"]
    path = layout.path
    sides = [(layout.expression(labels), step) for labels, step in path.sides]
    inner = layout.expression(path.nodes[1])
    relationships = [f"MATCH (:{end}){arrow(step, 'x')}(:{inner})" for end, step in sides]
    if path.middle is None:
        return relationships
    return [f"MATCH (:{sides[0][0]}){arrow(sides[0][1])}(x:{inner})", *relationships]


def first_value(tx: Transaction, layout: Layout, part: Part, name: str, test: str = "value <> []") -> Any:
    """One value of a property that passes the test, or None."""
    for clauses in holders(layout, part):
        text = f"{clauses} WITH x.{quote(name)} AS value WHERE {test} RETURN value LIMIT 1"
        if (value := tx.value(text, **parameters_of(layout))) is not None:
            return value
    return None


def has_property(tx: Transaction, layout: Layout, part: Part, name: str) -> bool:
    return first_value(tx, layout, part, name, "value IS NOT NULL") is not None


def property_names(tx: Transaction, layout: Layout, part: Part, *, is_sample: bool = False) -> set[str]:
    if part == "edges" and layout.query is not None:
        return set(layout.query.columns)
    limit = f"WITH x LIMIT {SAMPLE_SIZE}" if is_sample else ""
    names = set()
    for clauses in holders(layout, part):
        text = f"{clauses} {limit} UNWIND keys(x) AS name RETURN collect(DISTINCT name)"
        names.update(tx.value(text, **parameters_of(layout)))
    return {name for name in names if not name.startswith(PRIVATE_PREFIX)}


def parameters_of(layout: Layout) -> dict[str, Any]:
    return {} if layout.query is None else layout.query.parameters


def handles_from(tx: Transaction, text: str, handles: Int64s, /, **parameters: Any) -> Int64s:
    """The list of handles that a statement returns for these."""
    return np.array(tx.value(text, **parameters, handles=handles.tolist()), np.int64)

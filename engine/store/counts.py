"""The sizes of a stored graph, from the counts that Neo4j keeps wherever those are enough."""

from collections.abc import Sequence

from coterie.errors import CypherError
from coterie.store.connection import Transaction, Transactions
from coterie.store.layout import Layout
from coterie.store.names import quote
from coterie.store.pattern import Labels, Step

MOST_TYPES_COUNTED = 8  # each takes a statement; beyond that, an estimate counts all types at once


def count_nodes(tx: Transaction, label: str) -> int:
    count: int = tx.value(f"MATCH (n:{quote(label)}) RETURN count(n)")
    return count


def count_graphs(connection: Transactions, layouts: Sequence[Layout]) -> list[tuple[int, int]]:
    """The nodes and the relationships of each of some loaded graphs."""
    try:
        counts = connection.read(lambda tx: tx.value("CALL db.stats.retrieve('GRAPH COUNTS') YIELD data"))
    except CypherError:
        # That takes an administrator. The other way takes longer, because Neo4j plans each label's
        # statements.
        return connection.read(
            lambda tx: [
                (count_nodes(tx, layout.label), estimate_relationships(tx, *layout.path.sides[0]))
                for layout in layouts
            ]
        )
    nodes = {row.get("label"): row["count"] for row in counts["nodes"]}
    leaving = {
        (row.get("startLabel"), row.get("relationshipType")): row["count"] for row in counts["relationships"]
    }
    return [
        (nodes.get(layout.label, 0), sum(leaving.get((layout.label, name), 0) for name in layout.types))
        for layout in layouts
    ]


def estimate_nodes(tx: Transaction, labels: Labels) -> int:
    """An upper bound, which is exact for one label."""
    return sum(tx.value(f"MATCH (n{_first_label(group)}) RETURN count(n)") for group in labels)


def estimate_relationships(tx: Transaction, labels: Labels, step: Step) -> int:
    """An upper bound on the relationships that take this step from these nodes, wherever they lead."""
    types = [f"r:{quote(name)}" for name in step.types] if len(step.types) <= MOST_TYPES_COUNTED else ["r"]
    # Neo4j keeps counts for one direction at a time.
    steps = (
        [step._replace(direction="out"), step._replace(direction="in")]
        if step.direction == "both"
        else [step]
    )
    return sum(
        tx.value(f"MATCH ({_first_label(group)}){each.around(relationship)}() RETURN count(r)")
        for group in labels
        for each in steps
        for relationship in types
    )


def estimate_elements(tx: Transaction, layout: Layout) -> int:
    """An upper bound on the nodes and relationships that a pull of the whole graph reads."""
    n_relationships = sum(estimate_relationships(tx, labels, step) for labels, step in layout.path.sides)
    return estimate_nodes(tx, layout.labels) + n_relationships


def _first_label(group: tuple[str, ...]) -> str:
    return f":{quote(group[0])}" if group else ""

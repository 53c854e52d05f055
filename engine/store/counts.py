"""The sizes of a stored graph, from the counts that Neo4j keeps and so gives at once."""

from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.names import quote


def count_nodes(tx: Transaction, label: str) -> int:
    count: int = tx.value(f"MATCH (n:{quote(label)}) RETURN count(n)")
    return count


def count_relationships(tx: Transaction, layout: Layout) -> int:
    """The relationships that start at the graph's nodes, including any that lead out of the graph."""
    label = quote(layout.label)
    patterns = [f"[r:{quote(name)}]" for name in layout.types] if len(layout.types) <= 8 else ["[r]"]
    return sum(tx.value(f"MATCH (:{label})-{pattern}->() RETURN count(r)") for pattern in patterns)


def count_elements(tx: Transaction, layout: Layout) -> int:
    return count_nodes(tx, layout.label) + count_relationships(tx, layout)

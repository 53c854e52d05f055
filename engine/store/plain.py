"""The transport that needs no plugin.

The driver pays for each record and each value, so columns travel as a few long lists, and Neo4j's own node
ids stand in for keys inside a transaction.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from coterie.errors import DatabaseError
from coterie.loaders import Column, Ids, to_datetime
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.columns import as_column, as_values
from coterie.model.snapshot import Rows
from coterie.store.connection import Transaction, Transactions
from coterie.store.counts import count_graphs
from coterie.store.journal import Journal, JournalGapError, Position
from coterie.store.keys import unique_handles
from coterie.store.layout import Layout
from coterie.store.names import any_of, quote
from coterie.store.plain_scan import expand, scan
from coterie.store.schema import has_index
from coterie.store.transport import Advance, Expansion, Request, RowConsumerFactory, Scan, Transport, Values

_EACH_ROW = "UNWIND range(0, size($keys) - 1) AS i"


class PlainTransport:
    journal: Journal | None = None

    def __init__(self, bookmark: Callable[[], Hashable]) -> None:
        self._bookmark = bookmark

    def token(self) -> Hashable:
        return self._bookmark()

    def as_of(self, position: Position) -> Transport:
        raise JournalGapError

    def count_graphs(self, connection: Transactions, layouts: Sequence[Layout]) -> list[tuple[int, int]]:
        return count_graphs(connection, layouts)

    def share_lease(self, tx: Transaction, name: str, holder: str) -> bool | None:
        return None  # Cypher takes only exclusive locks

    def scan(
        self,
        tx: Transaction,
        request: Request,
        advance: Advance,
        consumer_for: RowConsumerFactory | None = None,
    ) -> Scan:
        return scan(tx, request, advance, consumer_for)

    def expand(self, tx: Transaction, request: Request, is_incoming: bool, advance: Advance) -> Expansion:
        return expand(tx, request, is_incoming, advance)

    def create_nodes(self, tx: Transaction, label: str, ids: Ids, values: dict[str, Values]) -> Column:
        properties = _property_map(["id", *values], "i")
        tx.rows(
            f"UNWIND range(0, size($columns[0]) - 1) AS i CREATE (:{quote(label)} {properties})",
            columns=[_listed(column, len(ids)) for column in (ids, *values.values())],
        )
        return ids

    def create_relationships(
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows, are_all: bool = True
    ) -> None:
        # Rows are grouped by source, which is then looked up once.
        rows = rows.take(np.argsort(rows.source, kind="stable"))
        sources, starts = np.unique(rows.source, return_index=True)
        count = tx.value(
            f"{_EACH_ROW} MATCH (a:{quote(label)} {{id: $keys[i]}}) "
            f"UNWIND range($starts[i], $starts[i + 1] - 1) AS j MATCH (b:{quote(label)} {{id: $targets[j]}}) "
            f"CREATE (a)-[:{quote(type)} {_property_map(list(rows.columns), 'j')}]->(b) RETURN count(*)",
            keys=addresses[sources].tolist(),
            starts=[*starts.tolist(), len(rows)],
            targets=addresses[rows.target].tolist(),
            columns=[as_values(column) for column in rows.columns.values()],
        )
        if count != len(rows):
            raise DatabaseError(f"somebody changed the nodes of {label} during the load")

    def find_addresses(self, tx: Transaction, label: str, ids: Ids) -> tuple[Int64s, Column]:
        text = f"UNWIND $ids AS id OPTIONAL MATCH (n:{quote(label)} {{id: id}}) RETURN collect([id, id(n)])"
        found = dict(tx.value(text, ids=ids.tolist()))
        return np.array([-1 if found[id] is None else found[id] for id in ids.tolist()], np.int64), ids

    def has_index(self, tx: Transaction, label: str, key: str) -> bool:
        return has_index(tx, label, key)

    def holders(self, tx: Transaction, layout: Layout, property: str) -> tuple[Column, Column]:
        key, value = f"n.{quote(layout.key_properties[0])}", f"n.{quote(property)}"
        keys, values = tx.rows(
            f"MATCH (n:{quote(layout.label)}) WHERE {value} IS NOT NULL WITH n SKIP 0 WHERE {key} IS "
            "NOT NULL "
            f"RETURN collect({key}), collect(coalesce({value}, 0.0 / 0.0))"
        )[0]
        return as_column(keys), as_column(values)

    def set_values(
        self,
        tx: Transaction,
        layout: Layout,
        keys: Ids,
        property: str,
        values: Values,
        is_indexed: bool,
        hints: Int64s | None = None,
    ) -> int:
        label, key, assign = (
            quote(layout.label),
            quote(layout.key_properties[0]),
            f"SET n.{quote(property)} = $values[i]",
        )
        listed = as_parameter(values, len(keys), layout)
        if not is_indexed:
            # One pass over the label, where looking each key up would be a pass for each.
            text = (
                f"MATCH (n:{label}) WITH n, $places[toStringOrNull(n.{key})] AS i "
                f"WHERE i IS NOT NULL AND n.{key} = $keys[i] {assign} RETURN count(*)"
            )
            places = {str(value): place for place, value in enumerate(keys.tolist())}
            return int(tx.value(text, places=places, keys=keys.tolist(), values=listed))
        text = f"{_EACH_ROW} MATCH (n:{label} {{{key}: $keys[i]}}) {assign} RETURN count(*)"
        return int(tx.value(text, keys=keys.tolist(), values=listed))

    def set_between(
        self, tx: Transaction, layout: Layout, keys: Ids, partners: Ids, property: str, values: Values
    ) -> int:
        handles = unique_handles(tx, layout, {*keys.tolist(), *partners.tolist()})
        sources, targets = ([handles.get(id, -1) for id in end.tolist()] for end in (keys, partners))
        count: int = tx.value(
            "UNWIND range(0, size($sources) - 1) AS i "
            "MATCH (a) WHERE id(a) = $sources[i] MATCH (b) WHERE id(b) = $targets[i] WITH a, b, i SKIP 0 "
            f"MATCH (a)-[r:{any_of(layout.types)}]-(b) SET r.{quote(property)} = $values[i] RETURN count(r)",
            sources=sources,
            targets=targets,
            values=_listed(values, len(keys)),
        )
        return count


def _property_map(names: list[str], row: str) -> str:
    return (
        "{" + ", ".join(f"{quote(name)}: $columns[{place}][{row}]" for place, name in enumerate(names)) + "}"
    )


def as_parameter(values: Values, n_values: int, layout: Layout) -> list[Any]:
    """The values as a statement takes them, with free time as dates if the graph has dates."""
    listed = _listed(values, n_values)
    if isinstance(values, Availability) and layout.native_times:
        return [times and [to_datetime(time, layout.time_unit) for time in times] for times in listed]
    return listed


def _listed(values: Values, n_values: int) -> list[Any]:
    if isinstance(values, Availability):
        return [times or None for times in values.to_lists()]
    return [None] * n_values if values is None else as_values(values)

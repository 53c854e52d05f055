"""The transport that uses Coterie's plugin: arrays travel as bytes, to and from Neo4j's kernel."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from coterie.loaders import NANOSECONDS, Column, Ids
from coterie.model.availability.intervals import Availability
from coterie.model.snapshot import Rows
from coterie.store.catalog import TYPE_OF_RELATIONSHIP, Layout
from coterie.store.connection import Connection, Transaction
from coterie.store.plain import PlainTransport
from coterie.store.transport import Advance, Request, RowConsumerFactory, Scan, Transport, Values
from coterie.store.wire import Wire, decode, decode_lists, encode, int64_bytes

PREFIX = "coterie.packed.v1."


def choose_transport(connection: Connection) -> Transport:
    # A plugin that lacks the rights it needs is listed too, with a description that says so.
    text = "SHOW PROCEDURES YIELD name, description WHERE name = $name RETURN description"
    description = connection.read(lambda tx: tx.value(text, name=PREFIX + "scan"))
    if description is None or not description.startswith("Used by Coterie"):
        return PlainTransport(connection.bookmark)
    return PackedTransport(lambda: connection.ask_leader(f"CALL {PREFIX}token()"))


class PackedTransport:
    def __init__(self, position: Callable[[], Sequence[int]]) -> None:
        """`position` gives the last transaction that was committed, and the last that was fully applied."""
        self._position, self._plain = position, PlainTransport(self.token)

    def token(self) -> Hashable:
        committed, closed = self._position()
        # While a commit is being applied, no pull can be vouched for, so this equals nothing.
        return committed if committed == closed else object()

    def count_commits(self, earlier: Hashable, later: Hashable) -> int | None:
        return later - earlier if isinstance(earlier, int) and isinstance(later, int) else None

    def scan(
        self,
        tx: Transaction,
        request: Request,
        advance: Advance,
        consumer_for: RowConsumerFactory | None = None,
    ) -> Scan:
        if request.conditions is not None or (request.between and request.layout.reciprocal):
            return self._plain.scan(tx, request, advance, consumer_for)
        chunks: dict[str, list[list[Any]]] = {"nodes": [], "relationships": [], "token": []}

        def column(place: int) -> list[Wire]:
            return [columns[place] for columns in chunks["nodes"]]

        take = None
        for part, columns in tx.stream(f"CALL {PREFIX}scan($request)", request=_as_map(request)):
            if consumer_for is not None and part == "relationships":
                take = take or consumer_for(decode(column(0)))
                take(_as_rows([columns], request))
            else:
                chunks[part].append(columns)
            advance(_count_rows(part, columns))
        return Scan(
            keys=decode(column(0)),
            node_columns={name: decode(column(i)) for i, name in enumerate(request.node_properties, 1)},
            free=decode_lists(column(-1)) if request.free else None,
            rows=_as_rows(chunks["relationships"], request),
            token=next(iter(chunks["token"][0]), None),
        )

    def create_nodes(self, tx: Transaction, label: str, ids: Ids, values: dict[str, Values]) -> Column:
        handles = tx.value(
            f"CALL {PREFIX}createNodes($label, $properties, $columns)",
            label=label,
            properties=["id", *values],
            columns=[encode(column, len(ids)) for column in (ids, *values.values())],
        )
        return np.frombuffer(handles, "<i8")

    def create_relationships(
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows
    ) -> None:
        tx.rows(
            f"CALL {PREFIX}createRelationships"
            "($label, $n_nodes, $type, $sources, $targets, $properties, $columns)",
            label=label,
            n_nodes=len(addresses),
            type=type,
            sources=int64_bytes(addresses[rows.source]),
            targets=int64_bytes(addresses[rows.target]),
            properties=list(rows.columns),
            columns=[encode(column, len(rows)) for column in rows.columns.values()],
        )

    def has_index(self, tx: Transaction, layout: Layout) -> bool:
        return bool(tx.value(f"CALL {PREFIX}hasIndex($label, $key)", label=layout.label, key=layout.key))

    def keys_having(self, tx: Transaction, layout: Layout, property: str) -> Column:
        text = f"CALL {PREFIX}keysHaving($label, $key, $property) YIELD columns RETURN columns[0]"
        return decode(
            [wire for (wire,) in tx.stream(text, label=layout.label, key=layout.key, property=property)]
        )

    def set_values(
        self, tx: Transaction, layout: Layout, keys: Ids, property: str, values: Values, is_indexed: bool
    ) -> int:
        if isinstance(values, Availability) and layout.native_times:
            return self._plain.set_values(tx, layout, keys, property, values, is_indexed)
        count: int = tx.value(
            f"CALL {PREFIX}setValues($label, $key, $keys, $property, $values)",
            label=layout.label,
            key=layout.key,
            keys=encode(keys, len(keys)),
            property=property,
            values=encode(values, len(keys)),
        )
        return count

    def set_between(
        self, tx: Transaction, layout: Layout, keys: Ids, partners: Ids, property: str, values: Values
    ) -> int:
        count: int = tx.value(
            f"CALL {PREFIX}setBetween($label, $key, $types, $keys, $partners, $property, $values)",
            label=layout.label,
            key=layout.key,
            types=list(layout.types),
            keys=encode(keys, len(keys)),
            partners=encode(partners, len(keys)),
            property=property,
            values=encode(values, len(keys)),
        )
        return count


def _as_rows(chunks: list[list[Any]], request: Request) -> Rows:
    ends = np.frombuffer(b"".join(columns[0] for columns in chunks), "<i4")
    properties = enumerate(request.edge_properties, 1)
    columns = {name: decode([chunk[i] for chunk in chunks]) for i, name in properties}
    return Rows(ends[0::2].astype(np.int32), ends[1::2].astype(np.int32), columns)


def _as_map(request: Request) -> dict[str, Any]:
    layout, ball = request.layout, request.ball
    return {
        "label": layout.label,
        "types": list(layout.types),
        "nodeProperties": [layout.key, *request.node_properties],
        "free": layout.free if request.free else None,
        "edgeProperties": list(request.edge_properties),
        "typeProperty": TYPE_OF_RELATIONSHIP,
        "timeProperties": list(filter(request.is_time, request.edge_properties)),
        "nanosecondsPerTick": NANOSECONDS[layout.time_unit]
        if layout.native_times and layout.time_unit
        else 0,
        **({"centres": ball.centres, "hops": ball.hops, "also": ball.also} if ball else {}),
        **({"start": layout.roles["start"], "between": list(request.between)} if request.between else {}),
    }


def _count_rows(part: str, columns: list[Any]) -> int:
    if part == "relationships":
        return len(columns[0]) // 8
    return len(decode([columns[0]])) if part == "nodes" else 0

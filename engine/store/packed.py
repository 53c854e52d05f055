"""The transport that uses Coterie's plugin: arrays travel as bytes, to and from Neo4j's kernel."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np

from coterie.errors import CypherError
from coterie.loaders import NANOSECONDS, Column, Ids
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.snapshot import Rows
from coterie.store.connection import Connection, Transaction, Transactions
from coterie.store.journal import Journal, JournalGapError, Position
from coterie.store.keys import compose_keys
from coterie.store.layout import Layout
from coterie.store.names import PROCEDURE_PREFIX as PREFIX
from coterie.store.plain import PlainTransport
from coterie.store.transport import Advance, Expansion, Request, RowConsumerFactory, Scan, Transport, Values
from coterie.store.wire import decode, decode_lists, encode, int64_bytes


def choose_transport(connection: Connection) -> Transport:
    def last_ids() -> Any:
        return connection.ask(lambda tx: tx.value(f"CALL {PREFIX}token()"))

    try:
        last_ids()
    except CypherError:  # the plugin is absent, lacks the rights that it needs, or this user may not run it
        return PlainTransport(connection.bookmark)
    return PackedTransport(last_ids, Journal())


class PackedTransport:
    def __init__(self, last_ids: Callable[[], Sequence[int]], journal: Journal) -> None:
        """`last_ids` gives the last transaction that was committed, and the last that was fully applied."""
        self._last_ids, self._plain = last_ids, PlainTransport(self.token)
        self.journal: Journal | None = journal
        self._as_of: Position | None = None

    def token(self) -> Hashable:
        committed, closed = self._last_ids()
        # While a commit is being applied, no pull can be vouched for, so this equals nothing.
        return committed if committed == closed else object()

    def as_of(self, position: Position) -> Transport:
        transport = copy(self)
        transport._as_of = position
        return transport

    def count_graphs(self, connection: Transactions, layouts: Sequence[Layout]) -> list[tuple[int, int]]:
        graphs = [[layout.label, *layout.types] for layout in layouts]
        rows = connection.read(lambda tx: tx.rows(f"CALL {PREFIX}count($graphs)", graphs=graphs))
        return [(n_nodes, n_relationships) for ((n_nodes, n_relationships),) in rows]

    def share_lease(self, tx: Transaction, name: str, holder: str) -> bool | None:
        return bool(tx.value(f"CALL {PREFIX}shareLease($name, $holder)", name=name, holder=holder))

    def _chunks(self, tx: Transaction, call: str, request: Request) -> Iterator[tuple[str, list[Any]]]:
        as_of = self._as_of and list(self._as_of)
        for part, columns in tx.stream(f"CALL {PREFIX}{call}", request={**_as_map(request), "asOf": as_of}):
            if part == "gap":
                raise JournalGapError
            yield part, columns

    def scan(
        self,
        tx: Transaction,
        request: Request,
        advance: Advance,
        consumer_for: RowConsumerFactory | None = None,
    ) -> Scan:
        if request.conditions is not None:
            return self._plain.scan(tx, request, advance, consumer_for)
        chunks: dict[str, list[list[Any]]] = {"nodes": [], "relationships": [], "token": []}

        def node_columns() -> dict[str, Column]:
            places = enumerate(request.node_columns)
            return {name: decode([chunk[place] for chunk in chunks["nodes"]]) for place, name in places}

        take = None
        for part, columns in self._chunks(tx, "scan($request)", request):
            if consumer_for is not None and part == "relationships":
                take = take or consumer_for(compose_keys(request.layout, node_columns()))
                take(_as_rows([columns], request))
            else:
                chunks[part].append(columns)
            advance(_count_rows(part, columns))
        found = node_columns()
        return Scan(
            keys=compose_keys(request.layout, found),
            node_columns={name: found[name] for name in request.node_properties},
            free=decode_lists([chunk[-1] for chunk in chunks["nodes"]]) if request.free else None,
            rows=_as_rows(chunks["relationships"], request),
            token=next(iter(chunks["token"][0]), None),
        )

    def expand(self, tx: Transaction, request: Request, is_incoming: bool, advance: Advance) -> Expansion:
        chunks = []
        for part, columns in self._chunks(tx, f"expand($request, {is_incoming})", request):
            if part == "relationships":
                chunks.append(columns)
                advance(len(columns[0]) // 16)
        ends = np.frombuffer(b"".join(columns[0] for columns in chunks), "<i8")
        return Expansion(
            ends[0::2].astype(np.int32), ends[1::2].astype(np.int64), _edge_columns(chunks, request)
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
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows, are_all: bool = True
    ) -> None:
        tx.rows(
            f"CALL {PREFIX}createRelationships"
            "($label, $n_nodes, $type, $sources, $targets, $properties, $columns)",
            label=label,
            n_nodes=len(addresses) if are_all else None,
            type=type,
            sources=int64_bytes(addresses[rows.source]),
            targets=int64_bytes(addresses[rows.target]),
            properties=list(rows.columns),
            columns=[encode(column, len(rows)) for column in rows.columns.values()],
        )

    def find_addresses(self, tx: Transaction, label: str, ids: Ids) -> tuple[Int64s, Column]:
        text = f"CALL {PREFIX}findNodes($label, 'id', $ids)"
        handles = np.frombuffer(tx.value(text, label=label, ids=encode(ids, len(ids))), "<i8")
        return handles, handles

    def has_index(self, tx: Transaction, label: str, key: str) -> bool:
        return bool(tx.value(f"CALL {PREFIX}hasIndex($label, $key)", label=label, key=key))

    def holders(self, tx: Transaction, layout: Layout, property: str) -> tuple[Column, Column]:
        text = f"CALL {PREFIX}holders($label, $key, $property) YIELD columns"
        chunks = [
            columns for (columns,) in tx.stream(text, label=layout.label, key=layout.key, property=property)
        ]
        return decode([chunk[0] for chunk in chunks]), decode([chunk[1] for chunk in chunks])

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
        if isinstance(values, Availability) and layout.native_times:
            return self._plain.set_values(tx, layout, keys, property, values, is_indexed)
        count: int = tx.value(
            f"CALL {PREFIX}setValues($label, $key, $keys, $hints, $property, $values)",
            hints=b"" if hints is None else int64_bytes(hints),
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
    ends = [np.frombuffer(columns[0], "<i4") for columns in chunks] or [np.empty(0, np.int32)]
    source, target = (np.concatenate([part[side::2] for part in ends], dtype=np.int32) for side in (0, 1))
    return Rows(source, target, _edge_columns(chunks, request))


def _edge_columns(chunks: list[list[Any]], request: Request) -> dict[str, Column]:
    properties = enumerate(request.edge_properties, 1)
    return {name: decode([chunk[place] for chunk in chunks]) for place, name in properties}


def _as_map(request: Request) -> dict[str, Any]:
    layout, ball = request.layout, request.ball
    return {
        "labels": [list(group) for group in layout.labels],
        "hiddenLabels": list(layout.hidden_labels),
        "types": list(layout.types),
        "nodeProperties": request.node_columns,
        "free": layout.free if request.free else None,
        "edgeProperties": list(request.edge_properties),
        "nodeTimes": list(request.node_times),
        "edgeTimes": list(layout.time_properties),
        "nanosecondsPerTick": NANOSECONDS[layout.time_unit]
        if layout.native_times and layout.time_unit
        else 0,
        **(
            {
                "centres": int64_bytes(ball.centres),
                "hops": ball.hops,
                "also": int64_bytes(ball.also),
                "onlyAtCentres": ball.is_star,
            }
            if ball
            else {}
        ),
        **({"start": layout.roles["start"], "between": list(request.between)} if request.between else {}),
    }


def _count_rows(part: str, columns: list[Any]) -> int:
    if part == "relationships":
        return len(columns[0]) // 8
    return len(decode([columns[0]])) if part == "nodes" else 0

"""Reads a graph with plain Cypher, a bounded number of nodes and relationships at a time.

Names of our own begin with _coterie, so that they cannot meet those in the user's conditions.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from coterie.loaders import BILLION, NANOSECONDS
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_column
from coterie.model.snapshot import Rows
from coterie.store.by_handle import places_among
from coterie.store.connection import Transaction
from coterie.store.counts import estimate_nodes, estimate_relationships
from coterie.store.keys import compose_keys
from coterie.store.layout import ELEMENT_ID, HANDLE, HAS_LABEL, TYPE_OF_RELATIONSHIP, Layout
from coterie.store.matches import arrow
from coterie.store.names import any_of, quote
from coterie.store.pattern import Step
from coterie.store.transport import (
    Advance,
    Ball,
    Conditions,
    Expansion,
    Request,
    RowConsumerFactory,
    Scan,
    batches,
)

VALUES_IN_STATEMENT = 2_000_000
VALUES_IN_PIECE = 250_000  # when they are passed on, and the client is to stay small
INTEGERS_IN_TEXT = 32
TIMES_IN_CALENDAR = 100  # a guess, for sizing statements

# Nodes are named by runs of ids, because a graph's ids mostly run on.
_EACH_NODE = (
    "UNWIND range(0, size($_coterie_runs) / 2 - 1) AS _coterie_run "
    "UNWIND range($_coterie_runs[2 * _coterie_run], $_coterie_runs[2 * _coterie_run + 1]) AS _coterie_id"
)


def scan(
    tx: Transaction, request: Request, advance: Advance, consumer_for: RowConsumerFactory | None
) -> Scan:
    reader = _Reader(tx, request, advance)
    handles, lists = reader.nodes()
    columns = {name: as_column(values) for name, values in zip(request.node_columns, lists, strict=False)}
    keys, free = compose_keys(request.layout, columns), None
    if request.free:
        free = np.fromiter(map(len, lists[-1]), np.int64), as_column(list(chain.from_iterable(lists[-1])))
    rows = reader.relationships(handles, consumer_for and consumer_for(keys))
    return Scan(keys, {name: columns[name] for name in request.node_properties}, free, rows)


def expand(tx: Transaction, request: Request, is_incoming: bool, advance: Advance) -> Expansion:
    assert request.ball is not None
    step = Step(request.layout.types, "in" if is_incoming else "out")
    return _Reader(tx, request, advance).expansion(request.ball.centres, step)


def collect_columns(integers: list[str], values: list[str]) -> str:
    """Clauses that return one row: the count, and a list for each expression. `integers` are never null."""
    names = [f"_coterie_{place}" for place in range(len(integers) + len(values))]
    lists = [f"collect({each}) AS {name}" for each, name in zip(integers + values, names, strict=True)]
    returned = [*map(_as_texts, names[: len(integers)]), *names[len(integers) :]]
    return f"WITH {', '.join(lists)} RETURN size({names[0]}), {', '.join(returned)}"


def parse_integers(texts: list[str]) -> Int64s:
    """A column of integers, as `collect_columns` returns it."""
    return np.fromstring("".join(texts), np.int64, sep=" ")


def column_value(value: str, is_time: bool, layout: Layout) -> str:
    """An expression made ready to be collected. `collect` passes over null, which would shift the column."""
    return f"coalesce({_ticks(value, layout) if is_time else value}, 0.0 / 0.0)"


class _Reader:
    """A handle is Neo4j's own id of a node. A chunk is an array of handles, or None for the whole label."""

    def __init__(self, tx: Transaction, request: Request, advance: Advance) -> None:
        self._tx, self._request, self._layout, self._advance = tx, request, request.layout, advance
        self._label, self._types = request.layout.expression(), any_of(request.layout.types)
        self._conditions = request.conditions or Conditions()

    def nodes(self) -> tuple[Int64s, list[list[Any]]]:
        """The handles, and lists of the keys, of each property asked for, and of any free times."""
        request, layout = self._request, self._layout
        values = [
            column_value(_property("n", name), name in request.node_times, layout)
            for name in request.node_columns
        ]
        if request.free:
            values.append(f"[t IN coalesce(n.{quote(layout.free or '')}, []) | {_ticks('t', layout)}]")
        most = VALUES_IN_STATEMENT // (1 + len(values) + TIMES_IN_CALENDAR * request.free)
        chunks: Sequence[Int64s | None] = [None]
        if request.ball or estimate_nodes(self._tx, layout.labels) > most:
            handles = (
                self._ball(request.ball) if request.ball else self._integers(None, "RETURN collect(id(n))")
            )
            chunks = [handles[batch] for batch in batches(len(handles), most)]
        clauses = f"WITH n {where_clause(self._conditions.nodes)}"
        (handles,), columns = self._collect(chunks, clauses, ["id(n)"], values)
        return handles, columns

    def relationships(self, handles: Int64s, take: Callable[[Rows], None] | None) -> Rows:
        request, order = self._request, np.argsort(handles)
        handles = handles[order]
        # Both ends share one integer where they fit, which halves what the driver decodes.
        span = int(handles[-1]) + 1 if len(handles) else 1
        ends = ["_coterie_from", "_coterie_to"]
        ends = [f"{ends[0]} * $_coterie_span + {ends[1]}"] if span < 2**31 else ends
        values = self._edge_values()
        is_inside = "id(_coterie_end) < $_coterie_span"
        is_inside += (
            " AND id(_coterie_end) IN $_coterie_ball" if request.ball else f" AND _coterie_end:{self._label}"
        )
        if request.between:
            start = _ticks(f"r.{quote(self._layout.roles['start'])}", self._layout)
            is_inside += f" AND coalesce($_coterie_between[0] <= {start} <= $_coterie_between[1], true)"
        if self._layout.reciprocal and request.chooses_edges:
            # The way back counts even if it fails the condition.
            is_inside += f" AND EXISTS {{ (_coterie_end)-[:{self._types}]->(n) }}"
        clauses = (
            f"MATCH (n)-[r:{self._types}]->(_coterie_end) WHERE {is_inside} "
            f"WITH r, id(n) AS _coterie_from, id(_coterie_end) AS _coterie_to "
            f"{where_clause(self._conditions.edges)}"
        )
        parameters = {
            "_coterie_span": span,
            "_coterie_between": list(request.between or ()),
            "_coterie_ball": handles.tolist() if request.ball else [],
        }
        position = np.append(order, -1).astype(np.int32)

        def read(chunks: Iterable[Int64s | None]) -> Rows:
            numbers, columns = self._collect(chunks, clauses, ends, values, **parameters)
            pair = np.divmod(numbers[0], span) if len(numbers) == 1 else numbers
            source, target = (position[places_among(handles, end)] for end in pair)
            properties = dict(zip(request.edge_properties, map(as_column, columns), strict=True))
            return Rows(source, target, properties).take((source >= 0) & (target >= 0))

        n_columns, step = len(ends) + len(values), Step(self._layout.types, "out")
        if take is None:
            return read(self._chunks(handles, step, VALUES_IN_STATEMENT // n_columns))
        for chunk in self._chunks(handles, step, VALUES_IN_PIECE // n_columns):
            take(read([chunk]))
        return read([])

    def expansion(self, handles: Int64s, step: Step) -> Expansion:
        order, values = np.argsort(handles).astype(np.int32), self._edge_values()
        chunks = self._chunks(handles[order], step, VALUES_IN_STATEMENT // (2 + len(values)))
        (near, far), lists = self._collect(
            chunks, f"MATCH (n){arrow(step, 'r')}(far)", ["id(n)", "id(far)"], values
        )
        columns = dict(zip(self._request.edge_properties, map(as_column, lists), strict=True))
        return Expansion(order[places_among(handles[order], near)], far, columns)

    def _edge_values(self) -> list[str]:
        times = self._layout.time_properties
        return [
            column_value(_property("r", name), name in times, self._layout)
            for name in self._request.edge_properties
        ]

    def _chunks(self, handles: Int64s, step: Step, most: int) -> Sequence[Int64s | None]:
        """Divides the nodes so that each chunk has about `most` relationships at most."""
        if not step.types or not len(handles):
            return []
        if estimate_relationships(self._tx, self._layout.labels, step) <= most:
            return [handles if self._request.ball or self._conditions.nodes else None]
        degrees = np.ones(len(handles), np.int64)
        for batch in batches(len(handles), VALUES_IN_STATEMENT):
            found = self._integers(handles[batch], f"RETURN collect(COUNT {{ (n){arrow(step)}() }})")
            degrees[batch[: len(found)]] += found  # fewer come back only if someone is deleting nodes
        return np.split(handles, np.flatnonzero(np.diff(np.cumsum(degrees) // most)) + 1)

    def _ball(self, ball: Ball) -> Int64s:
        reached = frontier = np.unique(ball.centres)
        for _ in range(ball.hops if self._layout.types else 0):
            step = f"MATCH (n)-[:{self._types}]-(next:{self._label}) RETURN collect(DISTINCT id(next))"
            frontier = np.setdiff1d(self._integers(frontier, step), reached)
            if not len(frontier):
                break
            reached = np.union1d(reached, frontier)
        return np.union1d(reached, ball.also)

    def _collect(
        self,
        chunks: Iterable[Int64s | None],
        clauses: str,
        integers: list[str],
        values: list[str],
        **parameters: Any,
    ) -> tuple[list[Int64s], list[list[Any]]]:
        """A column for each expression. Those of `integers` are never null."""
        text = f"{clauses} {collect_columns(integers, values)}"
        columns: list[list[Any]] = [[] for _ in integers + values]
        for chunk in chunks:
            count, *parts = self._for_each_node(chunk, text, **parameters)
            for column, part in zip(columns, parts, strict=True):
                column += part
            self._advance(count)
        return list(map(parse_integers, columns[: len(integers)])), columns[len(integers) :]

    def _integers(self, chunk: Int64s | None, text: str) -> Int64s:
        return np.array(self._for_each_node(chunk, text)[0], np.int64)

    def _for_each_node(self, chunk: Int64s | None, text: str, **parameters: Any) -> tuple[Any, ...]:
        parameters |= self._conditions.parameters
        if chunk is None:
            return self._tx.rows(f"MATCH (n:{self._label}) {text}", **parameters)[0]
        each = f"{_EACH_NODE} MATCH (n:{self._label}) WHERE id(n) = _coterie_id"
        return self._tx.rows(f"{each} {text}", **parameters, _coterie_runs=_runs(chunk))[0]


def _runs(handles: Int64s) -> list[int]:
    """[first0, last0, first1, ...] of the runs of consecutive numbers."""
    if not len(handles):
        return []
    breaks = np.diff(handles) != 1
    runs: list[int] = (
        np.column_stack([handles[np.r_[True, breaks]], handles[np.r_[breaks, True]]]).ravel().tolist()
    )
    return runs


def _as_texts(integers: str) -> str:
    """The driver takes a microsecond for each value of a list, which is more than writing it out costs."""
    some = f"{integers}[first..first + {INTEGERS_IN_TEXT}]"
    firsts = f"range(0, size({integers}) - 1, {INTEGERS_IN_TEXT})"
    return f"[first IN {firsts} | reduce(text = '', number IN {some} | text + number + ' ')]"


def where_clause(conditions: Sequence[str]) -> str:
    # The line break ends any // comment.
    return "WHERE " + " AND ".join(f"({condition}\n)" for condition in conditions) if conditions else ""


def _property(variable: str, name: str) -> str:
    if name.startswith(HAS_LABEL):
        return f"toInteger({variable}:{quote(name.removeprefix(HAS_LABEL))})"
    function = {TYPE_OF_RELATIONSHIP: "type", HANDLE: "id", ELEMENT_ID: "elementId"}.get(name)
    return f"{variable}.{quote(name)}" if function is None else f"{function}({variable})"


def _ticks(value: str, layout: Layout) -> str:
    if not layout.native_times or layout.time_unit is None:
        return value
    tick = NANOSECONDS[layout.time_unit]
    instants = {
        "ZONED DATETIME": value,
        "LOCAL DATETIME": f"datetime({{datetime: {value}, timezone: 'UTC'}})",
        "DATE": f"datetime({{date: {value}, timezone: 'UTC'}})",
    }
    cases = " ".join(
        f"WHEN {value} IS :: {kind} NOT NULL "
        f"THEN ({time}).epochSeconds * {BILLION // tick} + ({time}).nanosecond / {tick}"
        for kind, time in instants.items()
    )
    return f"CASE {cases} ELSE {value} END"

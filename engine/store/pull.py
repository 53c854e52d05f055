"""A pull: reads what a query needs of a stored graph, checks it, and makes a snapshot of it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from neo4j.exceptions import ClientError
from numpy.typing import NDArray

from coterie.errors import ArgumentError, CypherError
from coterie.loaders import Column, option
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.columns import as_values, is_missing
from coterie.model.ids import as_graph_id
from coterie.model.snapshot import EDGE_ROLES, Around, Needs, Rows, Snapshot
from coterie.model.times import as_interval
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import ON_EDGES, TYPE_OF_RELATIONSHIP, Entry, Layout
from coterie.store.connection import Transaction
from coterie.store.counts import count_elements
from coterie.store.keys import sorted_keys
from coterie.store.names import PRIVATE_PREFIX, any_of, check_name, quote
from coterie.store.transport import Ball, Conditions, Request, Scan, Transport

BYTES_PER_ELEMENT = 24  # while a node or a relationship is pulled, without its properties


@dataclass(frozen=True)
class Pull:
    """What one transaction read. Nothing is checked until `snapshot`: it may show half a commit."""

    entry: Entry
    request: Request
    scan: Scan
    absent: frozenset[tuple[str, str]]  # ("n" or "r", property) that nothing in the whole graph has

    @property
    def token(self) -> Hashable | None:
        return self.scan.token

    def meets(self, needs: Needs) -> Needs:
        """What was asked for, and the roles that the graph lacks: there is nothing more to pull for those."""
        layout = self.entry.layout
        return needs | Needs(roles=frozenset(EDGE_ROLES).difference(layout.roles), free=layout.free is None)

    def has_same_data(self, other: "Pull") -> bool:
        def arrays(scan: Scan) -> list[Column]:
            rows = [scan.rows.source, scan.rows.target, *scan.rows.columns.values()]
            return [scan.keys, *scan.node_columns.values(), *(scan.free or ()), *rows]

        ours, theirs = arrays(self.scan), arrays(other.scan)
        return len(ours) == len(theirs) and all(
            a.dtype == b.dtype and np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
            for a, b in zip(ours, theirs, strict=True)
        )

    def snapshot(self, keep_rows: bool) -> Snapshot:
        layout, scan = self.entry.layout, self.scan
        ids, order = sorted_keys(scan.keys, self.entry)
        rows = _renumbered(scan.rows, order, len(scan.keys))
        if layout.reciprocal and not self.request.chooses_edges:  # else the scan has seen to it
            rows = rows.take(_has_reverse(rows, len(ids)))
        columns = {name: column for name, column in rows.columns.items() if ("r", name) not in self.absent}
        for name in filter(self.request.is_time, columns):
            columns[name] = _checked_times(columns[name], f"the relationship property {name!r}", self.entry)
        return Snapshot.build(
            ids,
            Rows(rows.source, rows.target, columns),
            keep_rows=keep_rows,
            directed=layout.directed,
            time_unit=layout.time_unit,
            node_columns={
                name: column[order]
                for name, column in scan.node_columns.items()
                if ("n", name) not in self.absent
            },
            roles={role: name for role, name in layout.roles.items() if name in columns},
            availability=scan.free and _availability(*scan.free, scan.keys, self.entry).take(order),
            generation=self.entry.generation,
        )


def pull(
    tx: Transaction,
    transport: Transport,
    entry: Entry,
    needs: Needs,
    conditions: Conditions | None,
    report: ProgressCallback,
) -> Pull:
    layout = entry.layout
    request = replace(_request(tx, entry, needs), conditions=conditions)
    total = None
    if request.ball is None and request.between is None and conditions is None:
        total = count_elements(tx, layout)
        require_memory(
            total * (BYTES_PER_ELEMENT + 8 * len(request.edge_properties)),
            f"the {total:,} nodes and relationships of {entry.name!r}",
            "choose a part by a Cypher condition in where, or use a cluster",
        )
    try:
        scan = transport.scan(tx, request, ProgressCounter(report, "pulling", total).advance)
    except (ClientError, CypherError) as error:
        if layout.native_times and "overflow" in str(error):
            raise _too_far(entry) from None
        raise
    unseen = [("n", name) for name, column in scan.node_columns.items() if is_missing(column).all()]
    unseen += [
        ("r", name)
        for name, column in scan.rows.columns.items()
        if name not in layout.roles.values() and is_missing(column).all()
    ]
    is_whole = total is not None
    absent = frozenset(pair for pair in unseen if is_whole or not _is_anywhere(tx, layout, *pair))
    return Pull(entry, request, scan, absent)


def _request(tx: Transaction, entry: Entry, needs: Needs) -> Request:
    layout = entry.layout
    node_properties = {check_name(name, "the node property") for name in needs.node_properties}
    edge_properties = {check_name(name, "the edge property") for name in needs.edge_properties}
    whole_rows = needs.everything or needs.whole_rows
    edge_properties |= {name for role, name in layout.roles.items() if whole_rows or role in needs.roles}
    if needs.everything:
        node_properties |= _property_names(tx, layout, "n") - {layout.key, layout.free, *entry.incomplete}
    if whole_rows:
        edge_properties |= {
            name for name in _property_names(tx, layout, "r") if ON_EDGES + name not in entry.incomplete
        }
    free = (needs.free or needs.everything) and layout.free not in (None, *entry.incomplete)
    for listed in entry.incomplete:
        name = listed.removeprefix(ON_EDGES)
        if name in (node_properties if name == listed else edge_properties) or (
            needs.free and listed == layout.free
        ):
            raise ArgumentError(
                f"the property {name!r} of {entry.name!r} is incomplete: a write of it is running, "
                "or was cut short and must be run again"
            )
    ball = _find_ball(tx, layout, needs.around) if needs.around else None
    between = None
    if needs.between is not None and layout.roles.get("start") in edge_properties:
        between = as_interval(needs.between, layout.time_unit, "between")
    properties = tuple(sorted(node_properties)), tuple(sorted(edge_properties))
    return Request(layout, *properties, free, ball, between=between)


def _match(layout: Layout, variable: str) -> str:
    label = quote(layout.label)
    return f"MATCH (n:{label})" + ("" if variable == "n" else f"-[r:{any_of(layout.types)}]->(:{label})")


def _property_names(tx: Transaction, layout: Layout, variable: str) -> set[str]:
    names = tx.value(
        f"{_match(layout, variable)} UNWIND keys({variable}) AS name RETURN collect(DISTINCT name)"
    )
    return {name for name in names if not name.startswith(PRIVATE_PREFIX)}


def _is_anywhere(tx: Transaction, layout: Layout, variable: str, name: str) -> bool:
    if name == TYPE_OF_RELATIONSHIP:
        return True
    return bool(
        tx.value(f"{_match(layout, variable)} WHERE {variable}.{quote(name)} IS NOT NULL RETURN true LIMIT 1")
    )


def _find_ball(tx: Transaction, layout: Layout, around: Around) -> Ball:
    """Whether keys are integers or text is not known yet, so each id is looked up both ways."""

    def spellings(values: Iterable[object]) -> list[int | str]:
        keys = (as_graph_id(value, is_text) for value in values for is_text in (False, True))
        return [key for key in keys if key is not None]

    key = f"n.{quote(layout.key)}"
    centre = spellings([around.centre])
    found = tx.rows(
        f"MATCH (n:{quote(layout.label)}) WHERE {key} IN $keys "
        f"RETURN collect(CASE WHEN {key} IN $centre THEN id(n) END), collect(id(n))",
        keys=centre + spellings(around.also),
        centre=centre,
    )
    return Ball(found[0][0], min(around.hops, 2**31 - 1), found[0][1])


def _renumbered(rows: Rows, order: NDArray[np.int64], n_scanned: int) -> Rows:
    if len(order) == n_scanned and (order[1:] > order[:-1]).all():
        return rows
    position = np.full(n_scanned, -1, np.int32)
    position[order] = np.arange(len(order))
    rows = Rows(position[rows.source], position[rows.target], rows.columns)
    return rows if len(order) == n_scanned else rows.take((rows.source >= 0) & (rows.target >= 0))


def _has_reverse(rows: Rows, n_nodes: int) -> NDArray[np.bool_]:
    source, target = rows.source.astype(np.int64), rows.target.astype(np.int64)
    return np.isin(source * n_nodes + target, target * n_nodes + source)


def _checked_times(column: Column, what: str, entry: Entry) -> Int64s:
    if column.dtype == np.int64 or not len(column):
        return column.astype(np.int64, copy=False)
    unfit = [value for value in as_values(column) if type(value) is not int]
    if not unfit:
        return column.astype(np.int64)
    found = "is missing somewhere" if unfit[0] is None else f"holds {unfit[0]!r:.60}"
    if hasattr(unfit[0], "year"):
        raise (
            _too_far(entry)
            if entry.layout.native_times
            else ArgumentError(
                f"{what} of {entry.name!r} holds dates in place of integers; define a view on it"
            )
        )
    raise ArgumentError(f"{what} of {entry.name!r} {found}, but a time must be an integer or a date")


def _too_far(entry: Entry) -> ArgumentError:
    return ArgumentError(
        f"a date in {entry.name!r} is too far from 1970 to count in {entry.layout.time_unit}; "
        "define the view with a coarser " + option("time_unit") + ', such as "s"'
    )


def _availability(counts: Int64s, times: Column, keys: Column, entry: Entry) -> Availability:
    name = entry.layout.free
    if len(odd := np.flatnonzero(counts % 2)):
        raise ArgumentError(
            f"{name!r} of node {keys.item(odd[0])!r} is not a list of start, end, start, end, ..."
        )
    intervals = _checked_times(times, f"the node property {name!r}", entry).reshape(-1, 2)
    owner = np.repeat(np.arange(len(counts)), counts // 2)
    if len(backward := np.flatnonzero(intervals[:, 1] < intervals[:, 0])):
        node = keys.item(owner[backward[0]])
        raise ArgumentError(f"{name!r} of node {node!r} has an interval that ends before it starts")
    return Availability.merged(len(counts), owner, intervals)

"""A pull: works out what a query needs of a stored graph, and reads that in one transaction."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from neo4j.exceptions import ClientError

from coterie.errors import ArgumentError, CypherError
from coterie.loaders import Column
from coterie.model.columns import is_missing
from coterie.model.snapshot import EDGE_ROLES, Around, Needs, Snapshot
from coterie.model.times import as_interval
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import ON_EDGES, Entry
from coterie.store.conditions import misleading
from coterie.store.connection import Transaction
from coterie.store.counts import estimate_elements
from coterie.store.diagnosis import why_no_edges
from coterie.store.keys import find_nodes
from coterie.store.layout import Layout
from coterie.store.matches import Part, has_property, property_names
from coterie.store.names import check_name
from coterie.store.scan import scan_graph
from coterie.store.snapshot_builder import build_snapshot, too_far
from coterie.store.transport import Ball, Conditions, Request, Scan, Transport

BYTES_PER_ELEMENT = 24  # while a node or a relationship is pulled, without its properties


@dataclass(frozen=True)
class Pull:
    """What one transaction read. Nothing is checked until `snapshot`: it may show half a commit."""

    entry: Entry
    request: Request
    scan: Scan

    @property
    def token(self) -> Hashable | None:
        return self.scan.token

    @property
    def properties(self) -> frozenset[str]:
        """The names of all properties on which it depends."""
        request, layout = self.request, self.entry.layout
        calendars = [*filter(None, [layout.free]), *(layout.busy or ())[1:]] if request.free else []
        return frozenset([*request.node_columns, *request.edge_properties, *calendars])

    def meets(self, needs: Needs) -> Needs:
        """What was asked for, and the roles that the graph lacks: there is nothing more to pull for those."""
        layout = self.entry.layout
        return needs | Needs(
            roles=frozenset(EDGE_ROLES).difference(layout.roles), free=not layout.has_calendars
        )

    def has_same_data(self, other: "Pull") -> bool:
        def arrays(scan: Scan) -> list[Column]:
            rows = [scan.rows.source, scan.rows.target, *scan.rows.columns.values()]
            return [scan.keys, *scan.node_columns.values(), *(scan.free or ()), *(scan.busy or ()), *rows]

        ours, theirs = arrays(self.scan), arrays(other.scan)
        return len(ours) == len(theirs) and all(
            a.dtype == b.dtype and np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
            for a, b in zip(ours, theirs, strict=True)
        )

    def snapshot(self, keep_rows: bool) -> Snapshot:
        return build_snapshot(self.entry, self.request, self.scan, keep_rows)


def pull(
    tx: Transaction, transport: Transport, entry: Entry, request: Request, report: ProgressCallback
) -> Pull:
    layout, conditions = entry.layout, request.conditions
    is_whole = request.ball is None and request.between is None and conditions is None
    total = None
    if is_whole and layout.query is None:
        total = estimate_elements(tx, layout)
        require_memory(
            total * (BYTES_PER_ELEMENT + 8 * len(request.edge_properties)),
            f"the {total:,} nodes and relationships of {entry.name!r}",
            "choose a part by a Cypher condition in where, or use a cluster",
        )
    try:
        scan = scan_graph(tx, transport, request, ProgressCounter(report, "pulling", total).advance)
    except (ClientError, CypherError) as error:
        if layout.native_times and "overflow" in str(error):
            raise too_far(entry) from None
        raise

    def present(part: Part, columns: dict[str, Column]) -> dict[str, Column]:
        """Without the properties that nothing in the whole graph has, so that a query can refuse those."""
        return {
            name: column
            for name, column in columns.items()
            if (part == "edges" and name in layout.roles.values())
            or not is_missing(column).all()
            or (not is_whole and has_property(tx, layout, part, name))
        }

    warnings = [*scan.warnings, *(misleading(tx, layout, conditions) if conditions else ())]
    if (
        entry.kind != "graph"
        and not len(scan.rows)
        and request.has_rows
        and (cause := why_no_edges(tx, layout))
    ):
        warnings.append(f"{entry.name!r} has no edges: " + cause)
    rows = replace(scan.rows, columns=present("edges", scan.rows.columns))
    scan = replace(
        scan, node_columns=present("nodes", scan.node_columns), rows=rows, warnings=tuple(warnings)
    )
    return Pull(entry, request, scan)


def plan_request(tx: Transaction, entry: Entry, needs: Needs, conditions: Conditions | None) -> Request:
    layout = entry.layout
    node_properties = {check_name(name, "the node property") for name in needs.node_properties}
    edge_properties = {check_name(name, "the edge property") for name in needs.edge_properties}
    whole_rows = needs.everything or needs.whole_rows
    edge_properties |= {name for role, name in layout.roles.items() if whole_rows or role in needs.roles}
    if needs.everything:
        node_properties |= property_names(tx, layout, "nodes") - {layout.key, layout.free, *entry.incomplete}
    if whole_rows:
        edge_properties |= {
            name for name in property_names(tx, layout, "edges") if ON_EDGES + name not in entry.incomplete
        }
    free = (needs.free or needs.everything) and layout.has_calendars and layout.free not in entry.incomplete
    for listed in entry.incomplete:
        name = listed.removeprefix(ON_EDGES)
        if name in (node_properties if name == listed else edge_properties) or (
            needs.free and listed == layout.free
        ):
            raise ArgumentError(
                f"the property {name!r} of {entry.name!r} is incomplete: a write of it is running, "
                "or was cut short and must be run again"
            )
    ball = _find_ball(tx, layout, needs.around) if needs.around and layout.query is None else None
    between = None
    # In a reciprocal view the way back counts whenever it starts, so all rows must be read.
    is_by_row = layout.is_direct and not layout.reciprocal
    if needs.between is not None and is_by_row and layout.roles.get("start") in edge_properties:
        between = as_interval(needs.between, layout.time_unit, "between")
    properties = tuple(sorted(node_properties)), tuple(sorted(edge_properties))
    return Request(layout, *properties, free, ball, conditions, between, has_rows=not needs.streams_rows)


def _find_ball(tx: Transaction, layout: Layout, around: Around) -> Ball:
    found = find_nodes(tx, layout, [around.centre, *around.also])
    centres = [handle for id, handle in found if str(id) == str(around.centre)]
    also = [handle for _, handle in found]
    return Ball(np.array(centres, np.int64), min(around.hops, 2**31 - 1), np.array(also, np.int64))

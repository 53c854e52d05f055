"""The exact numbers of nodes and rows of a view, for its report and for the catalog."""

from typing import NamedTuple

import numpy as np

from coterie.loaders import Report
from coterie.model.columns import is_missing
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.counts import MOST_TYPES_COUNTED, count_nodes, estimate_relationships
from coterie.store.keys import has_key
from coterie.store.layout import Layout
from coterie.store.names import any_of, quote
from coterie.store.pattern_scan import PatternScan
from coterie.store.scan import scan_graph
from coterie.store.transport import Request, Transport


class Size(NamedTuple):
    n_nodes: int
    n_rows: int
    warnings: tuple[str, ...] = ()


def size_of(tx: Transaction, transport: Transport, entry: Entry) -> Size:
    layout = entry.layout
    if layout.pattern is not None:
        return Size(*PatternScan(tx, transport, Request(layout), lambda count: None).count())
    if layout.query is not None:
        scan = scan_graph(tx, transport, Request(layout))
        is_kept, rows = ~is_missing(scan.keys), scan.rows
        rows = rows.take(rows.has_reverse()) if layout.reciprocal else rows
        return Size(int(is_kept.sum()), int(np.count_nonzero(is_kept[rows.source] & is_kept[rows.target])))
    labels, types = layout.expression(), any_of(layout.types)
    n_nodes = tx.value(f"MATCH (a:{labels}) WHERE {has_key(layout, 'a')} RETURN count(a)")
    if _holds_whole_types(tx, layout, n_nodes):
        return Size(n_nodes, estimate_relationships(tx, *layout.path.sides[0]))
    tests = [has_key(layout, "a"), has_key(layout, "b")]
    if layout.reciprocal:
        tests.append(f"EXISTS {{ (b)-[:{types}]->(a) }}")
    text = f"MATCH (a:{labels})-[r:{types}]->(b:{labels}) WHERE {' AND '.join(tests)} RETURN count(r)"
    return Size(n_nodes, tx.value(text))


def _holds_whole_types(tx: Transaction, layout: Layout, n_nodes: int) -> bool:
    """Whether Neo4j's own counts show that each relationship of the view's types is one of its rows."""
    if not layout.is_one_label or layout.reciprocal or len(layout.types) > MOST_TYPES_COUNTED:
        return False
    label = quote(layout.label)
    return n_nodes == count_nodes(tx, layout.label) and all(
        tx.value(f"MATCH (){step}() RETURN count(r)") == tx.value(f"MATCH (){step}(:{label}) RETURN count(r)")
        for step in (f"-[r:{quote(name)}]->" for name in layout.types)
    )


def view_report(layout: Layout, size: Size) -> Report:
    dates = [f"dates are counted in {layout.time_unit} since 1970"] if layout.native_times else []
    return Report(
        source="the query" if layout.query is not None else str(layout.path),
        format="view",
        rows=size.n_rows,
        columns=("source", "target", *layout.roles),
        notes=(*dates, *size.warnings),
    )

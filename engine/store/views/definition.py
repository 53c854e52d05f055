"""Puts a view into the catalog, or makes the entry of a projection, which stays in the client."""

import re
import uuid
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

from coterie.errors import ArgumentError, ConflictError, CypherError
from coterie.loaders import Report, literal, option
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import silent
from coterie.store.catalog import ON_EDGES, Entry, resolve, write_report
from coterie.store.connection import Connection, Transaction
from coterie.store.layout import EdgeQuery, Layout
from coterie.store.lease import Lease
from coterie.store.names import check_name, did_you_mean
from coterie.store.pattern import ANY_NODE
from coterie.store.query_scan import not_nodes, statement
from coterie.store.recovery import recover
from coterie.store.transport import Transport
from coterie.store.views.checks import check_layout
from coterie.store.views.sizes import size_of, view_report

_OPTIONS = re.compile(r"\s*CYPHER(\s+(\d+|\w+\s*=\s*\w+))+\s", re.IGNORECASE)


def checked_entry(tx: Transaction, name: str, layout: Layout) -> Entry:
    """An entry that is not in the catalog, with a layout that fits the data. Its wildcards are still open."""
    entry = Entry(name, "ready", "projection", None, layout, Report(name, "view", 0))
    checked = check_layout(tx, resolve(tx, entry).layout)
    return replace(entry, layout=replace(checked, types=layout.types, pattern=layout.pattern))


def measured(tx: Transaction, transport: Transport, entry: Entry) -> Entry:
    """The entry with its report. Whatever the view leaves out is a warning."""
    size = size_of(tx, transport, resolve(tx, entry))
    for warning in size.warnings:
        warn(warning)
    return replace(entry, report=view_report(entry.layout, size))


def store_view(lease: Lease, view: Entry) -> None:
    """A view holds no data, so a new definition may take the place of an old one."""
    entry, layout = recover(lease, silent), view.layout
    if entry.is_readable and entry.kind != "view":
        raise ConflictError(f"{lease.name!r} is a loaded graph; drop it, or give the view another name")
    earlier = entry.layout
    is_same_nodes = entry.is_readable and (set(earlier.labels), earlier.key) == (
        set(layout.labels),
        layout.key,
    )
    if is_same_nodes and earlier.free is not None and earlier.free == (layout.free or "free"):
        # What `load_availability` recorded stays, so that a script can run twice.
        layout = replace(layout, free=earlier.free, time_unit=layout.time_unit or earlier.time_unit)
    fresh: dict[str, Any] = {}
    if not is_same_nodes:
        fresh = {"generation": uuid.uuid4().hex, "results": [], "incomplete": []}
    elif not _has_no_new_edges(layout, earlier):
        # On the new edges, a property of that name is the user's own.
        fresh = {"results": [name for name in entry.results if not name.startswith(ON_EDGES)]}
    lease.update(**layout.properties(), **fresh, kind="view", state="ready", report=write_report(view.report))


def _has_no_new_edges(layout: Layout, earlier: Layout) -> bool:
    if layout.pattern is not None or earlier.pattern is not None:
        return str(layout.pattern) == str(earlier.pattern)
    return earlier.is_any_type or (not layout.is_any_type and set(layout.types) <= set(earlier.types))


def edge_query(connection: Connection, text: object, parameters: object) -> EdgeQuery:
    """Has Neo4j plan the statement, without running it, to learn its columns and that it only reads."""
    if not isinstance(text, str) or not text.strip():
        raise ArgumentError(option("query") + " must be a Cypher statement, not " + literal(text))
    if not isinstance(parameters, Mapping | None):
        raise ArgumentError(option("parameters") + " must be {name: value}, not " + literal(parameters))
    options = found[0] if (found := _OPTIONS.match(text)) else ""
    body, given = text.removeprefix(options).rstrip().removesuffix(";"), deepcopy(dict(parameters or {}))
    columns, only_reads = connection.explain(f"{options}EXPLAIN {body}", given)
    if not only_reads:
        raise ArgumentError(option("query") + " must only read, and this one writes")
    for end in "source", "target":
        if end not in columns:
            returned = ", ".join(map(repr, columns)) or "nothing"
            raise ArgumentError(
                option("query") + f" must return the nodes `source` and `target`, and has no column {end!r}. "
                f"It returns {returned}{did_you_mean(end, columns)}"
            )
    others = tuple(
        check_name(name, "the query's column") for name in columns if name not in ("source", "target")
    )
    query = EdgeQuery(options, body, given, others)
    wrapped = statement(Layout(ANY_NODE, query=query), [])
    try:
        connection.explain(f"{options}EXPLAIN {wrapped.removeprefix(options)}", given)
    except CypherError as error:
        if "Type mismatch" in str(error):
            raise not_nodes() from None
        raise
    return query

"""Views: names for labels, types and properties that are already in the database."""

import difflib
import uuid
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from coterie.errors import ArgumentError, ConflictError, DataWarning
from coterie.loaders import Report, TimeUnit, check_unit, literal, option
from coterie.runtime.progress import silent
from coterie.store.catalog import ON_EDGES, TYPE_OF_RELATIONSHIP, Layout, write_report
from coterie.store.connection import Transaction
from coterie.store.counts import count_nodes, count_relationships
from coterie.store.lease import Lease
from coterie.store.names import any_of, check_name, quote
from coterie.store.recovery import recover
from coterie.store.transport import Transport


def view_layout(
    nodes: str,
    relationships: str | Sequence[str],
    key: str = "id",
    directed: bool | None = None,
    reciprocal: bool = False,
    free: str | None = None,
    time_unit: TimeUnit | None = None,
    **roles: str | None,
) -> Layout:
    types = (relationships,) if isinstance(relationships, str) else relationships
    if isinstance(types, Mapping) or not isinstance(types, Collection) or not len(types):
        raise ArgumentError(
            option("relationships") + " must be a type or a list of types, not " + literal(relationships)
        )
    named = {role: property for role, property in roles.items() if property is not None}
    if "end" in named and "start" not in named:
        raise ArgumentError("end needs a start")
    if directed not in (None, True, False):
        raise ArgumentError(option("directed") + " must be true or false, not " + literal(directed))
    check_unit(time_unit)
    return Layout(
        label=nodes,
        key=key,
        types=tuple(dict.fromkeys(check_name(name, "a relationship type") for name in types)),
        directed="start" in named if directed is None else bool(directed),
        reciprocal=bool(reciprocal),
        roles=named,
        free=free,
        time_unit=time_unit,
    )


def check_layout(tx: Transaction, layout: Layout) -> Layout:
    """Refuses names that the data does not have, and notes whether its times are native."""
    check_name(layout.label, "nodes, the label,")
    properties = {"key": layout.key, **layout.roles, **({"free": layout.free} if layout.free else {})}
    for what, name in properties.items():
        check_name(name, what)
    if not count_nodes(tx, layout.label):
        hint = _hint(layout.label, _listed(tx, "labels"))
        raise ArgumentError(option("nodes") + f": no node has the label {layout.label!r}{hint}")
    types = _listed(tx, "relationshipTypes")
    for name in set(layout.types).difference(types):
        raise ArgumentError(option("relationships") + f": none has the type {name!r}{_hint(name, types)}")

    nodes = f"MATCH (x:{quote(layout.label)})"
    relationships = f"MATCH (:{quote(layout.label)})-[x:{any_of(layout.types)}]->()"
    samples = {}
    for role, name in properties.items():
        match, value = nodes if role in ("key", "free") else relationships, f"x.{quote(name)}"
        samples[role] = tx.value(
            f"{match} WHERE {value} IS NOT NULL AND {value} <> [] RETURN {value} LIMIT 1"
        )
        if samples[role] is None:
            _note_missing(tx, match, role, name)
    if layout.free == layout.key or not (samples.get("free") is None or _is_times(samples["free"])):
        raise ArgumentError(
            option("free") + f": {layout.free!r} holds {samples['free']!r:.60}, which is no list of times"
        )
    is_native = any(_is_date(samples.get(role)) for role in ("start", "end", "free"))
    for role in {"start", "end", "free"}.intersection(samples) if is_native and not layout.time_unit else ():
        # A scalar counts as a list of itself.
        match, value = nodes if role == "free" else relationships, f"x.{quote(properties[role])}"
        if tx.value(
            f"{match} WHERE any(t IN [] + {value} WHERE t IS :: INTEGER NOT NULL) RETURN true LIMIT 1"
        ):
            raise ArgumentError(
                option(role)
                + f": {properties[role]!r} has integers, and there are dates too; give "
                + option("time_unit", ...)
            )
    return replace(
        layout,
        roles=layout.roles | ({"predicate": TYPE_OF_RELATIONSHIP} if len(layout.types) > 1 else {}),
        native_times=is_native,
        time_unit=layout.time_unit or ("ns" if is_native else None),
    )


def _note_missing(tx: Transaction, match: str, role: str, name: str) -> None:
    """Free time may be still to come, so it only gets a warning, and only if it looks like a slip."""
    known = sorted(tx.value(f"{match} WITH x LIMIT 1000 UNWIND keys(x) AS key RETURN collect(DISTINCT key)"))
    owner = "node" if role in ("key", "free") else "relationship"
    message = option(role) + f": no such {owner} has the property {name!r}"
    if hint := _hint(name, known):
        message += hint
    elif known:
        message += f"; they have {', '.join(map(repr, known[:10]))}"
    if role != "free":
        raise ArgumentError(message)
    if hint and name not in known:
        warnings.warn(message, DataWarning, stacklevel=2)


def warn_if_unindexed(tx: Transaction, transport: Transport, layout: Layout) -> None:
    if not transport.has_index(tx, layout):
        warnings.warn(
            f"{layout.key!r} has no index, so finding a node reads all of {layout.label!r}. To add one: "
            f"CREATE INDEX FOR (n:{quote(layout.label)}) ON (n.{quote(layout.key)})",
            DataWarning,
            stacklevel=2,
        )


def define_view(lease: Lease, layout: Layout) -> None:
    """A view holds no data, so a new definition may take the place of an old one."""
    entry = recover(lease, silent)
    if entry.is_readable and entry.kind != "view":
        raise ConflictError(f"{lease.name!r} is a loaded graph; drop it, or give the view another name")
    is_same_nodes = entry.is_readable and (entry.layout.label, entry.layout.key) == (layout.label, layout.key)
    if is_same_nodes and entry.layout.free is not None and entry.layout.free == (layout.free or "free"):
        # What `load_availability` recorded stays, so that a script can run twice.
        layout = replace(layout, free=entry.layout.free, time_unit=layout.time_unit or entry.layout.time_unit)
    report = Report(
        source=f"(:{layout.label})-[:{'|'.join(layout.types)}]->(:{layout.label})",
        format="view",
        rows=lease.connection.read(lambda tx: count_relationships(tx, layout)),
        columns=("source", "target", *layout.roles),
        notes=(f"dates are counted in {layout.time_unit} since 1970",) if layout.native_times else (),
    )
    fresh: dict[str, Any] = (
        {} if is_same_nodes else {"generation": uuid.uuid4().hex, "results": [], "incomplete": []}
    )
    if is_same_nodes and not set(layout.types) <= set(entry.layout.types):
        # On the new types, a property of that name is the user's own.
        fresh = {"results": [name for name in entry.results if not name.startswith(ON_EDGES)]}
    lease.update(**layout.properties(), **fresh, kind="view", state="ready", report=write_report(report))


def _is_times(value: Any) -> bool:
    return isinstance(value, list) and (type(value[0]) is int or _is_date(value))


def _is_date(value: Any) -> bool:
    return hasattr(value[0] if isinstance(value, list) else value, "year")


def _listed(tx: Transaction, what: str) -> list[str]:
    return [name for (name,) in tx.rows(f"CALL db.{what}()")]


def _hint(name: str, known: Sequence[str]) -> str:
    by_lower_case = {other.lower(): other for other in known if other != name}
    close = difflib.get_close_matches(name.lower(), by_lower_case, 1)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""

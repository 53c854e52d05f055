"""Checks a view's layout against the data, and learns from the data how its times are stored."""

from dataclasses import replace
from typing import Any

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.text_values import is_date
from coterie.runtime.data_warnings import warn
from coterie.store.connection import Transaction
from coterie.store.counts import count_nodes
from coterie.store.diagnosis import why_no_edges
from coterie.store.keys import keyed_labels, unindexed_keys
from coterie.store.layout import TYPE_OF_RELATIONSHIP, UNIT_WEIGHT, DateType, Layout
from coterie.store.matches import Part, first_value, property_names
from coterie.store.names import did_you_mean, quote
from coterie.store.pattern import Labels, node_text
from coterie.store.transport import Transport

# A scalar counts as a list of itself.
_HAS_INTEGERS = "any(t IN [] + value WHERE t IS :: INTEGER NOT NULL)"
_HAS_DATES = "any(t IN [] + value WHERE t IS :: DATE | ZONED DATETIME | LOCAL DATETIME)"
_OWNERS = {"nodes": "node", "edges": "relationship", "slots": "slot"}


def check_layout(tx: Transaction, layout: Layout) -> Layout:
    """Refuses names that the data does not have, and returns the layout with its kind of times."""
    _check_labels_and_types(tx, layout)
    if cause := why_no_edges(tx, layout):
        raise ArgumentError("the view would have no edges: " + cause)
    _check_key(tx, layout)
    wanted: list[tuple[str, Part, str]] = [
        (role, "edges", name) for role, name in layout.roles.items() if name != UNIT_WEIGHT
    ]
    wanted += [("free", "nodes", layout.free)] if layout.free else []
    wanted += [("busy", "slots", name) for name in layout.busy[1:]] if layout.busy else []
    times = {}
    for role, part, name in wanted:
        is_time = role in ("start", "end", "free", "busy")
        if part == "edges" and layout.query is not None and name in layout.query.columns and not is_time:
            continue  # a look at its values would run the whole statement
        sample = first_value(tx, layout, part, name)
        if sample is None:
            _note_missing(tx, layout, role, part, name)
        elif role == "free" and (name == layout.key or not _is_list_of_times(sample)):
            raise ArgumentError(
                option("free") + f": {name!r} holds {sample!r:.60}, which is no list of times"
            )
        elif is_time:
            if not is_date(sample[0] if isinstance(sample, list) else sample):
                # Which value comes first is chance, and must not decide whether the view has dates.
                sample = first_value(tx, layout, part, name, _HAS_DATES) or sample
            times[role, part, name] = sample[0] if isinstance(sample, list) else sample
    dates = [sample for sample in times.values() if is_date(sample)]
    for role, part, name in times if dates and not layout.time_unit else ():
        if first_value(tx, layout, part, name, _HAS_INTEGERS) is not None:
            raise ArgumentError(
                option(role)
                + f": {name!r} has integers, and there are dates too; give "
                + option("time_unit", ...)
            )
    has_predicate = (
        layout.query is None and layout.path.middle is None and (layout.is_any_type or len(layout.types) > 1)
    )
    return replace(
        layout,
        roles=layout.roles | ({"predicate": TYPE_OF_RELATIONSHIP} if has_predicate else {}),
        native_times=bool(dates),
        date_type=_date_type(dates[0]) if dates else "datetime",
        time_unit=layout.time_unit or ("ns" if dates else None),
    )


def warn_if_unindexed(tx: Transaction, transport: Transport, layout: Layout) -> None:
    for label, key in unindexed_keys(tx, transport, layout):
        warn(
            f"{key!r} has no index, so finding a node reads all of {label!r}. To add one: "
            f"CREATE INDEX FOR (n:{quote(label)}) ON (n.{quote(key)})"
        )


def _check_labels_and_types(tx: Transaction, layout: Layout) -> None:
    path, is_pattern = layout.path, layout.pattern is not None
    labels = {
        name: "pattern" if is_pattern else "nodes" for each in path.nodes for group in each for name in group
    }
    labels = {label: "key" for label, _ in layout.key} | labels if isinstance(layout.key, tuple) else labels
    for label, argument in labels.items():
        if not count_nodes(tx, label):
            hint = did_you_mean(label, _listed(tx, "labels"))
            raise ArgumentError(option(argument) + f": no node has the label {label!r}{hint}")
    types = dict.fromkeys(layout.types, "pattern" if is_pattern else "relationships")
    types |= {layout.busy.type: "busy"} if layout.busy else {}
    known = _listed(tx, "relationshipTypes")
    for name, argument in types.items():
        if name not in known:
            raise ArgumentError(option(argument) + f": none has the type {name!r}{did_you_mean(name, known)}")


def _check_key(tx: Transaction, layout: Layout) -> None:
    """Each of the labels must have its key somewhere, or all its nodes would be left out."""
    if layout.query is not None:
        return
    keyed: list[tuple[Labels, str]] = [(((label,),), key) for label, key in keyed_labels(layout)]
    if isinstance(layout.key, str) and not keyed:
        keyed = [(layout.labels, layout.key)]
    for labels, key in keyed:
        part = replace(layout, labels=labels)
        if first_value(tx, part, "nodes", key) is None:
            owner = "such node" if layout.is_one_label else f"node of {node_text(labels)}"
            raise ArgumentError(
                option("key")
                + f": no {owner} has the property {key!r}{_suggestion(tx, part, 'nodes', key)}. "
                "Nodes that have no key of their own can go by their element ids, with "
                + option("key", "None")
            )


def _note_missing(tx: Transaction, layout: Layout, role: str, part: Part, name: str) -> None:
    """Free time may be still to come, so it only gets a warning, and only if it looks like a slip."""
    suggestion = _suggestion(tx, layout, part, name)
    if part == "edges" and layout.query is not None:
        cause = f"the query returns no value in a column {name!r}"
    elif part == "edges" and layout.path.middle is not None:
        cause = f"no middle node or relationship of the pattern has the property {name!r}"
    else:
        cause = f"no such {_OWNERS[part]} has the property {name!r}"
    message = option(role) + f": {cause}{suggestion}"
    if role != "free":
        raise ArgumentError(message)
    known = property_names(tx, layout, part, is_sample=True)
    if did_you_mean(name, known) and name not in known:
        warn(message)


def _suggestion(tx: Transaction, layout: Layout, part: Part, name: str) -> str:
    known = sorted(property_names(tx, layout, part, is_sample=True))
    return did_you_mean(name, known) or (f"; they have {', '.join(map(repr, known[:10]))}" if known else "")


def _is_list_of_times(value: Any) -> bool:
    return isinstance(value, list) and (type(value[0]) is int or is_date(value[0]))


def _date_type(sample: Any) -> DateType:
    """Neo4j compares dates only of one type, so results are written in the type that the view's own have."""
    if isinstance(sample, str):
        return "datetime"
    if not hasattr(sample, "hour"):
        return "date"
    return "localdatetime" if sample.tzinfo is None else "datetime"


def _listed(tx: Transaction, what: str) -> list[str]:
    return [name for (name,) in tx.rows(f"CALL db.{what}()")]

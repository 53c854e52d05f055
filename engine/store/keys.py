"""The keys of stored nodes: how they become a graph's ids, and how a node is found by its id."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError, ConflictError
from coterie.loaders import Column, Ids, counted, intern_ids
from coterie.model.columns import as_column, as_values, is_missing
from coterie.model.ids import as_graph_id
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.layout import ELEMENT_ID, HAS_LABEL, Layout
from coterie.store.matches import holders, parameters_of
from coterie.store.names import quote
from coterie.store.transport import Transport


def compose_keys(layout: Layout, columns: Mapping[str, Column]) -> Column:
    """The nodes' keys, from the columns of `layout.key_properties`."""
    if not isinstance(layout.key, tuple):
        return columns[layout.key or ELEMENT_ID]
    keys = np.full(len(next(iter(columns.values()))), None, object)
    for label, name in reversed(layout.key):  # so that the first label that gives an id has the last word
        column = columns[name or ELEMENT_ID]
        places = np.flatnonzero((columns[HAS_LABEL + label] == 1) & ~is_missing(column))
        values = as_values(column[places])
        for value in values:
            if type(value) not in (int, str):
                raise ArgumentError(
                    f"the key {name!r} of {label!r} must hold integers or text, but a node has {value!r:.40}"
                )
        keys[places] = [f"{label}:{value}" for value in values]
    return keys


def key_text(layout: Layout) -> str:
    """The key, as messages show it."""
    return repr(dict(layout.key) if isinstance(layout.key, tuple) else layout.key)


def keyless_warnings(entry: Entry, n_keyless: int) -> tuple[str, ...]:
    if not n_keyless:
        return ()
    have, are = ("has", "is") if n_keyless == 1 else ("have", "are")
    key = key_text(entry.layout)
    return (f"{counted(n_keyless, 'node')} of {entry.name!r} {have} no {key}, and {are} left out",)


def sorted_keys(keys: Column, entry: Entry) -> tuple[Ids, NDArray[np.int64]]:
    """The ids, and for each its index among the keys. Nodes with no key are left out."""
    name, key = entry.name, key_text(entry.layout)
    present = np.flatnonzero(~is_missing(keys))
    if len(present) < len(keys):
        keys = keys[present]
    kinds = set(map(type, keys.tolist())) if keys.dtype != np.int64 else {int}
    if kinds <= {int}:
        ids, positions = intern_ids(keys.astype(np.int64, copy=False))
        order = np.empty(len(keys), np.int64)
        order[positions] = np.arange(len(keys))
        if len(ids) == len(keys):
            return ids, present[order]
        order = np.argsort(keys)
    elif kinds == {str}:
        texts = keys.tolist()
        order = np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64)
    else:
        examples = {type(each).__name__: each for each in keys.tolist()}
        found = " and ".join(f"{kind} such as {examples[kind]!r:.40}" for kind in sorted(examples))
        raise ArgumentError(
            f"the key {key} of {name!r} must be all integers or all text, but it holds {found}"
        )
    ids = keys[order]
    if len(repeats := np.flatnonzero(ids[1:] == ids[:-1])):
        remedy = "use key=None for element ids"
        if len(entry.layout.labels) > 1 or () in entry.layout.labels:
            remedy += ", or key={label: property} if the ids of different labels overlap"
        raise ArgumentError(
            f"the key {key} of {name!r} is not unique: several nodes have {ids.item(repeats[0])!r}; "
            f"choose another property, or {remedy}"
        )
    return ids, present[order]


def find_nodes(tx: Transaction, layout: Layout, ids: Iterable[object]) -> list[tuple[Any, int]]:
    """(id, handle) for each node of the graph that has one of these ids, as an integer or as text."""
    given, (nodes,) = list(ids), holders(layout, "nodes")
    if not isinstance(layout.key, tuple):
        return _look_up(tx, layout, nodes, _value_of(layout.key), given)
    found = []
    for label, name in layout.key:
        prefix = f"{label}:"
        values = [id.removeprefix(prefix) for id in given if isinstance(id, str) and id.startswith(prefix)]
        if values:
            pairs = _look_up(tx, layout, f"{nodes} MATCH (x:{quote(label)})", _value_of(name), values)
            found += [(f"{prefix}{value}", handle) for value, handle in pairs]
    return found


def unique_handles(tx: Transaction, layout: Layout, ids: Iterable[object]) -> dict[Any, int]:
    """The handle of each id that a node still has, for a write."""
    found = find_nodes(tx, layout, ids)
    handles = dict(found)
    if len(handles) < len(found):
        raise ConflictError(f"the key {key_text(layout)} is not unique, so this is not written")
    return handles


def _look_up(
    tx: Transaction, layout: Layout, nodes: str, value: str, ids: list[Any]
) -> list[tuple[Any, int]]:
    """All ids go in one list, because with no index each lookup is a pass over the nodes."""
    spellings = {as_graph_id(id, is_text) for id in ids for is_text in (False, True)} - {None}
    if value == _value_of(None):
        spellings = {id for id in spellings if isinstance(id, str)}
    keys, handles = tx.rows(
        f"{nodes} WHERE {value} IN $_coterie_keys WITH DISTINCT x RETURN collect({value}), collect(id(x))",
        **parameters_of(layout),
        _coterie_keys=list(spellings),
    )[0]
    return list(zip(keys, handles, strict=True))


def _value_of(key: str | None) -> str:
    return "elementId(x)" if key is None else f"x.{quote(key)}"


def has_key(layout: Layout, variable: str) -> str:
    """A Cypher condition that holds if a node has an id."""
    if not isinstance(layout.key, tuple):
        return "true" if layout.key is None else f"{variable}.{quote(layout.key)} IS NOT NULL"
    tests = [
        f"{variable}:{quote(label)}" + ("" if name is None else f" AND {variable}.{quote(name)} IS NOT NULL")
        for label, name in layout.key
    ]
    return f"({' OR '.join(tests)})"


def narrowed(keys: Column) -> Ids:
    """Keys of which none is missing. Beside a missing one, integers were floats or objects."""
    if keys.dtype.kind == "f":
        return keys.astype(np.int64)
    return keys if keys.dtype.kind == "i" else as_column(keys.tolist())


def unindexed_keys(tx: Transaction, transport: Transport, layout: Layout) -> list[tuple[str, str]]:
    """Each (label, key) whose nodes are found only by reading the whole label."""
    return [(label, key) for label, key in keyed_labels(layout) if not transport.has_index(tx, label, key)]


def keyed_labels(layout: Layout) -> list[tuple[str, str]]:
    """Each (label, key) that gives nodes their ids."""
    if isinstance(layout.key, tuple):
        return [(label, key) for label, key in layout.key if key is not None]
    return [(group[0], layout.key) for group in layout.labels if group and layout.key is not None]

"""The keys of stored nodes: how they become a graph's ids, which exist, and adding more."""

import warnings

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError, DataWarning
from coterie.loaders import Column, Ids, intern_ids
from coterie.model.columns import is_missing
from coterie.store.catalog import Entry, Layout
from coterie.store.connection import Transaction
from coterie.store.names import quote
from coterie.store.transport import Transport


def sorted_keys(keys: Column, entry: Entry) -> tuple[Ids, NDArray[np.int64]]:
    """The ids, and for each its index among the keys. Nodes with no key are left out."""
    name, key = entry.name, entry.layout.key
    present = np.flatnonzero(~is_missing(keys))
    if len(present) < len(keys):
        message = f"{len(keys) - len(present):,} nodes of {name!r} have no {key!r}, and are left out"
        warnings.warn(message, DataWarning, stacklevel=2)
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
            f"the key {key!r} of {name!r} must be all integers or all text, but it holds {found}"
        )
    ids = keys[order]
    if len(repeats := np.flatnonzero(ids[1:] == ids[:-1])):
        raise ArgumentError(
            f"the key {key!r} of {name!r} is not unique: several nodes have {ids.item(repeats[0])!r}"
        )
    return ids, present[order]


def existing_keys(tx: Transaction, transport: Transport, entry: Entry) -> Ids:
    return sorted_keys(transport.keys_having(tx, entry.layout, entry.layout.key), entry)[0]


def add_nodes(tx: Transaction, layout: Layout, keys: Ids) -> None:
    tx.rows(
        f"UNWIND $keys AS key MERGE (:{quote(layout.label)} {{{quote(layout.key)}: key}})", keys=keys.tolist()
    )

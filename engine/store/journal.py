"""Asks the plugin's journal of commits what has changed in a graph. docs/live.md describes the method."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from coterie.model.availability.intervals import Int64s
from coterie.store.connection import Transaction
from coterie.store.layout import Layout, one_label
from coterie.store.names import CATALOG_LABEL, PROCEDURE_PREFIX
from coterie.store.pattern import ANY_NODE, Labels

NO_HANDLES: Int64s = np.empty(0, np.int64)


class JournalGapError(Exception):
    """The journal lost a commit that a scan had to undo.

    It never reaches the user: the pull is made again.
    """


class Position(NamedTuple):
    """One committed state of the database."""

    epoch: int  # tells one run of the journal from another
    sequence: int


class Watch(NamedTuple):
    """What a pull depends on at the nodes of some labels. None stands for all names."""

    labels: Labels
    node_keys: Iterable[str] | None
    follows_membership: bool = True  # whether it matters that a node gains or loses the labels
    types: Iterable[str] | None = ()  # of the relationships at those nodes
    edge_keys: Iterable[str] | None = ()
    needs_both_ends: bool = False  # of a changed relationship, of which only one must then have the labels


class Touched(NamedTuple):
    """What a watch found: the nodes at which something changed, and the properties that changed."""

    handles: Int64s = NO_HANDLES
    node_keys: Sequence[str] = ()
    edge_keys: Sequence[str] = ()


class Changes(NamedTuple):
    position: Position  # up to which they go
    is_catalog_touched: bool
    touched: list[Touched]  # for each watch

    @property
    def handles(self) -> Int64s:
        return np.unique(np.concatenate([NO_HANDLES, *(each.handles for each in self.touched)]))

    @property
    def is_empty(self) -> bool:
        return not self.is_catalog_touched and not any(len(each.handles) for each in self.touched)


# Leases, reports and lists of results change often, and say nothing about a graph's data.
_CATALOG = Watch(
    one_label(CATALOG_LABEL), ["name", "state", "generation", "incomplete", *Layout(ANY_NODE).properties()]
)


class Journal:
    def position(self, tx: Transaction) -> Position | None:
        """A state with every commit so far. None if the journal cannot vouch for one, or may not be read."""
        found = tx.value(f"CALL {PROCEDURE_PREFIX}position()")
        return found and Position(*found)

    def changes(self, tx: Transaction, since: Position, watches: Sequence[Watch]) -> Changes | None:
        """What the commits since then have touched, or None if that is not known."""
        found = tx.value(
            f"CALL {PROCEDURE_PREFIX}changes($since, $watches)",
            since=list(since),
            watches=[_as_map(watch) for watch in (_CATALOG, *watches)],
        )
        if found is None:
            return None
        sequence, *parts = found
        catalog, *touched = [Touched(np.frombuffer(handles, "<i8"), *keys) for handles, *keys in parts] or [
            Touched()
        ]
        return Changes(since._replace(sequence=sequence), bool(len(catalog.handles)), touched)

    def if_changed_only_at(
        self, tx: Transaction, since: Position, key: str, handles: Int64s
    ) -> Position | None:
        """The latest position, if until then the property changed once at each of these nodes alone."""
        found = tx.value(f"CALL {PROCEDURE_PREFIX}countChanges($since, $key)", since=list(since), key=key)
        if found is None or found[1:] != [len(handles), int(handles.sum())]:
            return None
        return since._replace(sequence=found[0])


def _as_map(watch: Watch) -> dict[str, Any]:
    names = {"nodeKeys": watch.node_keys, "types": watch.types, "edgeKeys": watch.edge_keys}
    return {
        "labels": [list(group) for group in watch.labels],
        "hiddenLabels": [CATALOG_LABEL],
        "followsMembership": watch.follows_membership,
        "needsBothEnds": watch.needs_both_ends,
        **{key: list(value) for key, value in names.items() if value is not None},
    }

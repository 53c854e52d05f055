"""Reads nodes and relationships by their handles: the steps from which views of other shapes are built."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from coterie.loaders import Column
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import concatenated
from coterie.store.connection import Transaction
from coterie.store.layout import HANDLE, Layout
from coterie.store.pattern import Labels, Step
from coterie.store.transport import Advance, Ball, Expansion, Request, Transport


class HandleReader:
    """`layout` says how dates are counted, and which labels are Coterie's own."""

    def __init__(
        self, tx: Transaction, transport: Transport, layout: Layout, advance: Advance = lambda count: None
    ) -> None:
        self._tx, self._transport, self._layout, self._advance = tx, transport, layout, advance

    def nodes(
        self, handles: Int64s, labels: Labels, properties: Iterable[str], times: Iterable[str]
    ) -> tuple[Int64s, dict[str, Column]]:
        """The sorted handles of those nodes that have the labels, and their properties."""
        layout = replace(self._layout, labels=labels, key=HANDLE, types=())
        request = Request(layout, tuple(properties), ball=Ball(handles), node_times=frozenset(times))
        scan = self._transport.scan(self._tx, request, self._advance)
        found = scan.keys.astype(np.int64)
        order = np.argsort(found)
        return found[order], {name: column[order] for name, column in scan.node_columns.items()}

    def relationships(
        self, handles: Int64s, labels: Labels, step: Step, properties: Iterable[str]
    ) -> Expansion:
        """Those that take the step from these nodes, all of which have the labels."""
        layout = replace(self._layout, labels=labels, types=step.types)
        request = Request(layout, edge_properties=tuple(properties), ball=Ball(handles))
        if step.direction != "both":
            return self._transport.expand(self._tx, request, step.direction == "in", self._advance)
        leaving = self._transport.expand(self._tx, request, False, self._advance)
        entering = self._transport.expand(self._tx, request, True, self._advance)
        entering = entering.take(entering.far != handles[entering.near])  # a self-loop counts once
        return Expansion(
            np.concatenate([leaving.near, entering.near]),
            np.concatenate([leaving.far, entering.far]),
            {
                name: concatenated([column, entering.columns[name]])
                for name, column in leaving.columns.items()
            },
        )


def distinct(handles: Int64s) -> Int64s:
    """Sorted. This is several times quicker than `np.unique`, which hashes."""
    ordered = np.sort(handles)
    return np.compress(np.diff(ordered, prepend=-1) != 0, ordered)


def places_among(handles: Int64s, wanted: Int64s) -> Int64s:
    """Where each wanted handle is among the sorted ones, or -1."""
    if not len(handles):
        return np.full(len(wanted), -1)
    span = int(handles[-1] - handles[0]) + 1
    if span <= 4 * (len(handles) + len(wanted)):
        table = np.full(span + 2, -1)  # with a place at each end for whatever lies outside
        table[handles - handles[0] + 1] = np.arange(len(handles))
        return np.asarray(table.take(wanted - handles[0] + 1, mode="clip"))
    places = np.minimum(handles.searchsorted(wanted), len(handles) - 1)
    return np.where(handles[places] == wanted, places, -1)

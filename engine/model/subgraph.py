"""Parts of a graph, chosen by ids, by property values or by time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, NodeTable, Report, TimeUnit, option, to_instant
from coterie.model.availability.loading import Calendars
from coterie.model.columns import as_values
from coterie.model.ids import find_all
from coterie.model.results import WritePayload
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.sources import Source
from coterie.runtime.progress import ProgressCallback


@dataclass(frozen=True, eq=False)
class Selection:
    ids: Ids | None = None
    node_values: Mapping[str, list[Any]] = field(default_factory=dict)
    edge_values: Mapping[str, list[Any]] = field(default_factory=dict)
    between: tuple[int, int] | None = None
    pairs: Ids | None = None  # a row of two ids for each edge

    def needs(self) -> Needs:
        roles = {*self.edge_values, *(["start"] if self.between else [])}
        return Needs(frozenset(self.node_values), frozenset(self.edge_values), frozenset(roles))

    def apply(self, snapshot: Snapshot) -> Snapshot:
        nodes = np.ones(snapshot.n_nodes, bool)
        if self.ids is not None:
            positions = find_all(snapshot.ids, self.ids)
            nodes = np.isin(np.arange(snapshot.n_nodes), positions, kind="table")
        for name, wanted in self.node_values.items():
            is_id = name == "id" and name not in snapshot.node_columns
            nodes &= _equals(snapshot.ids if is_id else snapshot.node_column(name, "nodes"), wanted)
        if self.pairs is None:
            rows = snapshot.rows()
        else:
            ends = find_all(snapshot.ids, self.pairs.ravel()).reshape(-1, 2).astype(np.int32)
            rows = snapshot.rows_between(*ends[(ends >= 0).all(axis=1)].T)
        chosen = np.ones(len(rows), bool)
        for name, wanted in self.edge_values.items():
            column = snapshot.roles.get(name, name)
            if column in (snapshot.roles.get("start"), snapshot.roles.get("end")):
                wanted = [to_instant(time, snapshot.time_unit) for time in wanted]
            chosen &= _equals(snapshot.edge_column(column, "edges"), wanted)
        if self.between is not None:
            if "start" not in snapshot.roles:
                raise ArgumentError(option("between") + ": the graph's edges have no start time")
            start = rows.columns[snapshot.roles["start"]]
            chosen &= (self.between[0] <= start) & (start <= self.between[1])
        return snapshot.subgraph(nodes, rows.take(chosen))


def as_choices(values: Mapping[str, Any]) -> dict[str, list[Any]]:
    """A collection means any of its values, and None means missing."""

    def listed(wanted: Any) -> list[Any]:
        is_several = isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes)
        return [
            value.item() if isinstance(value, np.number | np.bool_) else value
            for value in (wanted if is_several else [wanted])
        ]

    return {name: listed(wanted) for name, wanted in values.items()}


def _equals(column: Column, wanted: list[Any]) -> NDArray[np.bool_]:
    if column.dtype.kind in "if" and set(map(type, wanted)) == {int if column.dtype.kind == "i" else float}:
        return np.isin(column, wanted)
    # To Python, True equals 1.
    tagged = [(isinstance(value, bool), value) for value in wanted]
    return np.fromiter(
        ((isinstance(value, bool), value) in tagged for value in as_values(column)), bool, len(column)
    )


class Subgraph:
    """A source that follows its parent: when the parent changes, so does the part."""

    def __init__(self, parent: Source, selection: Selection) -> None:
        self._parent, self._selection = parent, selection
        self._last: tuple[Snapshot, Snapshot] | None = None

    @property
    def name(self) -> str | None:
        return self._parent.name

    @property
    def report(self) -> Report:
        report = self._parent.report
        return replace(report, notes=(*report.notes, "this is a subgraph of what was loaded"))

    @property
    def time_unit(self) -> TimeUnit | None:
        return self._parent.time_unit

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        # A neighbourhood in the parent holds the same neighbourhood in any part of it.
        needs = replace(
            needs | self._selection.needs(),
            between=needs.between or self._selection.between,
            streams_rows=False,
        )
        whole, last = self._parent.snapshot(needs, report, time_limit), self._last
        if last is None or last[0] is not whole:
            self._last = last = whole, self._selection.apply(whole)
        return last[1]

    def matching(self, nodes: str | None, edges: str | None, parameters: dict[str, object]) -> Source:
        return Subgraph(self._parent.matching(nodes, edges, parameters), self._selection)

    def write(self, property: str, payload: WritePayload, overwrite: bool, report: ProgressCallback) -> int:
        return self._parent.write(property, payload, overwrite, report)

    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> None:
        self._parent.set_availability(calendars, report)

    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None:
        self._parent.set_nodes(table, report)

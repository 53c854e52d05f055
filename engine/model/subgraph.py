"""Parts of a graph, chosen by ids, by property values or by time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, NodeTable, Report, TimeUnit, literal, option, to_instant
from coterie.model.availability.loading import AvailabilityReport, Calendars
from coterie.model.filters import ORDERINGS, Filter, as_filters
from coterie.model.ids import Id, NodePairs, find_all, locate_all
from coterie.model.results import WritePayload
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.sources import Source
from coterie.model.times import Interval, as_interval, as_range
from coterie.runtime.progress import ProgressCallback, silent


@dataclass(frozen=True, eq=False)
class Selection:
    ids: Ids | None = None
    node_filters: tuple[Filter, ...] = ()
    edge_filters: tuple[Filter, ...] = ()
    between: tuple[int, int] | None = None
    pairs: NodePairs | None = None
    keeps_isolated: bool = True
    is_strict: bool = False  # a filter that cannot match is refused, for a caller that would see no warning

    def described(self) -> dict[str, Any]:
        """As the arguments of `where`."""

        def by_property(filters: tuple[Filter, ...]) -> dict[str, dict[str, Any]]:
            tests: dict[str, dict[str, Any]] = {}
            for name, operator, values in filters:
                tests.setdefault(name, {})[operator] = values[0] if len(values) == 1 else values
            return tests

        given = {
            "nodes": by_property(self.node_filters) or self.ids,
            "edges": by_property(self.edge_filters) or (self.pairs and self.pairs.as_ids()),
            "between": self.between,
            "isolated": None if self.keeps_isolated else False,
        }
        return {name: value for name, value in given.items() if value is not None}

    def widen(self, needs: Needs) -> Needs:
        """What to ask of the whole graph, for these needs of the part."""
        edge_names = frozenset(each.name for each in self.edge_filters)
        roles = edge_names | ({"start"} if self.between else set())
        own = Needs(frozenset(each.name for each in self.node_filters), edge_names, roles)
        # A neighbourhood in the whole graph holds the same neighbourhood in any part of it.
        around, between = needs.around, needs.between or self.between
        if not self.keeps_isolated:
            # Whether a node is isolated must not depend on what the query looks at.
            around, between = None if around and around.also else around, self.between
        return replace(needs | own, around=around, between=between, streams_rows=False)

    def apply(self, snapshot: Snapshot) -> Snapshot:
        warnings = list(snapshot.warnings)

        def matches(test: Filter, column: Column, argument: str) -> NDArray[np.bool_]:
            if cause := test.why_no_match(column):
                if self.is_strict:
                    raise ArgumentError(option(argument) + f": {cause}")
                warnings.append(option(argument) + f": {cause}")
            return test.matches(column)

        nodes = np.ones(snapshot.n_nodes, bool)
        if self.ids is not None:
            positions = find_all(snapshot.ids, self.ids)
            nodes = np.isin(np.arange(snapshot.n_nodes), positions, kind="table")
        for test in self.node_filters:
            is_id = test.name == "id" and test.name not in snapshot.node_columns
            nodes &= matches(
                test, snapshot.ids if is_id else snapshot.node_column(test.name, "where.nodes"), "nodes"
            )
        rows = (
            snapshot.rows()
            if self.pairs is None
            else snapshot.rows_between(*self.pairs.among(snapshot.ids).T)
        )
        chosen = np.ones(len(rows), bool)
        for test in self.edge_filters:
            name = snapshot.roles.get(test.name, test.name)
            if name in (snapshot.roles.get("start"), snapshot.roles.get("end")):
                test = _in_ticks(test, snapshot.time_unit)
            chosen &= matches(test, snapshot.edge_column(name, "where.edges"), "where.edges")
        if self.between is not None:
            if "start" not in snapshot.roles:
                raise ArgumentError(option("between") + ": the graph's edges have no start time")
            start = rows.columns[snapshot.roles["start"]]
            chosen &= (self.between[0] <= start) & (start <= self.between[1])
        rows = rows.take(chosen & nodes[rows.source] & nodes[rows.target])
        if not self.keeps_isolated:
            is_edge, nodes = rows.source != rows.target, np.zeros(snapshot.n_nodes, bool)
            nodes[rows.source[is_edge]] = nodes[rows.target[is_edge]] = True
        return replace(snapshot.subgraph(nodes, rows), warnings=tuple(warnings))


def _in_ticks(test: Filter, unit: TimeUnit | None) -> Filter:
    if test.operator not in ORDERINGS:
        return test._replace(values=[to_instant(time, unit) for time in test.values])
    # A bound between two ticks is rounded to the side on which the test keeps its meaning.
    later, earlier = as_interval((test.values[0],) * 2, unit, "where.edges")
    return test._replace(values=[later if test.operator in (">=", "<") else earlier])


def part_of(
    source: Source,
    nodes: Iterable[Id] | Mapping[str, Any] | None = None,
    edges: Mapping[str, Any] | None = None,
    between: Interval | None = None,
    isolated: bool = True,
    *,
    is_strict: bool = False,
) -> Source:
    """The part that ids and filters choose, with the arguments of `Graph.where`."""
    if not isinstance(isolated, bool | np.bool_):
        raise ArgumentError(option("isolated") + " must be true or false, not " + literal(isolated))
    ids = None
    if not isinstance(nodes, Mapping | None):
        known = source.snapshot(Needs(), silent).ids
        ids = known[locate_all(known, nodes, "where.nodes")]
    selection = Selection(
        ids,
        as_filters(nodes, "where.nodes") if isinstance(nodes, Mapping) else (),
        as_filters(edges or {}, "where.edges"),
        None if between is None else as_interval(as_range(between, "between"), source.time_unit, "between"),
        keeps_isolated=bool(isolated),
        is_strict=is_strict,
    )
    is_all = (
        ids is None
        and isolated
        and not (selection.node_filters or selection.edge_filters or selection.between)
    )
    return source if is_all else Subgraph(source, selection)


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
        whole, last = self._parent.snapshot(self._selection.widen(needs), report, time_limit), self._last
        if last is None or last[0] is not whole:
            self._last = last = whole, self._selection.apply(whole)
        return last[1]

    def matching(self, nodes: str | None, edges: str | None, parameters: dict[str, object]) -> Source:
        return Subgraph(self._parent.matching(nodes, edges, parameters), self._selection)

    def write(self, property: str, payload: WritePayload, overwrite: bool, report: ProgressCallback) -> int:
        return self._parent.write(
            property, payload.filtered_by(self._selection.described()), overwrite, report
        )

    def set_availability(self, calendars: Calendars, report: ProgressCallback) -> AvailabilityReport:
        return self._parent.set_availability(calendars, report)

    def set_nodes(self, table: NodeTable, report: ProgressCallback) -> None:
        self._parent.set_nodes(table, report)

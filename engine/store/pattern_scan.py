"""Reads a view that has a pattern.

With a middle node, each side's relationships are read once, and a kernel joins them at the middle. So the
database sends as many values as it has relationships, and not as many as the view has pairs.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.pairs import fill_pairs_across, fill_pairs_within
from coterie.loaders import Column, option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import as_column, as_values, is_missing
from coterie.model.snapshot import Rows
from coterie.model.text_values import converted_times
from coterie.runtime.memory import require_memory
from coterie.store.by_handle import HandleReader, distinct, places_among
from coterie.store.conditions import meeting
from coterie.store.connection import Transaction
from coterie.store.layout import HANDLE, HAS_LABEL, UNIT_WEIGHT
from coterie.store.pattern import Labels
from coterie.store.pattern_walk import PatternWalk, hub_warnings
from coterie.store.transport import Advance, Conditions, Expansion, Request, Scan, Transport

BYTES_PER_PAIR = 48  # while a row is made and its adjacency lists are built, without its properties


@dataclass(frozen=True)
class _Join:
    """The two sides of a pattern, each sorted by middle node. `far` is a place among the middle nodes."""

    sides: list[Expansion]  # one, if the pattern is symmetric
    middle_handles: Int64s
    middle_columns: dict[str, Column]
    hubs: Int64s  # middle nodes that were left out for their degree

    @property
    def sizes(self) -> list[Int64s]:
        return [np.bincount(side.far, minlength=len(self.middle_handles)) for side in self.sides]

    @property
    def n_pairs(self) -> int:
        sizes = self.sizes
        return int((sizes[0] * (sizes[0] - 1) // 2 if len(sizes) == 1 else sizes[0] * sizes[1]).sum())


class PatternScan:
    def __init__(self, tx: Transaction, transport: Transport, request: Request, advance: Advance) -> None:
        self._tx, self._request = tx, request
        self._layout, self._pattern = request.layout, request.layout.path
        self._reader = HandleReader(tx, transport, request.layout, advance)
        self._walk = PatternWalk(self._reader, request.layout)
        self._conditions = request.conditions or Conditions()
        self._properties = [name for name in request.edge_properties if name != UNIT_WEIGHT]
        self._ends = transport.scan(tx, self._request_for_ends(), advance)
        self._handles = self._ends.node_columns[HANDLE].astype(np.int64)

    def scan(self) -> Scan:
        if self._pattern.middle is None:
            return replace(self._ends, rows=self._chosen(self._single_step()), token=None)
        join = self._join()
        rows = self._chosen(self._pairs(join))
        return replace(
            self._ends,
            rows=rows,
            token=None,
            warnings=hub_warnings(self._layout, len(join.hubs)),
            hubs=join.hubs,
        )

    def count(self) -> tuple[int, int, tuple[str, ...]]:
        """The numbers of nodes and of rows, and the warnings. It makes no pairs unless it must."""
        has_key = ~is_missing(self._ends.keys)
        if self._pattern.middle is None or self._layout.reciprocal or self._may_reuse_relationship:
            scan = self.scan()
            n_rows = int(np.count_nonzero(has_key[scan.rows.source] & has_key[scan.rows.target]))
            return int(has_key.sum()), n_rows, scan.warnings
        join = self._join()
        keyed = replace(join, sides=[side.take(has_key[side.near]) for side in join.sides])
        return int(has_key.sum()), keyed.n_pairs, hub_warnings(self._layout, len(join.hubs))

    def _request_for_ends(self) -> Request:
        request, pattern = self._request, self._pattern
        tested = (
            set()
            if pattern.nodes[0] == pattern.nodes[-1]
            else {name for group in self._layout.labels for name in group}
        )
        return Request(
            replace(self._layout, types=(), reciprocal=False),
            tuple(
                dict.fromkeys(
                    [*request.node_properties, HANDLE, *(HAS_LABEL + name for name in sorted(tested))]
                )
            ),
            free=request.free,
            ball=request.ball and self._walk.grown(request.ball),
            conditions=replace(self._conditions, edges=()) if self._conditions.nodes else None,
        )

    def _has_labels(self, labels: Labels) -> NDArray[np.bool_]:
        """Which of the nodes may stand at this end of the pattern."""
        matches = np.zeros(len(self._handles), bool)
        if labels == self._layout.labels or () in labels:
            return ~matches
        for group in labels:
            matches |= np.all([self._ends.node_columns[HAS_LABEL + name] == 1 for name in group], axis=0)
        return matches

    def _sides(self, properties: list[str]) -> list[Expansion]:
        sides = []
        for labels, step in self._pattern.sides:
            places = np.flatnonzero(self._has_labels(labels)).astype(np.int32)
            side = self._reader.relationships(self._handles[places], labels, step, properties)
            sides.append(side._replace(near=places[side.near]))
        return sides

    def _single_step(self) -> Rows:
        (side,) = self._sides(self._with_handles(self._properties, bool(self._conditions.edges)))
        allowed = np.flatnonzero(self._has_labels(self._pattern.nodes[-1]))
        allowed = allowed[np.argsort(self._handles[allowed])]
        target = np.append(allowed, -1)[places_among(self._handles[allowed], side.far)]
        return Rows(side.near, target.astype(np.int32), side.columns).take(target >= 0)

    @staticmethod
    def _with_handles(properties: list[str], is_needed: bool) -> list[str]:
        return [*properties, HANDLE] if is_needed and HANDLE not in properties else properties

    @property
    def _may_reuse_relationship(self) -> bool:
        """Whether one relationship might fit both steps. As in Cypher, a match cannot take it twice."""
        (_, first), *others = self._pattern.sides
        return any(set(first.types) & set(last.types) for _, last in others)

    def _join(self) -> _Join:
        sides = self._sides(self._with_handles(self._properties, self._may_reuse_relationship))
        handles, columns = self._reader.nodes(
            distinct(np.concatenate([side.far for side in sides])),
            self._pattern.nodes[1],
            self._properties,
            self._layout.time_properties,
        )
        sides = [side._replace(far=places_among(handles, side.far)) for side in sides]
        sides = [side.take(side.far >= 0) for side in sides]
        n_ends = max(len(self._handles), 1)
        codes = [side.far * n_ends + side.near for side in sides]
        if self._request.ball is None and not self._conditions.nodes:
            degrees = np.bincount(distinct(np.concatenate(codes)) // n_ends, minlength=len(handles))
            is_hub = degrees > self._layout.max_middle_degree
        else:
            is_hub = np.isin(
                handles, self._walk.hubs_among(handles)
            )  # some of their neighbours were not read
        ordered = []
        for side, code in zip(sides, codes, strict=True):
            order = np.argsort(code)
            order = order[~is_hub[side.far[order]]]
            is_symmetric = self._pattern.is_symmetric
            ordered.append(self._merged(side.take(order), code[order]) if is_symmetric else side.take(order))
        return _Join(ordered, handles, columns, handles[is_hub])

    def _merged(self, side: Expansion, codes: Int64s) -> Expansion:
        """Makes one of the relationships that join the same two nodes. They come sorted by `codes`."""
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        if len(firsts) == len(codes):
            return side
        columns = {}
        for name, column in side.columns.items():
            ranks, values = self._ranked(name, column)
            columns[name] = values[np.minimum.reduceat(ranks, firsts)]
        return Expansion(side.near[firsts], side.far[firsts], columns)

    def _ranked(self, name: str, column: Column) -> tuple[Int64s, Column]:
        """Each value's rank, and the values by rank. Of several relationships, the lowest rank counts.

        That is the latest time, because two people meet once both are there, or else the smallest value.
        """
        is_time = name in self._layout.time_properties
        if column.dtype.kind in "if":
            order = np.argsort(
                -column if is_time else column, kind="stable"
            )  # NaN, which is missing, goes last
        else:
            values = as_values(converted_times(column, self._layout.time_unit) if is_time else column)
            order = np.array(
                sorted(range(len(values)), key=lambda i: _sort_key(values[i], is_time)), np.int64
            )
        ranks = np.empty(len(order), np.int64)
        ranks[order] = np.arange(len(order))
        return ranks, column[order]

    def _pairs(self, join: _Join) -> Rows:
        n_pairs, left, right = join.n_pairs, join.sides[0], join.sides[-1]
        require_memory(
            n_pairs * (BYTES_PER_PAIR + 16 * len(self._request.edge_properties)),
            f"the {n_pairs:,} rows of the pattern",
            "define the view with a lower " + option("max_middle_degree", ...),
        )
        first, second = np.empty(n_pairs, np.int32), np.empty(n_pairs, np.int32)
        starts = [np.append(0, sizes.cumsum()) for sizes in join.sizes]
        if self._pattern.is_symmetric:
            fill_pairs_within(starts[0], first, second)
        else:
            fill_pairs_across(starts[0], starts[1], first, second)
            if self._may_reuse_relationship:
                differs = left.columns[HANDLE][first] != right.columns[HANDLE][second]
                first, second = first[differs], second[differs]
        columns = {}
        for name in self._with_handles(list(self._request.edge_properties), bool(self._conditions.edges)):
            columns[name] = (
                np.ones(len(first)) if name == UNIT_WEIGHT else self._column(join, name, first, second)
            )
        return Rows(left.near[first], right.near[second], columns)

    def _column(self, join: _Join, name: str, first: NDArray[np.int32], second: NDArray[np.int32]) -> Column:
        """For each row, the middle node's value, or else that of its relationships."""
        left, right = join.sides[0], join.sides[-1]
        own = join.middle_handles if name == HANDLE else join.middle_columns[name]
        if name == HANDLE or all(is_missing(side.columns[name]).all() for side in join.sides):
            return own[left.far][first]
        if self._pattern.is_symmetric:
            ranks, values = self._ranked(name, left.columns[name])
            theirs = values[np.minimum(ranks[first], ranks[second])]
        else:
            theirs = _coalesce(left.columns[name][first], right.columns[name][second])
        return _coalesce(own[left.far][first], theirs)

    def _chosen(self, rows: Rows) -> Rows:
        """The rows that a reciprocal view and the conditions keep. The way back need not meet those."""
        if self._layout.reciprocal:
            rows = rows.take(rows.has_reverse())
        if self._conditions.edges:
            handles = rows.columns[HANDLE].astype(np.int64)
            is_middle = self._pattern.middle is not None
            rows = rows.take(
                np.isin(handles, meeting(self._tx, self._conditions, distinct(handles), is_middle))
            )
        return replace(rows, columns={name: rows.columns[name] for name in self._request.edge_properties})


def _sort_key(value: object, is_reversed: bool) -> tuple[int, float | int, str]:
    """Numbers, then whatever else by its text, and the missing last."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return 1, 0, str(value)
    if isinstance(value, int | float):
        return 0, -value if is_reversed else value, ""
    return (2, 0, "") if value is None else (1, 0, str(value))


def _coalesce(column: Column, fallback: Column) -> Column:
    is_gap = is_missing(column)
    if is_gap.all() or not is_gap.any():
        return fallback if is_gap.any() else column
    merged = column.astype(object)
    merged[is_gap] = fallback[is_gap]
    return as_column(merged.tolist())

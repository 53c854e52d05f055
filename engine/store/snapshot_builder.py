"""Checks what a scan read, converts its times and its text, and makes a snapshot of it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.columns import as_values
from coterie.model.dates import all_time
from coterie.model.snapshot import Rows, Snapshot
from coterie.model.text_values import converted_numbers, converted_times, is_date
from coterie.store.catalog import Entry
from coterie.store.keys import keyless_warnings, sorted_keys
from coterie.store.transport import Request, Scan, Slots


def build_snapshot(entry: Entry, request: Request, scan: Scan, keep_rows: bool) -> Snapshot:
    layout = entry.layout
    ids, order = sorted_keys(scan.keys, entry)
    rows = _renumbered(scan.rows, order, len(scan.keys))
    is_left_to_do = layout.pattern is None and not request.chooses_edges  # else the scan has done it
    if layout.reciprocal and is_left_to_do:
        rows = rows.take(rows.has_reverse())
    columns = dict(rows.columns)
    for name in {layout.roles.get("weight"), layout.roles.get("distance")}.intersection(columns):
        columns[str(name)] = converted_numbers(columns[str(name)])
    for name in layout.time_properties.intersection(columns):
        columns[name] = _checked_times(
            columns[name],
            name,
            entry,
            lambda row: f"the edge {ids[rows.source[row]]} - {ids[rows.target[row]]}",
        )
    return Snapshot.build(
        ids,
        Rows(rows.source, rows.target, columns),
        keep_rows=keep_rows,
        directed=layout.directed,
        time_unit=layout.time_unit,
        node_columns={name: column[order] for name, column in scan.node_columns.items()},
        roles={role: name for role, name in layout.roles.items() if name in columns},
        availability=_availability(scan, order, entry),
        generation=entry.generation,
        warnings=(*scan.warnings, *keyless_warnings(entry, len(scan.keys) - len(ids))),
    )


def too_far(entry: Entry) -> ArgumentError:
    return ArgumentError(
        f"a date in {entry.name!r} is too far from 1970 to count in {entry.layout.time_unit}; "
        "define the view with a coarser " + option("time_unit") + ', such as "s"'
    )


def _renumbered(rows: Rows, order: NDArray[np.int64], n_scanned: int) -> Rows:
    if len(order) == n_scanned and (order[1:] > order[:-1]).all():
        return rows
    position = np.full(n_scanned, -1, np.int32)
    position[order] = np.arange(len(order))
    rows = Rows(position[rows.source], position[rows.target], rows.columns)
    return rows if len(order) == n_scanned else rows.take((rows.source >= 0) & (rows.target >= 0))


def _checked_times(column: Column, name: str, entry: Entry, owner_of: Callable[[int], str]) -> Int64s:
    """`owner_of` says, for a message, where the value in a row came from."""
    layout = entry.layout
    column = converted_times(column, layout.time_unit if layout.native_times else None)
    if column.dtype == np.int64 or not len(column):
        return column.astype(np.int64, copy=False)
    values = as_values(column)
    row = next((row for row, value in enumerate(values) if type(value) is not int), None)
    if row is None:
        return column.astype(np.int64)
    place = f"{name!r} of {owner_of(row)} in {entry.name!r}"
    if not is_date(values[row]):
        found = "is missing" if values[row] is None else f"holds {values[row]!r:.60}"
        raise ArgumentError(f"{place} {found}, but a time must be an integer or a date")
    if layout.native_times:
        raise too_far(entry)
    raise ArgumentError(f"{place} holds dates in place of integers; define a view on it")


def _availability(scan: Scan, order: Int64s, entry: Entry) -> Availability | None:
    free = scan.free and _free_time(*scan.free, scan.keys, entry)
    if scan.busy is not None:
        free = free or Availability.alike(len(scan.keys), all_time(entry.layout.time_unit))
        free = free.without(_busy_time(scan.busy, scan.keys, entry))
    return free and free.take(order)


def _free_time(counts: Int64s, times: Column, keys: Column, entry: Entry) -> Availability:
    name = str(entry.layout.free)
    if len(odd := np.flatnonzero(counts % 2)):
        raise ArgumentError(
            f"{name!r} of node {keys.item(odd[0])!r} is not a list of start, end, start, end, ..."
        )
    owner = np.repeat(np.arange(len(counts)), counts // 2)
    times = _checked_times(times, name, entry, lambda place: f"node {keys.item(owner[place // 2])!r}")
    return _merged(owner, times.reshape(-1, 2), keys, name)


def _busy_time(slots: Slots, keys: Column, entry: Entry) -> Availability:
    busy = entry.layout.busy
    assert busy is not None
    times = [
        _checked_times(column, name, entry, lambda slot: f"a slot of node {keys.item(slots.owner[slot])!r}")
        for column, name in ((slots.start, busy.start), (slots.end, busy.end))
    ]
    return _merged(slots.owner.astype(np.int64), np.column_stack(times), keys, busy.type)


def _merged(owner: Int64s, intervals: Int64s, keys: Column, name: str) -> Availability:
    if len(backward := np.flatnonzero(intervals[:, 1] < intervals[:, 0])):
        node = keys.item(owner[backward[0]])
        raise ArgumentError(f"{name!r} of node {node!r} has an interval that ends before it starts")
    return Availability.merged(len(keys), owner, intervals)

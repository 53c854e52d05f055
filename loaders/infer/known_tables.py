"""Well-known tables that have no header, told apart by what their columns hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, as_texts, is_integers, join_cells, prefixed
from coterie.loaders.errors import LoadError, hint, option
from coterie.loaders.infer import samples
from coterie.loaders.infer.headers import EDGES, NODES, Schema
from coterie.loaders.options import Options
from coterie.loaders.values.ids import intern_column
from coterie.loaders.values.numbers import parse_numbers
from coterie.loaders.values.times.columns import looks_like_times, read_event_times

CONTACT_STEP = 20  # seconds between the readings of SocioPatterns' badges
ENOUGH_ROWS = 100  # for a pattern in the numbers to be no accident


def recognise(table: RawTable, schema: Schema, options: Options) -> RawTable:
    """The table with the names of the shape that it has, or else as it is."""
    if any(table.names) or not table.n_rows or schema not in (EDGES, NODES):
        return table
    if _are_checkins(table.columns):
        return as_checkins(table, schema, options)
    if _are_coordinates(table.columns):
        nodes = as_coordinates(table)
        return nodes if schema is NODES else nodes.without_edges()
    shapes: Sequence[tuple[Callable[[RawTable], bool], Callable[[RawTable], RawTable]]] = (
        (_are_triples, as_triples),
        (_are_roads, as_roads),
        (_are_contacts, as_contacts),
        (_are_ratings, as_ratings),
        (_is_named_temporal, as_temporal),
    )
    return next((name(table) for fits, name in shapes if schema is EDGES and fits(table)), table)


def _named(table: RawTable, format: str, *names: str) -> RawTable:
    if not table.n_rows:
        table = replace(table, columns=(np.empty(0, np.int64),) * len(names))
    elif len(table.columns) != len(names):
        raise table.error(
            0, f"the format {format} has the columns {', '.join(names)}, but this has {len(table.columns)}"
        )
    return replace(table, format=format, names=names)


def _are_triples(table: RawTable) -> bool:
    """Whether the middle column is words of its own, between two columns of the same things."""
    if len(table.columns) < 3 or not samples.has_words(table.columns[1]):
        return False
    subjects, predicates, objects = map(samples.distinct, table.columns[:3])
    alike = samples.has_words(table.columns[0]) == samples.has_words(table.columns[2])
    are_few = len(table.columns) == 3 and 4 * len(predicates) <= len(objects)
    linked = not subjects.isdisjoint(objects) or (are_few and not looks_like_times(table.columns[2]))
    return alike and linked and predicates.isdisjoint(subjects) and not samples.are_dates(table.columns[1])


def as_triples(table: RawTable) -> RawTable:
    table = _named(table, "triples", "source", "predicate", "target", *[""] * (len(table.columns) - 3))
    return table.noting(
        "the columns were taken for subject, predicate and object" + hint("columns", "says otherwise")
    )


def _are_roads(table: RawTable) -> bool:
    if len(table.columns) != 4 or table.n_rows < ENOUGH_ROWS:
        return False
    number, source, target, length = table.columns
    is_length = samples.are_fractions(length) and not looks_like_times(length)
    return samples.counts_rows(number) and samples.are_alike(source, target) and is_length


def as_roads(table: RawTable) -> RawTable:
    return replace(_named(table, "roads", "road", "source", "target", "distance"), directed=False)


def _are_coordinates(columns: Sequence[Cells]) -> bool:
    return len(columns) == 3 and is_integers(columns[0]) and all(map(samples.are_fractions, columns[1:]))


def as_coordinates(table: RawTable, *, longitude_first: bool = False) -> RawTable:
    """Degrees, if only one order of them fits or the format says which comes first."""
    table = _named(table, "coordinates", "id", "x", "y")
    x, y = (np.nanmax(np.abs(_numbers(table, name)), initial=0) for name in ("x", "y"))
    if x <= 180 and y <= 90 and (longitude_first or x > 90):
        table = replace(table, names=("id", "longitude", "latitude"))
    elif x <= 90 < y <= 180 and not longitude_first:
        table = replace(table, names=("id", "latitude", "longitude"))
    return table.noting(
        f"the columns were taken for {', '.join(table.names)}" + hint("columns", "says otherwise")
    )


def _numbers(table: RawTable, name: str) -> NDArray[np.float64]:
    return parse_numbers(as_texts(table[name]), None, table.usual_decimal).values


def _are_contacts(table: RawTable) -> bool:
    if len(table.columns) not in (3, 5):
        return False
    first, second, third = table.columns[:3]
    return _meet_again(first, second, third) or (
        looks_like_times(third) and _meet_again(third, first, second)
    )


def _meet_again(times: Cells, one: Cells, other: Cells) -> bool:
    """Whether times fall on the badges' beat, and pairs are often still together a beat later."""
    if not isinstance(times, np.ndarray) or not is_integers(times):
        return False
    sampled = times[: samples.SAMPLE_ROWS]
    # Badges start out of step on another day, so a few gaps are of any length.
    gaps = np.diff(np.unique(sampled))
    if not len(gaps) or np.mean(gaps % CONTACT_STEP == 0) < 0.95:
        return False
    pairs = map(frozenset, zip(samples.sample(one).strings(), samples.sample(other).strings(), strict=True))
    seen = set(zip(pairs, sampled.tolist(), strict=True))
    return sum((pair, time + CONTACT_STEP) in seen for pair, time in seen) >= max(10, len(seen) // 10)


def as_contacts(table: RawTable) -> RawTable:
    """SocioPatterns' rows of time, two people, and perhaps the class of each. Copies put the time third."""
    is_third = len(table.columns) > 2 and looks_like_times(table.columns[2])
    names = ("source", "target", "start") if is_third else ("start", "source", "target")
    classes = ("source_class", "target_class") if len(table.columns) > 3 else ()
    table = replace(_named(table, "contacts", *names, *classes), directed=False, time_unit="s")
    table = table.noting(
        "these are contacts, in seconds, which have no direction; "
        + option("directed", "True")
        + " gives them one"
    )
    return _with_classes(table) if classes and table.n_rows else table


def _with_classes(table: RawTable) -> RawTable:
    """Moves the classes to the nodes, if each person has only one."""
    people = join_cells([table["source"], table["target"]])
    classes = join_cells([table["source_class"], table["target_class"]])
    person, kind = intern_column(people)[1], intern_column(classes)[1]
    first = np.unique(person, return_index=True)[1]
    if (kind[first][person] != kind).any():
        return table
    columns = {"id": people.take(first), "class": classes.take(first)}
    nodes = RawTable.of(
        table.source, table.format, columns, lambda row: table.place(first[row] % table.n_rows)
    )
    return replace(table, names=table.names[:3], columns=table.columns[:3], nodes=(nodes,))


def _are_ratings(table: RawTable) -> bool:
    if len(table.columns) != 4 or not isinstance(rating := table.columns[2], np.ndarray):
        return False
    is_signed = is_integers(rating) and -100 <= rating.min() < 0 < rating.max() <= 100
    return bool(is_signed) and not looks_like_times(table.columns[0]) and looks_like_times(table.columns[3])


def as_ratings(table: RawTable) -> RawTable:
    names = ("source", "target", "rating", "start")[: max(3, len(table.columns))]
    table = replace(_named(table, "signed", *names), directed=True)
    return table.noting("the rating has a sign, so it is no weight" + hint("columns", "says otherwise"))


def _is_named_temporal(table: RawTable) -> bool:
    """SNAP's seconds from 0 look like any other numbers, so only the file's name shows them."""
    is_named = re.search(r"(?i)\btemporal\b", PurePath(table.source).name)
    third = table.columns[-1]
    return bool(is_named) and len(table.columns) == 3 and is_integers(third) and not looks_like_times(third)


def as_temporal(table: RawTable) -> RawTable:
    table = replace(_named(table, "temporal", "source", "target", "start"), usual_unit="s")
    return table.noting(
        "column 3 is the start, as in SNAP's temporal files" + hint("columns", "says otherwise")
    )


def _are_checkins(columns: Sequence[Cells]) -> bool:
    return (
        len(columns) == 5 and samples.are_dates(columns[1]) and all(map(samples.are_fractions, columns[2:4]))
    )


def as_checkins(table: RawTable, schema: Schema, options: Options) -> RawTable:
    """As a graph, each check-in joins a user to a place. As a node table, a user is where last seen."""
    table = _named(table, "checkins", "source", "start", "latitude", "longitude", "target")
    is_blank = np.logical_and.reduce([as_texts(cells).empty() for cells in table.columns[1:]])
    if is_blank.any():
        table = table.rows(np.flatnonzero(~is_blank))
        table = table.noting(
            f"skipped check-ins that hold nothing but a user: {np.count_nonzero(is_blank):,}"
        )
    if not table.n_rows:
        raise LoadError(f"{table.source}: there are no check-ins")
    table = replace(table, columns=(*table.columns[:4], prefixed("place:", table["target"])))
    by_time = np.argsort(read_event_times(table, None, options, [])[0]["start"], kind="stable")
    users = _last_positions(table, "source", by_time)
    if schema is NODES:
        return users.noting(*table.notes, "each user has the position of their latest check-in")
    nodes = (users, _last_positions(table, "target", by_time))
    events = {name: table[name] for name in ("source", "target", "start")}
    table = replace(table, names=tuple(events), columns=tuple(events.values()), nodes=nodes)
    return table.noting(
        "each check-in joins a user to a place, whose id begins with 'place:'; to give friends their "
        "latest positions, pass this file as " + option("nodes", ...)
    )


def _last_positions(table: RawTable, owner: str, by_time: NDArray[np.int64]) -> RawTable:
    latitude, longitude = _numbers(table, "latitude"), _numbers(table, "longitude")
    # Devices that do not know where they are report (0, 0).
    is_real = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))
    best_first = by_time[np.argsort(is_real[by_time], kind="stable")][::-1]
    _, position = intern_column(table[owner])
    rows = best_first[np.unique(position[best_first], return_index=True)[1]]
    columns: dict[str, Cells] = {
        "id": table[owner].take(rows),
        "latitude": np.where(is_real, latitude, np.nan)[rows],
        "longitude": np.where(is_real, longitude, np.nan)[rows],
    }
    return RawTable.of(table.source, table.format, columns, lambda row: table.place(int(rows[row])))

"""Checks that Neo4j can store a graph's ids and values, before the database is touched."""

from datetime import date, time, timedelta

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids

LONGEST_ID_BYTES = 8000  # the limit of Neo4j's index keys

_SCALARS = (bool, int, float, str, bytes, date, time, timedelta)


def check_ids(ids: Ids) -> None:
    check_values(ids, "an id")
    if ids.dtype.kind == "O":
        for id in ids:
            if 4 * len(id) > LONGEST_ID_BYTES < len(id.encode()):
                raise ArgumentError(
                    f"the id {id[:40]!r}... is over {LONGEST_ID_BYTES:,} bytes, too long to index"
                )


def check_values(column: Column, what: str) -> None:
    if column.dtype.kind != "O":
        return
    for value in column:
        if value is not None and not _is_storable(value):
            raise ArgumentError(
                f"{what} holds {value!r:.60}, which Neo4j cannot store; it takes 64-bit numbers, text, "
                "true and false, dates, and lists of one of those"
            )


def _is_storable(value: object) -> bool:
    if isinstance(value, str):
        return value.isascii() or not any("\ud800" <= letter <= "\udfff" for letter in value)
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        is_uniform = kinds <= {int, float} or (len(kinds) == 1 and not kinds & {list, tuple, bytes})
        return is_uniform and all(map(_is_storable, value))
    if isinstance(value, int):
        return -(2**63) <= value < 2**63
    return isinstance(value, _SCALARS) or type(value).__module__.startswith(("neo4j.time", "neo4j.spatial"))

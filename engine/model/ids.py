"""Finds the user's ids as positions in a graph's sorted `ids`."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError, UnknownIdError
from coterie.loaders import Ids, option

Id: TypeAlias = int | str | np.integer[Any]

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def as_graph_id(value: object, is_text: bool) -> int | str | None:
    """The id as a graph of that kind spells it, so that 7 and "7" both work. None if it cannot."""
    if isinstance(value, str):
        if is_text:
            return value
        if not _PLAIN_INTEGER.fullmatch(value):
            return None
    elif isinstance(value, bool) or not isinstance(value, int | np.integer):
        return None
    if is_text:
        return str(value)
    return int(value) if -(2**63) <= int(value) < 2**63 else None


def find(ids: Ids, value: object) -> int:
    """The position of one id, or -1."""
    key = as_graph_id(value, ids.dtype.kind == "O")
    if key is None:
        return -1
    position = int(ids.searchsorted(key))
    return position if position < len(ids) and ids[position] == key else -1


def find_all(ids: Ids, values: Iterable[object]) -> NDArray[np.int64]:
    """The position of each id, or -1."""
    if not (isinstance(values, np.ndarray) and values.dtype == ids.dtype == np.int64):
        if ids.dtype.kind == "O" and isinstance(values, np.ndarray) and 20 * len(values) > len(ids):
            places: dict[object, int] = {key: position for position, key in enumerate(ids)}
            return np.array([places.get(as_graph_id(value, True), -1) for value in values], np.int64)
        return np.array([find(ids, value) for value in values], np.int64)
    if not len(ids):
        return np.full(len(values), -1)
    positions = np.minimum(ids.searchsorted(values), len(ids) - 1)
    return np.where(ids[positions] == values, positions, -1)


def locate(ids: Ids, value: object, argument: str) -> int:
    """As `find`, but an unknown id is an error that names the argument."""
    position = find(ids, value)
    if position < 0:
        raise unknown_ids([value], argument)
    return position


def locate_all(ids: Ids, values: Iterable[object], argument: str) -> NDArray[np.int64]:
    """As `find_all`, but an unknown id is an error that names the argument."""
    given = values if isinstance(values, np.ndarray) else list(values)
    positions = find_all(ids, given)
    if len(unknown := np.flatnonzero(positions < 0)):
        raise unknown_ids([given[index] for index in unknown], argument)
    return positions


def respell(new: Ids, ids: Ids) -> Ids:
    """Ids from a table, which may be new to a graph, as the graph spells its own."""
    if not len(ids) or new.dtype == ids.dtype:
        return new
    if ids.dtype.kind == "O":
        return np.array([str(value) for value in new.tolist()], object)
    unfit = next(value for value in new if as_graph_id(value, False) is None)
    raise ArgumentError(f"the graph's ids are integers, and {unfit!r} is not one")


def unknown_ids(values: list[Any], argument: str) -> UnknownIdError:
    shown = ", ".join(repr(value.item() if isinstance(value, np.generic) else value) for value in values[:3])
    more = f" and {len(values) - 3:,} more" if len(values) > 3 else ""
    return UnknownIdError(option(argument) + f": the graph has no node with id {shown}{more}")


class NodePairs(NamedTuple):
    """Distinct pairs of nodes, as rows of two positions in `ids`."""

    ids: Ids
    ends: NDArray[np.int32]

    def as_ids(self) -> Ids:
        return self.ids.take(self.ends)

    def among(self, ids: Ids) -> NDArray[np.int32]:
        """As positions in the ids of a later snapshot, without the pairs that have lost a node."""
        if ids is self.ids:
            return self.ends
        ends = find_all(ids, self.ids).astype(np.int32)[self.ends]
        present: NDArray[np.int32] = ends[(ends >= 0).all(axis=1)]
        return present

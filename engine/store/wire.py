"""Columns as the plugin sends and takes them. cypher/plugin/Column.java describes the kinds."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from coterie.loaders import Column
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.columns import concatenated
from coterie.store.transport import Values

Wire: TypeAlias = list[Any]


def int64_bytes(numbers: Column) -> bytes:
    return numbers.astype("<i8", copy=False).tobytes()


def encode(values: Values, n_values: int) -> Wire:
    if values is None:
        values = np.full(n_values, np.nan)
    if isinstance(values, Availability):
        return ["lists", int64_bytes(2 * np.diff(values.ptr)), int64_bytes(values.intervals)]
    if values.dtype.kind in "iu":
        return ["integers", int64_bytes(values)]
    if values.dtype.kind == "f":
        return ["floats", values.astype("<f8", copy=False).tobytes()]
    if values.dtype.kind == "b":
        return ["booleans", values.tobytes()]
    objects = values.tolist()
    if set(map(type, objects)) == {str} and (joined := "\0".join(objects)).count("\0") == len(objects) - 1:
        return ["texts", joined.encode()]
    return ["objects", objects]


def decode(chunks: Sequence[Wire]) -> Column:
    """One column from its chunks, each of which chose its own kind."""
    return concatenated(list(map(_decode_chunk, chunks)))


def _decode_chunk(wire: Wire) -> Column:
    match wire:
        case ["integers", data]:
            return np.frombuffer(data, "<i8").astype(np.int64, copy=False)
        case ["floats", data]:
            return np.frombuffer(data, "<f8").astype(np.float64, copy=False)
        case ["texts", data]:
            return np.array(data.decode().split("\0"), object)
        case _:
            return np.fromiter(wire[1], object, len(wire[1]))


def decode_lists(chunks: Sequence[Wire]) -> tuple[Int64s, Column]:
    """The length of each list, and all their items. A value that is no list counts as a list of itself."""
    lengths, items = [np.empty(0, np.int64)], []
    for kind, *parts in chunks:
        if kind == "lists":
            lengths.append(np.frombuffer(parts[0], "<i8"))
            items.append(["integers", parts[1]])
        else:
            lists = [
                value if isinstance(value, list) else [] if value is None else [value] for value in parts[0]
            ]
            lengths.append(np.fromiter(map(len, lists), np.int64))
            items.append(["objects", list(chain.from_iterable(lists))])
    return np.concatenate(lengths), decode(items)

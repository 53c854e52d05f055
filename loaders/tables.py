"""What loaders return: plain columns, with ids already turned into positions."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.errors import Message

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns"]
BILLION = 10**9
NANOSECONDS: dict[TimeUnit, int] = {"s": BILLION, "ms": 10**6, "us": 10**3, "ns": 1}

# Sorted and distinct: int64 if every id is a plain 64-bit integer, else objects that are all `str`.
Ids: TypeAlias = NDArray[Any]

# int64, bool, float64 (NaN is missing) or objects (None is missing). Integers with gaps are objects,
# because floats would lose digits.
Column: TypeAlias = NDArray[Any]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Report:
    """What the loader saw, assumed, merged and skipped.

    Attributes:
        source: The file or table that was read.
        format: Its format, as given or as found.
        rows: How many rows it had.
        columns: Their names, after roles were given.
        notes: What was assumed or passed over.
    """

    source: str
    format: str
    rows: int
    self_loops: int = 0
    merged: int = 0
    columns: tuple[str, ...] = ("source", "target")
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"{self.source}: {self.format}, {counted(self.rows, 'row')} of {', '.join(self.columns)}"]
        if self.self_loops:
            lines.append(f"self-loops, which are not edges: {self.self_loops:,}")
        if self.merged:
            lines.append(f"rows that repeat a pair, in either direction: {self.merged:,}")
        return Message(lines[0], *("\n  " + line for line in (*lines[1:], *self.notes)))


@dataclass(frozen=True)
class GraphTables:
    """A graph's rows as they were given: repeats and self-loops are still there.

    Among `edge_columns`, `weight` and `distance` are float64 and `start` and `end` are int64 in `time_unit`,
    all without gaps. `node_columns` are aligned with `ids`.
    """

    ids: Ids
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    report: Report
    directed: bool = False
    edge_columns: dict[str, Column] = field(default_factory=dict)
    node_columns: dict[str, Column] = field(default_factory=dict)
    time_unit: TimeUnit | None = None
    warnings: tuple[str, ...] = ()  # the report's notes have them too


@dataclass(frozen=True)
class NodeTable:
    """Properties of nodes, aligned with `ids`."""

    ids: Ids
    columns: dict[str, Column]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class IntervalTable:
    """Half-open intervals [start, end) in any order; `owner` is a position in `ids`."""

    ids: Ids
    owner: NDArray[np.int32]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    time_unit: TimeUnit | None = None
    notes: tuple[str, ...] = ()

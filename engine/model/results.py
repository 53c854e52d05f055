"""`Result`, the base of every query's answer: its table, its plot and its write-back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NotRequired, Protocol, Self, TypeAlias, TypedDict

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids, TimeUnit, literal, option
from coterie.model.dates import TimeFields, as_dates, dated_frame, with_dates
from coterie.model.display import ROWS_IN_NOTEBOOK, as_html, summary_texts
from coterie.model.ids import Id, NodePairs, find
from coterie.model.settings import as_settings
from coterie.model.snapshot import FetchKind, Needs, Snapshot
from coterie.runtime.extras import require
from coterie.runtime.progress import Progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


CypherType: TypeAlias = Literal[
    "ANY", "BOOLEAN", "FLOAT", "INTEGER", "STRING", "MAP", "NODE", "LIST<ANY>", "LIST<NODE>", "LIST<STRING>"
]
Field: TypeAlias = Column | list[Any]  # a value for each row that a procedure yields
AnyGraph: TypeAlias = Any  # a `coterie.Graph`, which is built on the queries and so cannot be named here

NEW_RELATIONSHIPS = "new relationships"  # the `WRITES_TO` of a result that gives `NewRelationships`


class Stats(TypedDict):
    pull: FetchKind
    pull_seconds: float
    compute_seconds: float
    write_seconds: float
    settings: dict[str, Any]
    prunings: NotRequired[dict[str, int]]  # how often each of SGSelect's rules cut a branch
    cluster: NotRequired[dict[str, Any]]  # its workers, and the bytes of each round


@dataclass(frozen=True)
class WritePayload:
    """Values for some nodes of one load of a graph. Every other node is left without the property."""

    ids: Ids
    values: Column
    generation: str | None
    # With these, the values are for the relationships between each id and its partner.
    partners: Ids | None = None
    are_ticks: bool = field(default=False, kw_only=True)  # the values are times, as integers
    # What computed them, for the record: the query, its settings, and the arguments of each `where`.
    query: str | None = field(default=None, kw_only=True)
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    filters: tuple[Mapping[str, Any], ...] = field(default=(), kw_only=True)

    def filtered_by(self, where: Mapping[str, Any]) -> Self:
        return replace(self, filters=(where, *self.filters))


@dataclass(frozen=True)
class NewRelationships(WritePayload):
    """A new relationship from each id to its partner. The values are their scores."""

    properties: dict[str, Column] = field(default_factory=dict)


class Origin(Protocol):
    """The graph that a result came from, as far as the result needs it."""

    def snapshot(self, needs: Needs, time_limit: float) -> Snapshot: ...
    def subgraph(self, ids: Ids | None = None, pairs: NodePairs | None = None) -> AnyGraph: ...
    def write(self, name: str, payload: WritePayload, overwrite: bool, progress: Progress) -> int: ...


class Result(ABC):
    """The answer to a query. Every result has these members, and each kind adds its own."""

    # What its procedure yields. A query whose answer is not rows has none.
    YIELDS: ClassVar[dict[str, CypherType]] = {}
    WRITES_TO: ClassVar[str] = "nodes"
    TIMES: ClassVar[TimeFields] = {}  # among its columns, its yields and its fields

    _stats: Stats  # with the settings as the query got them
    _origin: Origin
    time_unit: TimeUnit | None = None  # of its times, if it has any
    value_heading = "value"  # what its column `value` holds
    warnings: tuple[str, ...] = ()  # about the view or the filters that it was computed on

    def bind(self, origin: Origin, stats: Stats) -> None:
        self._origin, self._stats = origin, stats

    def record(self, settings: dict[str, Any], seconds: float) -> None:
        """In the place of `bind`, for a result that was computed with no graph."""
        self._stats = Stats(
            pull="cached", pull_seconds=0, compute_seconds=seconds, write_seconds=0, settings=settings
        )

    @cached_property
    def stats(self) -> Stats:
        """The seconds of each phase and the `settings`, as JSON. The query takes those settings again."""
        return {**self._stats, "settings": as_settings(self._stats["settings"])}

    def _repr_html_(self) -> str:
        notes = [*self.warnings, self.advice()]
        return as_html(repr(self), self.summary_texts(), self.preview(ROWS_IN_NOTEBOOK), notes)

    @abstractmethod
    def _columns(self) -> dict[str, Column]:
        """The answer as a table."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The result's own fields as plain values, fit for JSON."""

    @abstractmethod
    def _draw(self, figure: "Figure") -> None: ...

    def _write_payload(self) -> WritePayload:
        raise ArgumentError(f"a {type(self).__name__} has nothing to write")

    @classmethod
    def is_writable(cls) -> bool:
        return cls._write_payload is not Result._write_payload

    def yielded(self) -> dict[str, Field]:
        """The fields of `YIELDS`, with ids in the place of nodes."""
        return dict(self._columns())

    def summary(self) -> dict[str, Any]:
        """The few values that describe the whole answer, which a `.write` procedure adds to its stats."""
        return {}

    def summary_texts(self) -> dict[str, str]:
        return summary_texts(self.summary(), self.TIMES, self.time_unit)

    def with_dates(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Its `fields`, `summary` or `yielded`, with dates and durations in the place of integer times."""
        return with_dates(fields, self.TIMES, self.time_unit)

    def to_pandas(self, *, dates: bool = False) -> "pd.DataFrame":
        """The answer as a table. With `dates`, times are dates in UTC, and lengths of time are durations."""
        import pandas as pd

        frame = pd.DataFrame(self._columns())
        return dated_frame(frame, self.TIMES, self.time_unit) if dates else frame

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        """The table's column names, its most telling rows, and how many rows it has."""
        columns = self._columns()
        order = self._preview_order(len(next(iter(columns.values()))))
        rows = zip(*(column[order[:n_rows]].tolist() for column in columns.values()), strict=True)
        return list(columns), list(rows), len(order)

    def _preview_order(self, n_rows: int) -> Column:
        return np.arange(n_rows)

    def readable_table(self) -> "pd.DataFrame":
        """All rows for a person to read: the most telling first, with dates and plain headings."""
        frame = self.to_pandas(dates=self.time_unit is not None)
        frame = frame.iloc[self._preview_order(len(frame))].reset_index(drop=True)
        return frame.rename(columns={"value": self.value_heading})

    def advice(self) -> str:
        """What to try next, when the answer is a disappointment."""
        return ""

    def plot(self) -> "Figure":
        """A Matplotlib figure of the answer. Needs the `plot` extra."""
        figure: Figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
        self._draw(figure)
        return figure

    def detached_plot(self) -> "Figure":
        """The same figure, unknown to pyplot, so that any thread may draw one."""
        figure: Figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
        self._draw(figure)
        return figure

    def write(
        self, property: str, *, overwrite: bool = False, dates: bool = False, progress: Progress = None
    ) -> int:
        """Stores the answer as a property, and returns the number of nodes or relationships that got it.

        What an earlier result left under that name is cleared. A property that was not a result is refused,
        unless `overwrite` is true. For predictions, the name is the type of new relationships. With
        `dates`, times are stored as dates, which Cypher can compare with those of the graph.
        """
        if not isinstance(property, str):
            raise ArgumentError(option("property") + " must be a name, not " + literal(property))
        started = perf_counter()
        payload = replace(self._write_payload(), settings=self.stats["settings"])
        if dates and payload.are_ticks:
            payload = replace(payload, values=as_dates(payload.values, self.time_unit), are_ticks=False)
        written = self._origin.write(property, payload, overwrite, progress)
        self.stats["write_seconds"] = perf_counter() - started
        return written


class NodeValues(Result):
    """A result with a value for each node: `values[i]` belongs to `ids[i]`, and `ids` is sorted."""

    YIELDS: ClassVar[dict[str, CypherType]] = {"node": "NODE", "id": "ANY", "value": "ANY"}

    def __init__(self, snapshot: Snapshot, values: Column) -> None:
        self.ids, self.values = snapshot.ids, values
        self._generation = snapshot.generation

    def __getitem__(self, id: Id) -> Any:
        position = find(self.ids, id)
        if position < 0:
            raise KeyError(id)
        return self.values.item(position)

    def __contains__(self, id: Id) -> bool:
        return find(self.ids, id) >= 0

    def __len__(self) -> int:
        return len(self.ids)

    __iter__ = None  # or Python would iterate by asking for the ids 0, 1, 2, ...

    def to_dict(self) -> dict[Any, Any]:
        """Each id with its value. The arrays `ids` and `values` hold the same, and `result[id]` reads one."""
        return dict(zip(self.ids.tolist(), self.values.tolist(), strict=True))

    def as_given(self) -> dict[Any, Any]:
        """As another query's warm start."""
        return self.to_dict()

    def _columns(self) -> dict[str, Column]:
        return {"id": self.ids, "value": self.values}

    def _preview_order(self, n_rows: int) -> Column:
        return np.argsort(-self.values, kind="stable")

    def fields(self) -> dict[str, Any]:
        return {**self.summary(), "ids": self.ids.tolist(), "values": self.values.tolist()}

    def yielded(self) -> dict[str, Field]:
        return {"node": self.ids, **self._columns()}

    def _write_payload(self) -> WritePayload:
        return WritePayload(self.ids, self.values, self._generation, are_ticks="value" in self.TIMES)

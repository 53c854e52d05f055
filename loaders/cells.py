"""What a format hands over: columns of cells whose roles and types are not settled yet."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import delimited
from coterie.loaders.errors import LoadError, option
from coterie.loaders.tables import TimeUnit

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Texts:
    """Strings with no Python object for each: cell i is the UTF-8 in `data[offsets[i]:offsets[i + 1]]`."""

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, strings: Iterable[str]) -> "Texts":
        return cls(*delimited.encode_strings(list(strings)))

    @classmethod
    def from_arrow(cls, strings: "pa.Array") -> "Texts":
        """A null is an empty cell."""
        strings = strings.cast("large_string").fill_null("")
        if not len(strings):
            return cls.of([])
        _, ends, data = strings.buffers()
        offsets = np.frombuffer(ends, np.int64, len(strings) + 1, 8 * strings.offset)
        return cls(np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0])

    def to_arrow(self) -> "pa.LargeStringArray":
        import pyarrow as pa

        return pa.LargeStringArray.from_buffers(
            len(self), pa.py_buffer(self.offsets), pa.py_buffer(self.data)
        )

    def take(self, rows: NDArray[np.int64]) -> "Texts":
        return Texts.from_arrow(self.to_arrow().take(rows))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> str:
        return self.strings(row, row + 1)[0]

    def strings(self, start: int = 0, stop: int | None = None) -> list[str]:
        return delimited.decode_strings(self.data, self.offsets[start : None if stop is None else stop + 1])

    def empty(self) -> NDArray[np.bool_]:
        return np.equal(self.offsets[1:], self.offsets[:-1])


# Text files give Texts, or int64 where all cells are plain integers. Data frames give typed arrays.
Cells: TypeAlias = Texts | NDArray[Any]


@dataclass(frozen=True)
class RawTable:
    """Columns of one length. A name is empty where the source gives none."""

    source: str
    format: str
    names: tuple[str, ...]
    columns: tuple[Cells, ...]
    place: Callable[[int], str]  # where a row is, such as "edges.csv, line 7"
    notes: tuple[str, ...] = ()
    directed: bool | None = None  # if the format says
    usual_decimal: str | None = "."  # the mark that the separator suggests, if any
    time_unit: TimeUnit | None = None  # of times written as numbers, if the format says
    usual_unit: TimeUnit | None = None  # of such times, unless they or the user show another
    implied: Mapping[str, Cells] = field(default_factory=dict)  # columns not in the file, such as its date
    nodes: tuple["RawTable", ...] = ()  # the node tables that came with the edges, each with an id column
    is_sparse: bool = False  # whether a property that other files of the graph have may be absent
    is_two_mode: bool = False  # whether the format has kept the ids of sources and targets apart
    has_exact_names: bool = False  # whether a column has a role only under the role's own name
    guessed_keys: Mapping[str, str] = field(default_factory=dict)  # the header's own names for those roles
    unnamed: tuple[int, ...] = ()  # the columns that had neither a name nor a role
    warnings: tuple[str, ...] = ()  # what the user must see, even if nobody reads the report

    @classmethod
    def of(
        cls, source: str, format: str, columns: Mapping[str, Cells], place: Callable[[int], str]
    ) -> "RawTable":
        return cls(source, format, tuple(columns), tuple(columns.values()), place)

    def rows(self, rows: NDArray[np.int64]) -> "RawTable":
        place = self.place
        columns = tuple(cells.take(rows) for cells in self.columns)
        return replace(self, columns=columns, place=lambda row: place(int(rows[row])))

    def with_columns(self, columns: Mapping[str, Cells]) -> "RawTable":
        return replace(self, names=tuple(columns), columns=tuple(columns.values()))

    def without_edges(self) -> "RawTable":
        """A node table as a graph's table, which has those nodes and no rows."""
        ends = (np.empty(0, np.int64),) * 2
        return RawTable(self.source, self.format, ("source", "target"), ends, self.place, nodes=(self,))

    @property
    def n_rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def __getitem__(self, name: str) -> Cells:
        return self.columns[self.names.index(name)]

    def noting(self, *notes: str) -> "RawTable":
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, warning: str) -> "RawTable":
        return replace(self, warnings=(*self.warnings, warning))

    def error(self, row: int, reason: str) -> LoadError:
        return LoadError(f"{self.place(row)}: " + reason)

    def shown(self, name: str, row: int) -> str:
        """A cell, quoted for a message."""
        return quoted(spell(self[name][row]))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def spell(value: object) -> str:
    """A value as a file would hold it; a gap is empty."""
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float | np.floating | np.datetime64) and np.isnan(value)):
        return ""
    return str(value)


def first_true(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def is_integers(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype == np.int64


def head(cells: Cells, count: int) -> Cells:
    return Texts(cells.data, cells.offsets[: count + 1]) if isinstance(cells, Texts) else cells[:count]


def integers(table: RawTable, name: str) -> NDArray[np.int64]:
    """A column in which a format allows only whole numbers."""
    cells = table[name]
    if isinstance(cells, np.ndarray) and is_integers(cells):
        return cells
    texts = as_texts(cells)
    values, kinds = delimited.parse_integers(texts.data, texts.offsets)
    if (row := first_true(kinds != delimited.CellKind.INTEGER)) is not None:
        raise table.error(row, f"the {name} {table.shown(name, row)} is not a plain whole number")
    return values


def prefixed(prefix: str, cells: Cells) -> Texts:
    """Keeps apart the ids of two kinds of node that are numbered alike. An empty cell stays empty."""
    texts, mark = as_texts(cells), np.frombuffer(prefix.encode(), np.uint8)
    starts = texts.offsets[:-1][~texts.empty()]
    data = np.insert(texts.data, np.repeat(starts, len(mark)), np.tile(mark, len(starts)))
    return Texts(data, texts.offsets + len(mark) * np.concatenate([[0], np.cumsum(~texts.empty())]))


def as_texts(cells: Cells) -> Texts:
    if isinstance(cells, Texts):
        return cells
    if is_integers(cells):
        return Texts(*delimited.format_integers(np.ascontiguousarray(cells)))
    return Texts.of(map(spell, cells if cells.dtype.kind == "M" else cells.tolist()))


def join_cells(parts: Sequence[Cells]) -> Cells:
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if len(arrays) == len(parts) and len({array.dtype for array in arrays}) == 1:
        return np.concatenate(arrays)
    texts = [as_texts(part) for part in parts]
    starts = accumulate((len(part.data) for part in texts), initial=0)
    offsets = [part.offsets[1:] + start for part, start in zip(texts, starts, strict=False)]
    data = np.concatenate([part.data for part in texts])
    return Texts(data, np.concatenate([np.zeros(1, np.int64), *offsets]))


def join_tables(tables: Sequence[RawTable], source: str) -> RawTable:
    """The rows of tables that have the same columns. Named columns may come in any order."""
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    nodes = tuple(listed for table in tables for listed in table.nodes)
    warnings = tuple(warning for table in tables for warning in table.warnings)
    tables = _filled([table for table in tables if table.n_rows] or tables[:1])
    first = replace(tables[0], source=source, notes=notes, nodes=nodes, warnings=warnings)
    if len(tables) == 1:
        return first
    for table in tables:
        if sorted(table.names) != sorted(first.names):
            raise LoadError(
                f"{table.source} has the columns {_listed(table)}, but {tables[0].source} has "
                f"{_listed(first)}; the files of one graph need the same columns, and a node table goes in "
                + option("nodes", ...)
            )
    directions = {table.directed for table in tables} - {None}
    if len(directions) > 1:
        raise LoadError(f"{source}: some of the files are directed and some are not; load them apart")
    if len({table.time_unit for table in tables}) > 1:
        raise LoadError(f"{source}: the files are of formats that count time differently; load them apart")
    starts = list(accumulate((table.n_rows for table in tables), initial=0))

    def place(row: int) -> str:
        part = bisect_right(starts, row) - 1
        return tables[part].place(row - starts[part])

    parts = zip(*([table.columns[i] for i in _by_name(table)] for table in tables), strict=True)
    joined = dict(zip(_by_name(first), map(join_cells, parts), strict=True))
    columns = tuple(joined[i] for i in range(len(first.names)))
    marks = {table.usual_decimal for table in tables}
    directed = directions.pop() if directions else None
    mark = first.usual_decimal if len(marks) == 1 else None
    return replace(first, columns=columns, place=place, directed=directed, usual_decimal=mark)


def _filled(tables: Sequence[RawTable]) -> Sequence[RawTable]:
    """Where the format allows it, with gaps in the columns that only other tables have."""
    if not all(table.is_sparse for table in tables) or len({"start" in table.names for table in tables}) > 1:
        return tables
    names = tuple(dict.fromkeys(name for table in tables for name in table.names))

    def cells(table: RawTable, name: str) -> Cells:
        if name in table.names:
            return table[name]
        return Texts(np.empty(0, np.uint8), np.zeros(table.n_rows + 1, np.int64))

    return [replace(t, names=names, columns=tuple(cells(t, name) for name in names)) for t in tables]


def _by_name(table: RawTable) -> list[int]:
    return sorted(range(len(table.names)), key=table.names.__getitem__)


def _listed(table: RawTable) -> str:
    return "(" + ", ".join(name or "no name" for name in table.names) + ")"

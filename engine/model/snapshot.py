"""`Snapshot`, the graph as arrays that a query sees, and `Needs`, the part of a graph that it asks for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.adjacency import build_adjacency, find_arcs
from coterie.errors import ArgumentError
from coterie.loaders import Column, GraphTables, Ids, TimeUnit, option
from coterie.model.availability.intervals import Availability

ROWS_IN_PIECE = 1 << 18
BYTES_PER_OBJECT = 64
EDGE_ROLES = ("weight", "distance", "start", "end", "predicate")


FetchKind: TypeAlias = Literal["cached", "patched", "neighbourhood", "full"]


class NotInSnapshotError(ArgumentError):
    """An argument names what the snapshot lacks. If it is a neighbourhood, the graph may still have that."""


class Fetch(NamedTuple):
    """How a snapshot came from the database, and when by `perf_counter`."""

    kind: FetchKind
    finished: float


@dataclass(frozen=True)
class Around:
    """Everyone within `hops` of `centre`, and the nodes in `also`, with the edges between them."""

    centre: object
    hops: int
    also: tuple[object, ...] = ()

    def covers(self, other: "Around | None") -> bool:
        if other is None or self.centre != other.centre or self.hops < other.hops:
            return False
        return all(isinstance(id, Hashable) for id in self.also + other.also) and set(other.also) <= set(
            self.also
        )


@dataclass(frozen=True)
class Needs:
    """The part of a graph that a call looks at. A snapshot may hold more."""

    node_properties: frozenset[str] = frozenset()
    edge_properties: frozenset[str] = frozenset()
    roles: frozenset[str] = frozenset()  # of EDGE_ROLES; those that the graph lacks are passed over
    free: bool = False
    everything: bool = False  # every property, and each row as it is stored
    around: Around | None = None
    whole_rows: bool = False  # every edge property
    between: tuple[Any, Any] | None = None  # only the events that start in this closed range
    streams_rows: bool = False  # the rows may stay in the database, to be read by `stream_rows`

    @property
    def is_whole(self) -> bool:
        return self.around is None and self.between is None

    def covers(self, other: "Needs") -> bool:
        """Whether a snapshot that meets these needs meets the others too."""
        if self.around is not None and not self.around.covers(other.around):
            return False
        return self.between in (None, other.between) and self | other == self

    def __or__(self, other: "Needs") -> "Needs":
        """The properties of both, in the place of the first."""
        return Needs(
            self.node_properties | other.node_properties,
            self.edge_properties | other.edge_properties,
            self.roles | other.roles,
            self.free or other.free,
            self.everything or other.everything,
            self.around,
            self.whole_rows or other.whole_rows,
            self.between,
            self.streams_rows,
        )


@dataclass(frozen=True, eq=False)
class Rows:
    """Edges one by one, between positions. A pair may repeat, and a row may be a self-loop."""

    source: NDArray[np.int32]
    target: NDArray[np.int32]
    columns: dict[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.source)

    def take(self, chosen: NDArray[Any] | slice) -> "Rows":
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return Rows(self.source[chosen], self.target[chosen], columns)

    def has_reverse(self) -> NDArray[np.bool_]:
        """For each row, whether some row leads the other way."""
        source, target = self.source.astype(np.int64), self.target.astype(np.int64)
        return np.isin(source << 32 | target, target << 32 | source)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The simple undirected graph as sorted adjacency lists, with the rows and columns behind it.

    It never changes, so threads may share it.
    """

    ids: Ids
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    directed: bool = False
    time_unit: TimeUnit | None = None
    node_columns: dict[str, Column] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)  # the edge column that plays each role
    availability: Availability | None = None
    generation: str | None = None  # which load of a stored graph this came from
    warnings: tuple[str, ...] = ()  # about how it was read, for each call that uses it
    fetch: Fetch | None = None
    # Rows with no attributes are not kept: the lists give them back, with `is_forward` if they are directed.
    kept_rows: Rows | None = None
    is_forward: NDArray[np.bool_] | None = None

    @classmethod
    def build(cls, ids: Ids, rows: Rows, *, keep_rows: bool = False, **fields: Any) -> Self:
        ids.flags.writeable = False  # results hand this array out
        snapshot = cls(ids, *build_adjacency(len(ids), rows.source, rows.target), **fields)
        if rows.columns or keep_rows:
            return replace(snapshot, kept_rows=rows)
        if snapshot.directed:
            arcs = snapshot.arcs(rows.source, rows.target)
            is_forward = np.zeros(len(snapshot.indices), bool)
            is_forward[arcs[arcs >= 0]] = True
            return replace(snapshot, is_forward=is_forward)
        return snapshot

    @classmethod
    def from_tables(cls, tables: GraphTables) -> Self:
        return cls.build(
            tables.ids,
            Rows(tables.source, tables.target, tables.edge_columns),
            directed=tables.directed,
            time_unit=tables.time_unit,
            node_columns=tables.node_columns,
            roles={role: role for role in EDGE_ROLES if role in tables.edge_columns},
        )

    @property
    def n_nodes(self) -> int:
        return len(self.ids)

    @property
    def n_edges(self) -> int:
        return len(self.indices) // 2

    @property
    def edge_columns(self) -> dict[str, Column]:
        return {} if self.kept_rows is None else self.kept_rows.columns

    @cached_property
    def nbytes(self) -> int:
        """The size of its arrays, with a guess for the objects that text columns point to."""
        arrays = [self.ids, self.indptr, self.indices, self.is_forward, *self.node_columns.values()]
        if self.kept_rows is not None:
            arrays += [self.kept_rows.source, self.kept_rows.target, *self.edge_columns.values()]
        if self.availability is not None:
            arrays += [self.availability.ptr, self.availability.intervals]
        return sum(
            array.nbytes + BYTES_PER_OBJECT * array.size * (array.dtype == object)
            for array in arrays
            if array is not None
        )

    def neighbours(self, node: int) -> NDArray[np.int32]:
        return self.indices[self.indptr[node] : self.indptr[node + 1]]

    def ball(self, centre: int, hops: int) -> NDArray[np.bool_]:
        """For each node, whether it is within so many edges of the centre."""
        is_reached, frontier = np.zeros(self.n_nodes, bool), np.array([centre])
        is_reached[centre] = True
        while hops and len(frontier):
            found = np.concatenate([self.neighbours(node) for node in frontier.tolist()])
            frontier, hops = np.unique(found[~is_reached[found]]), hops - 1
            is_reached[frontier] = True
        return is_reached

    def arcs(self, source: NDArray[np.int32], target: NDArray[np.int32]) -> NDArray[np.int64]:
        """The place in `indices` of each source -> target, or -1."""
        return find_arcs(self.indptr, self.indices, source, target)

    def rows(self) -> Rows:
        """The edges as the database holds them."""
        if self.kept_rows is not None:
            return self.kept_rows
        source = np.repeat(np.arange(self.n_nodes, dtype=np.int32), np.diff(self.indptr))
        return Rows(source, self.indices).take(
            source < self.indices if self.is_forward is None else self.is_forward
        )

    def stream_rows(self, take: Callable[[Rows], None]) -> None:
        """Hands over the rows a piece at a time."""
        rows = self.rows()
        for first in range(0, len(rows), ROWS_IN_PIECE):
            take(rows.take(slice(first, first + ROWS_IN_PIECE)))

    def rows_between(self, first: NDArray[np.int32], second: NDArray[np.int32]) -> Rows:
        """The rows of these pairs of positions, whichever way round."""
        first, second = np.ascontiguousarray(first), np.ascontiguousarray(second)
        if self.kept_rows is None and self.is_forward is None:  # each pair is then one row
            return Rows(first, second).take(self.arcs(first, second) >= 0)
        rows = self.rows()
        is_chosen = np.zeros(len(self.indices) + 1, bool)
        is_chosen[self.arcs(first, second)] = is_chosen[self.arcs(second, first)] = True
        is_chosen[-1] = False  # where what is no edge has landed
        return rows.take(is_chosen[self.arcs(rows.source, rows.target)])

    def rows_by_role(self) -> Rows:
        """As `rows`, with columns named by role. One that only has a role's name gets a "_" after it."""
        rows, role_of = self.rows(), {name: role for role, name in self.roles.items()}
        columns = {role: rows.columns[name] for role, name in self.roles.items()}
        for name, column in rows.columns.items():
            if name not in role_of:
                while name in ("source", "target", *EDGE_ROLES, *columns):
                    name += "_"
                columns[name] = column
        return Rows(rows.source, rows.target, columns)

    def node_column(self, name: str, argument: str) -> Column:
        if name not in self.node_columns:
            raise ArgumentError(option(argument) + f": no node has the property {name!r}")
        return self.node_columns[name]

    def edge_column(self, name: str, argument: str) -> Column:
        if name not in self.edge_columns:
            raise ArgumentError(option(argument) + f": no edge has the property {name!r}")
        return self.edge_columns[name]

    def subgraph(self, nodes: NDArray[np.bool_], rows: Rows) -> Self:
        """The chosen nodes, with those of `rows` that lie between them."""
        chosen: Self = self
        if not nodes.all():
            rows = rows.take(nodes[rows.source] & nodes[rows.target])
            position = np.cumsum(nodes, dtype=np.int32) - np.int32(1)
            rows = Rows(position[rows.source], position[rows.target], rows.columns)
            chosen = replace(
                self,
                ids=self.ids[nodes],
                node_columns={name: column[nodes] for name, column in self.node_columns.items()},
                availability=self.availability and self.availability.take(np.flatnonzero(nodes)),
            )
        return self.build(
            chosen.ids,
            rows,
            keep_rows=self.kept_rows is not None,
            directed=self.directed,
            time_unit=self.time_unit,
            roles=self.roles,
            node_columns=chosen.node_columns,
            availability=chosen.availability,
            generation=self.generation,
            warnings=self.warnings,
            fetch=self.fetch,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class StreamedGraph(Snapshot):
    """A graph whose nodes are here and whose rows stay in the database, so its adjacency lists are empty.

    Only a call whose `Needs` allow it gets one, and it must read the edges through `stream_rows`.
    """

    scan: Callable[[Callable[[Rows], None]], None]

    def stream_rows(self, take: Callable[[Rows], None]) -> None:
        self.scan(take)

    def rows(self) -> Rows:
        raise TypeError("a streamed graph does not hold its rows")

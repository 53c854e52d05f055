"""The interface of a transport, which moves arrays in and out of Neo4j by plain Cypher or by the plugin."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.snapshot import Rows
from coterie.store.connection import Transaction, Transactions
from coterie.store.journal import NO_HANDLES, Journal, Position
from coterie.store.layout import Layout

# Values of one node property. Missing ones, and None as a whole, remove it.
Values: TypeAlias = Column | Availability | None
# Told how many more nodes or relationships are done.
Advance: TypeAlias = Callable[[int], object]
# Takes the keys of a scan, and returns the function that will consume its rows.
RowConsumerFactory: TypeAlias = Callable[[Column], Callable[[Rows], None]]

INTERVALS_PER_VALUE = 8  # take about as much of a transaction as one plain value


@dataclass(frozen=True)
class Conditions:
    """The user's Cypher conditions on a node `n` and a relationship `r`."""

    nodes: tuple[str, ...] = ()
    edges: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    def described(self) -> dict[str, Any]:
        """As the arguments of `where`."""
        joined = {"nodes": self.nodes, "edges": self.edges}
        given = {
            name: texts[0] if len(texts) == 1 else " AND ".join(f"({text})" for text in texts)
            for name, texts in joined.items()
        }
        return {name: value for name, value in {**given, "parameters": self.parameters}.items() if value}


@dataclass(frozen=True, eq=False)
class Ball:
    """The nodes within `hops` of the centres, and those in `also`, all by their handles."""

    centres: Int64s
    hops: int = 0
    also: Int64s = field(default_factory=NO_HANDLES.copy)
    is_star: bool = False  # only the relationships at the centres are wanted, though more may come


@dataclass(frozen=True)
class Request:
    """What to read of a graph."""

    layout: Layout
    node_properties: tuple[str, ...] = ()
    edge_properties: tuple[str, ...] = ()
    free: bool = False
    ball: Ball | None = None
    conditions: Conditions | None = None
    between: tuple[int, int] | None = None  # of starts. One that is no time is kept, so that it is refused
    node_times: frozenset[str] = frozenset()  # the node properties whose dates are wanted as ticks
    has_rows: bool = True  # false if they are left for later, so that having none is no cause for a warning

    @property
    def chooses_edges(self) -> bool:
        return bool(self.conditions and self.conditions.edges)

    @property
    def node_columns(self) -> list[str]:
        """All that is read of a node, but for its free time."""
        return list(dict.fromkeys([*self.layout.key_properties, *self.node_properties]))


class Slots(NamedTuple):
    """Busy time: for each slot of each node, the node's index among the keys, and the slot's two times."""

    owner: NDArray[np.int32]
    start: Column
    end: Column


@dataclass(frozen=True)
class Scan:
    """A graph in the order in which Neo4j gave it. `rows` runs between indices of `keys`."""

    keys: Column
    node_columns: dict[str, Column]
    free: tuple[Int64s, Column] | None  # how many times each node has, and all the times
    rows: Rows
    # The change token, if the transport itself saw that nobody committed during the scan.
    token: Hashable | None = None
    busy: Slots | None = None
    warnings: tuple[str, ...] = ()
    hubs: Int64s = field(default_factory=NO_HANDLES.copy)  # the middle nodes that were left out


class Expansion(NamedTuple):
    """The relationships at some nodes: for each, its node's index, and the handle at its other end."""

    near: NDArray[np.int32]
    far: Int64s
    columns: dict[str, Column]

    def take(self, chosen: NDArray[Any]) -> "Expansion":
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return Expansion(self.near[chosen], self.far[chosen], columns)


class Transport(Protocol):
    journal: Journal | None

    def token(self) -> Hashable:
        """Equal to an earlier token only if nobody has committed since."""

    def as_of(self, position: Position) -> "Transport":
        """One whose scans show that position of the journal, or raise `JournalGapError`."""

    def count_graphs(self, connection: Transactions, layouts: Sequence[Layout]) -> list[tuple[int, int]]:
        """The nodes and the relationships of each of some loaded graphs."""

    def share_lease(self, tx: Transaction, name: str, holder: str) -> bool | None:
        """Whether the lease is still the holder's, under a lock that its other transactions can share.

        None if the transport has no such lock.
        """

    def scan(
        self,
        tx: Transaction,
        request: Request,
        advance: Advance,
        consumer_for: RowConsumerFactory | None = None,
    ) -> Scan:
        """The nodes, and the relationships of the layout's types among them.

        With `consumer_for`, the rows go there as they come, and the scan has none.
        """

    def expand(self, tx: Transaction, request: Request, is_incoming: bool, advance: Advance) -> Expansion:
        """The relationships of the layout's types that leave the ball's centres, or else enter them."""

    def create_nodes(self, tx: Transaction, label: str, ids: Ids, values: dict[str, Values]) -> Column:
        """Returns an address for each, by which `create_relationships` finds it."""

    def create_relationships(
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows, are_all: bool = True
    ) -> None:
        """`rows` runs between places in `addresses`.

        Those are of all the graph's nodes, or else were found in this same transaction.
        """

    def find_addresses(self, tx: Transaction, label: str, ids: Ids) -> tuple[Int64s, Column]:
        """For each id of a loaded graph, its node's handle or -1, and its address."""

    def has_index(self, tx: Transaction, label: str, key: str) -> bool:
        """Whether a node is found by its key without reading the whole label."""

    def holders(self, tx: Transaction, layout: Layout, property: str) -> tuple[Column, Column]:
        """The keys and values of the nodes that have a property. This and the next two need one label."""

    def set_values(
        self,
        tx: Transaction,
        layout: Layout,
        keys: Ids,
        property: str,
        values: Values,
        is_indexed: bool,
        hints: Int64s | None = None,
    ) -> int:
        """Sets a property on the nodes with these keys, and returns how many there were.

        `hints` has the handle at which each was last seen, or -1.
        """

    def set_between(
        self, tx: Transaction, layout: Layout, keys: Ids, partners: Ids, property: str, values: Values
    ) -> int:
        """Sets a property on every relationship of each pair, either way round. Returns their number."""


def take_values(values: Values, chosen: NDArray[np.int64]) -> Values:
    if isinstance(values, Availability):
        return values.take(chosen)
    return None if values is None else values[chosen]


def split_by_size(n_nodes: int, columns: Iterable[Values], most: int) -> list[Int64s]:
    """Runs of nodes that each hold about `most` values, where a long calendar counts as several."""
    totals = np.cumsum(value_sizes(n_nodes, columns))
    return np.split(np.arange(n_nodes), np.flatnonzero(np.diff((totals - 1) // most)) + 1) if n_nodes else []


def value_sizes(n_nodes: int, columns: Iterable[Values]) -> Int64s:
    """For each node, how many plain values its properties weigh in a transaction."""
    total = np.zeros(n_nodes, np.int64)
    for values in columns:
        total += 1 + (np.diff(values.ptr) // INTERVALS_PER_VALUE if isinstance(values, Availability) else 0)
    return np.maximum(total, 1)


def batches(n_items: int, size: int) -> list[NDArray[np.int64]]:
    return [np.arange(start, min(start + size, n_items)) for start in range(0, n_items, size)]

"""The interface of a transport, which moves arrays in and out of Neo4j by plain Cypher or by the plugin."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.snapshot import Rows
from coterie.store.connection import Transaction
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


@dataclass(frozen=True, eq=False)
class Ball:
    """The nodes within `hops` of the centres, and those in `also`, all by their handles."""

    centres: Int64s
    hops: int = 0
    also: Int64s = field(default_factory=lambda: np.empty(0, np.int64))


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

    @property
    def chooses_edges(self) -> bool:
        return self.between is not None or bool(self.conditions and self.conditions.edges)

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


class Expansion(NamedTuple):
    """The relationships at some nodes: for each, its node's index, and the handle at its other end."""

    near: NDArray[np.int32]
    far: Int64s
    columns: dict[str, Column]

    def take(self, chosen: NDArray[Any]) -> "Expansion":
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return Expansion(self.near[chosen], self.far[chosen], columns)


class Transport(Protocol):
    def token(self) -> Hashable:
        """Equal to an earlier token only if nobody has committed since."""

    def count_commits(self, earlier: Hashable, later: Hashable) -> int | None:
        """How many commits lie between two tokens, if that can be known."""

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
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows
    ) -> None:
        """`addresses` are those of all the graph's nodes, and `rows` runs between places in it."""

    def has_index(self, tx: Transaction, label: str, key: str) -> bool:
        """Whether a node is found by its key without reading the whole label."""

    def keys_having(self, tx: Transaction, layout: Layout, property: str) -> Column:
        """The keys of the nodes that have a property. This and the next two need a layout of one label."""

    def set_values(
        self, tx: Transaction, layout: Layout, keys: Ids, property: str, values: Values, is_indexed: bool
    ) -> int:
        """Sets a property on the nodes with these keys, and returns how many there were."""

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

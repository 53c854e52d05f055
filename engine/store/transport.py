"""The interface of a transport, which moves arrays in and out of Neo4j by plain Cypher or by the plugin."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column, Ids
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.snapshot import Rows
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction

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


@dataclass(frozen=True)
class Ball:
    """A part of a graph by Neo4j's own node ids, which hold only inside one transaction."""

    centres: list[int]
    hops: int
    also: list[int]


@dataclass(frozen=True)
class Request:
    layout: Layout
    node_properties: tuple[str, ...] = ()
    edge_properties: tuple[str, ...] = ()
    free: bool = False
    ball: Ball | None = None
    conditions: Conditions | None = None
    between: tuple[int, int] | None = None  # of starts. One that is no time is kept, so that it is refused

    @property
    def chooses_edges(self) -> bool:
        return self.between is not None or bool(self.conditions and self.conditions.edges)

    def is_time(self, edge_property: str) -> bool:
        return edge_property in (self.layout.roles.get("start"), self.layout.roles.get("end"))


@dataclass(frozen=True)
class Scan:
    """A graph in the order in which Neo4j gave it. `rows` runs between indices of `keys`."""

    keys: Column
    node_columns: dict[str, Column]
    free: tuple[Int64s, Column] | None  # how many times each node has, and all the times
    rows: Rows
    # The change token, if the transport itself saw that nobody committed during the scan.
    token: Hashable | None = None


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
        """With `consumer_for`, the rows go there as they come, and the scan has none."""

    def create_nodes(self, tx: Transaction, label: str, ids: Ids, values: dict[str, Values]) -> Column:
        """Returns an address for each, by which `create_relationships` finds it."""

    def create_relationships(
        self, tx: Transaction, label: str, addresses: Column, type: str, rows: Rows
    ) -> None:
        """`addresses` are those of all the graph's nodes, and `rows` runs between places in it."""

    def has_index(self, tx: Transaction, layout: Layout) -> bool:
        """Whether a node is found by its key without reading the whole label."""

    def keys_having(self, tx: Transaction, layout: Layout, property: str) -> Column:
        """The keys of the nodes that have a property."""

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

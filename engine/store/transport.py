"""What moves arrays in and out of Neo4j, whether through plain Cypher or through the plugin."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.availability import Availability, Int64s
from coterie.loaders.tables import Column, Ids
from coterie.snapshot import Rows
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.lease import Lease

# Values of one node property. Missing ones, and None as a whole, remove it.
Values: TypeAlias = Column | Availability | None
# Told how many more nodes or relationships are done.
Advance: TypeAlias = Callable[[int], object]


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

    def scan(self, tx: Transaction, request: Request, advance: Advance) -> Scan: ...

    def ingest(
        self,
        lease: Lease,
        label: str,
        ids: Ids,
        node_values: dict[str, Values],
        rows: dict[str, Rows],
        advance: Advance,
    ) -> None:
        """Creates the nodes, their uniqueness constraint, and the rows of each relationship type."""

    def keys_having(self, tx: Transaction, layout: Layout, property: str) -> Column:
        """The keys of the nodes that have a property."""

    def set_values(
        self, tx: Transaction, layout: Layout, keys: Ids, property: str, values: Values, is_indexed: bool
    ) -> int:
        """Sets a property on the nodes with these keys, and returns how many there were."""


def take_values(values: Values, chosen: NDArray[np.int64]) -> Values:
    if isinstance(values, Availability):
        return values.take(chosen)
    return None if values is None else values[chosen]


def batches(n_items: int, size: int) -> list[NDArray[np.int64]]:
    return [np.arange(start, min(start + size, n_items)) for start in range(0, n_items, size)]

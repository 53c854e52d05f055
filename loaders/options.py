"""The format options, which settle what a file leaves open."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Protocol, TypeVar

from coterie.loaders.tables import BILLION

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


class Workers(Protocol):
    """A machine's threads, or a cluster. For a cluster, all that is passed must pickle."""

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """`function(shared, item)` for each, in order. Only a few results are held at once."""


@dataclass(frozen=True)
class Options:
    """None means that the file itself decides."""

    separator: str | None = None
    header: bool | None = None
    skip: int = 0
    comment: str | None = None
    quote: str = '"'
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    tz: tzinfo | None = None  # of dates that name no zone
    sheet: str | None = None
    flow_timeout: int = BILLION  # nanoseconds
    shared_links: str = "pairs"
    max_expansion: int = 200
    two_mode: bool | None = None  # whether sources and targets are numbered apart
    workers: Workers | None = None  # that share out the files of a capture; no format option
    passed_over: frozenset[int] = frozenset()  # places in the order of `visit_files`; no format option

    @property
    def comment_marks(self) -> bytes:
        return b"#%" if self.comment is None else self.comment.encode()

    def spelling(self) -> "Options":
        """Without the options that describe the layout of one particular file."""
        return replace(self, separator=None, header=None, skip=0, sheet=None, passed_over=frozenset())

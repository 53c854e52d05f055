"""The one declaration of a query, from which its `Graph` method, its command and its procedures follow.

A query is a typed function from a `Snapshot` to a `Result`:

    @query(needs=lambda settings: Needs(roles=frozenset({"weight"})))
    def heaviest(snapshot: Snapshot, *, top: Annotated[int, Option(whole(1), "How many.")] = 10) -> Heaviest:
        '''The first line is the command's help.'''

By the time it runs, each argument has passed the check of its kind, and the snapshot holds what it `needs`.
Three options are treated alike in all queries: `time_limit` is what the pull from the database has left,
`progress` is a function or None, and `cluster` has been opened.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeAlias, TypeVar

from coterie.model.results import Result
from coterie.model.settings import Described
from coterie.model.snapshot import Needs, Snapshot, StreamedGraph
from coterie.queries.common.options import Option
from coterie.runtime.memory import require_memory

P = ParamSpec("P")
R = TypeVar("R", bound=Result)

Settings: TypeAlias = Mapping[str, Any]


class _Required:
    def __repr__(self) -> str:
        return "<required>"


# The default of an option that must be given. Only one that follows an optional argument has to name it.
REQUIRED: Any = _Required()


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    option: Option

    @property
    def help(self) -> str:
        takes = self.option.kind.takes
        return self.option.help + (f" It is {takes}." if takes else "")


class Footprint(NamedTuple):
    """Roughly the bytes that a query needs beside the graph, as the benchmark `scale` measures them."""

    per_node: int
    per_edge: int  # or for each event, if the graph has more of those


class Query(Generic[P, R]):
    """A query's function, with the options and the result type that its signature declares."""

    def __init__(
        self,
        compute: Callable[Concatenate[Snapshot, P], R],
        needs: Callable[[Settings], Needs],
        out_of_time: Callable[[Settings], R] | None,
        footprint: Footprint | None,
    ) -> None:
        self.compute: Callable[..., R] = compute
        self.needs, self.out_of_time, self.footprint = needs, out_of_time, footprint
        self.name = compute.__name__
        self.summary = (inspect.getdoc(compute) or "").partition("\n")[0]
        signature = inspect.signature(compute)
        self.result: type[R] = signature.return_annotation
        declared = list(signature.parameters.values())[1:]
        self.signature = signature.replace(parameters=declared)
        self._defaults = {p.name: REQUIRED if p.default is p.empty else p.default for p in declared}
        self.parameters = {
            name: Parameter(name, default, signature.parameters[name].annotation.__metadata__[0])
            for name, default in self._defaults.items()
        }
        self._required = {name for name, default in self._defaults.items() if default is REQUIRED}
        self._checks = {name: parameter.option.kind.check for name, parameter in self.parameters.items()}
        self._positional = [p.name for p in declared if p.kind is not p.KEYWORD_ONLY]

    def settings(self, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> dict[str, Any]:
        """Returns every option's checked value, or its default."""
        given = dict(zip(self._positional, args, strict=False), **kwargs)
        if (
            len(given) != len(args) + len(kwargs)
            or not self._required <= given.keys() <= self._defaults.keys()
        ):
            # `bind` words the mistake as Python would, but is too slow to run before every small query.
            try:
                self.signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{self.name}(): {error}") from None
            raise TypeError(
                f"{self.name}(): missing a required argument: {min(self._required - given.keys())!r}"
            )
        settings = self._defaults.copy()
        for name, value in given.items():
            if type(value) is Described:
                value = value.value
            if value is not None or settings[name] is not None:
                settings[name] = self._checks[name](value, name)
        return settings

    def documentation(self) -> str:
        """The docstring, with each option's help."""
        options = [
            textwrap.fill(f"{name}: {parameter.help}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for name, parameter in self.parameters.items()
        ]
        returns = f"Returns:\n    A `{self.result.__name__}`."
        return "\n\n".join([inspect.getdoc(self.compute) or "", "\n".join(["Args:", *options]), returns])

    def check_memory(self, snapshot: Snapshot) -> None:
        if self.footprint is None or isinstance(snapshot, StreamedGraph):
            return
        n_edges = max(snapshot.n_edges, len(snapshot.kept_rows or ()))
        n_bytes = self.footprint.per_node * snapshot.n_nodes + self.footprint.per_edge * n_edges
        require_memory(
            snapshot.nbytes + n_bytes,
            f"{self.name} on {snapshot.n_nodes:,} nodes and {n_edges:,} edges",
            "choose a part of the graph with where",
        )

    def varied(self, compute: Callable[..., R], needs: Callable[[Settings], Needs]) -> "Query[P, R]":
        """Returns a query with the same options and result, which is computed in another way."""
        variant = copy(self)
        variant.compute, variant.needs = compute, needs
        return variant


def query(
    *,
    needs: Callable[[Settings], Needs] = lambda settings: Needs(),
    out_of_time: Callable[[Settings], Any] | None = None,
    footprint: Footprint | None = None,
) -> Callable[[Callable[Concatenate[Snapshot, P], R]], Query[P, R]]:
    """Declares a query.

    `needs` says what to pull for these settings. A `time_limit` covers the pull if the query gives
    `out_of_time`, its result when the pull, or other preparation, uses up the time. A graph on which the
    `footprint` would not fit in memory is refused.
    """
    return lambda compute: Query(compute, needs, out_of_time, footprint)

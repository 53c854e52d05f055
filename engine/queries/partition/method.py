"""The `method` option: "auto", or stages of the linear-embedding paper joined by "+"."""

from typing import Any, NamedTuple

from coterie.errors import ArgumentError
from coterie.queries.common.options import NAME, Kind

ORDERS = ("random", "hilbert", "affinity", "distance")
REFINEMENTS = ("median", "swap", "scan", "mincut", "dp", "combination")


class Stages(NamedTuple):
    order: str
    refinements: tuple[str, ...]

    @property
    def needs_positions(self) -> bool:
        return self.order in ("hilbert", "distance")


def stages_of(method: str) -> Stages | None:
    """None for "auto". With no order named, it is "affinity"."""
    if method == "auto":
        return None
    words = [word.strip() for word in method.split("+")]
    order = words.pop(0) if words[0] in ORDERS else "affinity"
    for word in words:
        if word not in REFINEMENTS:
            raise ArgumentError(
                f'method must be "auto", or an order ({", ".join(ORDERS)}) and then refinements '
                f'({", ".join(REFINEMENTS)}) joined by +, such as "affinity+swap"; {word!r} is out of place'
            )
    return Stages(order, tuple(words))


def _check(value: Any, name: str) -> Any:
    stages_of(NAME.check(value, name))
    return value


METHOD = Kind(_check, NAME.parse, "METHOD", NAME.check)

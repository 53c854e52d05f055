"""What is optimised: hitting time, reach, or a weighted sum of the two."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from coterie.errors import ArgumentError
from coterie.queries.common.options import Kind, as_given, number

Objective: TypeAlias = str | Mapping[str, float]


class Mix(NamedTuple):
    """What a step of hitting time, and a node of reach, are worth. The greater is 1."""

    time: float
    reach: float


def mix_of(objective: Objective) -> Mix:
    weights = {objective: 1.0} if isinstance(objective, str) else objective
    return Mix(*(weights.get(name, 0) / max(weights.values()) for name in Mix._fields))


def _check(value: Any, name: str) -> Objective:
    if isinstance(value, str) and value in Mix._fields:
        return value
    if not (isinstance(value, Mapping) and value.keys() <= set(Mix._fields)):
        raise ArgumentError(
            f'{name} must be time, reach, or their weights as in {{"time": 1, "reach": 3}}, not {value!r:.80}'
        )
    weights = {key: number(0).check(weight, f"{name}: the weight of {key}") for key, weight in value.items()}
    if not any(weights.values()):
        raise ArgumentError(f"{name} needs a weight above 0 for time or for reach")
    return weights


def _parse(texts: list[str]) -> object:
    text = ",".join(texts)
    try:
        return {key.strip(): float(weight) for key, weight in (term.split("=") for term in text.split(","))}
    except ValueError:
        return text  # a plain name, or something for `_check` to refuse


OBJECTIVE = Kind(_check, _parse, "time|reach|time=X,reach=Y", as_given)

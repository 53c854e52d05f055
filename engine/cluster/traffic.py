"""Counts the bytes of the arrays that go to, from and between workers."""

import dataclasses
from collections.abc import Mapping
from typing import Any


def size_of(value: Any) -> int:
    """Without Dask's own framing."""
    if isinstance(size := getattr(value, "nbytes", None), int):
        return size
    if isinstance(value, bytes | str):
        return len(value)
    if isinstance(value, Mapping):
        return sum(map(size_of, value.values()))
    if isinstance(value, list | tuple):
        return sum(map(size_of, value))
    if dataclasses.is_dataclass(value):
        return sum(size_of(getattr(value, field.name)) for field in dataclasses.fields(value))
    return 0 if value is None else 8


class Traffic:
    def __init__(self) -> None:
        self.rounds: list[dict[str, Any]] = []

    def begin(self, name: str) -> None:
        self.rounds.append({"round": name, "steps": 0, "bytes": 0})

    def add(self, n_bytes: int, steps: int = 0) -> None:
        if not self.rounds:
            self.begin("starting")
        self.rounds[-1]["bytes"] += n_bytes
        self.rounds[-1]["steps"] += steps

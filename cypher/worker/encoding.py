"""Values as bytes between the plugin and a worker: a tag, then big-endian 64-bit numbers or a 32-bit length.

both ways      0 null    T, F booleans    i integer    f float
               s, b      length, then UTF-8 or bytes
               l, m      length, then the items of a list, or the keys and values of a map by turns
               d         days since 1970
               t, z      a local or zoned time: seconds since 1970, nanoseconds, and for z its offset
               p         a duration with no months: days, seconds, nanoseconds
to the worker  n         a node's handle
               ?         anything else: length, then how it prints
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from struct import Struct
from typing import Any

LENGTH, _INTEGER, _FLOAT = Struct(">i"), Struct(">q"), Struct(">d")
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Node:
    handle: int

    def __repr__(self) -> str:
        return "a node"


@dataclass(frozen=True)
class Foreign:
    """A value that no query takes, such as a point. It is kept for the message that refuses it."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Temporal:
    """A date in UTC, or a duration. `kind` is the Cypher function that makes such a value."""

    kind: str
    seconds: int
    nanoseconds: int

    def encoded(self) -> bytes:
        tag, numbers = {
            "date": (b"d", [self.seconds // 86400]),
            "localdatetime": (b"t", [self.seconds, self.nanoseconds]),
            "datetime": (b"z", [self.seconds, self.nanoseconds, 0]),
            "duration": (b"p", [0, self.seconds, self.nanoseconds]),
        }[self.kind]
        return b"".join([tag, *map(_INTEGER.pack, numbers)])


def encode(value: Any, parts: list[bytes]) -> None:
    if value is None or isinstance(value, bool):
        parts.append(b"0" if value is None else b"T" if value else b"F")
    elif isinstance(value, int):
        parts.append(b"i" + _INTEGER.pack(value))
    elif isinstance(value, float):
        parts.append(b"f" + _FLOAT.pack(value))
    elif isinstance(value, str):
        data = value.encode(errors="replace")
        parts += b"s" + LENGTH.pack(len(data)), data
    elif isinstance(value, bytes):
        parts += b"b" + LENGTH.pack(len(value)), value
    elif isinstance(value, dict):
        parts.append(b"m" + LENGTH.pack(len(value)))
        for key, item in value.items():
            encode(key, parts)
            encode(item, parts)
    elif isinstance(value, list | tuple):
        parts.append(b"l" + LENGTH.pack(len(value)))
        for item in value:
            encode(item, parts)
    elif isinstance(value, Temporal):
        parts.append(value.encoded())
    else:
        raise TypeError(f"a {type(value).__name__} cannot be sent to Neo4j")


def decode(data: bytes) -> list[Any]:
    """All the values in a message."""
    reader, values = _Reader(data), []
    while reader.place < len(data):
        values.append(reader.value())
    return values


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.place = data, 0

    def value(self) -> Any:
        tag = chr(self._data[self.place])
        self.place += 1
        match tag:
            case "i":
                return self._number(_INTEGER)
            case "s":
                return self._bytes().decode()
            case "l":
                return [self.value() for _ in range(self._number(LENGTH))]
            case "m":
                return {self.value(): self.value() for _ in range(self._number(LENGTH))}
            case "0" | "T" | "F":
                return None if tag == "0" else tag == "T"
            case "f":
                return self._number(_FLOAT)
            case "b":
                return self._bytes()
            case "n":
                return Node(self._number(_INTEGER))
            case "?":
                return Foreign(self._bytes().decode())
        n_numbers, convert = _TIMES[tag]
        numbers = [self._number(_INTEGER) for _ in range(n_numbers)]
        try:
            return convert(*numbers)
        except (OverflowError, ValueError):
            return Foreign("a time that is out of range")

    def _number(self, kind: Struct) -> Any:
        (number,) = kind.unpack_from(self._data, self.place)
        self.place += kind.size
        return number

    def _bytes(self) -> bytes:
        length = self._number(LENGTH)
        self.place += length
        return self._data[self.place - length : self.place]


def _span(days: int, seconds: int, nanoseconds: int) -> timedelta:
    span = timedelta(days, seconds, nanoseconds // 1000)
    if nanoseconds % 1000:
        import pandas as pd  # Python's own times stop at microseconds

        return pd.Timedelta(nanoseconds=nanoseconds % 1000) + span
    return span


def _local_time(seconds: int, nanoseconds: int) -> datetime:
    return _span(0, seconds, nanoseconds) + _EPOCH


def _zoned_time(seconds: int, nanoseconds: int, offset: int) -> datetime:
    return _local_time(seconds, nanoseconds).replace(tzinfo=UTC).astimezone(timezone(timedelta(0, offset)))


def _day(days: int) -> date:
    return _EPOCH.date() + timedelta(days)


_TIMES: dict[str, tuple[int, Callable[..., Any]]] = {
    "d": (1, _day),
    "t": (2, _local_time),
    "z": (3, _zoned_time),
    "p": (3, _span),
}

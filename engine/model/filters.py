"""Filters as data, such as `{"amount": {">": 100}}`: checks, parses and applies them."""

import json
import operator
import re
import socket
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, literal, option
from coterie.model.columns import as_values, is_missing, number_in
from coterie.model.text_values import converted_numbers, is_date, nanoseconds_of

ORDERINGS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
OPERATORS = ("=", "!=", *ORDERINGS)
PROTOCOL_COLUMNS = ("protocol", "proto")

_FILTER = re.compile(
    r"\s*(?P<name>[^<>=!]*[^<>=!\s])\s*(?P<operator>[<>!=]=|<>|[<>=])(?![<>=])(?P<values>.*)", re.DOTALL
)
_SPELLINGS = {"==": "=", "<>": "!="}
_VALUE = re.compile(r"""\s*(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^,"'\s][^,]*?))\s*(?:,|\Z)""")


class Filter(NamedTuple):
    """A test of one property. For "=" and "!=" there may be several values, and None means missing."""

    name: str
    operator: str
    values: list[Any]

    def matches(self, column: Column) -> NDArray[np.bool_]:
        """As in Cypher, a missing value fails every comparison."""
        if self.operator in ORDERINGS:
            return _ordered(column, self.operator, self.values[0])
        is_equal = _equals(column, self.values + self._protocol_numbers())
        return is_equal if self.operator == "=" else ~is_equal & ~is_missing(column)

    def why_no_match(self, column: Column) -> str | None:
        """Explains a value that is of another kind than all in the column."""
        present = column[~is_missing(column)]
        if not len(present) or self._protocol_numbers():
            return None
        samples = {
            type(value): value for value in (present if present.dtype.kind == "O" else present[:1]).tolist()
        }
        kinds = set(map(_kind, samples.values()))
        for value in self.values:
            kind = _kind(value)
            if value is None or kind in kinds or ("a date" in kinds and is_date(value)):
                continue
            if self.operator in ORDERINGS and any(
                each is not None for each in _comparable(present, value)[0]
            ):
                continue
            example = next(iter(samples.values()))
            return (
                f"{value!r:.40} is {kind} and cannot match {self.name!r}, which holds values such as "
                f"{example!r:.40}"
            )
        return None

    def _protocol_numbers(self) -> list[int]:
        """Captures store a protocol by its number, and people know it by its name."""
        names = [value.upper() for value in self.values if isinstance(value, str)]
        numbers = [
            getattr(socket, f"IPPROTO_{name}", None) for name in names if self.name in PROTOCOL_COLUMNS
        ]
        return [int(number) for number in numbers if number is not None]


def as_filters(wanted: Mapping[str, Any], argument: str) -> tuple[Filter, ...]:
    """Each property has a value, a collection of values, or `{operator: value}`."""
    filters = []
    for name, choice in wanted.items():
        tests = choice if isinstance(choice, Mapping) else {"=": choice}
        if not tests or not set(tests) <= set(OPERATORS):
            raise ArgumentError(
                option(argument)
                + f": a comparison of {name!r} must have the operators {', '.join(OPERATORS)}, "
                'as in {">": 100}, not ' + literal(choice)
            )
        for symbol, value in tests.items():
            is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
            values = [_plain(each) for each in (value if is_several else [value])]
            if symbol in ORDERINGS and (is_several or _kind(values[0]) not in ("a number", "text", "a date")):
                raise ArgumentError(
                    option(argument)
                    + f": {name!r} {symbol} needs one number, text or date, not "
                    + literal(value)
                )
            filters.append(Filter(name, symbol, values))
    return tuple(filters)


def parse_filters(texts: Iterable[str], argument: str) -> dict[str, dict[str, Any]]:
    """From what is typed on the command line or the page, such as `amount>100` or `protocol=tcp,udp`."""
    wanted: dict[str, dict[str, Any]] = {}
    for text in texts:
        found = _FILTER.fullmatch(text)
        values = found and _parse_values(found["values"])
        if (
            found is None
            or not values
            or re.search(r"\s(and|or)\s.*[<>=]|^[^\"']*[<>=]", found["values"], re.IGNORECASE)
        ):
            raise ArgumentError(
                option(argument) + " must be one property, one of " + " ".join(OPERATORS) + ", and a value, "
                "as in amount>100 or kind=call,mail, not " + literal(text)
            )
        symbol, tests = (
            _SPELLINGS.get(found["operator"], found["operator"]),
            wanted.setdefault(found["name"], {}),
        )
        if symbol in tests:
            raise ArgumentError(
                option(argument)
                + f": {found['name']!r} has two tests with {symbol}; for any of several values, "
                "put commas between them"
            )
        tests[symbol] = values[0] if len(values) == 1 else values
    return wanted


def _parse_values(text: str) -> list[Any]:
    """Numbers, true, false and null are what they seem, unless they are in quotes.

    None at all if it is malformed.
    """
    values, place = [], 0
    while place < len(text):
        if (found := _VALUE.match(text, place)) is None:
            return []
        word, place = found[str(found.lastgroup)], found.end()
        if found["bare"] in ("true", "false", "null"):
            values.append(json.loads(word))
        else:
            # Leading zeros mark a code, such as a postcode.
            is_number = found["bare"] and not re.match(r"0\d", word) and number_in(word) is not None
            values.append(number_in(word) if is_number else word)
    return values


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def _kind(value: Any) -> str:
    if isinstance(value, bool):
        return "true or false"
    if isinstance(value, int | float):
        return "a number"
    if isinstance(value, str):
        return "text"
    return (
        "a date"
        if isinstance(value, np.datetime64) or hasattr(value, "year")
        else f"a {type(value).__name__}"
    )


def _equals(column: Column, wanted: list[Any]) -> NDArray[np.bool_]:
    if column.dtype.kind in "if" and set(map(type, wanted)) == {int if column.dtype.kind == "i" else float}:
        return np.isin(column, wanted)
    values = as_values(column)
    # To Python, True equals 1.
    tagged = [(isinstance(value, bool), value) for value in wanted]
    is_equal = np.fromiter(
        ((isinstance(value, bool), value) in tagged for value in values), bool, len(column)
    )
    if column.dtype.kind == "O" and (instants := {_instant(value) for value in wanted if is_date(value)}):
        is_equal |= np.array(
            [_kind(value) == "a date" and _instant(value) in instants for value in values], bool
        )
    return is_equal


def _ordered(column: Column, symbol: str, bound: Any) -> NDArray[np.bool_]:
    compare = ORDERINGS[symbol]
    if column.dtype.kind in "if" and _kind(bound) == "a number":
        return np.asarray(compare(column, bound))
    values, bound = _comparable(column, bound)
    return np.array([value is not None and compare(value, bound) for value in values], bool)


def _comparable(column: Column, bound: Any) -> tuple[list[Any], Any]:
    """The values in the kind of the bound, or else None, and the bound. Text may spell a number or a date."""
    if is_date(bound):
        values = as_values(column)
        spelled = iter(nanoseconds_of([value for value in values if isinstance(value, str)]))
        return [next(spelled) if isinstance(value, str) else _instant(value) for value in values], _instant(
            bound
        )
    kind = _kind(bound)
    values = as_values(converted_numbers(column) if kind == "a number" else column)
    return [value if _kind(value) == kind else None for value in values], bound


def _instant(value: Any) -> int | None:
    """Nanoseconds since 1970, if it is a date of any year."""
    if not is_date(value):
        return None
    return nanoseconds_of([value.iso_format() if hasattr(value, "iso_format") else str(value)])[0]

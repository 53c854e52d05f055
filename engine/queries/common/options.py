"""The kinds of value that a query's options take: how each is checked, and how it is parsed from text."""

import csv
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from typing import Annotated, Any, TypeAlias

import numpy as np

from coterie.cluster import Cluster, ClusterLike
from coterie.cluster.opening import check_cluster
from coterie.errors import ArgumentError
from coterie.loaders import Message, Workers, iso_text, literal, option, plain_ticks
from coterie.model.times import as_pairs, as_range, daily
from coterie.runtime.progress import Progress
from coterie.runtime.threads import Threads, count_threads

LARGEST_NUMBER = 1e300  # leaves room for arithmetic without overflow
MOST_IDS, MOST_NAMES = 50_000_000, 1_000_000


@dataclass(frozen=True)
class Kind:
    """The type of an option's value, for all front ends.

    `check(value, name)` returns the value as the query wants it, or raises `ArgumentError`.
    `parse` takes the option's texts from a command line, and `from_cypher(value, name)` its value from a
    procedure's config. A kind that lacks one is not offered there. Nothing from Cypher may name a file.
    `metavar` is only for display.
    """

    check: Callable[[Any, str], Any]
    parse: Callable[[list[str]], Any] | None
    metavar: str = ""
    from_cypher: Callable[[Any, str], Any] | None = None
    choices: tuple[str, ...] = ()  # all the words that it takes, if it takes nothing else
    takes: str = ""  # its range in words, for the help
    is_whole: bool = False
    names_file: bool = False  # `parse` may take its text for a path, so only the command line may call it


@dataclass(frozen=True)
class Option:
    """Marks a parameter of a query, as in `size: Annotated[int, Option(whole(1), "How many.")]`."""

    kind: Kind
    help: str


def must_be(name: str, wanted: str, value: object) -> ArgumentError:
    """The error for an option's bad value. `name` may be a `Message`, for a part of an option."""
    subject = name if isinstance(name, Message) else option(name)
    return ArgumentError(subject + f" must be {wanted}, not " + literal(value))


def _is_number(value: object, *other_types: type) -> bool:
    return isinstance(value, (int, np.integer, *other_types)) and not isinstance(value, bool)


def _of_type(types: tuple[type, ...], wanted: str) -> Callable[[Any, str], Any]:
    def check(value: Any, name: str) -> Any:
        if isinstance(value, bool) or not isinstance(value, types):
            raise must_be(name, wanted, value)
        return value

    return check


def as_given(value: Any, name: str) -> Any:
    return value


def _last(texts: list[str]) -> str:
    return texts[-1]


def _number_parser(convert: Callable[[str], object]) -> Callable[[list[str]], object]:
    def parse(texts: list[str]) -> object:
        try:
            return convert(texts[-1])
        except ValueError:
            return texts[-1]  # `check` refuses it, in a message that names the option

    return parse


def whole(least: int, most: float = math.inf) -> Kind:
    wanted = (
        f"a whole number, {least} or more" if most == math.inf else f"a whole number from {least} to {most:,}"
    )

    def check(value: Any, name: str) -> int:
        if not _is_number(value) or not least <= value <= most:
            raise must_be(name, wanted, value)
        return int(value)

    return Kind(check, _number_parser(int), "N", as_given, takes=wanted, is_whole=True)


def number(least: float, most: float = math.inf) -> Kind:
    wanted = f"a number, {least} or more" if most == math.inf else f"a number from {least} to {most}"

    def check(value: Any, name: str) -> float:
        if not _is_number(value, float, np.floating) or not least <= value <= most:
            raise must_be(name, wanted, value)
        if value > LARGEST_NUMBER:
            raise must_be(name, f"{wanted}, up to 1e300", value)
        return float(value)

    return Kind(check, _number_parser(float), "X", as_given, takes=wanted)


def one_of(*words: str) -> Kind:
    def check(value: Any, name: str) -> str:
        if not isinstance(value, str) or value not in words:
            raise must_be(name, f"one of {', '.join(words)}", value)
        return value

    return Kind(check, _last, "|".join(words), as_given, choices=words, takes=f"one of {', '.join(words)}")


def _listed(values: Iterable[Any], name: str, most: int) -> list[Any]:
    """A range or a generator may stand for more values than fit in memory."""
    is_too_long = isinstance(values, range) and bool(values[most:])
    if is_too_long or len(listed := list(islice(values, most + 1))) > most:
        raise ArgumentError(option(name) + f" takes at most {most:,} values; give fewer")
    return listed


def _check_names(value: Any, name: str) -> list[str]:
    names = (
        [value]
        if isinstance(value, str) or not isinstance(value, Iterable)
        else _listed(value, name, MOST_NAMES)
    )
    if not names or not all(isinstance(each, str) for each in names):
        raise must_be(name, "a list of names", value)
    return names


def _check_seconds(value: Any, name: str) -> float:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if not _is_number(value, float, np.number) or not value > 0:
        raise must_be(name, "a positive number of seconds", value)
    return float(value) if value < LARGEST_NUMBER else math.inf


def _check_ids(value: Any, name: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return value
    if isinstance(value, (str, int, np.integer)):
        return [value]
    if not isinstance(value, Iterable) or isinstance(value, bytes):
        raise must_be(name, "a list of ids", value)
    return list(value) if isinstance(value, list | tuple | set) else _listed(value, name, MOST_IDS)


def parse_words(texts: list[str]) -> list[str]:
    """Commas separate words, and quotes protect a word that has one."""
    return [text for row in csv.reader(texts, skipinitialspace=True) for text in row if text]


def _parse_ids_or_property(texts: list[str]) -> str | list[str]:
    is_name = len(texts) == 1 and "," not in texts[0] and not texts[0].lstrip("-").isdigit()
    return texts[0] if is_name else parse_words(texts)


_HOURS = re.compile(r"^\s*\d\d?:\d\d(\.\.|-)|^\s*[\d-]+\.\.[\d-]+ +\d\d?:\d\d-")


def parse_intervals(texts: list[str]) -> list[Any]:
    """Parses texts of the form START..END, or "18:00..22:00 FIRST..LAST ZONE" for daily hours.

    The days may come first, and the hours may be written 18:00-22:00.
    """
    intervals: list[Any] = []
    for text in texts:
        words = [re.sub(r"^(\d\d?:\d\d)-(?=\d\d?:\d\d$)", r"\1..", word) for word in text.split()]
        match [word.split("..") for word in words]:
            case [[start, end], [first, last], [zone]]:
                if ":" in first:
                    start, end, first, last = first, last, start, end
                intervals += daily(start, end, first, last, zone)
            case _ if text.count("..") == 1 and not _HOURS.search(text):
                intervals.append(tuple(text.split("..")))
            case _:
                raise ArgumentError(
                    f'write an interval as START..END or "18:00..22:00 FIRST..LAST ZONE", not {text!r}'
                )
    return intervals


def _intervals_from_cypher(value: Any, name: str) -> Any:
    """Accepts pairs, or the command line's text, which can also give daily hours."""
    texts = value if isinstance(value, list) else [value]
    is_text = bool(texts) and all(isinstance(text, str) and ".." in text for text in texts)
    return parse_intervals(texts) if is_text else value


def _check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise must_be(name, "True or False", value)
    return bool(value)


def _check_time(types: tuple[type, ...], wanted: str) -> Callable[[Any, str], Any]:
    """Makes a time's check. It accepts a float that is whole, as 1e9 is, and small enough to be exact."""
    check = _of_type((int, str, np.integer, *types), wanted)
    return lambda value, name: (
        check(iso_text(value), name) if (ticks := plain_ticks(value)) is None else ticks
    )


def several(kind: Kind, most: int, *, takes_none: bool = True) -> Kind:
    """A kind for one value or a list. A command line may use commas, a range A..B and the word none."""

    def check(value: Any, name: str) -> list[Any]:
        is_one = isinstance(value, str) or not isinstance(value, Iterable)
        values = [value] if is_one else _listed(value, name, most)
        if not values:
            raise must_be(name, "one value or more", value)
        return [None if each is None and takes_none else kind.check(each, name) for each in values]

    def parse(texts: list[str]) -> list[Any]:
        values: list[Any] = []
        for text in parse_words(texts):
            if bounds := re.fullmatch(r"(\d{1,4})\.\.(\d{1,4})", text):
                first, last = sorted(map(int, bounds.groups()))
                values += range(first, last + 1)
            elif kind.is_whole and (bounds := re.fullmatch(r"(\d+)[-:](\d+)", text)):
                raise ArgumentError(f"write a range as {bounds[1]}..{bounds[2]}, not {text!r}")
            else:
                values.append(None if text.lower() == "none" else (kind.parse or _last)([text]))
        return values

    return Kind(check, parse, f"{kind.metavar},...", as_given)


def _check_progress(value: Any, name: str) -> Any:
    if not (isinstance(value, bool) or callable(value)):
        raise must_be(name, "True, False or a function of (stage, done, total)", value)
    return value


ID = Kind(_of_type((int, str, np.integer), "an id: an integer or text"), _last, "ID", as_given)
IDS = Kind(_check_ids, parse_words, "ID,...", as_given)
IDS_OR_PROPERTY = Kind(
    lambda value, name: value if isinstance(value, str) else _check_ids(value, name),
    _parse_ids_or_property,
    "PROPERTY|ID,...",
    as_given,
)
NAME = Kind(_of_type((str,), "a name"), _last, "NAME", as_given)
NAMES = Kind(_check_names, parse_words, "NAME,...", as_given)
SECONDS = Kind(_check_seconds, _number_parser(float), "SECONDS", as_given)
FLAG = Kind(_check_flag, lambda texts: True, "", as_given)
SPAN = Kind(
    _check_time((timedelta, np.timedelta64), 'a whole number, a timedelta or text such as "2h"'),
    _last,
    "SPAN",
    as_given,
)
INSTANT = Kind(
    _check_time((date, np.datetime64), 'a whole number, a datetime or text such as "2025-03-14 19:30"'),
    _last,
    "TIME",
    as_given,
)
INTERVAL = Kind(as_range, parse_intervals, "FROM..TO", _intervals_from_cypher)
INTERVALS = Kind(as_pairs, parse_intervals, "START..END", _intervals_from_cypher)

SeedOption: TypeAlias = Annotated[int, Option(whole(0, 2**63 - 1), "The same seed gives the same answer.")]
ThreadsOption: TypeAlias = Annotated[int | None, Option(whole(1), "Threads to use; by default, all cores.")]
ClusterOption: TypeAlias = Annotated[
    "ClusterLike | None",
    Option(Kind(check_cluster, _last, "local|ADDRESS"), "Run on Dask: a scheduler's address, or local."),
]
ProgressOption: TypeAlias = Annotated[
    Progress, Option(Kind(_check_progress, None), "True for a bar, or a function of (stage, done, total).")
]


def opened(cluster: "ClusterLike | None") -> Cluster | None:
    """Narrows the type of a query's `cluster`, which has been opened by the time the query runs."""
    assert cluster is None or isinstance(cluster, Cluster)
    return cluster


def workers_for(threads: int | None, cluster: "ClusterLike | None") -> Workers:
    return opened(cluster) or Threads(count_threads(threads))

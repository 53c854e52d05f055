"""Numbers and ISO dates that the database holds as text, as LOAD CSV leaves them."""

import re

import numpy as np

from coterie.loaders import NANOSECONDS, Column, TimeUnit, parse_iso_times, plain_ticks
from coterie.model.columns import as_column, number_in

_ZONE_NAME = re.compile(r"(?<=[\dZ])\[[\w/+-]+\]$")  # Neo4j prints one after the offset, which is enough


def converted_numbers(column: Column) -> Column:
    """The column with each number that was text as a number.

    Whatever else is left for the caller to refuse.
    """
    if column.dtype.kind != "O":
        return column
    values = column.tolist()
    numbers = [number_in(value) if isinstance(value, str) else None for value in values]
    return as_column(
        [value if number is None else number for value, number in zip(values, numbers, strict=True)]
    )


def converted_times(column: Column, unit: TimeUnit | None) -> Column:
    """Likewise for times. Digits are ticks already, and dates are converted if there is a unit."""
    if column.dtype.kind != "O":
        return column
    values = column.tolist()
    places = [place for place, value in enumerate(values) if isinstance(value, str)]
    dates = nanoseconds_of([values[place] for place in places])
    for place, nanoseconds in zip(places, dates, strict=True):
        if nanoseconds is None:
            ticks = plain_ticks(values[place])
        else:
            ticks = None if unit is None else nanoseconds // NANOSECONDS[unit]
        if ticks is not None and -(2**63) <= ticks < 2**63:
            values[place] = ticks
    return as_column(values)


def nanoseconds_of(texts: list[str]) -> list[int | None]:
    """Since 1970, for each text that is an ISO date."""
    return parse_iso_times([_ZONE_NAME.sub("", text.strip()) for text in texts])


def is_date(value: object) -> bool:
    """Whether a value is a date: of Neo4j's, Python's or NumPy's types, or as text."""
    if isinstance(value, str):
        return nanoseconds_of([value])[0] is not None
    return isinstance(value, np.datetime64) or hasattr(value, "year")

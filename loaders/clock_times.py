"""Times of day whose date is in a column of its own."""

import re
from dataclasses import replace

from coterie.loaders.cells import RawTable, Texts, as_texts, head
from coterie.loaders.headers import normalised

_CLOCK = re.compile(r"(?i)\d\d?([:h]\d\d|\s*[ap]\.?m\b)")
_MIDNIGHT = re.compile(r"[T ]00?:00(:00(\.0+)?)?$")  # as workbooks and data frames hold a bare date
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)$")


def with_days(table: RawTable) -> RawTable:
    """Joins the dates to a start and an end that are times of day, and drops their columns."""
    plain = list(map(normalised, table.names))
    columns, used = list(table.columns), set()
    for role in "start", "end":
        day = next((plain.index(n) for n in (f"{role}date", "date", "startdate", "day") if n in plain), None)
        if day is None or role not in table.names:
            continue
        if any(map(_CLOCK.match, as_texts(head(table[role], 1)).strings())):
            days, clocks = as_texts(table.columns[day]).strings(), as_texts(table[role]).strings()
            bare = {text: _COMPACT.sub(r"\1-\2-\3", _MIDNIGHT.sub("", text)) for text in set(days)}
            columns[table.names.index(role)] = Texts.of(
                f"{bare[date]} {clock}" if date and clock else ""
                for date, clock in zip(days, clocks, strict=True)
            )
            used.add(day)
            table = table.noting(f"the {role} is a time of day, on the date in {table.names[day]!r}")
    kept = [i for i in range(len(columns)) if i not in used]
    return replace(table, names=tuple(table.names[i] for i in kept), columns=tuple(columns[i] for i in kept))

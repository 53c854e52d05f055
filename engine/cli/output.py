"""What commands print. Users' text is shown as text: no markup, and no terminal control codes."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

from coterie.model.columns import as_plain
from coterie.model.results import Result

ROWS_SHOWN = 20

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(value: object) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(value))


def print_json(value: Any) -> None:
    print(json.dumps(as_plain(value), allow_nan=False))


def print_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(names):
        is_numeric = all(isinstance(row[place], Number | None) for row in listed)
        table.add_column(Text(printable(name)), justify="right" if is_numeric else "left", overflow="fold")
    for row in listed:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console()
    if not console.is_terminal:
        console.width = 10_000  # a pipe has no edge to fold at
    console.print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else printable(value)


def print_records(records: Sequence[Mapping[str, Any]]) -> None:
    print_table(list(records[0]), (list(record.values()) for record in records))


def print_result(result: Result) -> None:
    print(printable(result))
    names, rows, n_rows = result.preview(ROWS_SHOWN)
    if rows:
        print()
        print_table(names, rows)
    if n_rows > len(rows):
        print(f"... and {n_rows - len(rows):,} more rows; --output saves the whole answer")
    if advice := result.advice():
        print(printable(advice))

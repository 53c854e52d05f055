"""Values as the page shows them in a table's cells and a summary's tiles."""

from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from coterie.model.columns import as_plain, number_text
from coterie.model.results import Result
from coterie.model.times import instant_text, span_text

LONGEST_CELL = 300


def cell_text(value: Any) -> str:
    if value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").replace("+00:00", "Z")
    if isinstance(value, timedelta):
        return span_text(value // timedelta(microseconds=1), "us")
    plain = as_plain(value)
    if isinstance(plain, list):
        text = ", ".join(map(cell_text, plain[:LONGEST_CELL]))
    elif isinstance(plain, dict):
        text = ", ".join(f"{key}: {cell_text(item)}" for key, item in plain.items() if item is not None)
    else:
        text = "" if plain is None else number_text(plain) if isinstance(plain, float) else str(plain)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"


def summary_texts(result: Result) -> dict[str, str]:
    def text(name: str, value: Any) -> str:
        if result.TIMES.get(name) == "date":
            return instant_text(value, result.time_unit)
        is_count = type(value) is int and name != "initiator"
        return f"{value:,}" if is_count else cell_text(value)

    # A group's `when` repeats its start and end.
    shown = {name: value for name, value in result.summary().items() if value is not None and name != "when"}
    return {name: text(name, value) for name, value in shown.items()}

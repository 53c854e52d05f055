"""Values for people to read: in the cells and tiles of the page, and as HTML in a notebook."""

import html
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from coterie.loaders import TimeUnit
from coterie.model.columns import as_plain, number_text
from coterie.model.dates import TimeFields
from coterie.model.times import instant_text, span_text

LONGEST_CELL = 300
ROWS_IN_NOTEBOOK = 10

Preview = tuple[list[str], list[tuple[Any, ...]], int]  # headings, the first rows, and the number of all


def cell_text(value: Any) -> str:
    import pandas as pd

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


def summary_texts(summary: Mapping[str, Any], times: TimeFields, unit: TimeUnit | None) -> dict[str, str]:
    def text(name: str, value: Any) -> str:
        if times.get(name) == "date":
            return instant_text(value, unit)
        is_count = type(value) is int and name != "initiator"
        return f"{value:,}" if is_count else cell_text(value)

    # A group's `when` repeats its start and end.
    return {
        name: text(name, value) for name, value in summary.items() if value is not None and name != "when"
    }


def as_html(
    title: str,
    facts: Mapping[str, str] | None = None,
    table: Preview | None = None,
    notes: Sequence[str] = (),
) -> str:
    def row(tag: str, cells: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    lines = [" · ".join(f"{name.replace('_', ' ')}: {text}" for name, text in (facts or {}).items()), *notes]
    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    parts += [f"<p>{html.escape(line)}</p>" for line in lines if line]
    if table is not None and table[1]:
        headings, rows, n_rows = table
        body = "".join(row("td", cells) for cells in rows)
        parts.append(f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>")
        if n_rows > len(rows):
            parts.append(
                f"<p>These are {len(rows)} of {n_rows:,} rows; <code>to_pandas()</code> has all.</p>"
            )
    # Without these classes, a notebook would typeset the text between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

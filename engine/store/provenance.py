"""The record of what wrote each result, which a catalog entry holds as JSON."""

import json
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from coterie.model.columns import as_plain
from coterie.model.results import WritePayload
from coterie.store.catalog import AS_TYPE, ON_EDGES, Entry

MOST_ITEMS = 100  # of a list in the settings; a longer one is only counted
LONGEST_TEXT = 2000
_UNKNOWN = dict.fromkeys(["query", "settings", "filter", "time", "version"])


def with_record(entry: Entry, listed: str, payload: WritePayload) -> dict[str, Any]:
    """The catalog's properties once this result is written."""
    record = {
        "query": payload.query,
        "settings": _abridged(payload.settings),
        "filter": _abridged(payload.filters[0] if len(payload.filters) == 1 else payload.filters or None),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": _version(),
    }
    records = {name: each for name, each in entry.provenance.items() if name in entry.results}
    return {"results": sorted({*entry.results, listed}), "provenance": json.dumps(records | {listed: record})}


@cache
def _version() -> str:
    return metadata.version("coterie")


def describe_results(entry: Entry) -> list[dict[str, Any]]:
    """A row for each result. One that an earlier release wrote has only its name."""
    return [
        {"name": shown_result(name), **_UNKNOWN, **entry.provenance.get(name, {})} for name in entry.results
    ]


def shown_result(name: str) -> str:
    if name.startswith(ON_EDGES):
        return f"{name.removeprefix(ON_EDGES)} (edges)"
    return f"{name.removeprefix(AS_TYPE)} (type)" if name.startswith(AS_TYPE) else name


def _abridged(value: Any) -> Any:
    """As plain values, with tables and long lists described and not stored."""
    if isinstance(value, np.ndarray | list | tuple | set | dict):
        size = value.size if isinstance(value, np.ndarray) else len(value)
        if size > MOST_ITEMS:
            return f"<{size:,} values>"
        if isinstance(value, dict):
            return {str(key): _abridged(item) for key, item in value.items()}
        return as_plain(value) if isinstance(value, np.ndarray) else list(map(_abridged, value))
    if getattr(value, "shape", ()):
        return f"<a {type(value).__name__} of shape {value.shape}>"
    plain = as_plain(value)
    return plain[:LONGEST_TEXT] if isinstance(plain, str) else plain

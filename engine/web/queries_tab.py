"""Answers the requests of the queries tab: any declared query, with its summary, table and plot."""

import base64
import io
import secrets
import threading
import warnings
from typing import Any, NoReturn

from coterie.errors import ArgumentError, ConflictError
from coterie.model.columns import as_plain
from coterie.model.results import Result
from coterie.queries.common.where import parse_where
from coterie.runtime.extras import require
from coterie.web import bodies
from coterie.web.forms import RUNNABLE, options_from
from coterie.web.graph_providers import GraphProvider
from coterie.web.jobs import stop_if_cancelled
from coterie.web.lru_cache import LruCache

ROWS_SHOWN = 200
RESULTS_KEPT = 8
LONGEST_CELL = 300

_PLOTTING = threading.Lock()  # pyplot has one state for all threads


class QueriesTab:
    def __init__(self, provider: GraphProvider) -> None:
        self._provider, self._results = provider, LruCache[Result](RESULTS_KEPT)

    def run(self, body: bodies.Run) -> dict[str, Any]:
        query = RUNNABLE.get(body.query)
        if query is None:
            raise ArgumentError(f"the page has no query {body.query!r:.80}; it runs {', '.join(RUNNABLE)}")
        options, graph = options_from(query, body.options), self._provider.graph(body.graph)
        typed = (body.where.nodes, body.where.edges, body.where.between)
        nodes, edges, between = ([line for line in text.splitlines() if line.strip()] for text in typed)
        part = graph.where(**parse_where(nodes, edges, between, body.where.isolated))
        result: Result = getattr(part, query.name)(**options, progress=stop_if_cancelled)
        columns, rows, n_rows = result.preview(ROWS_SHOWN)
        summary = {name: _text(value) for name, value in result.summary().items() if value is not None}
        shown = {
            "result": (key := secrets.token_hex(8)),
            "title": repr(result),
            "advice": result.advice(),
            "warnings": list(result.warnings),
            "summary": summary,
            "seconds": result.stats["pull_seconds"] + result.stats["compute_seconds"],
            "columns": columns,
            "rows": [[_text(value) for value in row] for row in rows],
            "n_rows": n_rows,
            "is_writable": result.is_writable() and graph.name is not None,
            "has_dates": "value" in result.TIMES and result.time_unit is not None,
        }
        self._results.get(key, lambda: result)
        return shown

    def plot(self, body: bodies.OnResult) -> dict[str, str]:
        result, image = self._results.get(body.result, _gone), io.BytesIO()
        with _PLOTTING, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            require("matplotlib", "plot").use("agg")
            pyplot = require("matplotlib.pyplot", "plot")
            before = set(pyplot.get_fignums())
            try:
                result.plot().savefig(image, format="png", dpi=130)
            finally:
                for number in set(pyplot.get_fignums()) - before:
                    pyplot.close(number)
        return {"image": "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()}

    def save(self, body: bodies.SaveResult) -> dict[str, Any]:
        result = self._results.get(body.result, _gone)
        written = result.write(body.property, overwrite=body.overwrite, dates=body.dates)
        return {"written": written, "to": result.WRITES_TO}


def _gone() -> NoReturn:
    raise ConflictError("that result is no longer kept; run the query again")


def _text(value: Any) -> str:
    plain = as_plain(value)
    if isinstance(plain, list):
        text = ", ".join(map(_text, plain[:LONGEST_CELL]))
    elif isinstance(plain, dict):
        text = ", ".join(f"{key}: {_text(item)}" for key, item in plain.items())
    else:
        text = "" if plain is None else f"{plain:.6g}" if isinstance(plain, float) else str(plain)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"

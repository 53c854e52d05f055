"""The latest results, which the page can page through, plot, download and save."""

import secrets
from functools import cached_property
from typing import Any, NoReturn

from coterie.errors import ConflictError
from coterie.graph import Graph
from coterie.model.display import cell_text
from coterie.model.results import Result
from coterie.web.lru_cache import LruCache
from coterie.web.people import NAMES, People
from coterie.web.table import Table

RESULTS_KEPT = 8
ROWS_IN_PREVIEW = 200


class KeptResult:
    def __init__(self, result: Result, query: str, graph: Graph, version: str | None = None) -> None:
        self.result, self.query, self.graph, self.key = result, query, graph, secrets.token_hex(8)
        self.version = version  # that of the graph when the query began

    @cached_property
    def table(self) -> Table:
        return Table(People.of(self.graph.snapshot(NAMES)).with_names(self.result.readable_table()))

    @cached_property
    def description(self) -> dict[str, Any]:
        result = self.result
        columns, rows, n_rows = result.preview(ROWS_IN_PREVIEW)
        return {
            "result": self.key,
            "title": repr(result),
            "advice": result.advice(),
            "warnings": [],
            "summary": result.summary_texts(),
            "seconds": result.stats["pull_seconds"] + result.stats["compute_seconds"],
            "columns": columns,
            "rows": [[cell_text(value) for value in row] for row in rows],
            "n_rows": n_rows,
            # A preview may describe the answer, as that of a partition lists the parts and not the nodes.
            "is_overview": columns[0] != self.table.columns[0],
            "is_writable": result.is_writable() and self.graph.name is not None,
            "has_dates": "value" in result.TIMES and result.time_unit is not None,
        }


class KeptResults:
    def __init__(self) -> None:
        self._kept = LruCache[KeptResult](RESULTS_KEPT)

    def add(self, kept: KeptResult) -> None:
        self._kept.get(kept.key, lambda: kept)

    def __getitem__(self, key: str) -> KeptResult:
        return self._kept.get(key, _gone)


def _gone() -> NoReturn:
    raise ConflictError("that result is no longer kept; run the query again")

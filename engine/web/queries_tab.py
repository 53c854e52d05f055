"""Answers the requests of the queries tab: any declared query, with its summary, table and plot."""

import base64
import mimetypes
from typing import Any

from fastapi import Response

from coterie.errors import ArgumentError
from coterie.procedures import offered
from coterie.queries.common.where import parse_where
from coterie.runtime.data_warnings import collecting_warnings
from coterie.web import bodies
from coterie.web.forms import RUNNABLE, blaming, options_from
from coterie.web.graph_providers import GraphProvider
from coterie.web.jobs import job_progress
from coterie.web.kept_results import KeptResult, KeptResults
from coterie.web.plots import png_of
from coterie.web.replies import attachment
from coterie.web.saving import save
from coterie.web.wording import each_for_form


class QueriesTab:
    def __init__(self, provider: GraphProvider, results: KeptResults) -> None:
        self._provider, self._results = provider, results

    def run(self, body: bodies.Run) -> dict[str, Any]:
        query = RUNNABLE.get(body.query)
        if query is None:
            raise ArgumentError(f"the page has no query {body.query!r:.80}; it runs {', '.join(RUNNABLE)}")
        with collecting_warnings() as warnings:
            options = options_from(query.name, offered(query), body.options)
            graph, version = self._provider.graph(body.graph), self._version_of(body.graph)
            result = getattr(graph.where(**_where(body.where)), query.name)(
                **options, progress=job_progress()
            )
            kept = KeptResult(result, query.name, graph, version)
            shown = kept.description
        # They are kept with the result, so that a reload shows them again.
        shown["warnings"] = each_for_form(warnings, body.form_fields())
        self._results.add(kept)
        return self._shown(kept)

    def show_again(self, body: bodies.OnResult) -> dict[str, Any]:
        return self._shown(self._results[body.result])

    def rows(self, body: bodies.Page) -> dict[str, Any]:
        return self._results[body.result].table.page(body)

    def download(self, body: bodies.Download) -> Response:
        kept = self._results[body.result]
        name = f"{kept.query}.{body.format}"
        return attachment(
            kept.table.file(body), name, mimetypes.guess_type(name)[0] or "application/octet-stream"
        )

    def plot(self, body: bodies.OnResult) -> dict[str, str]:
        image = png_of(self._results[body.result].result)
        return {"image": "data:image/png;base64," + base64.b64encode(image).decode()}

    def save(self, body: bodies.SaveResult) -> dict[str, Any]:
        kept = self._results[body.result]
        return save(self._provider, kept.graph, kept.result, body, body.dates)

    def _version_of(self, name: str) -> str | None:
        return self._provider.versions().get(name)

    def _shown(self, kept: KeptResult) -> dict[str, Any]:
        """A result outlives a new load of its graph, since it can still be downloaded."""
        shown, name = kept.description, kept.graph.name
        if name is None or self._version_of(name) == kept.version:
            return shown
        outdated = f"{name!r} has changed since this result was computed; run the query again"
        return shown | {"warnings": [outdated, *shown["warnings"]]}


def _where(where: bodies.Where) -> dict[str, Any]:
    typed = where.nodes, where.edges, where.between
    nodes, edges, between = ([line for line in text.splitlines() if line.strip()] for text in typed)
    with blaming("where.between", unless=("where.nodes", "where.edges")):
        return parse_where(nodes, edges, between, where.isolated)

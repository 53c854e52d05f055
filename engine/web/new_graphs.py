"""Adds a graph to the database: the demo, an uploaded file, or a view of what is already there."""

import secrets
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from coterie import demo_data
from coterie.converters import FileGraph, read_with_contents
from coterie.errors import ArgumentError, ConflictError
from coterie.graph import EVERYTHING, Graph
from coterie.loaders import option
from coterie.model.display import cell_text
from coterie.model.snapshot import Snapshot
from coterie.model.sources import MemorySource
from coterie.runtime.data_warnings import collecting_warnings
from coterie.store.names import check_name
from coterie.store.views.arguments import parse_key
from coterie.web import bodies, week
from coterie.web.forms import READ_FIELDS, VIEW_FIELDS, blaming, options_from
from coterie.web.graph_providers import GraphProvider
from coterie.web.jobs import job_progress
from coterie.web.lru_cache import LruCache
from coterie.web.temporary_files import as_file, without_folder
from coterie.web.wording import each_for_form

if TYPE_CHECKING:
    from coterie.database import Database

UPLOADS_KEPT = 2
ROWS_SHOWN = 5


class _Upload(NamedTuple):
    name: str
    content: bytes


class NewGraphs:
    def __init__(self, provider: GraphProvider) -> None:
        self._provider = provider
        self._uploads = LruCache[_Upload](UPLOADS_KEPT)
        self._read_graphs = LruCache[tuple[Graph, list[str]]](1)

    @property
    def _database(self) -> "Database":
        if self._provider.database is None:
            raise ArgumentError("this page shows one file; to add graphs, start `coterie web` with no file")
        return self._provider.database

    def add_demo(self, body: bodies.AddDemo) -> dict[str, Any]:
        database, guests = self._database, demo_data.guests(0, week.zone_named(body.zone))
        database.load(guests, demo_data.NAME, replace=body.replace, progress=job_progress())
        return {"graph": demo_data.NAME}

    def receive(self, name: str, content: bytes) -> dict[str, Any]:
        self._uploads.get(key := secrets.token_hex(8), lambda: _Upload(name, content))
        return {"upload": key}

    def report(self, body: bodies.Reading) -> dict[str, Any]:
        """What would be stored."""
        graph, warnings = self._read(body)
        fields = body.form_fields()
        rows = _first_rows(graph).to_pandas(dates=graph.time_unit is not None).astype(object)
        notes = each_for_form(graph.report.notes, fields)
        return {
            "report": str(replace(graph.report, notes=tuple(notes))),
            "warnings": each_for_form(warnings, fields),
            "n_nodes": graph.n_nodes,
            "n_edges": graph.n_edges,
            "columns": list(rows.columns),
            "rows": [[cell_text(value) for value in row] for row in rows.to_numpy().tolist()],
        }

    def add_upload(self, body: bodies.AddUpload) -> dict[str, Any]:
        database, name = self._database, _checked(body.name)
        database.load(self._read(body)[0], name, replace=body.replace, progress=job_progress())
        return {"graph": name}

    def patterns(self, body: bodies.Body) -> list[dict[str, Any]]:
        return [suggestion._asdict() for suggestion in self._database.survey.patterns()]

    def add_view(self, body: bodies.AddView) -> dict[str, Any]:
        database, name = self._database, _checked(body.name)
        options = options_from("a view", VIEW_FIELDS, body.options)
        options["key"] = parse_key(options["key"]) if options.get("key") else None
        if not body.replace and name in database.graphs():
            raise ConflictError(
                f"there is a graph or view {name!r} already; pass " + option("replace", "True")
            )
        database.view(name, **options)
        return {"graph": name}

    def _read(self, body: bodies.Reading) -> tuple[Graph, list[str]]:
        upload = self._uploads.get(body.upload, _gone)

        def read() -> tuple[Graph, list[str]]:
            options = options_from("reading", READ_FIELDS, body.options)
            with as_file(*upload) as file, collecting_warnings() as warnings:
                graph = read_with_contents(file, options)
            notes = tuple(without_folder(note, file) for note in graph.report.notes)
            report = replace(graph.report, source=without_folder(graph.report.source, file), notes=notes)
            renamed = FileGraph(Graph(MemorySource(graph.snapshot(EVERYTHING), report)), graph.contents)
            return renamed, [without_folder(message, file) for message in warnings]

        return self._read_graphs.get((body.upload, *sorted(body.options.items())), read)


def _first_rows(graph: Graph) -> Graph:
    whole = graph.snapshot(EVERYTHING)
    rows = whole.rows().take(slice(ROWS_SHOWN))
    first = Snapshot.build(whole.ids, rows, keep_rows=True, roles=whole.roles, time_unit=whole.time_unit)
    return Graph(MemorySource(first, graph.report))


def _checked(name: str) -> str:
    if not name.strip():
        raise ArgumentError(option("name") + " is required")
    with blaming("name"):
        return check_name(name, "it")


def _gone() -> NoReturn:
    raise ConflictError("that file is no longer kept; choose it again")

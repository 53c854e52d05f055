"""The page's routes. They are its own API, and may change with it."""

import mimetypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from coterie.runtime.data_warnings import collecting_warnings
from coterie.web import bodies
from coterie.web.forms import READ_FIELDS, RUNNABLE, VIEW_FIELDS, described, form_of
from coterie.web.graph_providers import GraphProvider
from coterie.web.guard import MOST_UPLOAD_BYTES, UPLOAD_PATH
from coterie.web.jobs import Jobs
from coterie.web.kept_results import KeptResults
from coterie.web.new_graphs import NewGraphs
from coterie.web.planner_tab import PlannerTab
from coterie.web.queries_tab import QueriesTab
from coterie.web.replies import EXPECTED_ERRORS, explain_errors, explained, reply, with_warnings

_HERE = Path(__file__).parent


def make_app(provider: GraphProvider, jobs: Jobs) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    explain_errors(app)
    results = KeptResults()
    planner, queries, new = PlannerTab(provider, results), QueriesTab(provider, results), NewGraphs(provider)

    def start(body: bodies.Body) -> dict[str, Any]:
        adding = {
            "read": described(READ_FIELDS),
            "view": described(VIEW_FIELDS),
            "most_bytes": MOST_UPLOAD_BYTES,
        }
        return {
            "graphs": provider.names(),
            "queries": [form_of(query) for query in RUNNABLE.values()],
            "adding": provider.database and adding,
        }

    def versions(body: bodies.Body) -> list[tuple[str, str]]:
        return list(provider.versions().items())

    reading: dict[str, Callable[[Any], Any]] = {
        "start": start,
        "graphs": versions,
        "graph": planner.describe,
        "people": planner.find,
        "properties": planner.suggest,
        "group": planner.ask,
        "group/relax": planner.relax,
        "group/why-not": planner.why_not,
        "group/seating": planner.seat,
        "group/code": planner.code,
        "group/invitation": planner.invite,
        "query": queries.run,
        "query/result": queries.show_again,
        "query/rows": queries.rows,
        "query/download": queries.download,
        "query/plot": queries.plot,
        "upload/report": new.report,
        "patterns": new.patterns,
    }
    # These run to their end even if the page is closed, so that nothing is left half written.
    writing: dict[str, Callable[[Any], Any]] = {
        "group/save": planner.save,
        "query/save": queries.save,
        "add/demo": new.add_demo,
        "add/upload": new.add_upload,
        "add/view": new.add_view,
    }
    for path, handler in (reading | writing).items():
        app.post(f"/api/{path}")(_endpoint(handler, jobs, may_cancel=path in reading))

    @app.post("/api/progress")
    async def progress(body: bodies.OnJob) -> Response:
        return reply(jobs.progress_of(body.job))

    @app.post(UPLOAD_PATH)
    async def upload(request: Request, name: str) -> Response:
        return reply(new.receive(name, await request.body()))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(_HERE / "page.html")

    # A browser runs no module of another type, and some systems' tables have these wrong.
    for extension in ".js", ".mjs":
        mimetypes.add_type("text/javascript", extension)
    app.mount("/static", StaticFiles(directory=_HERE / "static"))
    return app


def _endpoint(handler: Callable[[Any], Any], jobs: Jobs, may_cancel: bool) -> Callable[..., Any]:
    """Runs the handler as a job, on a body of the type that it declares."""

    def work(body: bodies.Body) -> Response:
        try:
            with collecting_warnings() as warnings:
                return with_warnings(handler(body), warnings, body.form_fields())
        except EXPECTED_ERRORS as error:
            return explained(error, body.form_fields())

    async def endpoint(request: Request, body: Any) -> Response:
        return await jobs.run(request, lambda: work(body), may_cancel)

    endpoint.__annotations__["body"] = handler.__annotations__["body"]
    return endpoint

"""The page's routes. They are its own API, and may change with it."""

import mimetypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from coterie.web import bodies
from coterie.web.forms import RUNNABLE, form_of
from coterie.web.graph_providers import GraphProvider
from coterie.web.jobs import Jobs
from coterie.web.planner_tab import PlannerTab
from coterie.web.queries_tab import QueriesTab
from coterie.web.replies import explain_errors, reply

_HERE = Path(__file__).parent


def make_app(provider: GraphProvider, jobs: Jobs) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    explain_errors(app)
    planner, queries = PlannerTab(provider), QueriesTab(provider)

    def start(body: bodies.Body) -> dict[str, Any]:
        return {"graphs": provider.names(), "queries": [form_of(query) for query in RUNNABLE.values()]}

    def invite(body: bodies.Chosen) -> Response:
        headers = {"Content-Disposition": 'attachment; filename="invitation.ics"'}
        return Response(planner.invite(body), headers=headers, media_type="text/calendar")

    handlers: dict[str, Callable[[Any], Any]] = {
        "start": start,
        "graph": planner.describe,
        "people": planner.find,
        "group": planner.ask,
        "group/relax": planner.relax,
        "group/code": planner.code,
        "group/save": planner.save,
        "group/invitation": invite,
        "query": queries.run,
        "query/plot": queries.plot,
        "query/save": queries.save,
    }
    for path, handler in handlers.items():
        app.post(f"/api/{path}")(_endpoint(handler, jobs))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(_HERE / "page.html")

    # A browser runs no module of another type, and some systems' tables have these wrong.
    for extension in ".js", ".mjs":
        mimetypes.add_type("text/javascript", extension)
    app.mount("/static", StaticFiles(directory=_HERE / "static"))
    return app


def _endpoint(handler: Callable[[Any], Any], jobs: Jobs) -> Callable[..., Any]:
    """Runs the handler as a job, on a body of the type that it declares."""

    def work(body: Any) -> Response:
        answer = handler(body)
        return answer if isinstance(answer, Response) else reply(answer)

    async def endpoint(request: Request, body: Any) -> Response:
        return await jobs.run(request, lambda: work(body))

    endpoint.__annotations__["body"] = handler.__annotations__["body"]
    return endpoint

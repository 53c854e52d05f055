"""The page's routes. They are its own API, and may change with it."""

import mimetypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from coterie.errors import UnavailableError
from coterie.web import bodies
from coterie.web.forms import RUNNABLE, form_of
from coterie.web.jobs import Jobs
from coterie.web.planning import Planning
from coterie.web.replies import explain_errors, reply
from coterie.web.running import Running
from coterie.web.shelves import DatabaseShelf, Shelf

_HERE = Path(__file__).parent


def make_app(shelf: Shelf, jobs: Jobs) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    explain_errors(app)
    planning, running = Planning(shelf), Running(shelf)

    def start(body: bodies.Body) -> dict[str, Any]:
        return {"graphs": shelf.names(), "queries": [form_of(query) for query in RUNNABLE.values()]}

    def invite(body: bodies.Chosen) -> Response:
        headers = {"Content-Disposition": 'attachment; filename="invitation.ics"'}
        return Response(planning.invite(body), headers=headers, media_type="text/calendar")

    handlers: dict[str, Callable[[Any], Any]] = {
        "start": start,
        "graph": planning.describe,
        "people": planning.find,
        "group": planning.ask,
        "group/relax": planning.relax,
        "group/code": planning.code,
        "group/save": planning.save,
        "group/invitation": invite,
        "query": running.run,
        "query/plot": running.plot,
        "query/save": running.save,
    }
    for path, handler in handlers.items():
        app.post(f"/api/{path}")(_endpoint(handler, shelf, jobs))

    @app.get("/")
    async def page() -> Response:
        return FileResponse(_HERE / "page.html")

    # A browser runs no module of another type, and some systems' tables have these wrong.
    for extension in ".js", ".mjs":
        mimetypes.add_type("text/javascript", extension)
    app.mount("/static", StaticFiles(directory=_HERE / "static"))
    return app


def _endpoint(handler: Callable[[Any], Any], shelf: Shelf, jobs: Jobs) -> Callable[..., Any]:
    """Runs the handler as a job, on a body of the type that it declares."""

    def work(body: Any) -> Response:
        try:
            answer = handler(body)
        except UnavailableError:
            if not isinstance(shelf, DatabaseShelf):
                raise
            shelf.reconnect()
            answer = handler(body)
        return answer if isinstance(answer, Response) else reply(answer)

    async def endpoint(request: Request, body: Any) -> Response:
        return await jobs.run(request, lambda: work(body))

    endpoint.__annotations__["body"] = handler.__annotations__["body"]
    return endpoint

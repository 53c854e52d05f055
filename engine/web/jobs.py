"""A request's work, on a thread that is cancelled when nobody waits for it any more."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from starlette.exceptions import HTTPException
from starlette.requests import Request

from coterie.runtime.progress import ProgressCallback

T = TypeVar("T")

MOST_JOBS = 64


class _Job(threading.Thread):
    """Kernels read `is_cancelled` where they look for Ctrl-C, and raise KeyboardInterrupt."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="coterie-web-job", daemon=True)
        self._work, self._loop = work, asyncio.get_running_loop()
        self.is_cancelled = False
        self.is_over = asyncio.Event()
        self.progress: dict[str, Any] = {}
        self.value: Any = None
        self.error: BaseException | None = None

    def run(self) -> None:
        try:
            self.value = self._work()
        except BaseException as error:
            self.error = error
        with suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self.is_over.set)

    def report(self, stage: str, done: float, total: float | None) -> None:
        """As a query's `progress`, this also stops it between kernels."""
        self.progress = {"stage": stage, "share": min(done / total, 1) if total else None}
        if self.is_cancelled:
            raise KeyboardInterrupt

    def cancel(self) -> None:
        self.is_cancelled = True
        self.is_over.set()


class Jobs:
    """The jobs that are running. Only the event loop may use this."""

    def __init__(self) -> None:
        self._running: dict[_Job, str | None] = {}  # with the name that the page gave it

    async def run(self, request: Request, work: Callable[[], T], may_cancel: bool = True) -> T:
        """The page supersedes a request by aborting it, which arrives here as a disconnect."""
        if len(self._running) >= MOST_JOBS:
            raise HTTPException(429, "too many queries are running; try again")
        job = _Job(work)
        watcher = asyncio.create_task(_cancel_on_disconnect(request, job))
        if not may_cancel:
            watcher.cancel()
        self._running[job] = request.headers.get("Coterie-Job")
        try:
            job.start()
            await job.is_over.wait()
        finally:
            watcher.cancel()
            del self._running[job]
        if job.is_cancelled:
            raise HTTPException(409, "the query was cancelled")
        if job.error is not None:
            raise job.error
        return cast("T", job.value)

    def progress_of(self, name: str) -> dict[str, Any]:
        return next((job.progress for job, given in self._running.items() if given == name), {})

    def cancel_all(self) -> None:
        for job in self._running:
            job.cancel()


async def _cancel_on_disconnect(request: Request, job: _Job) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    job.cancel()


def job_progress() -> ProgressCallback:
    """Where the request that this thread answers reports its progress."""
    return cast("_Job", threading.current_thread()).report

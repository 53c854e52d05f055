"""Progress reports. Long work calls a `ProgressCallback`, and the user chooses where that leads."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

# (what is going on, how much is done, out of how much if that is known)
ProgressCallback: TypeAlias = Callable[[str, float, float | None], object]
Progress: TypeAlias = bool | ProgressCallback | None


def silent(stage: str, done: float, total: float | None) -> None:
    """The callback that ignores every report."""


class ProgressCounter:
    """Adds up the work of one stage as it gets done."""

    def __init__(self, report: ProgressCallback, stage: str, total: int | None) -> None:
        self._report, self._stage, self._total, self._done = report, stage, total, 0
        report(stage, 0, total)

    def advance(self, amount: int) -> None:
        self._done += amount
        self._report(self._stage, self._done, self._total)


@contextmanager
def reporting(progress: Progress) -> Iterator[ProgressCallback]:
    """True draws a bar on stderr, if that is a terminal. A function is called with each report."""
    if callable(progress):
        yield progress
    elif progress and sys.stderr.isatty():
        with _bar() as report:
            yield report
    else:
        yield silent


@contextmanager
def _bar() -> Iterator[ProgressCallback]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("working", total=None)

        def report(stage: str, done: float, total: float | None) -> None:
            bar.tasks[0].total = total  # `update` reads None as "unchanged"
            bar.update(task, description=stage, completed=done)

        yield report

"""Progress reports. Code that works calls a `Report`; the user chooses where those go."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

# (what is going on, how much is done, out of how much if that is known)
Report: TypeAlias = Callable[[str, float, float | None], object]
Progress: TypeAlias = bool | Report | None


def silent(stage: str, done: float, total: float | None) -> None:
    """The report that goes nowhere."""


class Tally:
    """Adds up the work of one stage as it gets done."""

    def __init__(self, report: Report, stage: str, total: int | None) -> None:
        self._report, self._stage, self._total, self._done = report, stage, total, 0
        report(stage, 0, total)

    def advance(self, amount: int) -> None:
        self._done += amount
        self._report(self._stage, self._done, self._total)


@contextmanager
def reporting(progress: Progress) -> Iterator[Report]:
    """True draws a bar on stderr, if that is a terminal. A function is called with each report."""
    if callable(progress):
        yield progress
    elif progress and sys.stderr.isatty():
        with _bar() as report:
            yield report
    else:
        yield silent


@contextmanager
def _bar() -> Iterator[Report]:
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

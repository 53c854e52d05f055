"""`--every`: a query on each window of time, with a row of its summary for each."""

from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.errors import ArgumentError, UnknownIdError
from coterie.graph import Graph
from coterie.loaders import Column
from coterie.model.columns import as_column, as_numbers
from coterie.model.results import Result
from coterie.model.times import Interval, instant_text
from coterie.queries.common.plot_style import BLUE, style_axes
from coterie.queries.temporal.plot import on_time_axis
from coterie.runtime.progress import ProgressCounter, reporting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 4


def has_summary(result: type[Result]) -> bool:
    return result.summary is not Result.summary


class Summaries(Result):
    """A window in which the query cannot be asked, since it lacks the source for example, has only a note."""

    def __init__(
        self,
        graph: Graph,
        query: str,
        options: dict[str, Any],
        every: str,
        width: str | None,
        between: Interval | None,
    ) -> None:
        self._query, self.time_unit = query, graph.time_unit
        self._rows: list[dict[str, Any]] = []
        windows = graph.windows(every, width=width, between=between)
        self._starts, failures = [start for start, _ in windows], []
        with reporting(True) as report:
            counter = ProgressCounter(report, "windows", len(windows))
            for start, window in windows:
                row: dict[str, Any] = {
                    "window": instant_text(start, self.time_unit),
                    "n_nodes": window.n_nodes,
                }
                row["n_events"] = window.n_events
                try:
                    summary = getattr(window, query)(**options).summary()
                    row |= {name: value for name, value in summary.items() if name != "time_unit"}
                except ArgumentError as error:
                    failures.append(error)
                    row["note"] = "not in this window" if isinstance(error, UnknownIdError) else str(error)
                self._rows.append(row)
                counter.advance(1)
        if failures and len(failures) == len(windows):
            raise failures[-1]

    def _columns(self) -> dict[str, Column]:
        names = sorted({name: None for row in self._rows for name in row}, key=lambda name: name == "note")
        columns = {name: [row.get(name) for row in self._rows] for name in names or ["window"]}
        return {
            name: as_column(values)
            for name, values in columns.items()
            if name == "window" or any(value is not None for value in values)
        }

    def fields(self) -> dict[str, Any]:
        return {"rows": self._rows}

    def __repr__(self) -> str:
        return f"{self._query} in {len(self._rows):,} windows"

    def _draw(self, figure: "Figure") -> None:
        numbers = {name: as_numbers(column) for name, column in list(self._columns().items())[3:]}
        names = [name for name, values in numbers.items() if not np.isnan(values).all()][:MOST_PANELS]
        figure.set_size_inches(9, 1 + 2.2 * max(len(names), 1))
        figure.suptitle(repr(self))
        for axes, name in zip(figure.subplots(max(len(names), 1), squeeze=False)[:, 0], names, strict=False):
            axes.plot(on_time_axis(axes, self._starts, self.time_unit), numbers[name], ".-", color=BLUE)
            axes.set_ylabel(name)
            style_axes(axes, grid=True)

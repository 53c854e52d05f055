"""Tables of measurements, the comparisons that the README shows, and the targets that they are held to."""

import operator
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_RELATIONS = {">=": operator.ge, "<=": operator.le, "==": operator.eq}


class Comparison(NamedTuple):
    """The peer's time over Coterie's, on each case of one job."""

    job: str
    peer: str
    median: float
    least: float
    most: float


class BenchmarkLog:
    def __init__(self) -> None:
        self._targets: list[tuple[str, float, str, str]] = []
        self.missed: list[str] = []
        self.paragraphs: list[str] = []  # Markdown for the manual, which has no targets
        self.comparisons: list[Comparison] = []

    def table(self, title: str, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.note(f"**{title}**\n\n{markdown_table(names, rows)}")

    def note(self, text: str) -> None:
        self.paragraphs.append(text)
        print(f"\n{text}", flush=True)

    def compare(self, job: str, peer: str, ratios: Sequence[float]) -> None:
        self.comparisons.append(Comparison(job, peer, statistics.median(ratios), min(ratios), max(ratios)))

    def target(self, what: str, measured: float, relation: str, goal: float) -> None:
        is_met = _RELATIONS[relation](measured, goal)
        if not is_met:
            self.missed.append(f"{what}: {_cell(measured)}, where the target is {relation} {_cell(goal)}")
        self._targets.append((what, measured, f"{relation} {_cell(goal)}", "met" if is_met else "MISSED"))

    def finish(self) -> None:
        if self._targets:
            print("\n" + markdown_table(["target", "measured", "goal", ""], self._targets), flush=True)


def markdown_table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned, so that it also reads in a terminal."""
    cells = [list(names), *([_cell(value) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)

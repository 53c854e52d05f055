"""Tables of measurements, and the targets that they are held to."""

import operator
from collections.abc import Iterable, Sequence

_RELATIONS = {">=": operator.ge, "<=": operator.le, "==": operator.eq}


class BenchmarkLog:
    def __init__(self) -> None:
        self._targets: list[tuple[str, float, str, str]] = []
        self.missed: list[str] = []

    def table(self, title: str, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Prints Markdown, aligned so that it also reads in a terminal."""
        cells = [list(names), *([_cell(value) for value in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        print(f"\n## {title}\n")
        for row in cells:
            print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)

    def target(self, what: str, measured: float, relation: str, goal: float) -> None:
        is_met = _RELATIONS[relation](measured, goal)
        if not is_met:
            self.missed.append(f"{what}: {_cell(measured)}, where the target is {relation} {_cell(goal)}")
        self._targets.append((what, measured, f"{relation} {_cell(goal)}", "met" if is_met else "MISSED"))

    def finish(self) -> None:
        if self._targets:
            self.table("Targets", ["what", "measured", "target", ""], self._targets)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)

"""The data folder: public graphs in data/graphs, and group queries with their answers in workloads."""

import csv
import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

    from coterie import Graph, Group

DBLP, GOWALLA, EPINIONS = "com-dblp.ungraph.txt.gz", "out.loc-gowalla_edges.gz", "soc-Epinions1.txt.gz"


@dataclass(frozen=True)
class GroupQuery:
    graph: str
    initiator: int
    size: int
    radius: int
    strangers: int
    duration: int | None
    answer: str  # a total distance, "infeasible" or "open"

    def ask(self, graph: "Graph", **more: Any) -> "Group":
        return graph.group(
            self.initiator, self.size, self.radius, self.strangers, duration=self.duration, **more
        )

    def is_answered_by(self, status: str, distance: float | None, tolerance: float = 1e-9) -> bool:
        if self.answer == "open":
            return status != "timeout"
        if self.answer == "infeasible" or distance is None:
            return status == self.answer
        return status == "optimal" and abs(distance - float(self.answer)) <= tolerance


@dataclass(frozen=True)
class Data:
    folder: Path

    def graph_file(self, name: str) -> Path:
        return self.folder / "data" / "graphs" / name

    def roads(self) -> "Graph":
        """California's roads, unweighted, with longitude and latitude on the nodes."""
        import coterie

        return coterie.read(self.graph_file("cal.cedge.gz"), columns=["_", "source", "target", "_"])

    def queries(self, workload: str) -> dict[str, list[GroupQuery]]:
        """By graph."""
        by_graph: dict[str, list[GroupQuery]] = {}
        with (self.folder / "workloads" / workload).open() as lines:
            for graph, *numbers, duration, answer in list(csv.reader(lines))[1:]:
                query = GroupQuery(graph, *map(int, numbers), int(duration) if duration else None, answer)
                by_graph.setdefault(graph, []).append(query)
        return by_graph

    def calendars(self, ids: NDArray[np.int64]) -> "pd.DataFrame":
        """The made-up free time that the workload's answers assume, as a table of id, start, end."""
        import pandas as pd

        free = runpy.run_path(str(self.folder / "workloads" / "calendars.py"))["calendars"](ids)
        person, slot = np.nonzero(np.diff(np.pad(free, ((0, 0), (1, 1))), axis=1))
        return pd.DataFrame({"id": ids[person[::2]], "start": slot[::2], "end": slot[1::2]})

    def simple_edges(self, name: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For the peers, without Coterie: the sorted ids, and each pair of their positions once."""
        rows = np.loadtxt(self.graph_file(name), np.int64, comments=("#", "%"), usecols=(0, 1))
        ids, positions = np.unique(rows, return_inverse=True)
        low, high = np.sort(positions.reshape(-1, 2), axis=1).T
        pairs = np.unique((low * len(ids) + high)[low != high])
        return ids, np.column_stack(np.divmod(pairs, len(ids)))


def short_name(graph: str) -> str:
    return graph.removeprefix("out.").split(".")[0].removesuffix("_edges").removesuffix("_combined")

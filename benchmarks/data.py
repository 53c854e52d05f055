"""The data folder: public graphs in data/graphs, and perhaps solved group queries in workloads."""

import bz2
import csv
import gzip
import hashlib
import runpy
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

    from coterie import Graph, Group

DBLP, GOWALLA, EPINIONS = "com-dblp.ungraph.txt.gz", "out.loc-gowalla_edges.gz", "soc-Epinions1.txt.gz"
GROUP_GRAPHS = (
    "ca-GrQc.txt.gz",
    "facebook_combined.txt.gz",
    "loc-brightkite_edges.txt.gz",
    EPINIONS,
    DBLP,
    GOWALLA,
)


def data_files() -> list[dict[str, str]]:
    """Each file's path, its public source, and the SHA-256 of its unpacked content."""
    with Path(__file__).with_name("data_files.csv").open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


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

    def differences(self) -> list[str]:
        """A line for each file that is missing, or is not the one that the manual's figures are from."""
        lines = []
        for file in data_files():
            path = self.folder / "data" / file["path"]
            if not path.exists():
                lines.append(f"{path} is missing; it is from {file['source']}")
                continue
            with {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix, open)(path, "rb") as content:
                if hashlib.file_digest(content, "sha256").hexdigest() != file["sha256"]:
                    lines.append(f"{path} differs from the copy that the manual's figures are from")
        return lines

    def roads(self) -> "Graph":
        """California's roads, unweighted, with longitude and latitude on the nodes."""
        import coterie

        return coterie.read(self.graph_file("cal.cedge.gz"), columns=["_", "source", "target", "_"])

    def queries(self, workload: str) -> dict[str, list[GroupQuery]]:
        """By graph."""
        if not (self.folder / "workloads").exists():
            return {name: self._drawn_queries(name, "hard" in workload) for name in GROUP_GRAPHS}
        by_graph: dict[str, list[GroupQuery]] = {}
        with (self.folder / "workloads" / workload).open() as lines:
            for graph, *numbers, duration, answer in list(csv.reader(lines))[1:]:
                query = GroupQuery(graph, *map(int, numbers), int(duration) if duration else None, answer)
                by_graph.setdefault(graph, []).append(query)
        return by_graph

    def _drawn_queries(self, name: str, is_hard: bool) -> list[GroupQuery]:
        """For whoever lacks our workloads. Their answers are not known, so they need only be proved."""
        ids, edges = self.simple_edges(name)
        popular = ids[np.bincount(edges.ravel()) >= (60 if is_hard else 15)]
        initiators = np.random.default_rng(0).choice(popular, 2 if is_hard else 6, replace=False).tolist()
        settings = [(16, 2, 4, None), (24, 2, 6, None)]
        if not is_hard:
            settings = [(size, radius, size // 4, None) for size in (4, 7, 10) for radius in (1, 2)]
            settings += [(4, 2, 1, 4), (7, 2, 1, 4)]
        return [GroupQuery(name, id, *each, "open") for id, each in product(initiators, settings)]

    def calendars(self, ids: NDArray[np.int64]) -> "pd.DataFrame":
        """The made-up free time that the workload's answers assume, as a table of id, start, end."""
        import pandas as pd

        if (recipe := self.folder / "workloads" / "calendars.py").exists():
            free = runpy.run_path(str(recipe))["calendars"](ids)
        else:  # a week of half hours, free in blocks of three hours
            free = (np.random.default_rng(0).random((len(ids), 56)) < 0.4).repeat(6, axis=1).astype(np.int8)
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

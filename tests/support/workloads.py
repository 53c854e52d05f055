"""The shared group queries with their right answers."""

import csv
import functools
import runpy

import numpy as np
import pandas as pd
import pytest

import coterie
from support.shared import shared

GRAPHS = [
    "ca-GrQc.txt.gz",
    "facebook_combined.txt.gz",
    "loc-brightkite_edges.txt.gz",
    "soc-Epinions1.txt.gz",
    "com-dblp.ungraph.txt.gz",
    "out.loc-gowalla_edges.gz",
]


def queries(workload, graph=None):
    with shared(f"workloads/{workload}").open() as lines:
        return [row for row in csv.DictReader(lines) if graph in (None, row["graph"])]


@functools.lru_cache(1)
def read(name):
    return coterie.read(shared(f"data/graphs/{name}"))


def calendars(ids):
    free = runpy.run_path(str(shared("workloads/calendars.py")))["calendars"](ids)
    person, slot = np.nonzero(np.diff(np.pad(free, ((0, 0), (1, 1))), axis=1))
    return pd.DataFrame({"id": ids[person[::2]], "start": slot[::2], "end": slot[1::2]})


def ask(graph, row, **more):
    numbers = (int(row[name]) for name in ("initiator", "size", "radius", "strangers"))
    return graph.group(*numbers, duration=int(row["duration"]) if row["duration"] else None, **more)


def check(result, row, snapshot):
    """The listed total, and a group that really keeps the rules."""
    if row["distance"] == "infeasible":
        assert (result.status, result.members) == ("infeasible", []), row
        return
    assert result.status == "optimal", row
    assert result.distance == pytest.approx(float(row["distance"]), abs=1e-9), row
    members = snapshot.ids.searchsorted(result.members)
    assert len(set(members)) == int(row["size"])
    assert result.members[0] == int(row["initiator"])
    for member in members:
        assert np.isin(members, snapshot.neighbours(member)).sum() >= len(members) - 1 - int(row["strangers"])
        if row["duration"]:
            assert result.end - result.start >= int(row["duration"])
            assert any(a <= result.start and result.end <= b for a, b in snapshot.availability.of(member))

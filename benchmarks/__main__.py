"""Runs the benchmarks, and exits with 1 if a target is missed."""

import argparse
import inspect
import os
import platform
import sys
import time
import traceback
from pathlib import Path

from benchmarks import (
    assignment,
    captures,
    cluster,
    cluster_events,
    cluster_memory,
    cluster_partition,
    completion,
    containment,
    cores,
    degeneracy,
    domination,
    embedding,
    group_rules,
    groups,
    large_graph,
    links,
    live,
    partitioning,
    peers,
    planner,
    procedures,
    reading,
    scale,
    seating,
    seats,
    sparsifying,
    temporal,
    transfer,
    views,
    web,
)
from benchmarks.data import Data
from benchmarks.publish import publish
from benchmarks.report import BenchmarkLog

N_CORES = 2

PARTS = {
    "group": groups.beside_cp_sat,
    "group-calendars": groups.with_calendars,
    "group-hard": groups.hard,
    "group-neo4j": groups.through_neo4j,
    "group-rules": group_rules.beside_cp_sat,
    "group-hosts": group_rules.beside_a_loop,
    "group-paper": group_rules.beside_sgselect,
    "planner": planner.beside_fresh,
    "planner-paper": planner.beside_separate_runs,
    "seating": seating.beside_peers,
    "cores": cores.beside_peers,
    "degeneracy": degeneracy.fit_and_chain,
    "partition": partitioning.beside_peers,
    "partition-weights": partitioning.by_two_weights,
    "partition-many": partitioning.many_parts,
    "large": large_graph.in_memory,
    "large-neo4j": large_graph.through_neo4j,
    "large-import": large_graph.importer_beside_transactions,
    "partition-stages": embedding.stages,
    "partition-warm": partitioning.resharding,
    "arrivals": temporal.beside_peers,
    "arrivals-all": temporal.from_all_sources,
    "arrivals-large": temporal.ten_million_events,
    "arrivals-sparse": containment.on_sparse_spreads,
    "contain": containment.beside_a_loop,
    "cluster-events": cluster_events.in_shards,
    "links": links.quality,
    "links-features": links.features_beside_networkit,
    "links-cost": links.cost,
    "cluster": cluster.two_workers,
    "assign": assignment.beside_alpha_expansion,
    "assign-seats": seats.all_taken,
    "assign-large": assignment.a_million_users,
    "cluster-assign": cluster_memory.assign,
    "cluster-partition": cluster_partition.beside_one_machine,
    "cluster-partition-large": cluster_memory.partition,
    "sparsify": sparsifying.beside_networkit,
    "sparsify-auto": sparsifying.auto_beside_random,
    "sparsify-quality": sparsifying.quality,
    "sparsify-write": sparsifying.writing,
    "dominate": domination.beside_scipy,
    "peers": peers.beside_baselines,
    "complete": completion.beside_implicit,
    "complete-rules": completion.rules,
    "complete-quality": completion.quality,
    "scale": scale.ten_times,
    "procedures": procedures.beside_python,
    "web": web.slider_moves,
    "views": views.co_attendance,
    "live": live.beside_commits,
    "live-journal": live.journal_cost,
    "live-gds": live.beside_gds,
    "live-append": live.appending,
    "read": reading.beside_networkit,
    "read-as": reading.as_graph_beside_pandas,
    "captures": captures.beside_flow_meter,
    "transfer": transfer.beside_script,
    "transfer-small": transfer.small_graph,
    "transfer-large": transfer.ten_times,
}


def pin_cores() -> str:
    """Keeps this process, and so every contender and server that it starts, on the same cores."""
    if not hasattr(os, "sched_setaffinity"):
        return f"{platform.machine()} with {os.cpu_count()} cores, not pinned"
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:N_CORES])
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine()
    )
    return f"{len(os.sched_getaffinity(0))} cores of an {model}"


def run_part(name: str, data: Data, machine: str, writes: bool) -> list[str]:
    """What the part missed. Its failure counts as a miss, so that it does not end a run of an hour."""
    print(f"\n# Part {name}", flush=True)
    report, start = BenchmarkLog(), time.perf_counter()
    try:
        PARTS[name](data, report)
    except Exception as error:
        traceback.print_exc()
        report.missed.append(f"it failed with {type(error).__name__}")
    else:
        if writes:
            publish(list(PARTS), name, inspect.getdoc(PARTS[name]) or "", report, machine)
    report.finish()
    print(f"\nPart {name} took {time.perf_counter() - start:.0f} s.", flush=True)
    return [f"In part {name}: {miss}" for miss in report.missed]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with data/graphs")
    parser.add_argument("--write", action="store_true", help="put the figures into the manual and the README")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}; the parts are {', '.join(PARTS)}")
    if not (options.data / "data" / "graphs").is_dir():
        parser.error(
            f"{options.data} has no folder data/graphs; benchmarks/data_files.csv lists what it needs"
        )
    data, machine = Data(options.data), f"{pin_cores()}, with Python {platform.python_version()}"
    print(machine, *data.differences(), sep="\n")
    missed = [
        miss for name in options.parts or PARTS for miss in run_part(name, data, machine, options.write)
    ]
    print("\n# Missed\n\n" + "\n".join(missed) if missed else "\nEvery target is met.")
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()

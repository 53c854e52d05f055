"""`cores` beside NetworKit and igraph, each on a graph that it already holds."""

import numpy as np

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, median_time
from benchmarks.report import BenchmarkLog

REPEATS = 15


def _coterie(data: Data, name: str) -> tuple[float, list[int]]:
    import coterie

    seconds, cores = median_time(coterie.read(data.graph_file(name)).cores, REPEATS)
    return seconds, cores.values.tolist()


def _networkit(data: Data, name: str) -> tuple[float, list[int]]:
    import networkit

    ids, edges = data.simple_edges(name)
    graph = networkit.Graph(len(ids))
    graph.addEdges(tuple(np.ascontiguousarray(column, np.uint64) for column in edges.T))
    seconds, cores = median_time(lambda: networkit.centrality.CoreDecomposition(graph).run(), REPEATS)
    return seconds, [int(score) for score in cores.scores()]


def _igraph(data: Data, name: str) -> tuple[float, list[int]]:
    import igraph

    ids, edges = data.simple_edges(name)
    return median_time(igraph.Graph(len(ids), edges).coreness, REPEATS)


def beside_peers(data: Data, report: BenchmarkLog) -> None:
    """The median of 15 runs, each on a graph that the library already holds."""
    rows = []
    for name in DBLP, GOWALLA, EPINIONS:
        runs = [isolated(contender, data, name) for contender in (_coterie, _networkit, _igraph)]
        times, answers = zip(*(run.value for run in runs), strict=True)
        ratio, n_differing = min(times[1:]) / times[0], np.count_nonzero(np.not_equal(answers[0], answers[2]))
        memory = [run.peak_megabytes for run in runs]
        rows.append((short_name(name), *(1000 * seconds for seconds in times), ratio, n_differing, *memory))
        if name != EPINIONS:
            report.target(f"cores: times faster than the faster peer, {short_name(name)}", ratio, ">=", 2)
            report.target(f"cores: values unlike igraph's, {short_name(name)}", n_differing, "==", 0)
    names = "graph, ms, NetworKit ms, igraph ms, ratio, values unlike igraph's, MB, NetworKit MB, igraph MB"
    report.compare("`cores`", "NetworKit", [row[4] for row in rows])
    report.table("cores", names.split(", "), rows)
